"""Standard input, a named pipe or a growing file: each line is handed on as soon as it ends."""

import logging
import re
import zlib
from bisect import bisect_right
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from streamhoi.core.base.errors import CheckpointError, InputError
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch, OnBadRecord, Source
from streamhoi.sources.base.batches import NO_EVENTS, take
from streamhoi.sources.base.files import REPLACED
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.rotation import CutShortError, LogFile, put_aside
from streamhoi.sources.tables.events import Parsed, parse_table
from streamhoi.sources.tables.formats import read_text
from streamhoi.sources.tables.lines import Lines, read_lines
from streamhoi.sources.tables.streams import piped_chunks

log = logging.getLogger(__name__)

#: A cell that starts with a digit, as some cell of every row does and none of a header.
_NUMBER = re.compile(rb"(?<![\w.-])\d")


class Pipe(Source):
    """Events in the order of their lines. A pipe cannot go back, so it resumes with what comes."""

    def __init__(self, origin: Origin, on_bad: OnBadRecord) -> None:
        self._origin, self._on_bad = origin, on_bad
        self._chunks = self._open()
        #: The last line that is dealt with.
        self._line = 0

    def batches(self) -> Iterator[Batch]:
        for parsed in self._tables():
            start = bisect_right(parsed.lines, self._line)
            if bad := [line for line in parsed.bad if line > self._line]:
                # What came before a bad line counts, even if that line stops the run.
                stop = bisect_right(parsed.lines, bad[0])
                self._reach(bad[0] - 1)
                yield take(parsed.events, slice(start, stop))
                start = stop
                for line in bad:
                    self._on_bad(parsed.bad[line])
            self._reach(parsed.end)
            yield take(parsed.events, slice(start, None)) if len(parsed.events) else NO_EVENTS

    def position(self) -> State:
        return {"pipe": True}

    def seek(self, position: State) -> None:
        if "pipe" not in position:
            raise CheckpointError(f"{self._origin.name} {REPLACED}")

    def assumptions(self) -> list[str]:
        return list(self._origin.notes)

    def close(self) -> None:
        self._chunks.close()

    def _open(self) -> Generator[bytes, None, None]:
        return piped_chunks(self._origin)

    def _tables(self) -> Iterator[Parsed]:
        return parse_table(lambda origin: read_text(self._lines(), origin), self._origin)

    def _lines(self) -> Iterator[Lines]:
        return read_lines(self._chunks, self._origin)

    def _reach(self, line: int) -> None:
        self._line = max(self._line, line)


