import json
import sys
from dataclasses import replace
from datetime import UTC, datetime
from xml.etree import ElementTree

import jsonschema
import networkx as nx
import pytest
import xgi
from hypergraphx.readwrite.hif import read_hif

from streamhoi import Change, Correlogram, Hypergraph, InputError, LimitError, Link, Structure
from streamhoi.analysis import to_graphml, to_hif, to_networkx, to_pandas, to_xgi
from streamhoi.analysis.export import hif_text
from streamhoi.core.results.occurrences import Occurrence
from tests.analysis.edges import AWKWARD, edge, graph_of, random_graph
from tests.cli.running import run

SEQUENCE = replace(
    edge("c", "a", "b"),
    within=0.005,
    together=2,
    lags=(0.0, 0.02, 0.05),
    contexts=(*AWKWARD, "007", 7, "\x1b[2J"),
    first_seen=1.0,
    last_seen=9.5,
    notes=("It may be <one> source.",),
    group="id",
    higher_order=True,
    leaders=("c",),
    log10_p=-9.0,
    lag_errors=(0.0, 0.001, 0.002),
)


def link(*members, sign=1):
    bins = Correlogram(start=0, width=1, observed=(1.0,), expected=(1.0,), tested=(0, 1))
    figures = {"lag": 0.02, "lag_error": 0.001, "observed": 9.5, "expected": 1.5, "p_value": 1e-9}
    return Link(members=members, sign=sign, correlogram=bins, **figures)


#: A pair that is linked both ways, and two sources that are in no group.
INSIDE = Structure(
    members=("a", "b", "c", 7, "\x1b"),
    links=(link("c", "a"), link("a", "c", sign=-1), link(7, "\x1b")),
    tuples=(replace(edge("a", "b", "c"), within=0.005),),
    within=0.005,
    notes=("One was left out.",),
)
GRAPHS = {
    "groups": Hypergraph([SEQUENCE, replace(edge("a", "b", "z"), within=1.0, together=3)]),
    "empty": Hypergraph(),
    "integers": random_graph(50, 40),
    "awkward": graph_of(AWKWARD[:2], AWKWARD[1:4], AWKWARD[4:], ("hyperedge 0", 0, "0")),
}
KEYED = Hypergraph([edge("a", "b", key="k"), edge("a", "b", key=7), edge("b", "a", "b", key=7)])
each_graph = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)


def weights(graph):
    return {frozenset(each.members): each.score for each in graph}


@pytest.mark.parametrize("graph", [*GRAPHS.values(), KEYED])
def test_hif_passes_the_schema(graph, recordings):
    schema = json.loads((recordings / "hif" / "hif_schema.json").read_text())
    jsonschema.validate(json.loads(hif_text(graph)), schema)


@each_graph
def test_xgi_reads_members_and_weights(graph, tmp_path):
    (path := tmp_path / "graph.hif").write_text(hif_text(graph))
    for read in (xgi.read_hif(path), to_xgi(graph)):
        found = {frozenset(read.edges.members(e)): read.edges[e]["weight"] for e in read.edges}
        assert found == weights(graph)


@each_graph
def test_hypergraphx_reads_members_and_weights(graph, tmp_path):
    (path := tmp_path / "graph.hif").write_text(hif_text(graph))
    read = read_hif(path)
    assert weights(graph) == {
        frozenset(read.get_node_metadata(n)["node"] for n in e): read.get_edge_metadata(e)["weight"]
        for e in read.get_edges()
    }


@each_graph
def test_graphml_keeps_symbols_as_text_and_every_edge_whole(graph):
    text = to_graphml(graph)
    assert "<script>" not in text
    read = nx.parse_graphml(text)
    assert len(read) == len(graph) + len(graph.nodes)
    found = [
        (sorted(read.nodes[member]["label"] for member in read[node]), data["score"])
        for node, data in read.nodes.items()
        if data["kind"] == "hyperedge"
    ]
    assert found == [(sorted(map(str, each.members)), each.score) for each in graph]


def test_graphml_spells_out_what_xml_cannot_hold():
    read = nx.parse_graphml(to_graphml(graph_of(("a\x00", "b\ud800", "c\u2028d\n\x85e"))))
    assert {r"a\x00", r"b\ud800", "c\u2028d\n\x85e"} <= set(dict(read.nodes("label")).values())


def test_the_fields_of_a_group_travel():
    graph, record = Hypergraph([SEQUENCE]), SEQUENCE.to_dict()
    assert {"within", "together", "lags", "contexts", "last_seen", "notes"} < record.keys()
    hif, network = json.loads(hif_text(graph)), to_networkx(graph, bipartite=True)
    read = nx.parse_graphml(to_graphml(graph))
    in_graphml = read.nodes["hyperedge 0"]
    in_graphml |= {at: json.loads(in_graphml[at]) for at in record if type(record[at]) is list}
    in_pandas = json.loads(to_pandas(graph).to_json(orient="records"))[0]
    in_xgi, in_networkx = to_xgi(graph).edges[0], network.nodes[SEQUENCE]
    for attributes in (hif["edges"][0]["attrs"], in_xgi, in_networkx, in_graphml, in_pandas):
        assert {at: attributes[at] for at in record} == record
    parts = {
        "c": {"lag": 0, "lag_error": 0, "leader": True},
        "a": {"lag": 0.02, "lag_error": 0.001, "leader": False},
        "b": {"lag": 0.05, "lag_error": 0.002, "leader": False},
    }
    assert {each["node"]: each["attrs"] for each in hif["incidences"]} == parts
    assert dict(read["hyperedge 0"]) == {who: parts[who] | {"weight": 0.7} for who in parts}


