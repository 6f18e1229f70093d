"""What a node is: a symbol, or with keys a symbol under one key."""

from typing import TypeAlias

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.hypergraph import Edge

Node: TypeAlias = Symbol | tuple[Symbol, Symbol]


def nodes_of(edge: Edge) -> list[Node]:
    """The distinct members of an edge. If it has a key, each is (key, symbol)."""
    return [each if edge.key is None else (edge.key, each) for each in dict.fromkeys(edge.members)]
