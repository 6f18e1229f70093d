"""A whole group's occurrences: when they came, and the order of the members within them."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.occurrences import Activity
from streamhoi.analysis.plots.style import (
    RULE,
    TINTS,
    axes,
    figure_of,
    mark_ties,
    name_rows,
    nothing_to_show,
    on_time_axis,
)
from streamhoi.core.base.arrays import Floats
from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.hypergraph import Edge, is_sequence
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.presentation.words import avoids, counted, short

_MOST_NAMED = 25
#: More marks than this are drawn as pixels, which keeps a file small.
_MOST_STROKES = 1_500


def plot_occurrences(
    group: Edge,
    occurrences: Iterable[Occurrence],
    *,
    colour: str = TINTS[0],
    ax: Axes | None = None,
) -> Figure:
    """A row for each member: its events in the group's occurrences, and its delays within them.

    Args:
        group: An edge that was found with `within`. A sequence's rows are in its order.
        occurrences: What `occurrences(group.members)` of the detector or the recording gives.
        colour, ax: The colour of the marks, and the axes to draw in.
    """
    if not isinstance(group, Edge) or group.within is None:
        raise wrong_kind("group", group, "one edge of a hypergraph that was found with within")
    if avoids(group):
        return nothing_to_show(ax, "These two avoid each other, so they have no occurrences.")
    activity = Activity(group, list(occurrences))
    if not activity.occurrences:
        return nothing_to_show(ax, "No occurrences.")
    named = group.order <= _MOST_NAMED
    frame = axes(ax, 1.1 + 0.2 * (group.order if named else 10))
    frame.set_axis_off()
    when = axes(
        frame.inset_axes((0, 0, 0.66, 1)), 0, counted(len(activity.occurrences), "occurrence")
    )
    order = axes(frame.inset_axes((0.7, 0, 0.3, 1)), 0, "Within an occurrence")
    events = [event for each in activity.delays() for event in each]
    members, delays = [who for who, _ in events], np.array([delay for _, delay in events])
    times = [time for each in activity.occurrences for time in each.times]
    dated = activity.occurrences[0].datetime is not None
    _draw(when, group, members, on_time_axis(when, times, dated=dated), colour)
    unit, size = ("ms", 1e-3) if np.abs(delays).max(initial=group.within) < 1 else ("s", 1.0)
    _draw(order, group, members, delays / size, colour)
    order.set_xlim(left=min(order.get_xlim()[0], -0.05 * group.within / size))
    order.set_xlim(right=max(order.get_xlim()[1], group.within / size))
    order.set_xlabel(f"delay ({unit})")
    name_rows(order, [], [])
    if named:
        name_rows(when, range(group.order), [short(member, 24) for member in group.members])
    else:
        name_rows(when, [], [])
        when.set_ylabel(counted(group.order, "member"))
    if is_sequence(group):
        mark_ties(when if named else order, group.lags or ())
    return figure_of(frame)


def _draw(ax: Axes, group: Edge, members: Sequence[Symbol], across: Floats, colour: str) -> None:
    row_of = {member: row for row, member in enumerate(group.members)}
    rows = np.array([row_of[member] for member in members])
    crowded = len(rows) > 40 * group.order
    look = {"lw": 0.6, "alpha": 0.5} if crowded else {"lw": 1.6}
    ax.vlines(across, rows - 0.4, rows + 0.4, colour, rasterized=len(rows) > _MOST_STROKES, **look)  # type: ignore[arg-type]
    ax.set_ylim(group.order - 0.3, -0.7)
    ax.grid(axis="x", color=RULE, lw=0.6)
