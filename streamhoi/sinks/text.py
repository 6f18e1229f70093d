"""Changes or occurrences as text, on standard output or in a file."""

import os
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from streamhoi.core.base.errors import CheckpointError
from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.presentation.formats import Format, csv_lines, json_lines
from streamhoi.presentation.occurrences import FORMATS
from streamhoi.presentation.table import Table
from streamhoi.sinks.base import Destination, OccurrenceSink, Sink
from streamhoi.sinks.files import OutputFile


class _Stdout(Destination):
    def __init__(self, format: Callable[..., str]) -> None:
        self._format = format
        self._first = True

    @property
    def name(self) -> str:
        return "Standard output"

    def _put(self, records: Sequence[Any]) -> None:
        if records:
            sys.stdout.write(self._format(records, first=self._first))
            sys.stdout.flush()
            self._first = False


class _File(Destination):
    def __init__(self, path: str | os.PathLike[str], format: Callable[..., str]) -> None:
        self._file = OutputFile(path)
        self._format = format

    @property
    def name(self) -> str:
        return f"The file {self._file.path.name}"

    def open(self, position: State | None) -> None:
        self._file.open(position)
        if not self._file.size:
            return
        with self._file.path.open(encoding="utf-8", errors="replace") as file:
            first = file.readline().strip()
        if (asked := _name_of(self._format)) not in (None, held := _format_of(first)):
            raise CheckpointError(
                f"{self._file.path} was begun as {held}, and would go on as {asked}. "
                f"Give --format {held}, or move the file away to go on in a new one."
            )
        if self._format is csv_lines and "members" in (columns := first.split(",")):
            # An earlier release, or a run with other flags, began the file with other columns.
            self._format = partial(csv_lines, columns=columns)

    def _put(self, records: Sequence[Any]) -> None:
        if records:
            self._file.append(self._format(records, first=not self._file.size))

    def position(self) -> State:
        return self._file.position()

    def close(self) -> None:
        self._file.close()


def _name_of(format: Callable[..., str]) -> str | None:
    """What --format calls it. None for a caller's own."""
    known = [("jsonl", json_lines), ("csv", csv_lines), *FORMATS.items()]
    names = (name for name, each in known if each is format)
    return "table" if isinstance(format, Table) else next(names, None)


def _format_of(first_line: str) -> str:
    """A file shows its format, whichever release began it."""
    if first_line.startswith("{"):
        return "jsonl"
    return "csv" if re.match(r"\w+,\w+,", first_line) else "table"


class StdoutSink(_Stdout, Sink):
    """Prints each change at once. After a crash, those since the last checkpoint come again.

    Args:
        format: Turns changes into text: JSON Lines by default.
    """

    def __init__(self, format: Format = json_lines) -> None:
        super().__init__(format)

    def write(self, changes: Sequence[Change]) -> None:
        self._put(changes)


class FileSink(_File, Sink):
    """Writes each change to `path` at once. With checkpoints, the file holds it exactly once.

    Args:
        format: Turns changes into text: JSON Lines by default.
    """

    def __init__(self, path: str | os.PathLike[str], format: Format = json_lines) -> None:
        super().__init__(path, format)

    def write(self, changes: Sequence[Change]) -> None:
        self._put(changes)


class OccurrenceStdout(_Stdout, OccurrenceSink):
    """`StdoutSink`, for occurrences."""

    def write(self, occurrences: Sequence[Occurrence]) -> None:
        self._put(occurrences)


class OccurrenceFile(_File, OccurrenceSink):
    """`FileSink`, for occurrences."""

    def write(self, occurrences: Sequence[Occurrence]) -> None:
        self._put(occurrences)
