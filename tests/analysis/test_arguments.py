"""One result handed over in place of another gets an error that says which is wanted."""

from functools import partial

import pytest

from streamhoi import Detector, InputError, Rolling, analysis
from tests.analysis.edges import random_graph

OF_A_GRAPH = [
    analysis.to_hif,
    analysis.to_graphml,
    analysis.to_xgi,
    analysis.to_networkx,
    analysis.degrees,
    analysis.order_shares,
    analysis.plot_hypergraph,
    partial(analysis.centrality, kind="closeness"),
    partial(analysis.share_within, classes={}),
    partial(analysis.jaccard, second=()),
]
OF_SOMETHING_ELSE = [
    analysis.plot_timeline,
    analysis.plot_beliefs,
    analysis.plot_curves,
    analysis.plot_sweep,
]


@pytest.mark.parametrize("function", [*OF_A_GRAPH, *OF_SOMETHING_ELSE, analysis.to_pandas])
def test_a_detector_is_no_result(function):
    with pytest.raises(InputError, match=r"is of type Detector\. Give"):
        function(Detector(1, Rolling(60)))


@pytest.mark.parametrize("function", OF_SOMETHING_ELSE)
def test_a_hypergraph_is_not_what_the_other_pictures_draw(function):
    with pytest.raises(InputError, match=r"is of type Hypergraph\. Give"):
        function(random_graph(5, 10))


def test_edges_may_stand_for_their_hypergraph():
    graph = random_graph(20, 15)
    for function in (analysis.to_hif, analysis.to_graphml, analysis.degrees):
        assert function(reversed(graph.edges)) == function(graph)
