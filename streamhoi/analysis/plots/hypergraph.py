"""The hypergraph: a line for a pair, a shaded patch for a larger edge, a colour for a group."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from streamhoi.analysis.measures import degrees
from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.analysis.plots.layout import lay_out
from streamhoi.analysis.plots.style import (
    INK,
    LITERAL,
    WIDTH,
    axes,
    figure_of,
    nothing_to_show,
    tint,
)
from streamhoi.analysis.words import census, counted, short
from streamhoi.core.arrays import Floats
from streamhoi.core.hypergraph import Edge, Hypergraph

_MOST_EDGES = 600
#: Inches: the most between two nodes, and the most for the whole picture.
_STEP, _HEIGHT = 1.25, 11.0
_MARGIN = 0.55
_CIRCLE = np.exp(2j * np.pi * np.arange(24) / 24).view(np.float64).reshape(-1, 2)


def plot_hypergraph(graph: Hypergraph, *, ordered: bool = False, ax: Axes | None = None) -> Figure:
    """Draw the best 600 edges. Where names would collide, the better connected node has its own.

    With `ordered`, a pair is an arrow.
    """
    if not len(graph):
        return nothing_to_show(ax, "No hyperedges.")
    groups, drawn = graph.components(), set(graph.edges[:_MOST_EDGES])
    # A group keeps its colour, though only some of its edges are drawn.
    tints = {edge: tint(number) for number, group in enumerate(groups) for edge in group}
    title = f"{census(graph)} in {counted(len(groups), 'group')}"
    if len(drawn) < len(graph):
        title += f"; the best {len(drawn)} are drawn"
    graph = Hypergraph(drawn)
    places = lay_out(graph.components(), aspect=2.4 if len(graph.nodes) < 40 else 1.1)
    points = np.array(list(places.values()))
    low, size = points.min(axis=0) - _MARGIN, np.ptp(points, axis=0) + 2 * _MARGIN
    ax = axes(ax, 0.5 + min(_HEIGHT, size[1] * min(_STEP, WIDTH / size[0])), title)
    ax.set(xlim=(low[0], low[0] + size[0]), ylim=(low[1] + size[1], low[1]), aspect="equal")
    ax.set_anchor("NW")
    ax.set_axis_off()
    # The points from one node to the next.
    step = 72 * (ax.get_position(original=True).size * figure_of(ax).get_size_inches() / size).min()
    _draw_edges(ax, graph, places, tints, step, ordered=ordered)
    colours = {node: tints[edge] for edge in graph for node in nodes_of(edge)}
    _draw_nodes(ax, {node: places[node] for node in degrees(graph)}, colours, step)
    return figure_of(ax)


def _draw_edges(
    ax: Axes,
    graph: Hypergraph,
    places: Mapping[Node, Floats],
    tints: Mapping[Edge, str],
    step: float,
    *,
    ordered: bool,
) -> None:
    corners = {edge: np.array([places[node] for node in nodes_of(edge)]) for edge in graph}
    lines = [edge for edge in graph if edge.order == len(corners[edge]) == 2]
    patches = [edge for edge in graph if edge.order > 2 or len(corners[edge]) == 1]
    # The more edges lie over each node, the fainter each must be.
    lightness = min(1.0, 1.2 * len(places) / len(graph))
    ax.add_collection(
        PolyCollection(
            [_outline(corners[edge], 0.12 + 0.05 * edge.order) for edge in patches],
            facecolors=[to_rgba(tints[edge], max(0.03, 0.16 * lightness)) for edge in patches],
            edgecolors=[to_rgba(tints[edge], max(0.15, 0.45 * lightness)) for edge in patches],
            linewidths=0.6,
        )
    )
    width = float(np.clip(step / 30, 0.8, 2.4))
    colours = [to_rgba(tints[edge], max(0.35, 0.85 * lightness)) for edge in lines]
    ax.add_collection(LineCollection([corners[e] for e in lines], colors=colours, linewidths=width))
    for edge, colour in zip(lines if ordered else (), colours, strict=False):
        tail, head = np.array([[0.4, 0.6], [0.35, 0.65]]) @ corners[edge]
        look = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 7 * width, "lw": 0}
        ax.annotate("", tuple(head), tuple(tail), arrowprops=look | {"shrinkA": 0, "shrinkB": 0})


def _outline(corners: Floats, radius: float) -> Floats:
    around = (corners[:, None] + radius * _CIRCLE).reshape(-1, 2)
    outline: Floats = around[ConvexHull(around).vertices]
    return outline


def _draw_nodes(
    ax: Axes, places: Mapping[Node, Floats], colours: Mapping[Node, str], step: float
) -> None:
    """Dots, and over them the names, in the order of `places`, for as long as there is room."""
    points = np.array(list(places.values()))
    fills = [colours[node] for node in places]
    ax.scatter(*points.T, np.clip(step, 10, 50), fills, edgecolors="white", lw=0.5, zorder=3)
    font, taken = float(np.clip(step / 7, 6.5, 10)), np.empty((0, 4))
    for node, place in places.items():
        lines = [short(part, 16) for part in (node if isinstance(node, tuple) else [node])]
        half = np.array([0.31 * max(map(len, lines)) + 0.4, 0.6 * len(lines) + 0.3]) * font / step
        if (np.abs(taken[:, :2] - place) < taken[:, 2:] + half).all(axis=1).any():
            continue
        taken = np.vstack([taken, [*place, *half]])
        pill = {"boxstyle": "round,pad=0.28,rounding_size=0.6", "fc": "white", "ec": colours[node]}
        look = {"bbox": pill | {"lw": font / 9}, "size": font, "color": INK, **LITERAL}
        ax.text(place[0], place[1], "\n".join(lines), ha="center", va="center", zorder=4, **look)
