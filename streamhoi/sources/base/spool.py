"""A sort by time in flat memory: batches wait in a temporary file, in runs that are then merged.

Input that is already sorted makes one run, and is read back as it was written.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import msgspec
import numpy as np

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import StreamhoiError
from streamhoi.sources.base.batches import NO_EVENTS, coded, concatenate, in_time_order, take
from streamhoi.sources.base.source import Batch

#: Runs are stored and read back this many rows at a time.
PIECE = 1 << 16
#: No more runs than this are merged at once, each with one piece in memory.
FAN_IN = 12
_IN_MEMORY = 1 << 22
_COLUMNS = ("times", "symbols", "contexts", "keys", "values", "carried")

#: Pieces that follow one another in time. For each: its offset, and its arrays' types and lengths.
_Run: TypeAlias = list[tuple[int, dict[str, Any]]]


class Spool:
    """Takes batches in any order, and gives their rows back in time order, stably."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, prefix="streamhoi-")  # noqa: SIM115
        self._runs: list[_Run] = []
        #: The time at which the last run ends.
        self._end = 0

    def add(self, batch: Batch) -> None:
        """Keep a batch."""
        if len(batch):
            batch = in_time_order(batch)
            times = batch.times.view(np.int64)
            if not self._runs or times[0] < self._end:
                self._runs.append([])
            self._extend(self._runs[-1], batch)
            self._end = int(times[-1])

    def sorted(self) -> Iterator[Batch]:
        """Everything that was added. Empty batches come first while long merges go on."""
        runs = self._runs
        while len(runs) > FAN_IN:
            groups = [runs[i : i + FAN_IN] for i in range(0, len(runs), FAN_IN)]
            runs = [[] for _ in groups]
            for run, group in zip(runs, groups, strict=True):
                for batch in _merge(map(self._read, group)):
                    self._extend(run, batch)
                    yield NO_EVENTS
        yield from self._read(runs[0]) if len(runs) == 1 else _merge(map(self._read, runs))

    def close(self) -> None:
        """Remove the temporary file."""
        self._file.close()

    def _extend(self, run: _Run, batch: Batch) -> None:
        try:
            for start in range(0, len(batch), PIECE):
                piece = take(batch, slice(start, start + PIECE))
                offset = self._file.seek(0, os.SEEK_END)
                run.append((offset, self._write({name: getattr(piece, name) for name in _COLUMNS})))
            self._file.flush()
        except OSError as error:
            raise StreamhoiError(
                f"{tempfile.gettempdir()}: the events cannot be kept here while they are sorted "
                f"({error.strerror}). Free some space, or set TMPDIR to another folder."
            ) from None

    def _write(self, column: Any) -> Any:
        if column is None:
            return None
        if isinstance(column, Mapping):
            return {name: self._write(each) for name, each in column.items()}
        if isinstance(column, Coded):
            # Few values cost less to store than to sift.
            column = coded(column) if len(column.values) > PIECE // 16 else column
            return self._write(column.codes), self._file.write(msgspec.json.encode(column.values))
        return column.dtype, self._file.write(np.ascontiguousarray(column).view(np.uint8).data)

    def _read(self, run: _Run) -> Iterator[Batch]:
        for offset, shapes in run:
            self._file.seek(offset)
            yield Batch(**self._read_column(shapes))

    def _read_column(self, shape: Any) -> Any:
        if shape is None:
            return None
        if isinstance(shape, dict):
            return {name: self._read_column(each) for name, each in shape.items()}
        inner, size = shape
        if isinstance(inner, tuple):
            return Coded(self._read_column(inner), msgspec.json.decode(self._file.read(size)))
        data = np.empty(size, np.uint8)
        self._file.readinto(data.data)
        return data.view(inner)


def _merge(runs: Iterable[Iterator[Batch]]) -> Iterator[Batch]:
    heads = [(next(run), run) for run in runs]
    while heads:
        # Nothing unread comes before the end of the head that ends first. Rows at that very time
        # wait in later runs, since that head's run may hold more of them.
        ends = [head.times[-1] for head, _ in heads]
        first = ends.index(min(ends))
        ready, rest = [], []
        for i, (head, run) in enumerate(heads):
            cut = int(np.searchsorted(head.times, ends[first], "right" if i <= first else "left"))
            ready.append(take(head, slice(cut)))
            left = take(head, slice(cut, None)) if cut < len(head) else next(run, None)
            rest += [] if left is None else [(left, run)]
        heads = rest
        yield in_time_order(concatenate(ready))
