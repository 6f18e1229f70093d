"""A hypergraph in the forms that other tools take: HIF, GraphML, networkx, xgi and pandas."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING, Any

from streamhoi import __version__
from streamhoi.analysis.arguments import as_hypergraph, wrong_kind
from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import LimitError, MissingExtraError
from streamhoi.core.base.settings import Settings
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.records import fields_of

if TYPE_CHECKING:
    import networkx
    import pandas
    import xgi

_COLUMNS = [field.name for field in fields_of(Edge) if not field.only]
#: networkx holds about 300 bytes for each.
_MOST_LINKS = 5_000_000
#: XML has no way at all to write these; a carriage return would come back as a line feed.
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def to_hif(graph: Hypergraph, settings: Settings | None = None) -> dict[str, Any]:
    """The hypergraph in the Hypergraph Interchange Format, ready for `json.dump`.

    Edges are numbered from 0, best first, and weigh their score. HIF's edges are sets, so an
    order of occurrence or a repeated symbol shows only in the attribute `members`. A member of a
    sequence has its `lag` on its incidence.

    Args:
        graph: What `analyze` or a detector's `hypergraph()` gives.
        settings: The detector's, to be recorded in the file.
    """
    graph = as_hypergraph(graph)
    metadata: dict[str, Any] = {"generator": f"streamhoi {__version__}"}
    if settings is not None:
        metadata["settings"] = settings.to_dict()
    return {
        "network-type": "undirected",
        "metadata": metadata,
        "nodes": [{"node": _name(node), "attrs": _attributes(node)} for node in _nodes(graph)],
        # xgi reads a weight only among the attributes.
        "edges": [
            {"edge": number, "weight": edge.score, "attrs": {"weight": edge.score} | edge.to_dict()}
            for number, edge in enumerate(graph)
        ],
        "incidences": [
            {"edge": number, "node": _name(node)} | ({"attrs": part} if part else {})
            for number, edge in enumerate(graph)
            for node, part in _parts(edge)
        ],
    }


def hif_text(graph: Hypergraph, settings: Settings | None = None) -> str:
    """What `--format hif` writes. It is ASCII, since some readers assume the locale's encoding."""
    return json.dumps(to_hif(graph, settings)) + "\n"


def to_xgi(graph: Hypergraph) -> xgi.Hypergraph:
    """The hypergraph for xgi, with each edge's `weight` and evidence as attributes.

    Args:
        graph: What `analyze` or a detector's `hypergraph()` gives.
    """
    try:
        import xgi
    except ImportError as error:
        raise MissingExtraError("to_xgi", "plot") from error
    hypergraph: xgi.Hypergraph = xgi.from_hif_dict(to_hif(graph))  # type: ignore[no-untyped-call]
    return hypergraph


def to_networkx(graph: Hypergraph, *, bipartite: bool = False) -> networkx.Graph:
    """The symbols, linked where they share a hyperedge; a link weighs the best such score.

    A `bipartite` graph loses nothing: each hyperedge is a node, the `Edge` itself, with its
    evidence as attributes and a link to each member, which in a sequence has its `lag`.
    """
    import networkx

    graph, network = as_hypergraph(graph), networkx.Graph()
    if not bipartite and (count := sum(comb(edge.order, 2) for edge in graph)) > _MOST_LINKS:
        raise LimitError(
            f"Linking every two members of these groups takes {count:,} links, and the limit is "
            f"{_MOST_LINKS:,}. Leave the largest out, or use to_networkx(graph, bipartite=True)."
        )
    for node in _nodes(graph):
        network.add_node(node, **({"bipartite": 0} if bipartite else {}), **_attributes(node))
    for edge in graph:
        if bipartite:
            network.add_node(edge, bipartite=1, **edge.to_dict())
            network.add_edges_from(((n, edge, part) for n, part in _parts(edge)), weight=edge.score)
        else:
            links = [link for link in combinations(nodes_of(edge), 2) if link not in network.edges]
            network.add_edges_from(links, weight=edge.score)
    return network


def to_graphml(graph: Hypergraph, settings: Settings | None = None) -> str:
    """The bipartite graph as GraphML: a node's `kind` is "source" or "hyperedge".

    GraphML has no lists, so `members`, `lags`, `contexts` and `notes` are the text of JSON arrays.

    Args:
        graph: What `analyze` or a detector's `hypergraph()` gives.
        settings: The detector's, to be recorded in the file.
    """
    import networkx

    graph = as_hypergraph(graph)
    network, ids, taken = to_networkx(graph, bipartite=True), dict[object, str](), set[str]()
    numbers = {edge: number for number, edge in enumerate(graph)}
    for node, attributes in network.nodes.items():
        if isinstance(node, Edge):
            name = f"hyperedge {numbers[node]}"
            lists = {at: json.dumps(each) for at, each in attributes.items() if type(each) is list}
            attributes.update(lists, kind="hyperedge", label="")
        else:
            name = _xml(_name(node))
            attributes.update(kind="source", label=attributes.pop("symbol"))
        # An attribute has one type throughout a file.
        attributes.update({at: _xml(attributes[at]) for at in ("label", "key") if at in attributes})
        while name in taken:  # 1 and "1" are two symbols.
            name += "'"
        taken.add(ids.setdefault(node, name))
    if settings is not None:
        network.graph["settings"] = json.dumps(settings.to_dict())
    lines = networkx.generate_graphml(networkx.relabel_nodes(network, ids), encoding="us-ascii")
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""])


def to_pandas(edges: Iterable[Edge | Occurrence]) -> pandas.DataFrame:
    """A row for each edge of a hypergraph, or for each change or occurrence in a list.

    Args:
        edges: The hypergraph, or the list.
    """
    try:
        import pandas
    except ImportError as error:
        raise MissingExtraError("to_pandas", "plot") from error
    if not isinstance(edges, Iterable):
        raise wrong_kind("edges", edges, "a hypergraph, or a list of changes or occurrences")
    rows = []
    for edge in edges:
        rows.append({at: tuple(v) if type(v) is list else v for at, v in edge.to_dict().items()})
        if isinstance(edge, Change | Occurrence) and edge.datetime:
            rows[-1]["datetime"] = edge.datetime
    return pandas.DataFrame(rows, columns=None if rows else _COLUMNS)


def _nodes(graph: Hypergraph) -> list[Node]:
    return list(dict.fromkeys(node for edge in graph for node in nodes_of(edge)))


def _parts(edge: Edge) -> list[tuple[Node, dict[str, float]]]:
    """Each member, with what is known of its own part in the edge."""
    if edge.lags is None:
        return [(node, {}) for node in nodes_of(edge)]
    return [(node, {"lag": lag}) for node, lag in zip(nodes_of(edge), edge.lags, strict=True)]


def _name(node: Node) -> Symbol:
    return json.dumps(node, ensure_ascii=False) if isinstance(node, tuple) else node


def _attributes(node: Node) -> dict[str, Symbol]:
    return {"key": node[0], "symbol": node[1]} if isinstance(node, tuple) else {"symbol": node}


def _xml(symbol: Symbol) -> str:
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], str(symbol))
