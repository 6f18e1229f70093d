"""Names that look the same and are not: é as one character, and as e with a combining accent."""

import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import StreamhoiWarning
from streamhoi.sources.base import Batch

#: For each role, this many names that are not ASCII are remembered.
_REMEMBERED = 50_000
_LONGEST = 200


def _all_ascii(names: Sequence[Any]) -> bool:
    try:
        return all(map(str.isascii, names))
    except TypeError:
        return False


class Spellings:
    """Warns once, if two Unicode spellings of one symbol, context or key come."""

    def __init__(self) -> None:
        self._seen: dict[str, dict[str, str]] = {"symbol": {}, "context": {}, "key": {}}

    def check(self, events: Batch) -> None:
        """Look at the next events."""
        columns = {"symbol": events.symbols, "context": events.contexts, "key": events.keys}
        for role in list(self._seen):
            column = columns[role]
            if isinstance(column, Coded) and not _all_ascii(column.values):
                self._check(role, [n for n in column.values if type(n) is str and not n.isascii()])

    def _check(self, role: str, names: list[str]) -> None:
        seen = self._seen[role]
        for name in (name for name in names if len(name) <= _LONGEST):
            usual = unicodedata.normalize("NFC", name)
            first = seen.setdefault(usual, name) if len(seen) < _REMEMBERED else seen.get(usual)
            if first not in (None, name):
                del self._seen[role]
                cure = ", or give both one name with --map" * (role == "symbol")
                warnings.warn(
                    f"The {role} {usual!r} has two Unicode spellings, {first!a} and {name!a}, "
                    f"which count as two {role}s. Normalize the text (NFC){cure}.",
                    StreamhoiWarning,
                    stacklevel=2,
                )
                return
