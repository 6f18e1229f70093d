"""Writing a history, in step with a checkpoint."""

import json
import math
import os
import secrets
import sqlite3
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, NamedTuple, Self

from streamhoi import __version__
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import identity
from streamhoi.core.results.listings import Listing, Score
from streamhoi.history import schema
from streamhoi.history.carried import CarriedRows
from streamhoi.history.events import add_listing
from streamhoi.history.forgetting import Retention, prune, shrink, wind_back
from streamhoi.history.locks import sole_writer
from streamhoi.history.reader import FILE_NAME, History

#: A temporary history that outgrows this many bytes loses its older half.
TEMPORARY_SIZE = 256 * 2**20
#: A life's scores are spaced by about its age over this.
_SCORES_A_DOUBLING = 16
_NUMBERS = ("changes", "lives", "listings")


class Progress(NamedTuple):
    """How far a run has come, in seconds. `listed_until` is as in `RunRecord`."""

    start: float
    end: float
    dated: bool
    listed_until: float | None = None
    #: Whether its input has.
    ended: bool = False


class _Standing(NamedTuple):
    life: int
    appeared: float
    disappeared: float = math.inf


class HistoryWriter:
    """The one writer of the history at `path`, or of a temporary one. Each call is atomic.

    `keep` is how far back it reaches, in nanoseconds.
    """

    history: History

    def __init__(self, path: str | os.PathLike[str] | None = None, keep: int | None = None) -> None:
        self._path = None if path is None else Path(path)
        self._keep, self._retention = keep or math.inf, Retention(keep)
        self._opened = ExitStack()
        self._standing: dict[str, _Standing] = {}

    @classmethod
    def temporary(cls) -> Self:
        """One that is open, for changes that come from no loop."""
        writer = cls()
        writer.open(None, {})
        return writer

    def open(self, position: State | None, settings: Mapping[str, Any]) -> bool:
        """Go on from a `position`, if the file has that. Otherwise add a run, and return False."""
        file = self._file = self._path or Path(mkdtemp(prefix="streamhoi-"), FILE_NAME)
        with ExitStack() as stack, schema.explained(file, "write"):
            if self._path:
                stack.enter_context(sole_writer(file))
            connection = sqlite3.connect(file, isolation_level=None, check_same_thread=False)
            self._connection = stack.enter_context(closing(connection))
            self._prepare()
            with self._transaction():
                if goes_on := bool(position and self._holds(position)):
                    self._go_on(position or {})
                else:
                    self._add_run(settings)
            stack.callback(_leave_one_file, connection)
            self.history = History(file) if self._path else History.temporary(file)
            self._opened = stack.pop_all()
        weakref.finalize(self, self._opened.close)
        return goes_on

    def _prepare(self) -> None:
        connection = self._connection
        if schema.is_blank(connection):
            connection.executescript(
                f"PRAGMA auto_vacuum = FULL; BEGIN; {schema.TABLES}"
                f"PRAGMA application_id = {schema.APPLICATION_ID};"
                f"PRAGMA user_version = {schema.VERSION}; COMMIT;"
            )
        schema.check(connection, self._file)
        # Only a checkpoint waits for the disk.
        connection.executescript(
            f"PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = {2**22};"
            f"PRAGMA synchronous = {'NORMAL' if self._path else 'OFF'};"
        )

    def _holds(self, position: State) -> bool:
        """Whether the last run is that of the position, and has come at least so far."""
        reached = " AND ".join(f"{name} >= :{name}" for name in _NUMBERS)
        query = f"SELECT run = :run AND token = :token AND {reached} FROM runs ORDER BY run DESC"
        return self._connection.execute(f"{query} LIMIT 1", position).fetchall() == [(1,)]

    def _go_on(self, position: State) -> None:
        self._position = dict(position)
        wind_back(self._connection, position)
        query = "SELECT identity, life, appeared FROM lives WHERE span = 9e999 AND run = :run"
        rows = self._connection.execute(query, position)
        self._standing = {name: _Standing(life, appeared) for name, life, appeared in rows}

    def _add_run(self, settings: Mapping[str, Any]) -> None:
        connection = self._connection
        connection.execute("DELETE FROM runs WHERE first_time IS NULL")  # It read no event.
        last = ", ".join(f"ifnull(max({name}), 0)" for name in ("run", *_NUMBERS))
        run, *numbers = connection.execute(f"SELECT {last} FROM runs").fetchone()
        self._position = dict(zip(_NUMBERS, numbers, strict=True))
        self._position |= {"run": run + 1, "token": secrets.token_hex(8)}
        connection.execute(
            "INSERT INTO runs (run, token, version, settings, changes, lives, listings)"
            " VALUES (:run, :token, :version, :settings, :changes, :lives, :listings)",
            self._position | {"version": __version__, "settings": json.dumps(settings)},
        )

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with schema.explained(self._file, "write"), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield
            self._connection.execute(
                "UPDATE runs SET changes = :changes, lives = :lives, listings = :listings"
                " WHERE run = :run",
                self._position,
            )

    def _next(self, numbered: str) -> int:
        self._position[numbered] += 1
        number: int = self._position[numbered]
        return number

    def adopt(self, standing: Iterable[Change], since: float | None) -> None:
        """Hear what stands after a restart. If `since` is a time, the run's history starts then."""
        with self._transaction():
            for change in standing:
                if identity(change) not in self._standing:
                    # In its own run, pruning has taken it already, and will again.
                    life = self._next("lives") if since is not None else self._spare_number()
                    self._begin(life, change, json.dumps(change.to_dict()))
                    self._add_members(life, change.members, 0)
            if since is not None:
                values = since, self._position["run"]
                self._connection.execute("UPDATE runs SET kept_from = ? WHERE run = ?", values)

    def _spare_number(self) -> int:
        [(least,)] = self._connection.execute("SELECT min(ifnull(min(life), 0), 0) FROM lives")
        return int(least) - 1

    def record(
        self,
        changes: Sequence[Change],
        listed: Iterable[Listing | Score] = (),
        progress: Progress | None = None,
        carried: CarriedRows | None = None,
    ) -> None:
        """Add the next changes, and what the same looks have listed."""
        if changes and progress is None:
            progress = Progress(changes[0].time, changes[-1].time, changes[0].datetime is not None)
        with self._transaction():
            gone = defaultdict[str, list[_Standing]](list)
            for change in changes:
                self._add_change(change, gone)
            for each in listed:
                lives = [*gone[each.identity], self._standing.get(each.identity)]
                if own := _standing_at(each.time / SECOND, filter(None, lives)):
                    self._add_listed(own, each, carried)
            if progress:
                self._reach(progress)

    def _begin(self, life: int, change: Change, adopted: str | None = None) -> None:
        key, name = None if change.key is None else schema.stored(change.key), identity(change)
        self._connection.execute(
            "INSERT INTO lives (life, run, version, key, id, identity, adopted, appeared, span)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?, 9e999)",
            (
                life,
                self._position["run"],
                __version__,
                key,
                change.group,
                name,
                adopted,
                change.time,
            ),
        )
        self._standing[name] = _Standing(life, change.time)

    def _add_members(self, life: int, members: Iterable[Symbol], change: int) -> None:
        rows = ((life, schema.stored(each), schema.folded(each), change) for each in members)
        self._connection.executemany("INSERT OR IGNORE INTO members VALUES (?, ?, ?, ?)", rows)

    def _add_change(self, change: Change, gone: defaultdict[str, list[_Standing]]) -> None:
        name, number = identity(change), self._next("changes")
        if is_new := name not in self._standing:
            self._begin(self._next("lives"), change)
        life, appeared, _ = self._standing[name]
        values = number, life, change.time, change.type, json.dumps(change.to_dict())
        self._connection.execute("INSERT INTO changes VALUES (?, ?, ?, ?, ?)", values)
        self._add_members(life, change.members if is_new else change.joined, number)
        end, span = None, math.inf
        if change.type == "disappeared":
            end, span = change.time, 2.0 ** math.frexp(change.time - appeared)[1]
            gone[name].append(self._standing.pop(name)._replace(disappeared=end))
        self._connection.execute(
            "UPDATE lives SET disappeared = ?, span = ?, last_change = ? WHERE life = ?",
            (end, span, number, life),
        )

    def _add_listed(
        self, own: _Standing, news: Listing | Score, carried: CarriedRows | None
    ) -> None:
        connection, number, new = self._connection, self._next("listings"), 0
        if isinstance(news, Listing):
            new = add_listing(connection, own.life, number, news, carried)
        else:
            time = news.time / SECOND
            since = time - min((time - own.appeared) / _SCORES_A_DOUBLING, self._keep / SECOND)
            query = "SELECT 1 FROM scores WHERE life = ? AND time >= ?"
            if connection.execute(query, (own.life, since)).fetchone():
                return
            values = own.life, time, news.score, number
            connection.execute("INSERT INTO scores VALUES (?, ?, ?, ?)", values)
        connection.execute(
            "UPDATE lives SET last_listing = ?, occurrences = occurrences + ? WHERE life = ?",
            (number, new, own.life),
        )

    def _reach(self, progress: Progress) -> None:
        connection, run = self._connection, self._position["run"]
        connection.execute(
            "UPDATE runs SET first_time = min(ifnull(first_time, :start), :start),"
            " last_time = :end, dated = :dated, listed_until = :listed_until WHERE run = :run",
            progress._asdict() | {"run": run},
        )
        if (before := self._retention.due(progress.end, ended=progress.ended)) is not None:
            prune(connection, run, before)
        if not self._path:
            shrink(connection, run, TEMPORARY_SIZE)

    def position(self) -> State:
        """Make all that is recorded durable, and say how far that reaches."""
        with schema.explained(self._file, "write"):
            self._connection.execute("PRAGMA synchronous = FULL")
            with self._transaction():
                # SQLite passes over a write that changes nothing, and would not wait for the disk.
                self._connection.execute(f"PRAGMA user_version = {schema.VERSION}")
            self._connection.execute("PRAGMA synchronous = NORMAL")
        return dict(self._position)

    def close(self) -> None:
        """Release the file. Its `history` can still be read."""
        self._opened.close()


def _standing_at(time: float, lives: Iterable[_Standing]) -> _Standing | None:
    """Both ends count, since after a wrong clock a later life lies at an earlier time."""
    return next((each for each in lives if each.appeared <= time <= each.disappeared), None)


def _leave_one_file(connection: sqlite3.Connection) -> None:
    """Without a log beside it, the history can be copied, and read in a read-only folder."""
    with suppress(sqlite3.Error):  # A reader has it open, or the disk is full.
        connection.executescript("PRAGMA busy_timeout = 200; PRAGMA journal_mode = DELETE")
