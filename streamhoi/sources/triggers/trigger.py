"""What price moves and threshold crossings share: a little memory for each series of values."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import LimitError
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import NO_EVENTS, coded, pooled, take
from streamhoi.sources.base.reading import ReadLimits
from streamhoi.sources.parsing.memory import from_samples

#: Whether each event is a rise, and not a fall.
Rises: TypeAlias = NDArray[np.bool_]


class Trigger(ABC):
    """Picks the values that are events. A series is the values of one symbol under one key."""

    #: The most series that are remembered.
    limit = ReadLimits().series

    def __init__(
        self, fresh: dict[str, float | int], signed: bool = False, time_unit: str = "s"
    ) -> None:
        self._signed, self._time_unit = signed, time_unit
        #: What is remembered of a series that has had no value yet.
        self._fresh = fresh
        self._memory: dict[str, Any] = {name: np.full(0, value) for name, value in fresh.items()}
        self._slots: dict[tuple[Symbol | None, Symbol], int] = {}

    def update(self, times: Any, symbols: Any, values: Any) -> Batch:
        """The events among these values, in their order. Earlier calls' values are remembered.

        `values` has one value for each time and symbol, or is a table with a row for each time
        and a column for each symbol.
        """
        return self._named(*self.select(from_samples(times, symbols, values, self._time_unit)))

    def _named(self, events: Batch, rises: Rises) -> Batch:
        events = replace(events, until=None)
        return with_signs(events, rises) if self._signed else events

    def select(self, rows: Batch) -> tuple[Batch, Rises]:
        """The rows that are events, and which of those are rises. A missing value is neither."""
        if rows.values is None or not len(rows):
            return replace(take(rows, slice(0)), values=None), np.empty(0, np.bool_)
        values = rows.values
        if not (known := np.isfinite(values)).all():
            rows, values = take(rows, known), values[known]
        directions = self._directions(self._slots_of(rows), rows.times.view(np.int64), values)
        fired = np.flatnonzero(directions)
        return replace(take(rows, fired), values=None), directions[fired] > 0

    def end(self) -> tuple[Batch, Rises]:
        """The same for the events that only the end of the input brings."""
        return NO_EVENTS, np.empty(0, np.bool_)

    def assumptions(self) -> list[str]:
        """What was guessed or passed over, for the closing summary."""
        return []

    def state(self) -> State:
        """All that is remembered."""
        memory = {name: array[: len(self._slots)].copy() for name, array in self._memory.items()}
        return {"series": [list(series) for series in self._slots], "memory": memory}

    def restore(self, state: State) -> None:
        """Go on from a `state`."""
        self._slots = {(key, symbol): slot for slot, (key, symbol) in enumerate(state["series"])}
        self._memory = {name: array.copy() for name, array in state["memory"].items()}

    @abstractmethod
    def _directions(
        self, slots: NDArray[np.int64], times: NDArray[np.int64], values: NDArray[np.float64]
    ) -> NDArray[np.int8]:
        """For each row 1, -1 or 0: a rise, a fall or no event. `slots` index the memory."""

    def _slots_of(self, rows: Batch) -> NDArray[np.int64]:
        symbols = coded(rows.symbols)
        series: list[tuple[Symbol | None, Symbol]] = [(None, s) for s in symbols.values]
        codes: NDArray[Any] = symbols.codes
        if rows.keys is not None:
            keys, width = coded(rows.keys), len(symbols.values)
            pairs, codes = np.unique(
                keys.codes.astype(np.int64) * width + codes, return_inverse=True
            )
            series = [(keys.values[p // width], symbols.values[p % width]) for p in pairs.tolist()]
        if len(self._slots) + sum(one not in self._slots for one in series) > self.limit:
            raise LimitError(
                f"There are more than {self.limit:,} series of values. Check that --symbol names "
                "the source, not the row's own id, or raise --max-series."
            )
        slots = [self._slots.setdefault(one, len(self._slots)) for one in series]
        for name, array in self._memory.items():
            if len(array) < len(self._slots):
                self._memory[name] = np.append(array, np.full(len(self._slots), self._fresh[name]))
        return np.array(slots, np.int64).take(codes)


def with_signs(events: Batch, rises: Rises) -> Batch:
    """The events with + or - after each symbol."""
    symbols = coded(events.symbols)
    names = [f"{symbol}{sign}" for symbol in symbols.values for sign in "-+"]
    return replace(events, symbols=pooled(symbols.codes * 2 + rises, names))
