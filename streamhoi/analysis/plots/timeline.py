"""A timeline of when each edge stood."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from streamhoi.analysis.history import History
from streamhoi.analysis.plots.style import (
    RULE,
    axes,
    figure_of,
    name_rows,
    nothing_to_show,
    on_time_axis,
    tint_of,
)
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.presentation.words import counted, edge_name, short

_MOST_NAMES = 45


def plot_timeline(
    changes: Iterable[Change] | History,
    *,
    start: float | None = None,
    end: float | None = None,
    ordered: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """A bar for each time that an edge stood, group by group, from `start` to `end` in seconds.

    A whole group's bar runs from its `began` to its `ended`.

    Args:
        changes: Those of a run, in their order.
        ordered: Name an edge's members with arrows between them.
        ax: Where to draw. By default a new figure is made.
    """
    history = changes if isinstance(changes, History) else History(changes)
    if not history.lives:
        return nothing_to_show(ax, "No hyperedge ever stood.")
    lives = {life.edge: life for life in history.lives.values()}
    rows = [
        (lives[edge], tint_of(edge, number))
        for number, group in enumerate(Hypergraph(lives).components())
        for edge in sorted(group, key=lambda edge: lives[edge].spans[0])
    ]
    times = [time for life in lives.values() for span in life.spans for time in span]
    first, last = min(times), max(filter(math.isfinite, times))
    spare = 0.05 * (last - first) or 1
    start, end = first - spare if start is None else start, last + spare if end is None else end
    end = max(end, start + 1e-3)

    stride = math.ceil(len(rows) / _MOST_NAMES)
    noun = "hyperedge" if rows[0][0].edge.within is None else "group"
    title = counted(len(rows), noun) + f"; one in {stride} is named" * (stride > 1)
    ax = axes(ax, 1.1 + 0.22 * math.ceil(len(rows) / stride), title)
    bars = [(row, span) for row, (life, _) in enumerate(rows) for span in life.spans]
    spans = np.clip([span for _, span in bars], start, end)
    # An edge that has only just appeared still gets a sliver.
    spans[:, 0] = np.minimum(spans[:, 0], spans[:, 1] - 0.004 * (end - start))
    across = on_time_axis(ax, spans, dated=history.dated)[:, [0, 1, 1, 0]]
    half = 0.32 if stride == 1 else 0.39
    down = np.array([row for row, _ in bars])[:, None] + np.array([-half, -half, half, half])
    colours = [rows[row][1] for row, _ in bars]
    ax.add_collection(PolyCollection(list(np.dstack([across, down])), facecolors=colours, lw=0))
    ax.set_xlim(*on_time_axis(ax, [start, end], dated=history.dated))
    ax.set_ylim(len(rows) - 0.3, -0.7)
    names = [short(edge_name(life.edge, ordered=ordered), 44) for life, _ in rows]
    if noun == "group":
        names = [f"{name}  ({number})" for number, name in enumerate(names, 1)]
    name_rows(ax, range(0, len(rows), stride), names[::stride])
    ax.grid(color=RULE, lw=0.6)
    return figure_of(ax)
