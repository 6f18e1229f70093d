"""Symbols, orders and durations as people read them, in pictures and reports."""

from collections import Counter
from collections.abc import Iterable

from streamhoi.core.results.hypergraph import Edge
from streamhoi.sinks.words import counted, rough_duration, short

__all__ = ["census", "counted", "edge_name", "order_name", "rough_duration", "short"]

_ORDERS = {2: "pair", 3: "triple"}


def edge_name(edge: Edge, *, ordered: bool = False, width: int = 20) -> str:
    """The members, after the key if there is one."""
    members = (" → " if ordered else ", ").join(short(member, width) for member in edge.members)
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
