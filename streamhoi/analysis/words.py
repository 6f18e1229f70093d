"""Symbols, orders and durations as people read them, in pictures and reports."""

from collections import Counter
from collections.abc import Iterable

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.hypergraph import Edge
from streamhoi.sinks.escaping import printable

_ORDERS = {2: "pair", 3: "triple"}
_UNITS = {
    " years": 31_557_600,
    "d": 86_400,
    "h": 3_600,
    "min": 60,
    "s": 1,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
}


def short(text: Symbol, width: int) -> str:
    """The text made printable, and cut in the middle: long names often differ only at one end."""
    whole, half = printable(str(text)), width // 2
    return whole if len(whole) <= width else f"{whole[: width - half - 1]}…{whole[-half:]}"


def edge_name(edge: Edge, *, ordered: bool = False, width: int = 20) -> str:
    """The members, after the key if there is one."""
    members = (" → " if ordered else ", ").join(short(member, width) for member in edge.members)
    return members if edge.key is None else f"[{short(edge.key, width)}] {members}"


def counted(count: int, noun: str) -> str:
    """As in "1 group" and "2 groups"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def order_name(order: int) -> str:
    """The plural, as in "pairs"."""
    return f"{_noun(order)}s"


def census(edges: Iterable[Edge]) -> str:
    """As in "3 pairs, 1 triple"."""
    counts = Counter(edge.order for edge in edges)
    return ", ".join(counted(counts[order], _noun(order)) for order in sorted(counts))


def _noun(order: int) -> str:
    return _ORDERS.get(order, f"{order}-tuple")


def rough_duration(seconds: float) -> str:
    """A duration to three digits."""
    unit = next((name for name, size in _UNITS.items() if seconds >= size * 0.9995), "s")
    return f"{float(f'{seconds / _UNITS[unit]:.3g}'):g}{unit}"
