"""Whole groups: a dot for each member, and one outline around each group."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.analysis.plots.diagram import link_style
from streamhoi.analysis.plots.layout import outline, packed
from streamhoi.analysis.plots.overlaps import islands_of
from streamhoi.analysis.plots.style import (
    INK,
    LITERAL,
    NARROW,
    SMALL_PRINT,
    figure_of,
    map_axes,
    tint_of,
)
from streamhoi.core.base.arrays import Floats
from streamhoi.core.results.hypergraph import Edge, Hypergraph, is_sequence
from streamhoi.history.known import is_ignored
from streamhoi.presentation.words import avoids, counted, numbered, shortened

_MOST_GROUPS = 150
#: The members of a group up to this size are named, where there is room.
_NAMED, _NAME = 12, 14
#: Inches between two members: the most, and the least at which they are named.
_STEP, _NAMED_STEP = 0.5, 0.17
#: In inches: the height that a picture may have, by its number of groups. The most fits a page.
_HEIGHTS = (4, 60), (3.5, 8.5)
#: In points: a letter's width, and a line's height.
_LETTER, _LINE = 0.66 * SMALL_PRINT, 1.6 * SMALL_PRINT


def plot_groups(graph: Hypergraph, ax: Axes | None, width: float) -> Figure:
    """Draw the largest groups, each by its number. A sequence has arrows, except in a tie."""
    groups = numbered(graph)[:_MOST_GROUPS]
    sources = len({node for group in graph for node in nodes_of(group)})
    title = f"{counted(len(graph), 'group')} of {counted(sources, 'source')}"
    title += f"; the largest {_MOST_GROUPS} are drawn" * (len(graph) > _MOST_GROUPS)
    cut = shortened(graph.nodes, _NAME)
    names = {
        node: cut[member]
        for group in groups
        if group.order <= _NAMED
        for node, member in zip(nodes_of(group), group.members, strict=True)
    }
    tallest = float(np.interp(len(groups), *_HEIGHTS)) * (2 if width < NARROW else 1)
    places, size, inches = _lay_out(islands_of(groups), names, width, tallest)
    points = np.array(list(places.values()))
    ax, step = map_axes(ax, np.zeros(2), size, (width, size[1] * inches), title)
    tints = [tint_of(group, number) for number, group in enumerate(groups)]
    corners = [np.array([places[node] for node in nodes_of(group)]) for group in groups]
    rims = [outline(own, 0.36 + 0.06 * (number % 3)) for number, own in enumerate(corners)]
    ax.add_collection(PolyCollection(rims, fc=to_rgba_array(tints, 0.13), ec=tints, lw=1))
    for group, own, colour in zip(groups, corners, tints, strict=True):
        look = {"color": colour, "lw": 0.9, "mutation_scale": min(14, step / 4 + 3)}
        look |= dict.fromkeys(("shrinkA", "shrinkB"), min(6, step / 5))
        joined, lags = is_sequence(group) or avoids(group), group.lags or [0] * group.order
        for at, (tail, head) in enumerate(pairwise(own if joined else ())):
            style = link_style(group.sign or 1, ordered=lags[at] < lags[at + 1])
            ax.annotate("", tuple(head), tuple(tail), arrowprops=look | {"arrowstyle": style})
    homes = Counter(node for group in groups for node in nodes_of(group))
    own_tint = {n: colour for g, colour in zip(groups, tints, strict=True) for n in nodes_of(g)}
    fills = [INK if homes[node] > 1 else own_tint[node] for node in places]
    ax.scatter(
        points[:, 0], points[:, 1], s=np.clip(step / 3, 1.5, 7) ** 2, c=fills, lw=0, zorder=3
    )
    labels = _Labels(ax, points, size, step)
    keys = shortened((group.key for group in groups if group.key is not None), _NAME)
    # A small group has the fewest spots to choose from.
    for number, (group, rim) in reversed([*enumerate(zip(groups, rims, strict=True))]):
        labels.tag(group, number, "" if group.key is None else f" [{keys[group.key]}]", rim)
    for rim in rims:
        labels.avoid_line(rim)
    centres = {n: own.mean(0) for g, own in zip(groups, corners, strict=True) for n in nodes_of(g)}
    for node, name in names.items() if inches >= _NAMED_STEP else ():
        labels.name(name, places[node], centres[node])
    return figure_of(ax)


def _lay_out(
    islands: Sequence[Mapping[Node, Floats]],
    names: Mapping[Node, str],
    width: float,
    tallest: float,
) -> tuple[dict[Node, Floats], Floats, float]:
    """The members' places, the size of them all, and the inches in a step: the most that fit."""
    shapes = np.array([np.max([*island.values()], axis=0) for island in islands])
    longest = np.array([max(len(names.get(node, "")) for node in island) for island in islands])
    # Room for names is given up before the members are set very close.
    steps = np.geomspace(_STEP, _STEP / 200, 80)
    for inches, named in [*product(steps[steps >= _NAMED_STEP], [True]), *product(steps, [False])]:
        beside = (1 + longest * named) * _LETTER
        margins = 0.7 + np.column_stack([beside, np.full(len(islands), _LINE)]) / 72 / inches
        sizes, across = shapes + 2 * margins, (width - 0.16) / inches
        if sizes[:, 0].max() <= across:
            corners = packed(sizes, across)
            size = np.array([across, (corners + sizes)[:, 1].max()])
            # Margins for labels do not shrink, so very many groups are given more height.
            if size[1] * inches <= tallest or inches < _NAMED_STEP / 2:
                break
    shifts = zip(islands, corners + margins, strict=True)
    return {node: at + shift for own, shift in shifts for node, at in own.items()}, size, inches


