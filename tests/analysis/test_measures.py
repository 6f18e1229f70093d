import math
from dataclasses import replace

import networkx as nx
import pytest
import xgi

from streamhoi import Hypergraph, InputError
from streamhoi.analysis import centrality, degrees, jaccard, order_shares, overlap, share_within
from tests.analysis.edges import edge, graph_of, random_graph

KINDS = ("betweenness", "closeness", "eigenvector")
SMALL = graph_of(("a", "b"), ("b", "c"), ("x", "y"), ("a", "b", "c"))


@pytest.mark.parametrize(("edges", "nodes"), [(12, 40), (60, 30), (200, 150)])
def test_measures_equal_those_of_xgi_and_networkx(edges, nodes):
    graph = random_graph(edges, nodes)
    theirs = xgi.Hypergraph([list(each.members) for each in graph])
    assert degrees(graph) == theirs.nodes.degree.asdict()
    assert degrees(graph, 3) == theirs.nodes.degree(order=2).asdict()
    for kind in KINDS:
        more = {"max_iter": 10_000, "tol": 1e-12} if kind == "eigenvector" else {}
        expected = getattr(nx, f"{kind}_centrality")(xgi.to_graph(theirs), **more)
        ours = centrality(graph, kind)
        assert ours == pytest.approx(expected, abs=1e-6)
        assert list(ours.values()) == sorted(ours.values(), reverse=True)


def test_equal_groups_share_the_eigenvector():
    ours = centrality(graph_of((1, 2), (3, 4)), "eigenvector")
    assert ours == pytest.approx(dict.fromkeys([1, 2, 3, 4], 0.5))


def test_shares():
    assert order_shares(SMALL) == {2: 0.75, 3: 0.25}
    classes = {"a": 1, "b": 1, "c": 2, "x": 3, "y": 3}
    assert share_within(SMALL, classes) == 2 / 4
    assert share_within(SMALL, classes, order=2) == 2 / 3
    with pytest.raises(InputError, match="'c'"):
        share_within(SMALL, {"a": 1, "b": 1})


def test_likeness():
    other = graph_of(("a", "b"), ("a", "z"))
    assert (jaccard(SMALL, other), jaccard(SMALL, other, 2)) == (1 / 5, 1 / 4)
    assert overlap(SMALL, other) == 1 / 2


def test_large_groups_may_be_alike_without_being_equal():
    ours = graph_of(range(10), range(1, 10), range(20, 24))
    theirs = graph_of(range(11), (20, 21))
    assert jaccard(ours, theirs) == 0
    assert (jaccard(ours, theirs, alike=0.75), overlap(ours, theirs, alike=0.5)) == (1 / 4, 1)
    assert jaccard(ours, Hypergraph(), alike=0.5) == 0
    with pytest.raises(InputError, match="alike"):
        jaccard(ours, theirs, alike=75)


def test_lags_do_not_make_another_group():
    sequence = replace(edge("b", "a"), within=0.001, lags=(0, 0.0002))
    assert jaccard(Hypergraph([sequence]), graph_of(("a", "b"))) == 1


def test_keys_keep_nodes_apart_and_a_repeat_counts_once():
    graph = Hypergraph([edge("a", "b", key=1), edge("a", "a", key=2)])
    assert degrees(graph) == {(1, "a"): 1, (1, "b"): 1, (2, "a"): 1}
    assert centrality(graph, "eigenvector")[2, "a"] == 0


def test_an_empty_hypergraph():
    empty = Hypergraph()
    assert [degrees(empty), order_shares(empty), *(centrality(empty, k) for k in KINDS)] == [{}] * 5
    assert all(
        map(math.isnan, [share_within(empty, {}), jaccard(empty, empty), overlap(empty, SMALL)])
    )
    with pytest.raises(InputError, match="betweenness"):
        centrality(empty, "fame")
