"""Taking rows out of a history: those after a checkpoint, and those that are too old."""

import sqlite3

from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.state import State
from streamhoi.history.schema import COUNTED

#: A history is pruned this many times in the length of time that it keeps.
_PRUNINGS = 16

_LISTED_SINCE = "life IN (SELECT life FROM lives WHERE last_listing > :listings)"
_WINDING_BACK = (
    f"DELETE FROM events WHERE {_LISTED_SINCE} AND listing > :listings",
    f"DELETE FROM scores WHERE {_LISTED_SINCE} AND listing > :listings",
    """DELETE FROM members WHERE life > :lives
        OR life IN (SELECT life FROM lives WHERE last_change > :changes) AND change > :changes""",
    "DELETE FROM changes WHERE change > :changes",
    "DELETE FROM lives WHERE life > :lives",
    f"""UPDATE lives SET occurrences = {COUNTED.format(1)}, last_listing = :listings
        WHERE last_listing > :listings""",
    """UPDATE lives SET disappeared = NULL, span = 9e999, last_change = :changes
        WHERE last_change > :changes""",
    """UPDATE runs SET changes = :changes, lives = :lives, listings = :listings,
        forgotten = min(forgotten, :changes) WHERE run = :run""",
)

#: A life that stood when its run stopped ends there.
_OVER = """SELECT life FROM lives JOIN runs USING (run)
    WHERE ifnull(disappeared, iif(run = :run, NULL, last_time)) < :time"""
#: Of a life that goes on, the first change stays, and the one that says how it then stood.
_OUTDATED = f"""life IN ({_OVER}) OR time < :time
    AND EXISTS (SELECT 1 FROM changes AS e
        WHERE e.life = changes.life AND e.change < changes.change)
    AND EXISTS (SELECT 1 FROM changes AS l
        WHERE l.life = changes.life AND l.change > changes.change AND l.time < :time)"""
_PRUNING = (
    f"""UPDATE runs SET forgotten = max(forgotten, ifnull(
        (SELECT max(change) FROM changes WHERE {_OUTDATED}), 0)) WHERE run = :run""",
    f"DELETE FROM changes WHERE {_OUTDATED}",
    *(f"DELETE FROM {table} WHERE life IN ({_OVER})" for table in ("events", "scores", "members")),
    f"DELETE FROM lives WHERE life IN ({_OVER})",
    f"UPDATE lives SET occurrences = occurrences - {COUNTED.format('onset < :onset')}",
    "DELETE FROM events WHERE life IN (SELECT life FROM lives) AND onset < :onset",
    "DELETE FROM scores WHERE life IN (SELECT life FROM lives) AND time < :time",
    "UPDATE runs SET kept_from = :time WHERE ifnull(kept_from, first_time) < :time",
)


def wind_back(connection: sqlite3.Connection, position: State) -> None:
    """Drop all that came after a `position`: the run will record it again."""
    for statement in _WINDING_BACK:
        connection.execute(statement, position)


def prune(connection: sqlite3.Connection, run: int, before: float) -> None:
    """Drop what lies `before` a time in seconds, while the `run` of this number goes on."""
    onset = max(round(before * SECOND), -(2**63))
    for statement in _PRUNING:
        connection.execute(statement, {"run": run, "time": before, "onset": onset})


def shrink(connection: sqlite3.Connection, run: int, size: int) -> None:
    """If the history has more than `size` bytes, drop the older half of the time that it covers."""
    pages, free, page_size = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    if (pages - free) * page_size > size:
        [(middle,)] = connection.execute(
            "SELECT (ifnull(kept_from, first_time) + last_time) / 2 FROM runs WHERE run = ?", [run]
        )
        prune(connection, run, middle)


class Retention:
    """Says when to prune a history that is to `keep` so many nanoseconds, if it is given that."""

    def __init__(self, keep: int | None) -> None:
        self._keep = keep and keep / SECOND
        self._last: float | None = None

    def due(self, now: float, *, ended: bool) -> float | None:
        """The time before which all is to go now, if any is."""
        if not self._keep:
            return None
        if ended:
            return now - self._keep
        if self._last is None:
            self._last = now
        if 0 <= now - self._last < self._keep / _PRUNINGS:
            return None
        last, self._last = self._last, now
        # Going by the last pruning, a clock that leaps ahead for a moment wipes nothing out.
        return min(last, now) - self._keep
