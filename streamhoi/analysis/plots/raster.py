"""A raster of events, with one group's occurrences marked."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamhoi.analysis.events import events_in_order
from streamhoi.analysis.occurrences import checked_members, occurrences_among
from streamhoi.analysis.plots.style import (
    FAINT,
    INK,
    RULE,
    SOFT,
    TINTS,
    WIDTH,
    axes,
    figure_of,
    mark_ties,
    name_room,
    name_rows,
    nothing_to_show,
    on_time_axis,
)
from streamhoi.core.base.arrays import SYMBOL, TIME, Events, Flags, Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, Duration, Time, parse_time
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.columns import ColumnLike
from streamhoi.core.events.labels import label_of
from streamhoi.core.recording import Recording
from streamhoi.core.results.hypergraph import Edge, Hypergraph, is_sequence
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.presentation.words import avoids, shortened

_MOST_MEMBERS, _OTHERS = 16, 10
#: A stretch is chosen to hold at least so many occurrences, and at most so many events a row.
_FEWEST_OCCURRENCES, _EVENTS_IN_A_ROW = 12, 150
#: A whole group has at most so many rows; and a sequence so few occurrences that its slope shows.
_MOST_ROWS, _FEWEST_IN_SEQUENCE = 40, 4
_SLACK = np.array([-1_000, 1_000])


def plot_raster(
    times: ColumnLike,
    symbols: ColumnLike,
    group: Iterable[Symbol] | Edge | Hypergraph,
    dt: Duration | None = None,
    *,
    occurrences: Iterable[Occurrence] | None = None,
    contexts: ColumnLike | None = None,
    start: Time | None = None,
    end: Time | None = None,
    ordered: bool = False,
    time_unit: str = "s",
    seed: int = 0,
    colour: str = TINTS[0],
    ax: Axes | None = None,
    width: float = WIDTH,
) -> Figure:
    """The events of a group's members, above those of some other sources.

    `group` is one tuple, or a hypergraph such as one of `components()`. Without `start` and `end`,
    it shows a stretch in which occurrences come at their median pace.

    A whole group, from `within`, needs no `dt`, and a sequence's rows are in its order. Give its
    `occurrences` if you have them, or they are found again in these events.

    Args:
        times, symbols, contexts: The events, as columns.
        dt, ordered, time_unit, seed: The options of the detector that found the group.
        colour: That of the group's events.
        ax, width: Where to draw. By default a new figure is made, `width` inches wide.
    """
    whole = _whole_group(group, dt)
    scale = dt if whole is None else f"{whole.within}s"
    settings = Settings.of(scale, None, ordered=ordered, time_unit=time_unit, seed=seed)
    events, names, dated = events_in_order(settings, times, symbols, contexts)
    members, tuples = ([*whole.members], [whole.members]) if whole else _members_and_tuples(group)
    if not events.shape[1] or not tuples:
        return nothing_to_show(ax, "No events." if tuples else "No hyperedges.")
    if whole is None:
        spans = occurrences_among(events, tuples, settings)
        found = np.concatenate(list(spans.values()))
        parts = {member: [spans[t] for t in tuples if member in t] for member in members}
    else:
        if avoids(whole):  # Their coincidences are chance's, and nothing that they did.
            occurrences = []
        elif occurrences is None:
            occurrences = _found_again(whole, (times, symbols, contexts), time_unit)
        members = members[:: math.ceil(len(members) / _MOST_ROWS)]
        found, parts = _spans_of(list(occurrences), members)
    labels = [label_of(member) for member in members]
    if start is None and end is None:
        most = _FEWEST_IN_SEQUENCE if whole and is_sequence(whole) else len(found)
        first, last = _typical_stretch(events, labels, np.sort(found[:, 0]), settings.dt, most)
    else:
        first = events[TIME, 0] if start is None else parse_time(start, "start", settings.unit)[0]
        last = events[TIME, -1] if end is None else parse_time(end, "end", settings.unit)[0]
        if first >= last:
            raise InputError("start must be before end, and both within reach of the events.")
    events = events[:, (first <= events[TIME]) & (events[TIME] <= last)]
    marked = found[(first <= found[:, 0]) & (found[:, 1] <= last)]
    others = _others(events, labels)

    title = f"{len(marked):,} of {len(found):,} occurrences" if len(found) else "No occurrence"
    if whole and avoids(whole):
        title = "These two coincide less often than by chance"
    if whole and len(members) < whole.order:
        title += f"; {len(members)} of {whole.order:,} members"
    ax = axes(ax, 1.2 + 0.22 * (len(labels) + len(others)), title, width=width)
    rows = [*range(len(labels)), *(len(labels) + 0.6 + np.arange(len(others)))]
    for row, label in zip(rows, [*labels, *others], strict=True):
        own = events[TIME, events[SYMBOL] == label]
        ticks = on_time_axis(ax, own / SECOND, dated=dated)
        ax.vlines(ticks, row - 0.33, row + 0.33, SOFT if row < len(labels) else FAINT, lw=0.9)
        if row < len(labels):
            inside = _within(own, parts[members[row]])
            ax.scatter(
                ticks[inside], [row] * inside.sum(), 30, colour, ec="white", lw=0.5, zorder=3
            )
    middles = on_time_axis(ax, np.unique(marked.mean(axis=1)) / SECOND, dated=dated)
    ax.vlines(middles, -0.6, len(labels) - 0.4, colour, lw=5, alpha=0.15, zorder=1)
    ax.axhline(len(labels) - 0.2, color=RULE, lw=0.8, visible=bool(others))
    ax.set_xlim(*on_time_axis(ax, [first / SECOND, last / SECOND], dated=dated))
    ax.set_ylim(rows[-1] + 0.7, -0.7)
    shown = [*members, *(names[other] for other in others)]
    name_rows(ax, rows, [*map(shortened(shown, name_room(ax)).__getitem__, shown)])
    for number, name in enumerate(ax.get_yticklabels()):
        name.set(color=INK, weight="bold") if number < len(labels) else name.set(color=SOFT)
    if whole and is_sequence(whole):
        mark_ties(ax, (whole.lags or ())[:: math.ceil(whole.order / _MOST_ROWS)])
    return figure_of(ax)


def _whole_group(group: object, dt: Duration | None) -> Edge | None:
    """The group, if it is one that `within` found."""
    edges = group.edges if isinstance(group, Hypergraph) else [group]
    if edges and isinstance(edges[0], Edge) and edges[0].within is not None:
        if len(edges) > 1:
            raise InputError(f"group holds {len(edges):,} groups. Give one of its edges.")
        return edges[0]
    if dt is None:
        raise InputError("dt is missing. Give it, or as group an edge that was found with within.")
    return None


def _found_again(group: Edge, columns: Sequence[Any], time_unit: str) -> list[Occurrence]:
    longest = f"{2 * max(*group.lags, group.within or 0)}s" if group.lags else None
    recording = Recording(
        within=f"{group.within}s", max_lag=longest, time_unit=time_unit, on_warning=lambda _: None
    )
    recording.add(*columns)
    return recording.occurrences(group.members)


def _spans_of(
    occurrences: Sequence[Occurrence], members: Sequence[Symbol]
) -> tuple[Integers, dict[Symbol, list[Integers]]]:
    """The first and last time of each occurrence; and spans around each member's part."""

    def spans(seconds: Sequence[tuple[float, float]]) -> Integers:
        # Seconds since 1970 are only good to a quarter of a microsecond.
        widened: Integers = (np.reshape(seconds, (-1, 2)) * SECOND).astype(np.int64) + _SLACK
        return widened

    moments = defaultdict[Symbol, list[tuple[float, float]]](list)
    for each in occurrences:
        for member, time in zip(each.members, each.times, strict=True):
            moments[member].append((time, time))
    whole = spans([(min(each.times), max(each.times)) for each in occurrences])
    return whole, {member: [spans(moments[member])] for member in members}


