"""Where nodes go: each group is laid out alone, and the groups are then set in rows."""

import math
from collections.abc import Sequence

import networkx
import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.distance import cdist

from streamhoi.analysis.export import to_networkx
from streamhoi.analysis.nodes import Node
from streamhoi.core.base.arrays import Floats
from streamhoi.core.results.hypergraph import Hypergraph

_BETWEEN_GROUPS = (1.25, 0.9)
_ROUNDS = 150
_CIRCLE = np.exp(2j * np.pi * np.arange(24) / 24).view(np.float64).reshape(-1, 2)


def lay_out(groups: Sequence[Hypergraph], stretch: float, breadth: float = 1) -> dict[Node, Floats]:
    """Each node's place: about 1 from the next one down, and `stretch` from the next across.

    `breadth` is the picture's width, as a share of the usual one.
    """
    networks = [to_networkx(group) for group in groups]
    shapes = [shape_of(network) for network in networks]
    sizes = np.array([shape.max(axis=0) for shape in shapes]) + _BETWEEN_GROUPS
    area = sizes.prod(axis=1).sum()
    # A few groups make a wide picture, and many make a long one.
    aspect = np.interp(area * stretch, (40, 150, 500, 1200), (2.4, 1.2, 1.0, 0.45)) / stretch
    aspect *= breadth**1.5
    least = max(sizes[:, 0].max(), math.sqrt(area * aspect))
    packings = [packed(sizes, least * slack) for slack in np.linspace(1, 1.6, 7)]
    corners = min(packings, key=lambda each: ((each + sizes).max(axis=0) / (aspect, 1)).max())
    return {
        node: place
        for own, shape, corner in zip(networks, shapes, corners, strict=True)
        for node, place in zip(own, (shape + corner) * (stretch, 1), strict=True)
    }


def outline(corners: Floats, radius: float) -> Floats:
    """The convex outline that keeps `radius` away from some places."""
    if len(corners) > len(_CIRCLE):
        corners = corners[ConvexHull(corners, qhull_options="QJ").vertices]
    around = (corners[:, None] + radius * _CIRCLE).reshape(-1, 2)
    rim: Floats = around[ConvexHull(around).vertices]
    return rim


def shape_of(network: networkx.Graph) -> Floats:
    """One group, with its long side level and its corner at the origin."""
    count = len(network)
    if count <= 2 or networkx.density(network) == 1:
        angles = 2 * math.pi * (np.arange(count) + 0.5) / count
        radius = 0.5 / math.sin(math.pi / max(2, count))
        places = radius * np.column_stack([-np.sin(angles), np.cos(angles)])
    else:
        places = _unstressed(shortest_path(networkx.to_numpy_array(network, weight=None), "D"))
        places = (places - places.mean(axis=0)) @ np.linalg.eigh(np.cov(places.T))[1][:, ::-1]
        # A dense group needs more room than its short paths would give it.
        places *= max(1, 0.42 * math.sqrt(count) / math.sqrt((places**2).sum(axis=1).mean()))
        _push_apart(places)
    shape: Floats = places - places.min(axis=0)
    return shape


def _unstressed(distances: Floats) -> Floats:
    """Places whose distances are near those given: classical scaling, then stress majorization."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    places: Floats = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0))
    # Nodes with the same neighbours start in one spot.
    places += np.random.default_rng(0).normal(0, 0.05, places.shape)
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1)
    for _ in range(_ROUNDS):
        pull = weights * distances / np.maximum(cdist(places, places), 1e-9)
        places = inverse @ (pull.sum(axis=1, keepdims=True) * places - pull @ places)
    return places


def _push_apart(places: Floats) -> None:
    for _ in range(_ROUNDS):
        first, second = KDTree(places).query_pairs(0.95, output_type="ndarray").T
        if not len(first):
            return
        apart = places[first] - places[second]
        push = apart * (1 / np.maximum(np.hypot(*apart.T), 1e-9) - 1)[:, None] / 3
        np.add.at(places, first, push)
        np.add.at(places, second, -push)


def packed(sizes: Floats, width: float) -> Floats:
    """Each box's corner. In turn, each takes the highest place that is left, then the leftmost."""
    step = 0.25
    skyline, corners = np.zeros(math.ceil(width / step) + 1), []
    for across, down in sizes:
        span = math.ceil(across / step)
        depths = np.lib.stride_tricks.sliding_window_view(skyline, span).max(axis=1)
        left = int(depths.argmin())
        corners.append((left * step, depths[left]))
        skyline[left : left + span] = depths[left] + down
    return np.array(corners)
