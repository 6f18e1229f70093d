"""A group's members on two facing arcs, with its links between them and its tuples shaded."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Polygon

from streamhoi.analysis.plots.layout import outline
from streamhoi.analysis.plots.style import AGAINST, INK, LITERAL
from streamhoi.core.base.arrays import Floats
from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.structure import Structure
from streamhoi.presentation.words import shortened

#: All in inches. Each name has a row of its own, so that none can hide another.
WIDTH, _RADIUS, _MARGIN, _LEAST_ROW, _USUAL_HEIGHT = 4.2, 0.95, 0.2, 0.27, 1.5
#: Of a larger group, members with nothing to draw are left out.
_ALL_DRAWN, _NAME = 12, 14


def around_the_ring(structure: Structure) -> dict[Symbol, Floats]:
    """The members' places, up the left arc and down the right one."""
    order = _depth_first(structure)
    left = len(order) // 2
    tall = max(_USUAL_HEIGHT, _LEAST_ROW * (len(order) - left))
    places = {}
    for side, arc in (-1, order[:left]), (1, order[left:]):
        for row, member in enumerate(arc):
            up = -side * (2 * row + 1 - len(arc)) / len(arc)
            places[member] = np.array([side * _RADIUS * np.sqrt(1 - 0.8 * up**2), up * tall / 2])
    return places


def height_of(places: dict[Symbol, Floats]) -> float:
    """The inches that the diagram needs."""
    return 2 * (max(float(y) for _, y in places.values()) + _MARGIN)


def _depth_first(structure: Structure) -> list[Symbol]:
    """The members to draw, from the strongest link on, so that most links are short."""
    sets: list[Sequence[Symbol]] = [link.members for link in structure.links]
    sets += [each.members for each in structure.tuples]
    waiting = [member for each in sets for member in each]
    waiting += structure.members * (len(structure.members) <= _ALL_DRAWN)
    order: list[Symbol] = []
    while waiting:
        order.append(member := waiting[0])
        neighbours = [other for each in sets if member in each for other in each]
        waiting = [other for other in dict.fromkeys(neighbours + waiting) if other not in order]
    return order


def draw_diagram(
    ax: Axes,
    structure: Structure,
    places: dict[Symbol, Floats],
    leaders: Collection[Symbol],
    colour: str,
) -> None:
    """An arrow from a leader, a bar at whoever is suppressed, a ring around each of `leaders`."""
    top = height_of(places) / 2
    ax.set(xlim=(-WIDTH / 2, WIDTH / 2), ylim=(-top, top), aspect="equal")
    ax.set_axis_off()
    for each in structure.tuples:
        rim = outline(np.array([places[member] for member in each.members]), 0.11)
        ax.add_patch(Polygon(rim, fc=colour, alpha=0.16, lw=0))
    ends = {link.members for link in structure.links}
    for link in structure.links:
        tail, head = (places[member] for member in link.members)
        # A link bows inwards to clear the members on its own arc, and aside to clear its reverse.
        on_one_arc = tail[0] * head[0] > 0 and len(places) > 4
        depth = 0.25 + 0.25 / np.hypot(*(head - tail))
        bow = depth * np.sign(tail[0] * (tail[1] - head[1])) * on_one_arc
        bow += 0.15 * (link.members[::-1] in ends)
        arrow = FancyArrowPatch(
            tuple(tail),
            tuple(head),
            arrowstyle=link_style(link.sign, ordered=bool(link.lag)),
            connectionstyle=f"arc3,rad={bow}",
            color=INK if link.sign > 0 else AGAINST,
            mutation_scale=10,
            shrinkA=7,
            shrinkB=7,
        )
        ax.add_patch(arrow)
    names = shortened(places, _NAME)
    for member, (x, y) in places.items():
        ax.plot(x, y, "o", color=colour, ms=6)
        if member in leaders:
            ax.plot(x, y, "o", color=colour, ms=11.5, mfc="none", mew=1.3)
        side = "left" if x > 0 else "right"
        name, x = names[member], x + 0.14 * np.sign(x)
        ax.text(x, y, name, ha=side, va="center", size=9, color=INK, **LITERAL)


def link_style(sign: int, *, ordered: bool) -> str:
    """How a line between two members ends, as matplotlib names it."""
    if sign > 0:
        return "-|>" if ordered else "-"
    return f"|-|, widthA={0 if ordered else 0.4}, widthB=0.4"
