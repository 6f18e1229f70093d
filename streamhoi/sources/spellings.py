"""Names that mean the same and differ: é and e with an accent, or a link with a tracking tag."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from streamhoi.core.base.coded import Coded
from streamhoi.sources.base import Batch
from streamhoi.sources.base.notes import WarnOnce
from streamhoi.sources.texts.links import canonical

#: This many names are remembered, of all roles together.
_REMEMBERED = 50_000
_LONGEST = 500


class Spellings:
    """Warns once, if two spellings of one symbol, context or key come."""

    def __init__(self) -> None:
        self._seen: dict[tuple[str, str], str] = {}
        self._warn = WarnOnce()

    def check(self, events: Batch) -> None:
        """Look at the next events."""
        columns = {"symbol": events.symbols, "context": events.contexts, "key": events.keys}
        for role, column in columns.items():
            if isinstance(column, Coded) and role not in self._warn.topics:
                for name in _doubtful(column.values, links=role == "context"):
                    self._check(role, name)

    def _check(self, role: str, name: str) -> None:
        seen, composed = self._seen, unicodedata.normalize("NFC", name)
        usual = role, canonical(composed) if _is_link(name) and role == "context" else composed
        first = seen.setdefault(usual, name) if len(seen) < _REMEMBERED else seen.get(usual, name)
        if first != name and unicodedata.normalize("NFC", first) == composed:
            cure = ", or give both one name with --map" * (role == "symbol")
            self._warn(
                role,
                f"The {role} {composed!r} has two Unicode spellings, {first!a} and {name!a}, "
                f"which count as two {role}s. Normalize the text (NFC){cure}.",
            )
        elif first != name:
            self._warn(
                role,
                f"{first!r} and {name!r} lead to one page, but count as two contexts, so those who "
                "share them never meet. To join such links, name their column with --text in place "
                "of --context.",
            )


def _is_tagged(name: str) -> bool:
    return "?" in name or "#" in name


def _is_link(name: str) -> bool:
    return name.startswith(("http://", "https://")) and len(name.split()) == 1


def _doubtful(names: Sequence[Any], links: bool) -> list[str]:
    """The names that may have another spelling. Most batches have none, which one look shows."""
    try:
        joined = "".join(names)
        if joined.isascii() and not (links and _is_tagged(joined)):
            return []
    except TypeError:
        pass
    texts = (name for name in names if type(name) is str and len(name) <= _LONGEST)
    return [name for name in texts if not name.isascii() or (links and _is_tagged(name))]
