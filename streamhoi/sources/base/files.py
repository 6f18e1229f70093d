"""Whole files as one source, sorted and merged by time."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import CheckpointError
from streamhoi.core.base.state import State
from streamhoi.sources.base.batches import NO_EVENTS, take
from streamhoi.sources.base.notes import RowCounts
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.source import BadRecord, Batch, OnBadRecord, Source
from streamhoi.sources.base.spool import Spool

#: The first pass hands on no event, so it makes only enough of the progress to show that it runs.
_SCAN_SHARE = 0.02
REPLACED = (
    "is not the input that the checkpoint was made from: it was changed or replaced. "
    "Put the old one back, or start with an empty checkpoint folder."
)


@dataclass(frozen=True, slots=True)
class Part:
    """One input, and how to read it."""

    origin: Origin
    read: Callable[[Origin], Iterator[Batch | BadRecord]]
    #: The files that make it up, if it is a folder.
    files: Sequence[Path] = ()
    #: Whether its format puts it in time order.
    is_sorted: bool = False


class Files(Source):
    """Parses everything once, into a `Spool`, since only the last row proves a file sorted.

    A position counts the events and the bad records that were handed on. To resume, the files are
    read again and that many of each are passed over.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        on_bad: OnBadRecord,
        notes: Sequence[str] = (),
        temporary: ExitStack | None = None,
    ) -> None:
        self._parts, self._on_bad, self._notes = parts, on_bad, notes
        self._is_sorted = len(parts) == 1 and parts[0].is_sorted
        self._tally = RowCounts()
        for part in parts:
            part.origin.notes.tally = self._tally
        self._paths = [path for part in parts for path in part.files or [part.origin.path]]
        self._sizes = [path.stat().st_size for path in self._paths]
        self._checksums: list[int] | None = None
        self._events = self._bad = self._times_checksum = 0
        self._total: int | None = None
        self._current, self._resumed_at = 0, 0.0
        self._open = temporary or ExitStack()

    def batches(self) -> Iterator[Batch]:
        unwanted, checksum = self._events, 0
        for batch in self._sorted():
            if unwanted:
                passed = batch.times[:unwanted]
                unwanted, checksum = unwanted - len(passed), _checksum(passed, checksum)
                batch = take(batch, slice(len(passed), None))
                if not unwanted and checksum != self._times_checksum:
                    break
            self._events += len(batch)
            self._times_checksum = _checksum(batch.times, self._times_checksum)
            yield batch
        else:
            if not unwanted:
                return
        raise CheckpointError(
            f"{self._parts[0].origin.name} has gained rows that belong before the checkpoint. "
            "Start with an empty checkpoint folder."
        )

    def position(self) -> State:
        if self._checksums is None:
            self._checksums = list(map(_file_checksum, self._paths, self._sizes))
        return {
            "events": self._events,
            "bad": self._bad,
            "times": self._times_checksum,
            "progress": self.progress(),
            "files": [list(pair) for pair in zip(self._sizes, self._checksums, strict=True)],
        }

    def seek(self, position: State) -> None:
        name = self._parts[0].origin.name
        if "files" not in position:
            raise CheckpointError(f"{name} {REPLACED}")
        if not (position["events"] or position["bad"]):
            return
        if len(position["files"]) != len(self._paths):
            raise CheckpointError(f"the set of files with {name} {REPLACED}")
        for path, now, (size, checksum) in zip(
            self._paths, self._sizes, position["files"], strict=True
        ):
            # A single file may have grown since.
            if (now != size and len(self._paths) > 1) or _file_checksum(path, size) != checksum:
                raise CheckpointError(f"{path if len(self._paths) > 1 else name} {REPLACED}")
        self._events, self._bad = position["events"], position["bad"]
        self._times_checksum = position["times"]
        known = sum(size for size, _ in position["files"]) / max(1, sum(self._sizes))
        self._resumed_at = position.get("progress", 0.0) * known

    def progress(self) -> float:
        return max(self._resumed_at, self._share_read())

    def _share_read(self) -> float:
        if self._total is not None:
            return _SCAN_SHARE + (1 - _SCAN_SHARE) * (
                self._events / self._total if self._total else 1
            )
        share = (self._current + self._parts[self._current].origin.share_read) / len(self._parts)
        return share if self._is_sorted else share * _SCAN_SHARE

    def assumptions(self) -> list[str]:
        names: dict[str, list[str]] = {}
        for part in self._parts:
            for note in part.origin.notes.guesses:
                names.setdefault(note, []).append(part.origin.name)
        guesses = [self._qualified(note, where) for note, where in names.items()]
        return [*self._notes, *guesses, *self._tally.lines()]

    def labels(self) -> Mapping[Symbol, str]:
        return {unit: label for part in self._parts for unit, label in part.origin.labels.items()}

    def close(self) -> None:
        self._open.close()

    def _qualified(self, note: str, names: list[str]) -> str:
        if len(names) == len(self._parts):
            return note
        return f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {note}"

    def _sorted(self) -> Iterator[Batch]:
        if self._is_sorted:
            yield from self._scan()
            return
        spool, total = self._open.enter_context(closing(Spool())), 0
        for batch in self._scan():
            spool.add(batch)
            total += len(batch)
            yield NO_EVENTS
        self._total = total
        yield from spool.sorted()

    def _scan(self) -> Iterator[Batch]:
        reported = self._bad
        kinds: dict[str, str] = {}
        undated_days: set[str] = set()
        for index, part in enumerate(self._parts):
            self._current = index
            for item in part.read(part.origin):
                if isinstance(item, Batch):
                    if len(item):
                        kinds.setdefault(item.times.dtype.kind, part.origin.name)
                        if item.times.dtype.kind == "m" and part.origin.day:
                            undated_days.add(part.origin.day)
                    if len(kinds) > 1:
                        raise part.origin.error(
                            f"{kinds['M']} has dates but {kinds['m']} has plain numbers, so they "
                            "share no clock. Write their times alike, or read them apart."
                        )
                    yield item
                elif reported:
                    reported -= 1
                else:
                    self._on_bad(item)
                    self._bad += 1
        self._tally.review()
        if len(undated_days) > 1:
            self._tally.warn(
                "days",
                f"The files are named after {len(undated_days)} days, but their times have no "
                "dates. If those count from midnight, the days are laid over each other: give "
                "--time file:date,COLUMN. For separate sessions, give --context file:date.",
            )


def _checksum(times: NDArray[Any], start: int) -> int:
    """Tells whether rows added to a file since have pushed in among the events handed on."""
    return (start + int(times.view(np.uint64).sum())) % 2**64


def _file_checksum(path: Path, size: int) -> int:
    """Of the file's first `size` bytes."""
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(min(size - file.tell(), 1 << 20)):
            checksum = zlib.crc32(chunk, checksum)
    return checksum
