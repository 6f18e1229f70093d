"""A hypergraph in the forms that other tools take: HIF, GraphML, networkx, xgi and pandas."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING, Any

from streamhoi import __version__
from streamhoi.analysis.arguments import as_hypergraph, wrong_kind
from streamhoi.analysis.links import COLUMNS as LINK_COLUMNS
from streamhoi.analysis.links import GroupLink, GroupStructure, as_group_structure
from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import LimitError, MissingExtraError
from streamhoi.core.base.settings import Settings
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.records import fields_of
from streamhoi.core.results.structure import Link, Structure

if TYPE_CHECKING:
    import networkx
    import pandas
    import xgi

_COLUMNS = [field.name for field in fields_of(Edge) if not field.only]
#: networkx holds about 300 bytes for each.
_MOST_LINKS = 5_000_000
#: XML has no way at all to write these; a carriage return would come back as a line feed.
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
#: The attributes that hold a symbol, which may be a number or text.
_NAMES = ("label", "key", "from", "to")


@dataclass(frozen=True, slots=True)
class _Place:
    """A node of GraphML that is no source."""

    kind: str
    number: int


def to_hif(
    graph: Hypergraph,
    settings: Settings | None = None,
    *,
    structure: GroupStructure | Structure | None = None,
) -> dict[str, Any]:
    """The hypergraph in the Hypergraph Interchange Format, ready for `json.dump`.

    Edges are numbered from 0, best first, and weigh their score. HIF's edges are sets, so an
    order of occurrence or a repeated symbol shows only in the attribute `members`. A member's
    `lag`, its `lag_error` and whether it is a `leader` are on its incidence.

    Args:
        graph: What `analyze` or a detector's `hypergraph()` gives.
        settings: The detector's, to be recorded in the file.
        structure: What `group_structure` or `structure` gives. Its `links`, `tuples` and `notes`
            go in the metadata, so the hyperedges stay the same.
    """
    graph = as_hypergraph(graph)
    metadata: dict[str, Any] = {"generator": f"streamhoi {__version__}"}
    if settings is not None:
        metadata["settings"] = settings.to_dict()
    if structure is not None:
        inside = as_group_structure(structure, graph)
        metadata["links"] = [link.to_dict() for link in inside.links]
        metadata["tuples"] = [edge.to_dict() for edge in inside.tuples]
        metadata["notes"] = list(inside.notes)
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


def hif_text(
    graph: Hypergraph, settings: Settings | None = None, *, structure: GroupStructure | None = None
) -> str:
    """What `--format hif` writes. It is ASCII, since some readers assume the locale's encoding."""
    return json.dumps(to_hif(graph, settings, structure=structure)) + "\n"


def to_xgi(
    graph: Hypergraph, *, structure: GroupStructure | Structure | None = None
) -> xgi.Hypergraph:
    """The hypergraph for xgi, with each edge's `weight` and evidence as attributes.

    Args:
        graph: What `analyze` or a detector's `hypergraph()` gives.
        structure: As in `to_hif`. The result then has `["links"]` and `["tuples"]`.
    """
    try:
        import xgi
    except ImportError as error:
        raise MissingExtraError("to_xgi", "plot") from error
    hif = to_hif(graph, structure=structure)
    hypergraph: xgi.Hypergraph = xgi.from_hif_dict(hif)  # type: ignore[no-untyped-call]
    return hypergraph


