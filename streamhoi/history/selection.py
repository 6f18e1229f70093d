"""Which lives are asked for, as a condition that an index can answer."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, Time, parse_duration, parse_time
from streamhoi.core.base.errors import InputError
from streamhoi.history.schema import Stored, folded, stored

#: Lives of about one length lie together in an index, and only those that appeared within that
#: length of a moment can have stood then.
_STOOD = """life IN (
    WITH RECURSIVE spans (size) AS (
        SELECT min(span) FROM lives UNION ALL
        SELECT (SELECT min(span) FROM lives WHERE span > size) FROM spans WHERE size IS NOT NULL
    )
    SELECT life FROM spans CROSS JOIN lives
    WHERE span = size AND appeared BETWEEN ? - size AND ? AND ifnull(disappeared > ?, 1)
)"""
#: A run that goes on has covered every time to come.
_COVERING = """run = (
    SELECT max(run) FROM runs
    WHERE first_time <= ? AND (last_time >= ? OR run = (SELECT max(run) FROM runs))
)"""
#: Where a replay or other settings have covered a time again, the later run speaks for it.
_CURRENT = """NOT EXISTS (
    SELECT 1 FROM runs WHERE runs.run > lives.run AND appeared BETWEEN first_time AND last_time
)"""
_FOUND = "(life IN (SELECT life FROM members WHERE instr(folded, ?)) OR instr(id, ?) = 1)"


@dataclass(frozen=True, slots=True)
class Selection:
    """The arguments of `History.lives`, and an id, numbers or members."""

    member: Symbol | None = None
    at: float | None = None
    search: str | None = None
    key: Symbol | None = None
    run: int | None = None
    group: str | None = None
    numbers: tuple[int, ...] = ()
    #: It has had all of these members.
    members: tuple[Symbol, ...] = ()
    #: No later run has covered the time of its appearance.
    current: bool = False

    def condition(self) -> tuple[str, list[object]]:
        """SQL on the table `lives`, and its values."""
        parts: list[tuple[object, ...]] = [(_CURRENT if self.current else "1",)]
        for member in (*self.members, *[self.member] * (self.member is not None)):
            had = "life IN (SELECT life FROM members WHERE folded = ? AND member IN (?, ?))"
            parts.append((had, folded(str(member)), *_spellings(str(member))))
        if self.at is not None:
            parts.append((_STOOD, self.at, self.at, self.at))
            parts += [(_COVERING, self.at, self.at)] * (self.run is None)
        if self.search:
            parts.append((_FOUND, folded(self.search), folded(self.search)))
        if self.key is not None:
            parts.append(("key IN (?, ?)", *_spellings(str(self.key))))
        if self.numbers:
            parts.append(("life IN (SELECT value FROM json_each(?))", json.dumps(self.numbers)))
        exact = {"run": self.run, "id": self.group and folded(self.group)}
        parts += [(f"{name} = ?", value) for name, value in exact.items() if value is not None]
        return " AND ".join(str(part[0]) for part in parts), [v for p in parts for v in p[1:]]


def _spellings(text: str) -> tuple[Stored, Stored]:
    """The text, and the integer that is spelled so, if one is."""
    with suppress(ValueError):
        if str(int(text)) == text:
            return stored(text), stored(int(text))
    return stored(text), stored(text)


def seconds_of(time: Time | str, place: str) -> float:
    """A moment as users give it: a number of seconds, a duration since 0, or a date."""
    if not isinstance(time, str):
        return parse_time(time, place)[0] / SECOND
    with suppress(ValueError):
        if math.isfinite(float(time)):
            return float(time)
    with suppress(ValueError):
        return parse_time(datetime.fromisoformat(time.strip()), place)[0] / SECOND
    with suppress(InputError, OverflowError):
        return parse_duration(time, place, zero=True) / SECOND
    raise InputError(
        f"{place}: {time[:60]!r} is not a moment. Write seconds such as 1800, a duration such as "
        "30min, or a date such as 2025-03-03T14:03, which is in UTC unless it ends like +01:00."
    )
