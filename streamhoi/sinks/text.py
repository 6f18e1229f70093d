"""Changes as text, on standard output or in a file."""

import os
import sys
from collections.abc import Sequence

from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.presentation.formats import Format, json_lines
from streamhoi.sinks.base import Sink
from streamhoi.sinks.files import OutputFile


class StdoutSink(Sink):
    """Prints each change at once. After a crash, those since the last checkpoint come again.

    Args:
        format: Turns changes into text: JSON Lines by default.
    """

    def __init__(self, format: Format = json_lines) -> None:
        self._format = format
        self._first = True

    @property
    def name(self) -> str:
        return "Standard output"

    def write(self, changes: Sequence[Change]) -> None:
        if changes:
            sys.stdout.write(self._format(changes, first=self._first))
            sys.stdout.flush()
            self._first = False


class FileSink(Sink):
    """Writes each change to `path` at once. With checkpoints, the file holds it exactly once.

    Args:
        format: Turns changes into text: JSON Lines by default.
    """

    def __init__(self, path: str | os.PathLike[str], format: Format = json_lines) -> None:
        self._file = OutputFile(path)
        self._format = format

    @property
    def name(self) -> str:
        return f"The file {self._file.path.name}"

    def open(self, position: State | None) -> None:
        self._file.open(position)

    def write(self, changes: Sequence[Change]) -> None:
        if changes:
            self._file.append(self._format(changes, first=not self._file.size))

    def position(self) -> State:
        return self._file.position()

    def close(self) -> None:
        self._file.close()
