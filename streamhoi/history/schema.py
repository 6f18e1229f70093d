"""The file: its tables, its version, how values are stored, and what its errors mean."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.core.results.changes import Change
from streamhoi.history.known import CheckedChange

VERSION = 1
APPLICATION_ID = int.from_bytes(b"sHOI")

#: A column that has no type keeps "007" and 7 apart. The times of `events` are in nanoseconds, and
#: all others in seconds. Each row names the change or the listing that brought it, so that a
#: checkpoint can wind it back.
TABLES = """
CREATE TABLE runs (
    run INTEGER PRIMARY KEY,
    token TEXT NOT NULL,       -- by which a checkpoint knows its own run
    version TEXT NOT NULL,
    settings TEXT NOT NULL,    -- JSON
    first_time REAL,
    last_time REAL,
    dated INTEGER NOT NULL DEFAULT 0,
    kept_from REAL,            -- it is complete from then on; NULL if from its first event
    listed_until REAL,         -- occurrences are complete up to then
    forgotten INTEGER NOT NULL DEFAULT 0,  -- the last change that it has pruned
    changes INTEGER NOT NULL,  -- the last numbers that it has given
    lives INTEGER NOT NULL,
    listings INTEGER NOT NULL
);
CREATE TABLE lives (
    life INTEGER PRIMARY KEY,
    run INTEGER NOT NULL,
    version TEXT NOT NULL,
    key,
    id TEXT,                   -- the group's; NULL with dt
    identity TEXT NOT NULL,
    adopted TEXT,              -- its record, if it stood already when the history started
    appeared REAL NOT NULL,
    disappeared REAL,
    span REAL NOT NULL,        -- the power of two above how long it stood; infinite while it does
    last_change INTEGER NOT NULL DEFAULT 0,
    last_listing INTEGER NOT NULL DEFAULT 0,
    occurrences INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX lives_by_id ON lives (id) WHERE id IS NOT NULL;
CREATE INDEX lives_by_key ON lives (key) WHERE key IS NOT NULL;
CREATE INDEX lives_by_time ON lives (span, appeared);
CREATE TABLE changes (
    change INTEGER PRIMARY KEY,
    life INTEGER NOT NULL,
    time REAL NOT NULL,
    type TEXT NOT NULL,
    record TEXT NOT NULL       -- JSON, as it was printed
);
CREATE INDEX changes_by_life ON changes (life);
CREATE TABLE members (
    life INTEGER NOT NULL,
    member NOT NULL,
    folded TEXT NOT NULL,      -- as text without case, to be searched
    change INTEGER NOT NULL,
    PRIMARY KEY (life, member)
) WITHOUT ROWID;
CREATE INDEX members_by_name ON members (folded);
CREATE TABLE events (          -- those of one life, onset and context are an occurrence
    life INTEGER NOT NULL,
    onset INTEGER NOT NULL,
    context NOT NULL,          -- '' if events have none
    member NOT NULL,
    time INTEGER NOT NULL,
    carried TEXT,              -- JSON: for each column, the values of the event's rows
    listing INTEGER NOT NULL,
    PRIMARY KEY (life, onset, context, member)
) WITHOUT ROWID;
CREATE TABLE scores (
    life INTEGER NOT NULL,
    time REAL NOT NULL,
    score REAL NOT NULL,
    listing INTEGER NOT NULL,
    PRIMARY KEY (life, time)
) WITHOUT ROWID;
"""
#: Counts the occurrences of `lives.life`, among those that meet a condition.
COUNTED = """(SELECT count(*) FROM (
    SELECT DISTINCT onset, context FROM events WHERE events.life = lives.life AND {}
))"""

Stored = str | int | bytes


def stored(symbol: Symbol) -> Stored:
    """The symbol; or its JSON as bytes, if it is too large an integer or not valid Unicode."""
    if isinstance(symbol, int):
        fits = -(2**63) <= symbol < 2**63
    else:
        fits = symbol.isascii() or symbol.encode(errors="replace").decode() == symbol
    return symbol if fits else json.dumps(symbol).encode()


def symbol_of(value: Stored) -> Symbol:
    """The symbol that was `stored`."""
    symbol: Symbol = json.loads(value) if isinstance(value, bytes) else value
    return symbol


def folded(symbol: Symbol) -> str:
    """The symbol as a search sees it."""
    return str(symbol).casefold().encode(errors="replace").decode()


def change_of(text: str) -> Change:
    """The change whose record was stored."""
    record = json.loads(text)
    fields: dict[str, Any] = {
        name: tuple(each) if isinstance(each, list) else each for name, each in record.items()
    }
    del fields["order"]
    if "datetime" in record:
        fields["datetime"] = datetime.fromisoformat(record["datetime"])
    return (CheckedChange if "ignored" in record else Change)(**fields)


def is_blank(connection: sqlite3.Connection) -> bool:
    """Whether the file holds nothing yet."""
    return not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]


def check(connection: sqlite3.Connection, path: Path) -> None:
    """Refuse what is no history, or one that this version cannot read."""
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise _foreign(path)
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise InputError(
            f"{path} is a history of format version {version}, and this streamhoi reads up to "
            f"version {VERSION}. Upgrade streamhoi, or name another file."
        )


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is not a streamhoi history, and is left as it is. "
        "Name a file that `watch --history` wrote, or for a new one a name that is free."
    )


@contextmanager
def explained(path: Path, verb: str) -> Iterator[None]:
    """Turn SQLite's errors into ours. The `verb` is "read" or "write"."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        match getattr(error, "sqlite_errorcode", 0) & 0xFF:
            case sqlite3.SQLITE_NOTADB:
                raise _foreign(path) from None
            case sqlite3.SQLITE_CORRUPT:
                raise InputError(
                    f"The history {path} is damaged. Restore it from a copy, or move it away to "
                    "go on in a new one."
                ) from None
            case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY:
                raise InputError(
                    f"Cannot {verb} the history {path}: {error}. It must be a file that you may "
                    f"{verb}, on a local disk. While a run has it, its folder must be writable."
                ) from None
            case sqlite3.SQLITE_BUSY:
                cure = "Close the program that has locked it"
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                cure = "What it holds is intact: make room or mend the disk, bound it with --keep"
            case _:
                raise
        raise StreamhoiError(
            f"Cannot {verb} the history {path}: {error}. {cure}, and start again."
        ) from None
