"""Symbols, contexts and keys as 64-bit labels, which are the same in every process.

A non-negative integer is its own label, so integer columns need no lookup. Its decimal string
has that label plus `NAMED`, and so takes the same place among ties. Anything else is hashed.
"""

from collections.abc import Iterable
from hashlib import blake2b
from numbers import Integral
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError, LimitError

#: Labels from here up stand for a name. All labels lie in [0, 2 * NAMED).
NAMED = 2**62
_MIN_BEFORE_PRUNING = 10_000


def check_symbol(value: object, place: str, what: str, longest: int) -> Symbol:
    """`value` as a plain string or integer. `what` is "symbol", "context" or "key"."""
    if isinstance(value, str) and value:
        if len(value) > longest:
            raise LimitError(
                f"{place}: the {what} has {len(value)} characters, past the limit of {longest}. "
                "Shorten it, or raise limits.symbol_length (--max-symbol-length)."
            )
        return str.__str__(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if _is_missing(value):
        raise InputError(
            f"{place}: the {what} is missing. Give every event one, or drop the event."
        )
    raise InputError(
        f"{place}: the {what} {value!r:.60} is a {type(value).__name__}. "
        "Give a string or an integer."
    )


def check_members(members: Iterable[Symbol], longest: int) -> list[Symbol]:
    """The members of a group that a user asks about, as plain strings and integers."""
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise InputError(f"members is {members!r}. Give a list of symbols, such as ['a', 'b'].")
    return [check_symbol(member, "members", "symbol", longest) for member in members]


def _is_missing(value: object) -> bool:
    if isinstance(value, str | float):
        return value == "" or value != value
    return value is None or type(value).__name__ == "NAType"


def label_of(symbol: Symbol) -> int:
    """The label of a checked symbol."""
    if isinstance(symbol, int):
        return symbol if 0 <= symbol < NAMED else NAMED | _digest(str(symbol))
    decimal = symbol.isascii() and symbol.isdigit() and len(symbol) <= 18
    return NAMED | (
        int(symbol) if decimal and str(int(symbol)) == symbol else _digest(f"'{symbol}")
    )


def twin_of(symbol: Symbol) -> Symbol:
    """The symbol that this one may be mistaken for: 7 for "7", and "7" for 7."""
    if isinstance(symbol, int):
        return str(symbol)
    return int(symbol) if symbol.isdecimal() and len(symbol) <= 20 else symbol


def _digest(text: str) -> int:
    digest = blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 2


class Names:
    """The symbols and keys behind the labels in use."""

    def __init__(self, longest: int, symbols: Iterable[Symbol] = ()) -> None:
        self.longest = longest
        self._keep(symbols)

    def label(self, value: Any, place: str, what: str = "symbol") -> int:
        """The label of `value`, which is checked and remembered."""
        # 1.0 and True would find the entry of 1.
        label = self._labels.get(value) if type(value) is str or type(value) is int else None
        if label is None:
            symbol = check_symbol(value, place, what, self.longest)
            label = self._labels[symbol] = label_of(symbol)
            self._symbols[label] = symbol
        return label

    def __getitem__(self, label: int) -> Symbol:
        return label if label < NAMED else self._symbols[label]

    def among(self, labels: Iterable[int]) -> list[Symbol]:
        """The names that `labels` need."""
        return [self._symbols[label] for label in sorted(set(labels)) if label >= NAMED]

    @property
    def crowded(self) -> bool:
        """Whether enough names have arrived to make it worth pruning them."""
        return len(self._labels) > self._room

    def prune(self, in_use: Iterable[int]) -> None:
        """Forget every name but those of `in_use`."""
        self._keep(self.among(in_use))

    def _keep(self, symbols: Iterable[Symbol]) -> None:
        self._labels = {symbol: label_of(symbol) for symbol in symbols}
        self._symbols = {label: symbol for symbol, label in self._labels.items()}
        self._room = 2 * len(self._labels) + _MIN_BEFORE_PRUNING