class _Labels:
    """Writes each label at the first of its spots where it hides nothing, or else not at all."""

    def __init__(self, ax: Axes, dots: Floats, size: Floats, step: float) -> None:
        self._ax, self._size, self._step = ax, size, step
        #: The centre and the half sizes of each box that is taken.
        self._taken = np.hstack([dots, np.full_like(dots, min(3.5 / step, 0.17))])

    def avoid_line(self, rim: Floats) -> None:
        """Keep later labels off this outline."""
        points = _along(rim, _LINE / 3 / self._step)
        self._taken = np.vstack([self._taken, np.hstack([points, np.zeros_like(points)])])

    def tag(self, group: Edge, number: int, key: str, rim: Floats) -> None:
        """A group's number on its rim; with its key and its size, if there is room."""
        size = f": {counted(group.order, 'source')}" * (group.order > _NAMED)
        box = {"boxstyle": "round,pad=0.2", "fc": tint_of(group, number), "lw": 0}
        points = _along(rim, 0.15)
        points = points[points[:, 1].argsort()]
        # It touches the rim from outside, as high up as it can.
        outwards = np.sign(points[:, 1:] - points[:, 1].mean()) * [0, 0.4 * _LINE / self._step]
        for more in (f"{key}{size}{', ignored' * is_ignored(group)}", key, ""):
            look = {"bbox": box, "color": "white", "weight": "bold"}
            if self._write(f"{number + 1}{more}", points + outwards, **look):
                return

    def name(self, name: str, dot: Floats, centre: Floats) -> None:
        """A member's name beside its dot, on the side that is away from its group's centre."""
        ways = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [1, -1], [-1, 1], [-1, -1]])
        ways = ways[np.argsort(-(ways @ (dot - centre)) / np.hypot(*ways.T), kind="stable")][:3]
        gaps = 0.55 * ways / np.hypot(*ways.T)[:, None]
        self._write(name, dot + gaps + ways * self._half(name), color=INK)

    def _half(self, text: str) -> Floats:
        size: Floats = np.array([_LETTER * len(text) + 3, 0.85 * _LINE]) / 2 / self._step
        return size

    def _write(self, text: str, spots: Floats, **look: Any) -> bool:
        half, taken = self._half(text) * (1.15 if "bbox" in look else 1), self._taken
        for spot in spots[((half <= spots) & (spots <= self._size - half)).all(axis=1)]:
            if not (np.abs(taken[:, :2] - spot) < taken[:, 2:] + half).all(axis=1).any():
                self._taken = np.vstack([taken, [*spot, *half]])
                look |= {"ha": "center", "va": "center", "size": SMALL_PRINT, "zorder": 4}
                self._ax.text(spot[0], spot[1], text, **LITERAL | look)
                return True
        return False


def _along(rim: Floats, gap: float) -> Floats:
    """Points all around an outline, so far apart."""
    closed = np.vstack([rim, rim[:1]])
    reached = np.append(0, np.hypot(*np.diff(closed, axis=0).T).cumsum())
    wanted = np.arange(0, reached[-1], gap)
    return np.column_stack([np.interp(wanted, reached, each) for each in closed.T])
