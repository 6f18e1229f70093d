"""Hyperedges, and the connected groups that they form."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from streamhoi.core.base.coded import Symbol


def symbol_order(symbol: Symbol | None) -> tuple[bool, Symbol]:
    """A sort key under which integers and strings can be mixed."""
    return (False, 0) if symbol is None else (isinstance(symbol, str), symbol)


@dataclass(frozen=True, slots=True, kw_only=True)
class Edge:
    """Sources that act together, and the evidence for it.

    `members` are sorted, or in their order of occurrence if the detector is `ordered`.
    `observed` is a whole number, except in a decaying window.
    """

    members: tuple[Symbol, ...]
    score: float
    observed: float
    expected: float
    p_value: float
    key: Symbol | None = None

    @property
    def order(self) -> int:
        """The number of members."""
        return len(self.members)

    def to_dict(self) -> dict[str, Any]:
        """The record that `streamhoi analyze` prints."""
        return ({} if self.key is None else {"key": self.key}) | {
            "members": list(self.members),
            "order": self.order,
            "score": self.score,
            "observed": self.observed,
            "expected": self.expected,
            "p_value": self.p_value,
        }


def best_first(edge: Edge) -> tuple[Any, ...]:
    """A sort key. Scores level off near their top, so the evidence breaks ties."""
    members = [symbol_order(member) for member in edge.members]
    return -edge.score, edge.p_value, -edge.observed, symbol_order(edge.key), members


@dataclass(frozen=True, slots=True, init=False)
class Hypergraph:
    """The hyperedges that stand at one time, best first."""

    edges: tuple[Edge, ...]

    def __init__(self, edges: Iterable[Edge] = ()) -> None:
        object.__setattr__(self, "edges", tuple(sorted(edges, key=best_first)))

    def __len__(self) -> int:
        return len(self.edges)

    def __iter__(self) -> Iterator[Edge]:
        return iter(self.edges)

    @property
    def nodes(self) -> tuple[Symbol, ...]:
        """Every symbol that belongs to an edge, sorted."""
        members = {member for edge in self.edges for member in edge.members}
        return tuple(sorted(members, key=symbol_order))

    def groups(self) -> list[frozenset[Symbol]]:
        """The sets of symbols that edges connect, largest first."""
        return [frozenset(component.nodes) for component in self.components()]

    def components(self) -> list["Hypergraph"]:
        """Each group with its edges, largest first. Edges of different keys never connect."""
        edges_of: dict[tuple[Symbol | None, Symbol], list[Edge]] = defaultdict(list)
        for edge in self.edges:
            for member in edge.members:
                edges_of[edge.key, member].append(edge)
        components = []
        for first in self.edges:
            found, frontier = set[Edge](), [first]
            while frontier:
                edge = frontier.pop()
                for member in edge.members:
                    touching = set(edges_of.pop((edge.key, member), ())) - found
                    found |= touching
                    frontier += touching
            if found:
                components.append(Hypergraph(found))
        return sorted(components, key=lambda component: -len(component.nodes))
