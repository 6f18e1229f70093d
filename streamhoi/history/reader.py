"""Reading a history, also while a run writes it."""

import json
import os
import shutil
import sqlite3
import weakref
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, Time
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.history import schema
from streamhoi.history.activity import Activity
from streamhoi.history.events import merged, occurrences_in
from streamhoi.history.lives import Life, in_order
from streamhoi.history.selection import Selection, seconds_of

#: What the history is called in a checkpoint's folder.
FILE_NAME = "history.sqlite"
#: Rows are read so many at a time, so that a slow reader keeps nothing open.
_AT_ONCE = 10_000
_LIVES = """
SELECT life, run, version, adopted, occurrences, disappeared,
    (SELECT min(onset) FROM events WHERE events.life = lives.life),
    (SELECT max(onset) FROM events WHERE events.life = lives.life)
FROM lives WHERE {} ORDER BY life DESC LIMIT ?
"""
_OF_LIVES = "WHERE life IN (SELECT value FROM json_each(?))"


@dataclass(frozen=True, slots=True, kw_only=True)
class RunRecord:
    """One run of a detector, with all its restarts from a checkpoint. Times are in seconds.

    Attributes:
        settings: The detector's, and under "input" what was read and how.
        start, end: The span of time that it has covered.
        kept_from: If the history lacks its beginning: from when it is complete.
        listed_until: Up to when its groups' occurrences are complete.
    """

    number: int
    version: str
    settings: Mapping[str, Any]
    start: float | None
    end: float | None
    dated: bool
    kept_from: float | None
    listed_until: float | None

    @property
    def whole(self) -> bool:
        """Whether the history has all of it."""
        return self.kept_from is None


