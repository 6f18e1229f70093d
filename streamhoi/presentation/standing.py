"""The edges that stand, as far as their changes have been seen."""

from collections.abc import Iterable

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.hypergraph import Edge, symbol_order


class Standing:
    """Finds the group around an edge, in time that grows with that group alone."""

    def __init__(self) -> None:
        self._edges_of: dict[tuple[Symbol | None, Symbol], set[tuple[Symbol, ...]]] = {}

    def add(self, edges: Iterable[Edge]) -> None:
        """Hear that edges have appeared."""
        for edge in edges:
            for member in edge.members:
                self._edges_of.setdefault((edge.key, member), set()).add(edge.members)

    def remove(self, edges: Iterable[Edge]) -> None:
        """Hear that edges have disappeared."""
        for edge in edges:
            for member in edge.members:
                own = self._edges_of.get((edge.key, member), set())
                own.discard(edge.members)
                if not own:
                    self._edges_of.pop((edge.key, member), None)

    def around(self, edge: Edge) -> tuple[list[Symbol], int]:
        """The members of the group that holds `edge`, sorted, and the number of its edges."""
        members, frontier = set(edge.members), list(edge.members)
        edges = set[tuple[Symbol, ...]]()
        while frontier:
            touching = self._edges_of.get((edge.key, frontier.pop()), set()) - edges
            edges |= touching
            new = {member for each in touching for member in each} - members
            members |= new
            frontier += new
        return sorted(members, key=symbol_order), len(edges)
