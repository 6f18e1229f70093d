"""The carried values of recent events, of which a detector knows nothing."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.state import State
from streamhoi.core.results.occurrences import Occurrence

#: What one row of the input has in the carried columns.
Row: TypeAlias = tuple[str, ...]

#: The columns of a block. The carried ones come last.
_SYMBOL, _KEY, _CONTEXT, _CARRIED = range(4)
#: Small blocks are merged until they have about this many rows.
_BLOCK = 1 << 16
_HASH_BITS = 32
#: Any time in seconds lies within this many nanoseconds of the time that it came from.
_ROUNDING = 2048


class CarriedRows:
    """Leads from an event back to the input's rows. Several rows may have made one event."""

    def __init__(self) -> None:
        #: The carried columns, in order, once an event has had any.
        self.names: tuple[str, ...] = ()
        self._blocks: list[_Block] = []
        #: The rows that are in no block yet.
        self._times: list[int] = []
        self._columns: list[list[Any]] = []

    def add(self, batch: Any) -> None:
        """Remember the rows of a `Batch`. Batches may come in any order."""
        if not (len(batch) and batch.carried):
            return
        self.names = self.names or tuple(batch.carried)
        if batch.carried.keys() != set(self.names):
            raise InputError(
                f"The events carry {list(batch.carried)}, and earlier ones {list(self.names)}. "
                "Carry the same columns throughout, or start with an empty checkpoint folder."
            )
        columns = [batch.symbols, batch.keys, batch.contexts, *map(batch.carried.get, self.names)]
        self._columns = self._columns or [[] for _ in columns]
        self._times += batch.times.view(np.int64).tolist()
        for kept, column in zip(self._columns, columns, strict=True):
            kept += [None] * len(batch) if column is None else column.tolist()
        if len(self._times) >= _BLOCK:
            self._sealed()

    def forget(self, before_ns: int) -> None:
        """Drop the rows of earlier times."""
        self._blocks = [each.since(before_ns) for each in self._sealed() if each.last >= before_ns]

    def rows_of(
        self,
        times_ns: Integers,
        symbols: Sequence[Symbol],
        contexts: Sequence[Symbol | None] | None = None,
        key: Symbol | None = None,
    ) -> list[list[Row]]:
        """The distinct rows behind each event, sorted. With no `contexts`, those of any context."""
        found: list[list[Row]] = [[] for _ in symbols]
        if not found:
            return found
        labels = [symbols, [key] * len(symbols), *([] if contexts is None else [contexts])]
        wanted, hashes = np.array(labels, object), _hashes(labels)
        for block in self._between(int(times_ns.min()), int(times_ns.max())):
            for event, row in block.find(times_ns, hashes, wanted):
                found[event].append(row)
        return [rows if len(rows) < 2 else sorted(set(rows)) for rows in found]

    def attach(self, occurrence: Occurrence, key: Symbol | None = None) -> Occurrence:
        """The occurrence with its `carried`. `key` is its group's, if it names none itself."""
        if not self.names:
            return occurrence
        places, times = self._exact_times(occurrence.times)
        found = self.rows_of(
            np.array(times, np.int64),
            [occurrence.members[place] for place in places],
            None if occurrence.context is None else [occurrence.context] * len(places),
            key if occurrence.key is None else occurrence.key,
        )
        behind: list[set[Row]] = [set() for _ in occurrence.times]
        for place, rows in zip(places, found, strict=True):
            behind[place].update(rows)
        ordered = list(map(sorted, behind))
        carried = {
            name: tuple(tuple(row[column] for row in rows) for rows in ordered)
            for column, name in enumerate(self.names)
        }
        return replace(occurrence, carried=carried)

    def state(self) -> State:
        """What a checkpoint holds."""
        return {"names": list(self.names), "blocks": [block.state for block in self._sealed()]}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.names, self._times, self._columns = tuple(state["names"]), [], []
        self._blocks = list(map(_Block.restored, state["blocks"]))

    def _exact_times(self, seconds: Sequence[float]) -> tuple[list[int], list[int]]:
        """Each known time that rounds to one of the `seconds`, and the place of that one."""
        near = [int(time * SECOND) for time in seconds]
        bounds = np.add.outer(near, [-_ROUNDING, _ROUNDING])
        found = [
            (place, time)
            for block in self._between(min(near) - _ROUNDING, max(near) + _ROUNDING)
            for place, (start, stop) in enumerate(block.moments.searchsorted(bounds).tolist())
            for time in block.moments[start:stop].tolist()
            if time / SECOND == seconds[place]
        ]
        return [place for place, _ in found], [time for _, time in found]

    def _between(self, first: int, last: int) -> list["_Block"]:
        return [block for block in self._sealed() if block.first <= last and first <= block.last]

    def _sealed(self) -> list["_Block"]:
        """The blocks, with the latest rows in them. Merging only like sizes keeps it cheap."""
        if self._times:
            times, table = np.array(self._times, np.int64), np.array(self._columns, object)
            self._times, self._columns = [], []
            while self._blocks and len(self._blocks[-1].index) < min(2 * len(times), _BLOCK // 2):
                small = self._blocks.pop()
                times, table = np.append(small.times, times), np.hstack([small.table, table])
            self._blocks.append(_Block.of(times, table))
        return self._blocks


@dataclass(frozen=True)
class _Block:
    """Rows sorted by time, and then by source, since a day's rows may all have one time."""

    #: The distinct times.
    moments: Integers
    #: For each row, the place of its time among those, and then a hash of its symbol and key.
    index: Integers
    #: Python's objects, by column and row.
    table: NDArray[Any]
    first: int
    last: int

    @classmethod
    def of(cls, times: Integers, table: NDArray[Any]) -> Self:
        moments, places = np.unique(times, return_inverse=True)
        index = places << _HASH_BITS | _hashes(table)
        order = np.argsort(index, kind="stable")
        return cls(moments, index[order], table[:, order], int(moments[0]), int(moments[-1]))

    @property
    def times(self) -> Integers:
        return self.moments.take(self.index >> _HASH_BITS)

    def since(self, time: int) -> Self:
        """Its rows from a time on, which is no later than the last."""
        if time <= self.first:
            return self
        start = self.index.searchsorted(self.moments.searchsorted(time) << _HASH_BITS)
        return replace(self, index=self.index[start:], table=self.table[:, start:], first=time)

    def find(
        self, times: Integers, hashes: Integers, labels: NDArray[Any]
    ) -> Iterator[tuple[int, Row]]:
        """The rows of some events, each with its event's place. `labels` are its first columns."""
        places = self.moments.searchsorted(times)
        events = (self.moments.take(places, mode="clip") == times).nonzero()[0]
        sought = places[events] << _HASH_BITS | hashes[events]
        stops = self.index.searchsorted(sought, "right")
        counts = stops - self.index.searchsorted(sought)
        events = events.repeat(counts)
        rows = self.table[:, np.arange(len(events)) + (stops - counts.cumsum()).repeat(counts)]
        same = (rows[: len(labels)] == labels[:, events]).all(axis=0)
        values = zip(*rows[_CARRIED:, same].tolist(), strict=True)
        return zip(events[same].tolist(), values, strict=True)

    @cached_property
    def state(self) -> State:
        """Made once, since most blocks stay as they are from one checkpoint to the next."""
        columns = []
        for column in self.table.tolist():
            known: dict[object, int] = {}
            codes = [known.setdefault(value, len(known)) for value in column]
            values = json.dumps(list(known), separators=(",", ":")).encode()
            columns.append([np.array(codes, np.min_scalar_type(len(known))), values])
        return {"times": self.times, "columns": columns}

    @classmethod
    def restored(cls, state: State) -> Self:
        """Python's hashes differ from run to run, so the rows are sorted again."""
        columns = [np.array(json.loads(known), object)[codes] for codes, known in state["columns"]]
        return cls.of(state["times"], np.stack(columns))


def _hashes(columns: Any) -> Integers:
    pairs = zip(columns[_SYMBOL], columns[_KEY], strict=True)
    return np.fromiter(map(hash, pairs), np.int64) & (1 << _HASH_BITS) - 1
