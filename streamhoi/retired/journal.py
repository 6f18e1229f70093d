"""The latest changes, numbered, so that any number of readers can each keep a place."""

import json
import re
import secrets
import threading
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from streamhoi.core.base.errors import InputError
from streamhoi.core.results.changes import Change
from streamhoi.web.cursors import StaleCursorError

KEPT = 10_000
_CURSOR = re.compile(r"([0-9a-f]{8})-([0-9]{1,18})")


@dataclass(frozen=True)
class Entry:
    """A change, and the place just after it."""

    place: int
    change: Change

    @cached_property
    def json(self) -> str:
        return json.dumps(self.change.to_dict())


class Journal:
    """A place is the count of changes before it; a cursor adds the run that counted them."""

    def __init__(self, kept: int = KEPT) -> None:
        self._run = secrets.token_hex(4)
        self._entries = deque[Entry](maxlen=kept)
        self._lock = threading.Lock()
        self.end = 0
        #: The changes ever added, by type and order.
        self.totals = Counter[tuple[str, int]]()

    def extend(self, changes: Iterable[Change]) -> None:
        with self._lock:
            for change in changes:
                self.end += 1
                self._entries.append(Entry(self.end, change))
                self.totals[change.type, change.order] += 1

    @property
    def start(self) -> int:
        """The place before the oldest change that is kept."""
        with self._lock:
            return self.end - len(self._entries)

    def cursor(self, place: int) -> str:
        return f"{self._run}-{place}"

    def place(self, cursor: str) -> int:
        """The place that a cursor stands for."""
        match = _CURSOR.fullmatch(cursor)
        if match and match[1] != self._run:
            raise StaleCursorError(
                f"The cursor {cursor} is from before a restart. Ask again with no cursor."
            )
        if not match or int(match[2]) > self.end:
            raise InputError(
                f"{cursor[:40]!r} is not a cursor that this server gave. Pass back the `cursor` "
                "of its last answer, or none to start from the oldest change that is kept."
            )
        return int(match[2])

    def read(self, start: int | None, end: int, limit: int) -> list[Entry]:
        """Up to `limit` entries between two places. None starts from the oldest that is kept."""
        with self._lock:
            first = self.end - len(self._entries)
            start = first if start is None else start
            if start < first:
                raise StaleCursorError(
                    f"{first - start} changes after this cursor are gone: only the last "
                    f"{self._entries.maxlen} are kept. Ask again with no cursor."
                )
            if start >= end:
                return []
            return list(islice(self._entries, start - first, min(end, start + limit) - first))

    def has_key(self, key: str) -> bool:
        with self._lock:
            changes = [entry.change for entry in self._entries]
        return any(change.key is not None and str(change.key) == key for change in changes)