class FollowedFile(Pipe):
    """A file as it grows, and the files that take its place when it rotates.

    A position is a line, with a checksum of the lines up to it, and so finds its file under any
    name. That file is parsed again from the top, which settles its header and dates as before.
    """

    def __init__(self, origin: Origin, on_bad: OnBadRecord) -> None:
        self._file = LogFile(origin, origin.path)
        super().__init__(origin, on_bad)
        #: A table's header, for a later file that has none of its own.
        self._header = b""
        #: The checksum of the lines that are dealt with, and the last line that was parsed.
        self._checksum = self._parsed = 0
        self._unsummed = deque[Lines]()
        #: The position of the file's first row, which tells the file from the log's others.
        self._start: State | None = None

    def batches(self) -> Iterator[Batch]:
        while True:
            try:
                yield from super().batches()
            except CutShortError:
                if not self._find(position := self.position(), self._candidates(position)):
                    self._begin_anew(position, "was emptied or written anew")
            else:
                self._take_next()

    def position(self) -> State:
        return {
            "line": self._line,
            "checksum": self._checksum,
            "name": self._origin.path.name,
            "start": self._start,
            "modified": self._file.modified,
            "header": self._header,
        }

    def seek(self, position: State) -> None:
        """Format 1 has only a line and a checksum."""
        path = self._origin.path
        if "line" in position:
            self._header = position.get("header", b"")
            if self._find(position, self._candidates(position)):
                return
            # A file that starts as it did has been edited, and not rotated.
            edited = (start := position.get("start")) and self._find(start, [path])
            if position.get("name", path.name) == path.name and not edited:
                self._begin_anew(position, "was replaced while the run was stopped")
                return
        raise CheckpointError(f"{self._origin.name} {REPLACED}")

    def behind(self) -> int | None:
        return max(0, self._line - self._parsed) or None

    def close(self) -> None:
        super().close()
        self._file.close()

    def _candidates(self, position: State) -> list[Path]:
        """The files in which `position` may lie, the likeliest first."""
        path, aside = self._origin.path, put_aside(self._origin.path)
        if position.get("start") or "modified" not in position:
            return [path, *reversed(aside)]
        # Before its first row, each file reads like the others. Ours has been written since.
        return [*(old for old in aside if aside[old].st_mtime_ns > position["modified"]), path]

    def _find(self, position: State, paths: Iterable[Path]) -> bool:
        """Go to `position` in the first of these files that holds the lines before it."""
        wanted = position["line"]
        for path in paths:
            # A file may be moved or packed at this very moment.
            with suppress(OSError, InputError, CutShortError):
                self._take(path)
                for block in read_lines(self._file.chunks(follow=False), self._origin):
                    self._unsummed.append(block)
                    self._reach(min(block.last, wanted))
                    if self._line == wanted:
                        break
                self._unsummed.clear()
                if (self._line, self._checksum) == (wanted, position["checksum"]):
                    self._start = position.get("start")
                    return True
        return False

    def _take_next(self) -> None:
        start = self._start
        for path in self._file.later():
            # The packed copy of the file just read may seem later than it.
            if not (start and self._find(start, [path])):
                with suppress(FileNotFoundError):
                    return self._take(path)
        log.info("%s has rotated. Following the new file.", self._origin.name)
        return self._take(self._origin.path)

    def _begin_anew(self, old: State, what: str) -> None:
        log.warning(
            "%s %s, and no copy of the old file lies beside it. It is followed from its top. If "
            "the old file had lines after line %s, they are lost.",
            *(self._origin.name, what, f"{old['line']:,}"),
        )
        self._take(self._origin.path)

    def _take(self, path: Path) -> None:
        file = LogFile(self._origin, path)
        self.close()
        self._file = file
        self._chunks = self._open()
        self._line = self._checksum = self._parsed = 0
        self._start = None
        self._unsummed.clear()

    def _open(self) -> Generator[bytes, None, None]:
        return self._file.chunks(follow=True)

    def _lines(self) -> Iterator[Lines]:
        for block in super()._lines():
            if block.count and block.first == 1 and self._lacks_header(block):
                yield Lines(0, 1, self._header)
            if (new := block.after(self._line)).count:
                self._unsummed.append(new)
            yield block

    def _lacks_header(self, top: Lines) -> bool:
        first = top.text.partition(b"\n")[0]
        is_row = _NUMBER.search(first) and not first.startswith((b"#", b"{"))
        return bool(self._header and is_row) and self._header not in top.text

    def _tables(self) -> Iterator[Parsed]:
        for parsed in super()._tables():
            self._parsed = max(self._parsed, parsed.end)
            if self._start is None:
                self._note_top(parsed)
            yield parsed

    def _note_top(self, parsed: Parsed) -> None:
        """Note the header, and the file's first row once it has come."""
        rows = [int(line) for line in [*parsed.lines[:1], *parsed.bad] if line > self._line]
        first, checksum = min(rows, default=parsed.end + 1), self._checksum
        for block in self._unsummed:
            checksum = zlib.crc32(_up_to(first, block), checksum)
            for line in _up_to(first - 1, block).splitlines():
                if line.strip() and not line.startswith(b"{") and not _NUMBER.search(line):
                    self._header = line + b"\n"
        if rows:
            self._start = {"line": first, "checksum": checksum}

    def _reach(self, line: int) -> None:
        super()._reach(line)
        while self._unsummed and self._unsummed[0].first <= line:
            block = self._unsummed.popleft()
            self._checksum = zlib.crc32(_up_to(line, block), self._checksum)
            if (rest := block.after(line)).count:
                self._unsummed.appendleft(rest)


def _up_to(line: int, block: Lines) -> bytes:
    return block.text[: len(block.text) - len(block.after(line).text)]
