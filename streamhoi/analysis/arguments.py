"""Checks on what users hand to the analyses, where one result is easily taken for another."""

from collections.abc import Iterable

from streamhoi.core.base.errors import InputError
from streamhoi.core.results.hypergraph import Edge, Hypergraph


def wrong_kind(name: str, value: object, wanted: str) -> InputError:
    """The error for an argument that is not what is `wanted`."""
    return InputError(f"{name} is of type {type(value).__name__}. Give {wanted}.")


def as_hypergraph(graph: object, name: str = "graph") -> Hypergraph:
    """A hypergraph as it is, or one of the edges given."""
    if isinstance(graph, Hypergraph):
        return graph
    if isinstance(graph, Iterable):
        edges = list(graph)
        if all(isinstance(edge, Edge) for edge in edges):
            return Hypergraph(edges)
    raise wrong_kind(name, graph, "what analyze() or a detector's hypergraph() returns")
