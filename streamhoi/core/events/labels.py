"""Symbols, contexts and keys as 64-bit labels, which are the same in every process.

A non-negative integer is its own label, so integer columns need no lookup. Its decimal string
has that label plus `NAMED`, and so takes the same place among ties. Anything else is hashed.
"""

from collections.abc import Callable, Iterable, Sequence
from hashlib import blake2b
from itertools import repeat
from numbers import Integral
from typing import Any

import numpy as np

from streamhoi.core.base.arrays import Integers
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


def labels_of_texts(texts: Sequence[str]) -> Integers:
    """The `label_of` each string, several times as fast."""
    start, digests = blake2b(b"'", digest_size=8), []
    for text in texts:
        hasher = start.copy()
        hasher.update(text.encode("utf-8", "surrogatepass"))
        digests.append(hasher.digest())
    labels: Integers = (np.frombuffer(b"".join(digests), "<u8") >> 2).astype(np.int64) | NAMED
    for row in np.flatnonzero(list(map(str.isdigit, texts))).tolist():
        labels[row] = label_of(texts[row])
    return labels


def twin_of(symbol: Symbol) -> Symbol:
    """The symbol that this one may be mistaken for: 7 for "7", and "7" for 7."""
    if isinstance(symbol, int):
        return str(symbol)
    return int(symbol) if symbol.isdecimal() and len(symbol) <= 20 else symbol


def absence(symbols: Iterable[Symbol], known: Callable[[Symbol], bool]) -> str:
    """Why some symbols, of which a window has not `known` all, cannot occur together in it."""
    absent = next(symbol for symbol in symbols if not known(symbol))
    reason = f"It does not occur in the window, and nor does {absent!r}."
    if known(twin := twin_of(absent)):
        reason += f" {twin!r} does: a string and an integer are different symbols."
    return reason


def _digest(text: str) -> int:
    digest = blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 2


class Names:
    """The symbols and keys behind the labels in use; with `keeps_contexts`, the contexts too."""

    def __init__(
        self, longest: int, symbols: Iterable[Symbol] = (), *, keeps_contexts: bool = False
    ) -> None:
        self.longest = longest
        self.keeps_contexts = keeps_contexts
        self._keep({label_of(symbol): symbol for symbol in symbols})

    def label(self, value: Any, place: str, what: str = "symbol") -> int:
        """The label of `value`, which is checked and remembered."""
        # 1.0 and True would find the entry of 1.
        label = self._labels.get(value) if type(value) is str or type(value) is int else None
        if label is None:
            symbol = check_symbol(value, place, what, self.longest)
            label = self._labels[symbol] = label_of(symbol)
            self._symbols[label] = symbol
        return label

    def context_label(self, value: Any, place: str) -> int:
        """The label of a context, which is checked, and remembered only if contexts are kept."""
        if self.keeps_contexts:
            return self.label(value, place, "context")
        return label_of(check_symbol(value, place, "context", self.longest))

    def text_labels(self, texts: list[Any], what: str) -> Integers | None:
        """The labels of many values at once. None unless all are strings that pass the checks."""
        if set(map(type, texts)) != {str} or not all(texts) or max(map(len, texts)) > self.longest:
            return None
        if what == "context" and not self.keeps_contexts:
            return labels_of_texts(texts)
        labels: Integers = np.fromiter(
            map(self._labels.get, texts, repeat(-1)), np.int64, len(texts)
        )
        if len(rows := np.flatnonzero(labels < 0)):
            new = [texts[row] for row in rows.tolist()]
            labels[rows] = labels_of_texts(new)
            found = labels[rows].tolist()
            self._labels.update(zip(new, found, strict=True))
            self._symbols.update(zip(found, new, strict=True))
        return labels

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
        self._keep({label: self._symbols[label] for label in sorted(set(in_use)) if label >= NAMED})

    def _keep(self, symbols: dict[int, Symbol]) -> None:
        self._symbols = symbols
        self._labels = {symbol: label for label, symbol in symbols.items()}
        self._room = 2 * len(self._labels) + _MIN_BEFORE_PRUNING