def test_hif_carries_a_structure_and_has_the_same_hyperedges(recordings, tmp_path):
    graph = GRAPHS["groups"]
    hif, plain = to_hif(graph, structure=INSIDE), to_hif(graph)
    jsonschema.validate(hif, json.loads((recordings / "hif" / "hif_schema.json").read_text()))
    assert hif | {"metadata": {}} == plain | {"metadata": {}}
    assert plain["metadata"].keys() == {"generator"}
    (path := tmp_path / "graph.hif").write_text(json.dumps(hif))
    loaded = xgi.read_hif(path), to_xgi(graph, structure=INSIDE)
    for read in (*loaded, read_hif(path).get_hypergraph_metadata()):
        assert read["links"] == [
            each.to_dict() | {"group": group}
            for each, group in zip(INSIDE.links, ["id", "id", None], strict=True)
        ]
        assert [(each["members"], each["inside"]) for each in read["tuples"]] == [([*"abc"], "id")]
        assert read["notes"] == ["Group id: One was left out."]


@pytest.mark.parametrize("key", [None, 7])
def test_graphml_carries_a_structure_and_stays_bipartite(key):
    graph = Hypergraph(replace(each, key=key) for each in GRAPHS["groups"])
    text = to_graphml(graph, structure=INSIDE)
    read, plain = nx.parse_graphml(text), nx.parse_graphml(to_graphml(graph))
    assert (type(read), nx.is_bipartite(read)) == (nx.Graph, True)
    assert nx.to_dict_of_dicts(read.subgraph(plain).copy()) == nx.to_dict_of_dicts(plain)
    added = {
        node: [read.nodes[member]["label"] for member in read[node]]
        for node, kind in read.nodes("kind")
        if kind in ("link", "tuple")
    }
    assert {node: sorted(labels) for node, labels in added.items()} == {
        "link 0": ["a", "c"],
        "link 1": ["a", "c"],
        "link 2": ["7", r"\x1b"],
        "tuple 0": ["a", "b", "c"],
    }
    assert (INSIDE.links[1].to_dict() | {"group": "id"}).items() <= read.nodes["link 1"].items()
    assert json.loads(read.graph["notes"]) == ["Group id: One was left out."]
    declared = ElementTree.fromstring(text).findall("{*}key")
    names = [(each.get("for"), each.get("attr.name")) for each in declared]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("export", [to_hif, to_graphml, to_xgi])
def test_a_structure_that_does_not_fit_is_refused(export):
    with pytest.raises(InputError, match="structure is of type tuple"):
        export(GRAPHS["groups"], structure=INSIDE.links)
    with pytest.raises(InputError, match="that of one key"):
        export(KEYED, structure=INSIDE)


def test_links_make_a_table():
    frame = to_pandas(INSIDE.links)
    assert frame.to_dict("records") == [each.to_dict() for each in INSIDE.links]
    assert frame.equals(to_pandas(INSIDE))
    assert list(to_pandas(replace(INSIDE, links=())).columns) == list(frame.columns)


def test_a_vast_ring_is_not_spelt_out_pair_by_pair():
    ring = graph_of(range(5000))
    with pytest.raises(LimitError, match="bipartite"):
        to_networkx(ring)
    assert to_networkx(ring, bipartite=True).number_of_edges() == 5000


def test_occurrences_make_a_table():
    occurrence = Occurrence(time=1.0, members=("b", "a"), times=(1.0, 1.5), context="007")
    assert to_pandas([occurrence]).to_dict("records") == [
        {"time": 1.0, "members": ("b", "a"), "times": (1.0, 1.5), "context": "007"}
    ]


def test_keys_stay_apart():
    hif = to_hif(KEYED)
    assert len({node["node"] for node in hif["nodes"]}) == 4
    assert len(hif["incidences"]) == 6
    assert ["b", "a", "b"] in [each["attrs"]["members"] for each in hif["edges"]]
    assert nx.number_connected_components(nx.parse_graphml(to_graphml(KEYED))) == 2
    assert set(to_networkx(KEYED)) == {("k", "a"), ("k", "b"), (7, "a"), (7, "b")}


def test_a_link_weighs_its_best_hyperedge():
    graph = Hypergraph([edge(1, 2, score=0.6), edge(1, 2, 3, score=0.7), edge(2, 3, score=0.8)])
    links = {frozenset(link): weight for *link, weight in to_networkx(graph).edges(data="weight")}
    assert links == {frozenset({1, 2}): 0.7, frozenset({1, 3}): 0.7, frozenset({2, 3}): 0.8}
    assert set(to_networkx(graph, bipartite=True)[graph.edges[1]]) == {1, 2, 3}


def test_dataframes():
    frame = to_pandas(graph_of((1, 2), (1, 2, 3)))
    assert frame.members.tolist() == [(1, 2), (1, 2, 3)]
    assert list(to_pandas(Hypergraph()).columns) == list(frame.columns)
    changes = to_pandas([Change.of(edge(1, 2), "appeared", 10**9, dated=True)])
    assert changes.datetime[0] == datetime(1970, 1, 1, 0, 0, 1, tzinfo=UTC)


@pytest.mark.parametrize(("convert", "library"), [(to_xgi, "xgi"), (to_pandas, "pandas")])
def test_a_missing_library_gives_its_install_command(convert, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=r"pip install .streamhoi\[plot\]"):
        convert(Hypergraph())


def test_the_command_exports(awkward_file):
    arguments = "analyze", awkward_file, "--dt", "2ms", "--format"
    hif = json.loads(run(*arguments, "hif").stdout)
    assert hif["metadata"]["settings"]["dt"] == "2ms"
    assert {node["node"] for node in hif["nodes"]} == set(AWKWARD[:5])
    assert set(nx.parse_graphml(run(*arguments, "graphml").stdout)) > set(AWKWARD[:5])
