"""Hyperedges, and the connected groups that they form."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.records import Only, record_of
from streamhoi.core.results.tables import RecordTable


def symbol_order(symbol: Symbol | None) -> tuple[bool, Symbol]:
    """A sort key under which integers and strings can be mixed."""
    return (False, 0) if symbol is None else (isinstance(symbol, str), symbol)


@dataclass(frozen=True, slots=True, kw_only=True)
class Edge:
    """Sources that act together, and the evidence for it.

    `members` are sorted, or in their order of occurrence if the detector is `ordered`.
    `observed` is a whole number, except in a decaying window.

    With `within` an edge is a whole group, `observed` counts the events that join its
    occurrences after the first of each, and the fields from `within` on are filled.
    Their times are in seconds.

    Attributes:
        score: The BJS score, from 0 to 0.8326.
        expected: What chance would give in place of `observed`.
        p_value: The chance of such a count if the members were independent.
        key: That of its detector, if there are keys.
        within: The group's time scale.
        together: How many members act in a typical occurrence.
        lags: With `max_lag`, each member's delay after the first. `members` are in that order.
            Those whose order is not known are tied: they have the same lag.
        lag_errors: The standard error of each lag.
        contexts: With contexts, up to 20 of those that the group shared, the most shared first.
        first_seen, last_seen: Its first and last occurrence that the window holds.
        notes: Warnings, such as a source that may be counted twice.
        group: Its id. In a stream it lasts from the group's appearance to its disappearance.
        inside: The id of the larger group that this one lies within, if there is one.
        began: In a stream, when the group is estimated to have begun. The score and the counts
            of a young group are those of the part of the window since then.
        higher_order: Of three or more: whether members act at once more often than their pairs
            explain.
        leaders: The members whom the others merely follow, and who mostly act without them.
        log10_p: The logarithm of `p_value`, which neither levels off nor underflows.
        sign: −1 with `direction="under"`, where the two members avoid each other or, if they have
            lags, the first suppresses the second.
    """

    members: tuple[Symbol, ...]
    score: float
    observed: float
    expected: float
    p_value: float
    key: Annotated[Symbol | None, Only.KEYS] = None
    within: Annotated[float | None, Only.GROUPS] = None
    together: Annotated[int | None, Only.GROUPS] = None
    lags: Annotated[tuple[float, ...] | None, Only.GROUPS | Only.LAGS] = None
    contexts: Annotated[tuple[Symbol, ...] | None, Only.GROUPS | Only.CONTEXTS] = None
    first_seen: Annotated[float | None, Only.GROUPS] = None
    last_seen: Annotated[float | None, Only.GROUPS] = None
    notes: Annotated[tuple[str, ...], Only.GROUPS] = ()
    group: Annotated[str | None, Only.GROUPS] = None
    inside: Annotated[str | None, Only.GROUPS] = None
    began: Annotated[float | None, Only.GROUPS] = None
    higher_order: Annotated[bool | None, Only.GROUPS] = None
    leaders: Annotated[tuple[Symbol, ...] | None, Only.GROUPS] = None
    log10_p: Annotated[float | None, Only.GROUPS] = None
    lag_errors: Annotated[tuple[float, ...] | None, Only.GROUPS | Only.LAGS] = None
    sign: Annotated[int | None, Only.GROUPS] = None

    @property
    def order(self) -> int:
        """The number of members."""
        return len(self.members)

    def to_dict(self) -> dict[str, Any]:
        """The record that `streamhoi analyze` prints."""
        return record_of(self, Edge)


def is_sequence(edge: Edge) -> bool:
    """Whether the members act in an order: their lags span over half the group's time scale."""
    return bool(edge.lags and edge.within and max(edge.lags) > edge.within / 2)


def identity(edge: Edge) -> str:
    """What an edge is known by from its appearance to its disappearance."""
    return identity_of(edge.key, edge.group or edge.members)


@lru_cache(1024)
def identity_of(key: Symbol | None, name: str | tuple[Symbol, ...]) -> str:
    """The same, from its key, and its group's id or else its members."""
    return json.dumps([key, name])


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

    def __str__(self) -> str:
        return self._table().as_text()

    def _repr_html_(self) -> str:
        return self._table().as_html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _table(self) -> RecordTable:
        return RecordTable([edge.to_dict() for edge in self.edges], "edge", "Hypergraph of ")

    @property
    def nodes(self) -> tuple[Symbol, ...]:
        """Every symbol that belongs to an edge, sorted."""
        members = {member for edge in self.edges for member in edge.members}
        return tuple(sorted(members, key=symbol_order))

    def groups(self) -> list[frozenset[Symbol]]:
        """The sets of symbols that edges connect, largest first.

        With `within` each edge is a group already, and those that overlap are not joined.
        """
        return [frozenset(component.nodes) for component in self.components()]

    def components(self) -> list["Hypergraph"]:
        """Each group with its edges, largest first. Edges of different keys never connect."""
        edges_of: dict[tuple[Symbol | None, Symbol], list[Edge]] = defaultdict(list)
        tuples = [edge for edge in self.edges if edge.within is None]
        for edge in tuples:
            for member in edge.members:
                edges_of[edge.key, member].append(edge)
        components = [Hypergraph([edge]) for edge in self.edges if edge.within is not None]
        for first in tuples:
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