def to_networkx(graph: Hypergraph, *, bipartite: bool = False) -> networkx.Graph:
    """The symbols, linked where they share a hyperedge; a link weighs the best such score.

    A `bipartite` graph loses nothing: each hyperedge is a node, the `Edge` itself, with its
    evidence as attributes and a link to each member, with the attributes of HIF's incidence.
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


def to_graphml(
    graph: Hypergraph,
    settings: Settings | None = None,
    *,
    structure: GroupStructure | Structure | None = None,
) -> str:
    """The bipartite graph as GraphML: a node's `kind` is "source" or "hyperedge".

    GraphML has no lists, so fields such as `members` and `lags` are the text of JSON arrays.

    Args:
        graph: What `analyze` or a detector's `hypergraph()` gives.
        settings: The detector's, to be recorded in the file.
        structure: What `group_structure` or `structure` gives. Each link and tuple is then a node
            too, of the `kind` "link" or "tuple", and is joined to its members as a hyperedge is.
    """
    import networkx

    graph = as_hypergraph(graph)
    network, ids, taken = to_networkx(graph, bipartite=True), dict[object, str](), set[str]()
    places: dict[object, _Place] = {edge: _Place("hyperedge", at) for at, edge in enumerate(graph)}
    if structure is not None:
        places |= {each: each for each in _add(network, as_group_structure(structure, graph))}
    for node, attributes in network.nodes.items():
        if place := places.get(node):
            name = f"{place.kind} {place.number}"
            lists = {at: json.dumps(each) for at, each in attributes.items() if type(each) is list}
            attributes.update(lists, kind=place.kind, label="")
        else:
            name = _xml(_name(node))
            attributes.update(kind="source", label=attributes.pop("symbol"))
        # An attribute has one type throughout a file, and a link's count need not be whole.
        attributes.update({at: _xml(attributes[at]) for at in _NAMES if at in attributes})
        if place and structure is not None:
            attributes["observed"] = float(attributes["observed"])
        while name in taken:  # 1 and "1" are two symbols.
            name += "'"
        taken.add(ids.setdefault(node, name))
    if settings is not None:
        network.graph["settings"] = json.dumps(settings.to_dict())
    lines = networkx.generate_graphml(networkx.relabel_nodes(network, ids), encoding="us-ascii")
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""])


def _add(network: networkx.Graph, structure: GroupStructure) -> Iterator[_Place]:
    """Add a node for each link and tuple. As edges, a pair's links would make a multigraph."""
    kinds: dict[str, Sequence[GroupLink | Edge]] = {
        "link": structure.links,
        "tuple": structure.tuples,
    }
    for kind, listed in kinds.items():
        for number, each in enumerate(listed):
            record = {at: value for at, value in each.to_dict().items() if value is not None}
            network.add_node(place := _Place(kind, number), bipartite=1, **record)
            for node, part in _parts(each):
                network.add_node(node, bipartite=0, **_attributes(node))
                network.add_edge(node, place, **part)
            yield place
    if structure.notes:
        network.graph["notes"] = json.dumps(structure.notes)


def to_pandas(
    edges: Iterable[Edge | Occurrence | Link] | GroupStructure | Structure,
) -> pandas.DataFrame:
    """A row for each edge of a hypergraph, or for each change, occurrence or link in a list.

    Args:
        edges: The hypergraph, or the list. A structure stands for its links.
    """
    try:
        import pandas
    except ImportError as error:
        raise MissingExtraError("to_pandas", "plot") from error
    columns: Sequence[str] = _COLUMNS
    if isinstance(edges, GroupStructure | Structure):
        columns = LINK_COLUMNS[:-1] if isinstance(edges, Structure) else LINK_COLUMNS
        edges = edges.links
    if not isinstance(edges, Iterable):
        raise wrong_kind("edges", edges, "a hypergraph, or a list of changes, occurrences or links")
    rows = []
    for edge in edges:
        rows.append({at: tuple(v) if type(v) is list else v for at, v in edge.to_dict().items()})
        if isinstance(edge, Change | Occurrence) and edge.datetime:
            rows[-1]["datetime"] = edge.datetime
    return pandas.DataFrame(rows, columns=None if rows else list(columns))


def _nodes(graph: Hypergraph) -> list[Node]:
    return list(dict.fromkeys(node for edge in graph for node in nodes_of(edge)))


def _parts(edge: Edge | GroupLink) -> list[tuple[Node, dict[str, float]]]:
    """Each member, with what is known of its own part in the edge or the link."""
    known: dict[str, Sequence[float] | None]
    if isinstance(edge, Link):
        known = {"lag": (0.0, edge.lag)}
    else:
        leading = None if edge.leaders is None else [each in edge.leaders for each in edge.members]
        known = {"lag": edge.lags, "lag_error": edge.lag_errors, "leader": leading}
    return [
        (node, {name: values[at] for name, values in known.items() if values})
        for at, node in enumerate(nodes_of(edge))
    ]


def _name(node: Node) -> Symbol:
    return json.dumps(node, ensure_ascii=False) if isinstance(node, tuple) else node


def _attributes(node: Node) -> dict[str, Symbol]:
    return {"key": node[0], "symbol": node[1]} if isinstance(node, tuple) else {"symbol": node}


def _xml(symbol: Symbol) -> str:
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], str(symbol))