class History:
    """Every change and every occurrence that `watch` has recorded. It only reads, from any thread.

    Members and keys are compared as text, so 7 and "7" are the same. A time is seconds, a date, or
    a text such as "2025-03-03T14:03", which is in UTC if it names no zone.

    Args:
        path: The file that `--history` named, or the folder that `--checkpoint` did.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
        #: Its file; None if it is temporary.
        self.path: Path | None = self._file
        if not self._file.is_file():
            raise InputError(
                f"There is no history at {self._file}. `watch` writes one with --history FILE, "
                "or into the folder of --checkpoint."
            )
        self._address = f"{self._file.resolve().as_uri()}?mode=ro"
        with self._reading() as connection:
            schema.check(connection, self._file)

    @classmethod
    def temporary(cls, file: Path) -> Self:
        """The one in a folder of its own, which goes when nothing can read it any more."""
        history = cls(file)
        history.path = None
        weakref.finalize(history, shutil.rmtree, file.parent, ignore_errors=True)
        return history

    def __repr__(self) -> str:
        return f"<History({str(self._file)!r})>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """It keeps nothing open between two calls."""

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        """A connection that sees one moment of the file."""
        with (
            schema.explained(self._file, "read"),
            closing(sqlite3.connect(self._address, uri=True)) as connection,
        ):
            connection.execute("BEGIN")
            yield connection

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._reading() as connection:
            return connection.execute(query, values).fetchall()

    def runs(self) -> list[RunRecord]:
        """The runs that have written it, oldest first."""
        with self._reading() as connection:
            return _runs(connection)

    def lives(
        self,
        member: Symbol | None = None,
        at: Time | str | None = None,
        *,
        search: str | None = None,
        key: Symbol | None = None,
        run: int | None = None,
        limit: int | None = None,
    ) -> list[Life]:
        """Every life of every group, oldest first; or those that meet all that is given.

        Args:
            member: It had this member at some time.
            at: It stood then, in the latest run that covers that time.
            search: That is a part of a member's name, or the start of its id, in any case.
            key, run: It has this key, and belongs to the run of this number.
            limit: Only so many of the latest.
        """
        moment = None if at is None else seconds_of(at, "at")
        return self.select(Selection(member, moment, search, key, run), limit)

    def life(self, group: str) -> Life | None:
        """The life that has this id. If a replay has given it again, the latest."""
        return next(iter(self.select(Selection(group=group), 1)), None)

    def at(self, time: Time | str, *, key: Symbol | None = None) -> Hypergraph:
        """The edges that stood then, each as it had last been reported: a `Change`."""
        moment = seconds_of(time, "at")
        return Hypergraph(life.at(moment) for life in self.select(Selection(at=moment, key=key)))

    def select(self, selection: Selection, limit: int | None = None) -> list[Life]:
        """The latest `limit` lives of a selection, oldest first."""
        with self._reading() as connection:
            runs = {run.number: run for run in _runs(connection)}
            where, values = selection.condition()
            rows = connection.execute(_LIVES.format(where), [*values, limit or -1]).fetchall()
            numbers = [json.dumps([row[0] for row in rows])]
            changes, members = defaultdict(list), defaultdict(list)
            query = f"SELECT life, record FROM changes {_OF_LIVES} ORDER BY life, change"
            for life, record in connection.execute(query, numbers):
                changes[life].append(record)
            query = f"SELECT life, member FROM members {_OF_LIVES}"
            for life, member in connection.execute(query, numbers):
                members[life].append(schema.symbol_of(member))
        latest = max(runs, default=0)
        return [
            Life(
                number=life,
                changes=tuple(map(schema.change_of, filter(None, [adopted, *changes[life]]))),
                members=in_order(members[life]),
                stopped=runs[run].end if gone is None and run != latest else None,
                occurrences=count,
                first_occurrence=None if first is None else first / SECOND,
                last_occurrence=None if last is None else last / SECOND,
                listed_until=runs[run].listed_until if gone is None else gone,
                run=run,
                version=version,
                settings=runs[run].settings,
            )
            for life, run, version, adopted, count, gone, first, last in reversed(rows)
        ]

    def count(self, selection: Selection) -> tuple[int, int]:
        """How many lives a selection has, and how many of them have disappeared."""
        where, values = selection.condition()
        query = f"SELECT count(*), count(disappeared) FROM lives WHERE {where}"
        total, gone = self._rows(query, *values)[0]
        return total, gone

    def keys(self, limit: int) -> dict[Symbol, int]:
        """The keys that have had the most lives, with how many."""
        query = "SELECT key, count(*) FROM lives WHERE key IS NOT NULL GROUP BY key ORDER BY 2 DESC"
        rows = self._rows(f"{query} LIMIT ?", limit)
        return {schema.symbol_of(key): count for key, count in rows}

    def changes(self, *lives: Life) -> Iterator[Change]:
        """Every change as it was printed, in order; or those of some lives."""
        selection, after = Selection(numbers=tuple(life.number for life in lives)), 0
        while rows := self.records(selection, after, _AT_ONCE):
            yield from (schema.change_of(record) for _, record in rows)
            after = rows[-1][0]

    def records(self, selection: Selection, after: int, limit: int) -> list[tuple[int, str]]:
        """The number and the JSON of the next changes of some lives, `after` a number."""
        where, values = selection.condition()
        query = f"SELECT change, record FROM changes JOIN lives USING (life) WHERE {where}"
        return self._rows(f"{query} AND change > ? ORDER BY change LIMIT ?", *values, after, limit)

    def change_numbers(self) -> tuple[int, int]:
        """Every change after the first of these numbers is kept, and the second is the last's."""
        [(first, last)] = self._rows("SELECT max(forgotten), max(changes) FROM runs")
        return first or 0, last or 0

    def scores(self, life: Life) -> list[tuple[float, float]]:
        """Times and scores: at each of its changes, and ever less often as it has stood longer."""
        rows = self._rows("SELECT time, score FROM scores WHERE life = ?", life.number)
        return sorted((dict(rows) | {each.time: each.score for each in life.changes}).items())

    def events(self, life: Life) -> int:
        """How many events its occurrences have."""
        count: int = self._rows("SELECT count(*) FROM events WHERE life = ?", life.number)[0][0]
        return count

    def occurrences(self, *lives: Life | str, latest: int | None = None) -> Iterator[Occurrence]:
        """Each time that a group acted, or the `latest` so many. Lives or ids are merged."""
        found = merged([self._occurrences(life, latest) for life in self._known(lives)])
        return iter(deque(found, latest)) if latest else found

    def activity(self, *lives: Life | str, latest: int | None = None) -> Activity:
        """What a group did in these lives, or in its `latest` so many occurrences."""
        known = self._known(lives)
        ever = in_order(member for life in known for member in life.members)
        return Activity(known[-1].edge, list(self.occurrences(*known, latest=latest)), ever=ever)

    def _known(self, lives: Sequence[Life | str]) -> list[Life]:
        found = [each if isinstance(each, Life) else self.life(each) for each in lives]
        if None in found or not found:
            name = lives[found.index(None)] if found else None
            raise InputError(
                f"{self._file} has no group with the id {name!r:.60}. Give one of those that its "
                "lives have, as `streamhoi history` lists them."
            )
        return list(filter(None, found))

    def _occurrences(self, life: Life, latest: int | None) -> Iterator[Occurrence]:
        onset = -(2**63)
        if latest and latest < life.occurrences:
            query = "SELECT DISTINCT onset, context FROM events WHERE life = ? ORDER BY onset DESC"
            rows = self._rows(f"{query} LIMIT 1 OFFSET ?", life.number, latest - 1)
            onset = rows[0][0] if rows else onset
        return occurrences_in(self._events(life.number, onset), life)

    def _events(self, life: int, onset: int) -> Iterator[Any]:
        columns = "onset, context, member"
        query = f"SELECT {columns}, time, carried FROM events WHERE life = ? AND {{}} "
        query += f"ORDER BY {columns} LIMIT {_AT_ONCE}"
        rows = self._rows(query.format("onset >= ?"), life, onset)
        while rows:
            yield from rows
            after = query.format(f"({columns}) > (?, ?, ?)")
            rows = self._rows(after, life, *rows[-1][:3]) if len(rows) == _AT_ONCE else []


def _runs(connection: sqlite3.Connection) -> list[RunRecord]:
    columns = "run, version, settings, first_time, last_time, dated, kept_from, listed_until"
    return [
        RunRecord(
            number=number,
            version=version,
            settings=json.loads(settings),
            start=start,
            end=end,
            dated=bool(dated),
            kept_from=kept_from,
            listed_until=listed,
        )
        for number, version, settings, start, end, dated, kept_from, listed in connection.execute(
            f"SELECT {columns} FROM runs ORDER BY run"
        )
    ]
