"""The hypergraph: a line for a pair, a shaded patch for a larger edge, a colour for a group."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from streamhoi.analysis.arguments import as_hypergraph
from streamhoi.analysis.measures import degrees
from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.analysis.plots.groups import plot_groups
from streamhoi.analysis.plots.layout import lay_out, outline
from streamhoi.analysis.plots.style import (
    FAINT,
    INK,
    LITERAL,
    SMALL_PRINT,
    SOFT,
    WIDTH,
    figure_of,
    map_axes,
    nothing_to_show,
    tint,
)
from streamhoi.core.base.arrays import Floats
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.presentation.words import census, counted, shortened

_MOST_EDGES, _NAME = 600, 16
#: The most inches between two nodes, and the most height for each inch of width.
_STEP, _HEIGHT = 1.1, 2.2
#: Patches with more area than this for each node would hide one another.
_MOST_COVER = 6
_MARGIN = 0.55


def plot_hypergraph(
    graph: Hypergraph, *, ordered: bool = False, ax: Axes | None = None, width: float = WIDTH
) -> Figure:
    """Draw the best 600 edges. Where names would collide, the better connected node has its own.

    With `ordered`, a pair is an arrow. If patches would hide one another, each becomes a small
    triangle with a spoke to each member. A whole group, from `within`, is one numbered outline.

    Args:
        graph: What `analyze` or a detector's `hypergraph()` gives.
        ax, width: Where to draw. By default a new figure is made, `width` inches wide.
    """
    graph = as_hypergraph(graph)
    if not len(graph):
        return nothing_to_show(ax, "No hyperedges.")
    if graph.edges[0].within is not None:
        return plot_groups(graph, ax, width)
    groups, drawn = graph.components(), set(graph.edges[:_MOST_EDGES])
    # A group keeps its colour, though only some of its edges are drawn.
    tints = {edge: tint(number) for number, group in enumerate(groups) for edge in group}
    title = f"{census(graph)} in {counted(len(groups), 'group')}"
    if len(graph) > _MOST_EDGES:
        title += f"; the best {_MOST_EDGES} are drawn"
    graph = Hypergraph(drawn)
    longest = np.quantile([min(_NAME, len(str(node))) for node in graph.nodes], 0.95)
    stretch = max(1, longest / (9 if len(graph.nodes) < 20 else 5))
    places = lay_out(graph.components(), stretch, width / WIDTH)
    points = np.array(list(places.values()))
    margin = _MARGIN * np.array([stretch, 1])
    low, size = points.min(axis=0) - margin, np.ptp(points, axis=0) + 2 * margin
    height = min(_HEIGHT * width, size[1] * min(_STEP, width / size[0]))
    ax, step = map_axes(ax, low, size, (width, height), title)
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
    # The more edges meet at each node, the fainter each must be.
    faint = float(np.clip(1.2 * len(places) / len(graph), 0.45, 1))
    outlines = [outline(corners[edge], 0.12 + 0.05 * edge.order) for edge in patches]
    shades = [tints[edge] for edge in patches]
    if sum(ConvexHull(each).volume for each in outlines) <= _MOST_COVER * len(places):
        fills, rims = (to_rgba_array(shades, alpha * faint) for alpha in (0.16, 0.45))
        ax.add_collection(PolyCollection(outlines, facecolors=fills, edgecolors=rims, lw=0.6))
    else:
        faint, hubs = 0.6, np.array([corners[edge].mean(axis=0) for edge in patches])
        spokes = [(hub, end) for hub, e in zip(hubs, patches, strict=True) for end in corners[e]]
        ax.add_collection(LineCollection(spokes, colors=FAINT, lw=0.5, alpha=0.7, zorder=1))
        ax.scatter(hubs[:, 0], hubs[:, 1], 12, SOFT, marker="^", lw=0)
        step /= 2
    width = float(np.clip(step / 30, 0.8, 2.4))
    colours = [to_rgba(tints[edge], 0.85 * faint) for edge in lines]
    ax.add_collection(LineCollection([corners[e] for e in lines], colors=colours, linewidths=width))
    for edge, colour in zip(lines if ordered else (), colours, strict=False):
        tail, head = np.array([[0.4, 0.6], [0.35, 0.65]]) @ corners[edge]
        look = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 7 * width, "lw": 0}
        ax.annotate("", tuple(head), tuple(tail), arrowprops=look | {"shrinkA": 0, "shrinkB": 0})


def _draw_nodes(
    ax: Axes, places: Mapping[Node, Floats], colours: Mapping[Node, str], step: float
) -> None:
    """Dots, and over them the names, in the order of `places`, for as long as there is room."""
    points = np.array(list(places.values()))
    fills = [colours[node] for node in places]
    ax.scatter(points[:, 0], points[:, 1], np.clip(step, 10, 50), fills, lw=0, zorder=3)
    font, taken = float(np.clip(step / 7, SMALL_PRINT, 10)), np.empty((0, 4))
    parts = {node: node if isinstance(node, tuple) else (node,) for node in places}
    names = shortened((part for own in parts.values() for part in own), _NAME)
    for node, place in places.items():
        lines = [names[part] for part in parts[node]]
        half = np.array([0.31 * max(map(len, lines)) + 0.4, 0.6 * len(lines) + 0.3]) * font / step
        if (np.abs(taken[:, :2] - place) < taken[:, 2:] + half).all(axis=1).any():
            continue
        taken = np.vstack([taken, [*place, *half]])
        pill = {"boxstyle": "round,pad=0.28,rounding_size=0.6", "fc": "white", "ec": colours[node]}
        look = {"bbox": pill | {"lw": font / 9}, "size": font, "color": INK, **LITERAL}
        ax.text(place[0], place[1], "\n".join(lines), ha="center", va="center", zorder=4, **look)
