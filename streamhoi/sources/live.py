"""Standard input, a named pipe or a growing file: each line is handed on as soon as it ends."""

import zlib
from bisect import bisect_right
from collections import deque
from collections.abc import Generator, Iterator

from streamhoi.core.base.errors import CheckpointError
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch, OnBadRecord, Source
from streamhoi.sources.base.batches import NO_EVENTS, take
from streamhoi.sources.base.files import REPLACED
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.tables.events import parse_table
from streamhoi.sources.tables.formats import read_text
from streamhoi.sources.tables.lines import Lines, read_lines
from streamhoi.sources.tables.streams import file_chunks, growing_chunks, piped_chunks


class Pipe(Source):
    """Events in the order of their lines. A pipe cannot go back, so it resumes with what comes."""

    def __init__(self, origin: Origin, on_bad: OnBadRecord) -> None:
        self._origin, self._on_bad = origin, on_bad
        self._chunks = self._open()
        #: The last line that is dealt with.
        self._line = 0

    def batches(self) -> Iterator[Batch]:
        for parsed in parse_table(lambda origin: read_text(self._lines(), origin), self._origin):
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

    def _lines(self) -> Iterator[Lines]:
        return read_lines(self._chunks, self._origin)

    def _reach(self, line: int) -> None:
        self._line = max(self._line, line)


class FollowedFile(Pipe):
    """To resume, it is parsed again from the top, which settles its header and dates as before."""

    def __init__(self, origin: Origin, on_bad: OnBadRecord) -> None:
        super().__init__(origin, on_bad)
        #: Of the lines that are dealt with.
        self._checksum = 0
        self._unsummed: deque[Lines] = deque()

    def position(self) -> State:
        return {"line": self._line, "checksum": self._checksum}

    def seek(self, position: State) -> None:
        wanted = position.get("line", 0)
        for block in read_lines(file_chunks(self._origin), self._origin):
            self._unsummed.append(block)
            self._reach(min(block.last, wanted))
            if self._line == wanted:
                break
        self._unsummed.clear()
        if self.position() != position:
            raise CheckpointError(f"{self._origin.name} {REPLACED}")

    def _open(self) -> Generator[bytes, None, None]:
        return growing_chunks(self._origin)

    def _lines(self) -> Iterator[Lines]:
        for block in super()._lines():
            if (new := block.after(self._line)).count:
                self._unsummed.append(new)
            yield block

    def _reach(self, line: int) -> None:
        super()._reach(line)
        while self._unsummed and self._unsummed[0].first <= line:
            block = self._unsummed.popleft()
            rest = block.after(line)
            self._checksum = zlib.crc32(
                block.text[: len(block.text) - len(rest.text)], self._checksum
            )
            if rest.count:
                self._unsummed.appendleft(rest)
