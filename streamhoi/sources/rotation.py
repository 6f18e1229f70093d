"""A log that grows and rotates: the file at its path, and those that were moved or copied aside."""

import os
import re
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from streamhoi.sources.base.origin import PACKED_SUFFIXES, Origin
from streamhoi.sources.tables.streams import CHUNK, file_chunks, is_packed

_POLL = 0.02
#: So many of the last bytes are read again each time, to see that the file is still the same.
_OVERLAP = 256
#: Numbers below this count rotations, so that the highest is the oldest. Others are dates.
_MOST_ROTATIONS = 1000


class CutShortError(Exception):
    """The file was emptied or written anew while it was read."""


class LogFile:
    """One of the files of the log that `origin` names. It stays open, wherever it is moved."""

    def __init__(self, origin: Origin, path: Path) -> None:
        self._log, self._origin = origin.path, replace(origin, path=path)
        self._file = path.open("rb", buffering=0)
        self._packed = is_packed(self._file.read(8))
        #: When it had last been written, as of the last bytes that were read.
        self.modified = os.fstat(self._file.fileno()).st_mtime_ns

    def chunks(self, *, follow: bool) -> Generator[bytes, None, None]:
        """Its bytes from the top. To `follow` is to wait for more until the log has moved on."""
        chunks = file_chunks(self._origin) if self._packed else self.growing(follow=follow)
        for chunk in chunks:
            # A program that writes on at its old place in an emptied file leaves zeros before it.
            text = chunk.lstrip(b"\0") if chunk.startswith(b"\0" * 4) else chunk
            yield text
            if text:
                break
        yield from chunks

    def later(self) -> list[Path]:
        """The files that were put aside after this one, the oldest first."""
        own, aside = os.fstat(self._file.fileno()), put_aside(self._log)
        mine = next((path for path, stat in aside.items() if os.path.samestat(stat, own)), None)

        def of_this_log(path: Path) -> bool:
            # probe-2.csv may be another log than probe.csv, unless ours went that way too.
            return path.name.startswith(self._log.name) or bool(
                mine and _shape(mine) == _shape(path)
            )

        age = _age(mine or self._log, own)
        return [p for p, stat in aside.items() if of_this_log(p) and _age(p, stat) > age]

    def close(self) -> None:
        """Release the file."""
        self._file.close()

    def growing(self, *, follow: bool) -> Iterator[bytes]:
        """Like `chunks`, but the bytes are as they lie in the file."""
        file, place, last = self._file, 0, b""
        while True:
            # The writer may add to a file that has been moved until it has begun the next.
            ends = not follow or self._superseded()
            # A file cut and filled again between two looks is no shorter, but reads otherwise.
            file.seek(place - len(last))
            read = file.read(len(last) + CHUNK)
            if not read.startswith(last):
                raise CutShortError
            if chunk := read[len(last) :]:
                place, last = place + len(chunk), read[-_OVERLAP:]
                self.modified = os.fstat(file.fileno()).st_mtime_ns
            elif ends:
                return
            else:
                time.sleep(_POLL)
            yield chunk

    def _superseded(self) -> bool:
        try:
            live = self._log.stat()
        except FileNotFoundError:
            return False
        return live.st_size > 0 and not os.path.samestat(live, os.fstat(self._file.fileno()))


def put_aside(log: Path) -> dict[Path, os.stat_result]:
    """What may be the log's older files, such as log.csv.1 or log-20240301.csv.gz, oldest first."""
    name, stem, suffix = map(re.escape, (log.name, log.stem, log.suffix))
    mark = r"[-._](\d[-\d._T:]*|old|bak)"
    pattern, found = re.compile(f"{name}{mark}|{stem}{mark}{suffix}"), {}
    with suppress(PermissionError):
        for path in log.parent.iterdir():
            if pattern.fullmatch(_unpacked_name(path)) and path.is_file():
                with suppress(FileNotFoundError):
                    found[path] = path.stat()
    return dict(sorted(found.items(), key=lambda item: _age(*item)))


def _unpacked_name(path: Path) -> str:
    return path.stem if path.suffix in PACKED_SUFFIXES else path.name


def _shape(path: Path) -> str:
    return re.sub(r"\d+", "0", _unpacked_name(path))


def _age(path: Path, stat: os.stat_result) -> tuple[int, int]:
    """Sorts the oldest first: by the last write, and where the clock is coarse by the name."""
    numbers = re.findall(r"\d+", _unpacked_name(path)) or ["0"]
    counts = int(numbers[-1]) < _MOST_ROTATIONS and not any(len(each) >= 4 for each in numbers)
    return stat.st_mtime_ns, -int(numbers[-1]) if counts else int("".join(numbers))
