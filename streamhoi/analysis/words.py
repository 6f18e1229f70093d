"""Symbols, orders and durations as people read them, in pictures and reports."""

from collections import Counter
from collections.abc import Iterable

from streamhoi.core.results.hypergraph import Edge
from streamhoi.sinks.activity import numbered
from streamhoi.sinks.known import is_ignored
from streamhoi.sinks.words import counted, in_order, is_sequence, rough_duration, short, some_of

__all__ = [
    "census",
    "counted",
    "edge_name",
    "is_ignored",
    "is_sequence",
    "numbered",
    "order_name",
    "rough_duration",
    "short",
]

_ORDERS = {2: "pair", 3: "triple"}


def edge_name(edge: Edge, *, ordered: bool = False, width: int = 20) -> str:
    """The members, after the key if there is one."""
    names = [short(member, width) for member in in_order(edge)]
    between = " → " if ordered or is_sequence(edge) else ", "
    members = between.join(names) if edge.within is None else some_of(names, 1.4 * width, between)
    return members if edge.key is None else f"[{short(edge.key, width)}] {members}"


def order_name(order: int) -> str:
    """The plural, as in "pairs"."""
    return f"{_noun(order)}s"


def census(edges: Iterable[Edge]) -> str:
    """As in "3 pairs, 1 triple"."""
    counts = Counter(edge.order for edge in edges)
    return ", ".join(counted(counts[order], _noun(order)) for order in sorted(counts))


def _noun(order: int) -> str:
    return _ORDERS.get(order, f"{order}-tuple")
