"""A timeline of when each edge stood."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.lineages import lives_by_edge
from streamhoi.analysis.plots.style import (
    MOST_STROKES,
    NARROW,
    RULE,
    TITLE,
    WIDTH,
    axes,
    figure_of,
    name_room,
    name_rows,
    nothing_to_show,
    on_time_axis,
    tint_of,
)
from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.lives import Life, lives_of
from streamhoi.presentation.words import counted, edge_name, in_order, short, shortened

#: So many rows fit on a page.
_MOST_NAMES = 48


def plot_timeline(
    changes: Iterable[Change],
    *,
    start: float | None = None,
    end: float | None = None,
    ordered: bool = False,
    ax: Axes | None = None,
    width: float = WIDTH,
) -> Figure:
    """A bar for each time that an edge stood, group by group, from `start` to `end` in seconds.

    A whole group's bar runs from its `began` to its `ended`. One that returns keeps its row.

    Args:
        changes: Those of a run, in their order.
        ordered: Name an edge's members with arrows between them.
        ax, width: Where to draw. By default a new figure is made, `width` inches wide.
    """
    told = list(changes) if isinstance(changes, Iterable) else [changes]
    if not all(isinstance(change, Change) for change in told):
        raise wrong_kind("changes", changes, "the changes that a detector returned")
    return plot_lives(
        lives_by_edge(lives_of(told)), start, end, ordered=ordered, ax=ax, width=width
    )


def plot_lives(
    lives: Mapping[Edge, Sequence[Life]],
    start: float | None,
    end: float | None,
    *,
    ordered: bool,
    ax: Axes | None = None,
    width: float = WIDTH,
) -> Figure:
    """A row for each edge, and a bar for each of its lives."""
    spans_of = {
        edge: [(life.began, math.inf if life.ended is None else life.ended) for life in own]
        for edge, own in lives.items()
    }
    rows = [
        (edge, number)
        for number, group in enumerate(Hypergraph(lives).components())
        for edge in sorted(filter(spans_of.get, group), key=lambda edge: spans_of[edge][0])
    ]
    if not rows:
        return nothing_to_show(ax, "No hyperedge ever stood.")
    dated = lives[rows[0][0]][0].edge.datetime is not None
    times = [time for own in spans_of.values() for span in own for time in span]
    first, last = min(times), max(filter(math.isfinite, times))
    spare = 0.05 * (last - first) or 1
    start, end = first - spare if start is None else start, last + spare if end is None else end
    end = max(end, start + 1e-3)

    stride = math.ceil(len(rows) / _MOST_NAMES)
    noun = "hyperedge" if rows[0][0].within is None else "group"
    title = counted(len(rows), noun) + f"; one in {stride} is named" * (stride > 1)
    ax = axes(ax, 1.1 + 0.17 * math.ceil(len(rows) / stride), width=width)
    # The names may leave too little room for a title that begins where they end.
    ax.set_title(title, loc="right" if width < NARROW else "left", **TITLE)
    bars = [(row, span) for row, (edge, _) in enumerate(rows) for span in spans_of[edge]]
    spans = np.clip([span for _, span in bars], start, end)
    # An edge that has only just appeared still gets a sliver.
    spans[:, 0] = np.minimum(spans[:, 0], spans[:, 1] - 0.004 * (end - start))
    across = on_time_axis(ax, spans, dated=dated)[:, [0, 1, 1, 0]]
    half = 0.32 if stride == 1 else 0.39
    down = np.array([row for row, _ in bars])[:, None] + np.array([-half, -half, half, half])
    colours = [tint_of(*rows[row]) for row, _ in bars]
    look: dict[str, Any] = {"facecolors": colours, "lw": 0, "rasterized": len(bars) > MOST_STROKES}
    ax.add_collection(PolyCollection(list(np.dstack([across, down])), **look))
    ax.set_xlim(*on_time_axis(ax, [start, end], dated=dated))
    ax.set_ylim(len(rows) - 0.3, -0.7)
    named, room = rows[::stride], name_room(ax) + 3
    if noun == "group":
        keyed = 10 * any(edge.key is not None for edge, _ in named)
        cut = shortened(
            (member for edge, _ in named for member in edge.members), max(10, room - 5 - keyed)
        )
        names = [f"{_first_members(edge, cut, room)}  ({number + 1})" for edge, number in named]
    else:
        whole = [edge_name(edge, ordered=ordered, width=1_000) for edge, _ in named]
        names = [*map(shortened(whole, room).__getitem__, whole)]
    name_rows(ax, range(0, len(rows), stride), names)
    ax.grid(color=RULE, lw=0.6)
    return figure_of(ax)


def _first_members(group: Edge, names: Mapping[Symbol, str], room: int) -> str:
    """As in "[key] a, b +7"."""
    key, members = "" if group.key is None else f"[{short(group.key, 10)}] ", in_order(group)
    labels = [
        key + ", ".join(names[each] for each in members[:shown]) + f" +{rest:,}" * bool(rest)
        for shown in range(1, min(room, group.order) + 1)
        for rest in [group.order - shown]
    ]
    return max(
        (label for label in labels if len(label) <= room), key=labels.index, default=labels[0]
    )