def _within(times: Integers, spans: list[Integers]) -> Flags:
    """Which times lie in some span: by then more spans have begun than have ended."""
    starts, ends = np.sort(np.concatenate(spans), axis=0).T
    inside: Flags = starts.searchsorted(times, side="right") > ends.searchsorted(times)
    return inside


def _members_and_tuples(
    group: Iterable[Symbol] | Edge | Hypergraph,
) -> tuple[list[Symbol], list[tuple[Symbol, ...]]]:
    """Of a large group, only the members of its best edges find room."""
    if not isinstance(group, Hypergraph):
        members = checked_members(group.members if isinstance(group, Edge) else group)
        return list(dict.fromkeys(members)), [members]
    shown: dict[Symbol, None] = {}
    for edge in group:
        if len(more := shown | dict.fromkeys(edge.members)) <= _MOST_MEMBERS:
            shown = more
    fitting = [edge.members for edge in group if shown.keys() >= set(edge.members)]
    return list(shown), fitting


def _typical_stretch(
    events: Events, labels: list[int], found: Integers, dt: int, most: int
) -> tuple[int, int]:
    """The median one among those of so many occurrences, cut if a row would be too crowded."""
    found = found[np.diff(found, prepend=found[:1] - dt) >= dt]
    count = min(max(_FEWEST_OCCURRENCES, 3 * len(labels)), len(found), most)
    first, last = events[TIME, [0, -1]]
    if count > 1:
        lengths = found[count - 1 :] - found[: len(found) - count + 1]
        median = lengths.argsort()[len(lengths) // 2]
        first, last = found[[median, median + count - 1]]
    elif count:
        first, last = found[0] - 50 * dt, found[0] + 50 * dt
    for label in labels:
        own = events[TIME, (events[SYMBOL] == label) & (events[TIME] >= first)]
        last = min([last, *own[_EVENTS_IN_A_ROW:][:1]])
    spare = max(dt, (last - first) // 20)
    return int(first - spare), int(last + spare)


def _others(events: Events, labels: list[int]) -> list[int]:
    """The busiest of the other sources that would not fill their rows."""
    seen, counts = np.unique(events[SYMBOL], return_counts=True)
    fit = ~np.isin(seen, labels) & (counts <= _EVENTS_IN_A_ROW)
    others: list[int] = seen[fit][np.argsort(-counts[fit], kind="stable")[:_OTHERS]].tolist()
    return others
