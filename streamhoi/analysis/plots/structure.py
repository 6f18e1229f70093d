"""What is inside a group: a diagram of its links and tuples, and the links' correlograms."""

import math
import textwrap
from collections.abc import Collection
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.plots import diagram
from streamhoi.analysis.plots.correlogram import (
    against_expected,
    link_delay,
    link_name,
    plot_correlogram,
)
from streamhoi.analysis.plots.style import (
    INK,
    LITERAL,
    SOFT,
    TINTS,
    WIDTH,
    axes,
    figure_of,
    nothing_to_show,
)
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.structure import Structure
from streamhoi.presentation.words import counted, short

CAUTION = "A link does not prove a direct tie: an unrecorded source may drive both ends."
#: The strongest links that are drawn by default, and the tuples: more would hide one another.
LINKS_DRAWN, TUPLES_DRAWN = 24, 3
_COLUMNS = 3
#: In inches: a row of correlograms with its titles and axes, and a line of small print.
_ROW, _LINE = 2.1, 0.17


def plot_structure(
    structure: Structure,
    *,
    leaders: Collection[Symbol] | None = None,
    links: int = LINKS_DRAWN,
    correlograms: int = 6,
    colour: str = TINTS[0],
    ax: Axes | None = None,
) -> Figure:
    """A diagram of the members, their links and their tuples, above the links' correlograms.

    An arrow leaves the member that leads, and a plain line joins two whose order is not known. A
    red line ends in a bar at a member that is suppressed. A tuple is shaded.

    Args:
        structure: What `structure(members)` of a detector or a recording gives.
        leaders: The members to draw a ring around, such as an edge's `leaders`.
        links: How many of the strongest links to draw.
        correlograms: How many of those get a correlogram. With 0, the diagram stands alone.
        colour, ax: The colour of the marks, and the axes to draw in.
    """
    if not isinstance(structure, Structure):
        raise wrong_kind("structure", structure, "what structure(members) of a recording returns")
    if links < 1 or correlograms < 0:
        raise InputError("links must be 1 or more, and correlograms 0 or more.")
    if not structure.links and not structure.tuples:
        return nothing_to_show(ax, f"{census(structure)}.")
    drawn = replace(
        structure, links=structure.links[:links], tuples=structure.tuples[:TUPLES_DRAWN]
    )
    places, charted = diagram.around_the_ring(drawn), drawn.links[:correlograms]
    tall, rows = diagram.height_of(places), math.ceil(len(charted) / _COLUMNS)
    width = WIDTH if rows else diagram.WIDTH
    remarks = [*not_drawn(structure, links), *structure.notes, *[CAUTION] * bool(drawn.links)]
    lines = [line for each in remarks for line in textwrap.wrap(short(each, 500), int(15 * width))]
    foot = _LINE * len(lines)
    height = tall + _ROW * rows + foot
    frame = axes(ax, height + 0.45, census(structure), width=width)
    frame.set_axis_off()

    def panel(left: float, bottom: float, across: float, up: float) -> Axes:
        return frame.inset_axes((left, bottom / height, across, up / height))

    diagram.draw_diagram(panel(0, height - tall, 1, tall), drawn, places, leaders or (), colour)
    for at, link in enumerate(charted):
        row, column = divmod(at, _COLUMNS)
        left = (column + 0.15 + max(0, _COLUMNS - len(charted)) / 2) / _COLUMNS
        own = panel(left, foot + _ROW * (rows - row - 0.74), 0.8 / _COLUMNS, 0.44 * _ROW)
        plot_correlogram(link, colour, own)
        counts = against_expected(link.observed, link.expected, link.p_value)
        title = f"{link_name(link, 14)}\n{link_delay(link)}\n{counts}"
        own.set_title(title, loc="left", color=INK, fontsize=8.5, pad=4, **LITERAL)
    frame.text(0, 0, "\n".join(lines), size=8, color=SOFT, va="bottom", **LITERAL)
    return figure_of(frame)


def census(structure: Structure) -> str:
    """As in "2 links and no tuple among 3 members"."""
    links = counted(len(structure.links), "link") if structure.links else "No link"
    tuples = counted(len(structure.tuples), "tuple") if structure.tuples else "no tuple"
    found = f"{links} and {tuples}" if len(structure.members) > 2 else links
    return f"{found} among {counted(len(structure.members), 'member')}"


def not_drawn(structure: Structure, links: int) -> list[str]:
    """Sentences on what a diagram of so many `links` leaves out."""
    kinds = ("link", len(structure.links), links), ("tuple", len(structure.tuples), TUPLES_DRAWN)
    return [
        f"The diagram has the strongest {counted(most, noun)}, and leaves out {total - most:,}."
        for noun, total, most in kinds
        if total > most
    ]
