"""The measures of a hypergraph that the paper uses. All take it as unweighted."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from math import isclose, nan
from typing import TYPE_CHECKING, Literal

import numpy as np

from streamhoi.analysis.arguments import as_hypergraph
from streamhoi.analysis.export import to_networkx
from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.hypergraph import Edge, Hypergraph, symbol_order

if TYPE_CHECKING:
    import networkx


def degrees(graph: Hypergraph, order: int | None = None) -> dict[Node, int]:
    """How many hyperedges, or how many of one `order`, each node is in. Highest first."""
    graph = as_hypergraph(graph)
    counts = Counter({node: 0 for edge in graph for node in nodes_of(edge)})
    counts.update(node for edge in _of_order(graph, order) for node in nodes_of(edge))
    return dict(counts.most_common())


def centrality(
    graph: Hypergraph, kind: Literal["betweenness", "closeness", "eigenvector"]
) -> dict[Node, float]:
    """Each node's centrality among the nodes that it shares hyperedges with. Highest first.

    Args:
        graph: What `analyze` or a detector's `hypergraph()` gives.
        kind: "betweenness", "closeness" or "eigenvector", scaled as in networkx.
    """
    import networkx

    measures = {
        "betweenness": networkx.betweenness_centrality,
        "closeness": networkx.closeness_centrality,
        "eigenvector": _eigenvector_centrality,
    }
    if kind not in measures:
        raise InputError(f"kind is {kind!r}. Use one of {', '.join(measures)}.")
    return dict(sorted(measures[kind](to_networkx(graph)).items(), key=lambda item: -item[1]))


def _eigenvector_centrality(network: networkx.Graph) -> dict[Node, float]:
    """What power iteration tends to. networkx refuses or stalls on a graph of several parts."""
    import networkx
    from scipy.sparse.linalg import eigsh

    parts = []
    for members in map(list, networkx.connected_components(network)):
        links = networkx.to_scipy_sparse_array(network, members, float, weight=None)
        values, vectors = (
            eigsh(links, 1, which="LA", v0=np.ones(len(members)))
            if len(members) > 100
            else np.linalg.eigh(links.toarray())
        )
        parts.append((values[-1], members, vectors[:, -1] * vectors[:, -1].sum()))
    top = max((value for value, _, _ in parts), default=0)
    weights = {
        node: float(weight) if isclose(value, top) else 0.0
        for value, members, vector in parts
        for node, weight in zip(members, vector, strict=True)
    }
    norm = float(np.linalg.norm(list(weights.values())))
    return {node: weights[node] / norm for node in network}


def order_shares(graph: Hypergraph) -> dict[int, float]:
    """Each order's share of the hyperedges."""
    counts = Counter(edge.order for edge in as_hypergraph(graph))
    return {order: counts[order] / counts.total() for order in sorted(counts)}


def share_within(
    graph: Hypergraph, classes: Mapping[Symbol, object], order: int | None = None
) -> float:
    """The share of hyperedges, or of one `order`, whose members are all of one class.

    `classes` gives each symbol's sector, area or the like. With no such edge the share is NaN.
    """
    edges = _of_order(graph, order)
    if unknown := [member for edge in edges for member in edge.members if member not in classes]:
        raise InputError(f"classes has no entry for {unknown[0]!r}. Give every symbol a class.")
    within = sum(len({classes[member] for member in edge.members}) == 1 for edge in edges)
    return within / len(edges) if edges else nan


def jaccard(
    first: Hypergraph, second: Hypergraph, order: int | None = None, *, alike: float = 1.0
) -> float:
    """The hyperedges that two hypergraphs share, over those in either. NaN if both are empty.

    Large groups seldom agree to the last member. With `alike` below 1, two edges count as one if
    their members have that Jaccard index.

    Args:
        first, second: The hypergraphs.
        order: Count only the edges of this size.
    """
    ours, theirs, shared = _matched(first, second, order, alike)
    return shared / (ours + theirs - shared) if ours or theirs else nan


def overlap(
    first: Hypergraph, second: Hypergraph, order: int | None = None, *, alike: float = 1.0
) -> float:
    """The hyperedges that two hypergraphs share, over those of the smaller. NaN if it is empty.

    The arguments are those of `jaccard`.
    """
    ours, theirs, shared = _matched(first, second, order, alike)
    return shared / min(ours, theirs) if ours and theirs else nan


def _of_order(graph: Hypergraph, order: int | None) -> list[Edge]:
    return [edge for edge in as_hypergraph(graph) if order in (None, edge.order)]


def _matched(
    first: Hypergraph, second: Hypergraph, order: int | None, alike: float
) -> tuple[int, int, int]:
    """How many distinct edges each has, and how many of them can be paired off."""
    if not 0 < alike <= 1:
        raise InputError(f"alike is {alike!r}. Give a share above 0, and at most 1.")
    ours, theirs = _distinct(first, order), _distinct(second, order)
    if alike == 1:
        return len(ours), len(theirs), len(ours.keys() & theirs.keys())
    return len(ours), len(theirs), _paired_off([*ours.values()], [*theirs.values()], alike)


def _distinct(graph: Hypergraph, order: int | None) -> dict[object, list[Node]]:
    """The nodes of each edge. A group is the same one whatever order its lags put it in."""
    edges: dict[object, list[Node]] = {}
    for edge in _of_order(graph, order):
        members = sorted(edge.members, key=symbol_order) if edge.lags else edge.members
        edges[edge.key, *members] = nodes_of(edge)
    return edges


def _paired_off(ours: list[list[Node]], theirs: list[list[Node]], alike: float) -> int:
    from scipy.sparse import lil_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    holders = defaultdict(list)
    for column, nodes in enumerate(theirs):
        for node in nodes:
            holders[node].append(column)
    matches = lil_array((len(ours), len(theirs)))
    for row, nodes in enumerate(ours):
        for column, common in Counter(each for node in nodes for each in holders[node]).items():
            matches[row, column] = common >= alike * (len(nodes) + len(theirs[column]) - common)
    return int(np.count_nonzero(maximum_bipartite_matching(matches.tocsr()) >= 0))
