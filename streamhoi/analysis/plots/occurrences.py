"""A whole group's occurrences: when they came, and the order of the members within them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.occurrences import Activity
from streamhoi.analysis.plots.style import (
    MOST_STROKES,
    NARROW,
    RULE,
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
from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.results.hypergraph import Edge, is_sequence
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.presentation.words import avoids, counted, shortened

_MOST_NAMED = 25
_CELLS_AN_INCH, _MOST_CELLS = 50, 200
_SIDE_BY_SIDE = (0, 0, 0.66, 1), (0.7, 0, 0.3, 1)


def plot_occurrences(
    group: Edge,
    occurrences: Iterable[Occurrence],
    *,
    colour: str = TINTS[0],
    ax: Axes | None = None,
    width: float = WIDTH,
) -> Figure:
    """A row for each member: its events in the group's occurrences, and its delays within them.

    Args:
        group: An edge that was found with `within`. A sequence's rows are in its order.
        occurrences: What `occurrences(group.members)` of the detector or the recording gives.
        colour, ax: The colour of the marks, and the axes to draw in.
        width: In inches, that of a new figure. A narrow one has its panels above each other.
    """
    if not isinstance(group, Edge) or group.within is None:
        raise wrong_kind("group", group, "one edge of a hypergraph that was found with within")
    if avoids(group):
        return nothing_to_show(ax, "These two avoid each other, so they have no occurrences.")
    return plot_activity(Activity(group, list(occurrences)), colour, ax, width=width)


def plot_activity(
    activity: Activity, colour: str, ax: Axes | None = None, *, width: float = WIDTH
) -> Figure:
    """The same. Those who were members at other times have the last rows."""
    group, within = activity.group, activity.group.within or 0
    if not activity.occurrences:
        return nothing_to_show(ax, "No occurrences.")
    events = [event for each in activity.delays() for event in each]
    members = list(dict.fromkeys([*activity.members, *(who for who, _ in events)]))
    row_of = {member: row for row, member in enumerate(members)}
    rows, delays = np.array([row_of[who] for who, _ in events]), np.array([d for _, d in events])
    named, stacked = len(members) <= _MOST_NAMED, width < NARROW
    tall = 0.17 * (len(members) if named else 10)
    frame = axes(ax, (tall + 0.9) * (1 + stacked), width=width)
    frame.set_axis_off()
    share = tall / (2 * tall + 0.9)
    panels = ((0, 1 - share, 1, share), (0, 0, 1, share)) if stacked else _SIDE_BY_SIDE
    titles = counted(len(activity.occurrences), "occurrence"), "Within an occurrence"
    when, order = (axes(frame.inset_axes(p), 0, t) for p, t in zip(panels, titles, strict=True))
    times = [time for each in activity.occurrences for time in each.times]
    dated = activity.occurrences[0].datetime is not None
    _draw(when, rows, on_time_axis(when, times, dated=dated), colour)
    unit, size = ("ms", 1e-3) if np.abs(delays).max(initial=within) < 1 else ("s", 1.0)
    order.update_datalim([(0, 0), (within / size, 0)])
    _draw(order, rows, delays / size, colour)
    order.set_xlabel(f"delay ({unit})")
    order.locator_params("x", nbins=4)
    for panel in (when, order):
        panel.set_ylim(len(members) - 0.3, -0.7)
        names = [*shortened(members, name_room(panel)).values()] * named
        name_rows(panel, *((range(len(names)), names) if stacked or panel is when else ([], [])))
    when.set_ylabel(counted(len(members), "member") * (not named))
    if is_sequence(group):
        mark_ties(when if named else order, group.lags or ())
    return figure_of(frame)


def _draw(ax: Axes, rows: Integers, across: Floats, colour: str) -> None:
    """A stroke for each event; or if they are many, a shade for each cell that has some."""
    ax.grid(axis="x", color=RULE, lw=0.6)
    if len(rows) <= MOST_STROKES:
        ax.vlines(across, rows - 0.4, rows + 0.4, colour, lw=1.4)
        return
    ax.update_datalim(np.column_stack([across, rows]))
    ax.autoscale_view()
    box = ax.get_position().width * figure_of(ax).get_figwidth()
    ends, count = ax.get_xlim(), int(rows.max()) + 1
    cells = min(count, _MOST_CELLS), round(_CELLS_AN_INCH * box)
    counts = np.histogram2d(rows, across, cells, ((-0.5, count - 0.5), ends))[0]
    image = np.zeros((len(counts), 5, cells[1], 4))
    image[..., :3] = to_rgb(colour)
    density = np.minimum(counts / np.quantile(counts[counts > 0], 0.95), 1)
    image[..., 3] = np.where(counts, 0.25 + 0.75 * density, 0)[:, None]
    image[:, 0, :, 3] *= count > _MOST_NAMED  # A gap between named rows.
    look: dict[str, Any] = {"aspect": "auto", "interpolation": "nearest", "zorder": 2}
    ax.imshow(np.vstack([*image]), extent=(*ends, count - 0.6, -0.6), **look)
