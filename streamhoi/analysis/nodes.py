"""What a node is: a symbol, or with keys a symbol under one key."""

from typing import Protocol, TypeAlias

from streamhoi.core.base.coded import Symbol

Node: TypeAlias = Symbol | tuple[Symbol, Symbol]


class _Keyed(Protocol):
    @property
    def members(self) -> tuple[Symbol, ...]: ...
    @property
    def key(self) -> Symbol | None: ...


def nodes_of(edge: _Keyed) -> list[Node]:
    """The distinct members of an edge. If it has a key, each is (key, symbol)."""
    return [each if edge.key is None else (edge.key, each) for each in dict.fromkeys(edge.members)]
