"""Whole groups: a dot for each member, and one outline around each group."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.analysis.plots.diagram import link_style
from streamhoi.analysis.plots.layout import outline
from streamhoi.analysis.plots.overlaps import lay_out_groups
from streamhoi.analysis.plots.style import INK, LITERAL, WIDTH, figure_of, map_axes, tint_of
from streamhoi.core.base.arrays import Floats
from streamhoi.core.results.hypergraph import Edge, Hypergraph, is_sequence
from streamhoi.history.known import is_ignored
from streamhoi.presentation.words import avoids, counted, numbered, short

_MOST_GROUPS = 150
#: The members of a group up to this size are named, where there is room.
_NAMED, _NAME = 12, 14
#: Inches between two members; and how tall the picture may be, to give them the least.
_STEP, _LEAST_STEP, _HEIGHTS = 0.8, 0.3, (4.5, 14.0)
_FONT = 7.0


def plot_groups(graph: Hypergraph, ax: Axes | None) -> Figure:
    """Draw the largest groups, each under its number. A sequence has arrows, except in a tie."""
    groups = numbered(graph)[:_MOST_GROUPS]
    title = f"{counted(len(graph), 'group')} of {counted(len(graph.nodes), 'source')}"
    title += f"; the largest {_MOST_GROUPS} are drawn" * (len(graph) > _MOST_GROUPS)
    places = lay_out_groups(groups)
    points = np.array(list(places.values()))
    low, size = points.min(axis=0) - 1.1, np.ptp(points, axis=0) + 2.2
    tallest = np.clip(size[1] * _LEAST_STEP, *_HEIGHTS)
    height = min(tallest, size[1] * min(_STEP, WIDTH / size[0]))
    ax, step = map_axes(ax, low, size, height, title)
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
    _label(ax, groups, rims, places, step)
    return figure_of(ax)


def _label(
    ax: Axes,
    groups: Sequence[Edge],
    rims: Sequence[Floats],
    places: Mapping[Node, Floats],
    step: float,
) -> None:
    """Each group's number on its rim, then members' names, for as long as there is room."""
    taken = np.empty((0, 4))

    def write(text: str, spots: Floats, **look: Any) -> None:
        nonlocal taken
        half = np.array([0.32 * len(text) + 0.3, 0.8]) * _FONT / step
        for spot in spots:
            if not (np.abs(taken[:, :2] - spot) < taken[:, 2:] + half).all(axis=1).any():
                taken = np.vstack([taken, [*spot, *half]])
                ax.text(
                    spot[0], spot[1], text, ha="center", va="center", size=_FONT, **LITERAL | look
                )
                return

    for number, (group, rim) in enumerate(zip(groups, rims, strict=True)):
        size = f": {counted(group.order, 'source')}" * (group.order > _NAMED)
        tag = {"boxstyle": "round,pad=0.25", "fc": tint_of(group, number), "lw": 0}
        text = f"{number + 1}{size}{', ignored' * is_ignored(group)}"
        write(text, rim[rim[:, 1].argsort()], bbox=tag, color="white", weight="bold", zorder=5)
    beside = np.array([[0, 1], [0, -1]]) * (_FONT + 1) / step
    small = (group for group in groups if group.order <= _NAMED and step > 2.5 * _FONT)
    for node in dict.fromkeys(node for group in small for node in nodes_of(group)):
        name = short(node[1] if isinstance(node, tuple) else node, _NAME)
        write(name, places[node] + beside, color=INK, zorder=4)
