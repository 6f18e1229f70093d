"""A file that a checkpoint can wind back, so that it holds each line exactly once."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from streamhoi.core.base.errors import CheckpointError, InputError, StreamhoiError
from streamhoi.core.base.state import State

log = logging.getLogger(__name__)

#: A file is known again by this many bytes before its saved end.
_TAIL = 1024


class OutputFile:
    """Text appended to `path`. A new run empties it; a resumed one cuts it back."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.size = 0
        self._tail = b""
        self._file: BinaryIO | None = None

    def open(self, position: State | None) -> None:
        """Start, or drop what was written after `position`: the run will write it again."""
        try:
            self._file = self.path.open("ab")
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror}. Name a file in a writable folder."
            ) from None
        self.size, self._tail = 0, b""
        # A pipe or a device has no past to cut.
        if self.path.is_file():
            if position and position["size"] and position["name"] == self.path.name:
                self._recognize(position)
            self._file.truncate(self.size)

    def _recognize(self, position: State) -> None:
        if not self.path.stat().st_size:
            log.warning("%s was moved or emptied. It gets only what comes from here on.", self.path)
            return
        with self.path.open("rb") as file:
            file.seek(max(0, position["size"] - _TAIL))
            self._tail = file.read(min(position["size"], _TAIL))
        if hashlib.sha256(self._tail).hexdigest() != position["tail"]:
            raise CheckpointError(
                f"{self.path} was changed or cut short since the checkpoint. "
                "Restore it, or move it away to go on in a new file."
            )
        self.size = position["size"]

    def append(self, text: str) -> None:
        """Add the text, where a reader of the file sees it at once."""
        data = text.encode()
        with self._writing() as file:
            file.write(data)
            file.flush()
        self.size += len(data)
        self._tail = (self._tail + data)[-_TAIL:]

    def position(self) -> State:
        """Make the file durable, and say how far it reaches."""
        if self.path.is_file():
            with self._writing() as file:
                os.fsync(file.fileno())
        tail = hashlib.sha256(self._tail).hexdigest()
        return {"name": self.path.name, "size": self.size, "tail": tail}

    def close(self) -> None:
        """Release the file."""
        if self._file:
            with self._writing() as file:
                file.close()

    @contextmanager
    def _writing(self) -> Iterator[BinaryIO]:
        assert self._file, "open() comes first"
        try:
            yield self._file
        except OSError as error:
            raise StreamhoiError(
                f"Cannot write {self.path}: {error.strerror}. Make room, and start again."
            ) from None
