"""Where the members of whole groups go, so that those whom groups share lie between them.

Members that belong to just the same groups form a cell, which is a disc. Cells are drawn towards
their own groups, and pushed out of the others. The live page does the same.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import networkx
import numpy as np
from scipy.sparse.csgraph import connected_components

from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.analysis.plots.layout import shape_of
from streamhoi.core.base.arrays import Flags, Floats
from streamhoi.core.results.hypergraph import Edge, is_sequence

_ROUNDS = 160
#: Up to this many members sit in a ring, and more fill a disc. A sequence keeps its ring longer.
_RING, _SEQUENCE_RING = 8, 16
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def islands_of(groups: Sequence[Edge]) -> list[dict[Node, Floats]]:
    """For each set of groups that overlap, its members' places, about 1 from the next."""
    homes, cells = (
        defaultdict[Node, list[int]](list),
        defaultdict[tuple[int, ...], list[Node]](list),
    )
    for number, group in enumerate(groups):
        for node in nodes_of(group):
            homes[node].append(number)
    for node, own in homes.items():
        cells[tuple(own)].append(node)
    inside = np.array([[number in own for number in range(len(groups))] for own in cells])
    in_order = inside @ np.array([is_sequence(group) for group in groups])
    members = list(cells.values())
    seats = [
        _seats(len(nodes), _SEQUENCE_RING if ordered else _RING)
        for nodes, ordered in zip(members, in_order, strict=True)
    ]
    count, islands = connected_components(inside.T @ inside)
    shapes = []
    for island in range(count):
        rows = np.flatnonzero(inside[:, islands == island].any(axis=1))
        centres = _settled([seats[row] for row in rows], inside[rows][:, islands == island])
        places = np.vstack([seats[row] + at for row, at in zip(rows, centres, strict=True)])
        nodes = [node for row in rows for node in members[row]]
        shapes.append(dict(zip(nodes, places - places.min(axis=0), strict=True)))
    return shapes


def _seats(count: int, most_in_ring: int) -> Floats:
    turns = np.arange(count)
    if count > most_in_ring:
        points = 0.42 * np.sqrt(turns + 0.5) * np.exp(1j * _GOLDEN_ANGLE * turns)
    else:
        radius = 0.5 / math.sin(math.pi / count) if count > 1 else 0
        points = -radius * np.exp(2j * math.pi * turns / count)
    return np.column_stack([points.real, points.imag])


def _settled(seats: Sequence[Floats], inside: Flags) -> Floats:
    """The centres of an island's cells. `inside[cell, group]` says where each belongs."""
    if len(seats) == 1:
        return np.zeros((1, 2))
    radii = np.array([np.hypot(*each[-1]) for each in seats])
    reaches = np.sqrt((radii + 0.5) ** 2 @ inside)
    weights = inside * np.array([len(each) for each in seats])[:, None]
    to_centres, to_homes = (weights / weights.sum(axis=0)).T, inside / inside.sum(axis=1)[:, None]
    touching = (inside.T @ inside) & ~np.eye(inside.shape[1], dtype=np.bool_)
    places: Floats = to_homes @ shape_of(networkx.from_numpy_array(touching)) * 2 * reaches.mean()
    places += np.random.default_rng(0).normal(0, 0.1, places.shape)
    # In a collision the smaller cell gives way.
    gives = (radii + 1) / (radii[:, None] + radii + 2) * (1 - np.eye(len(radii)))
    for done in range(_ROUNDS):
        pull, centres = 0.25 * (1 - done / _ROUNDS) ** 2, to_centres @ places
        places += pull * (to_homes @ centres - places)
        places += _push(
            places, centres, radii[:, None] + reaches + 1, np.where(inside, 0.0, 2 * pull)
        )
        places += _push(places, places, radii[:, None] + radii + 1, 0.7 * gives)
    return places


def _push(places: Floats, others: Floats, wanted: Floats, shares: Floats) -> Floats:
    """The moves that take each place a share of the way to being `wanted` from each other."""
    apart = places[:, None] - others
    lack = np.maximum(wanted / np.maximum(np.hypot(*apart.T).T, 1e-6) - 1, 0)
    moves: Floats = (apart * (lack * shares)[..., None]).sum(axis=1)
    return moves
