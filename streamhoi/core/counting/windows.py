"""What is remembered: a rolling window, a decaying one, or a whole recording."""

import copy
import math
from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from streamhoi.core.base.arrays import (
    CONTEXT,
    SYMBOL,
    TIME,
    Events,
    Flags,
    Floats,
    Integers,
    Tuples,
)
from streamhoi.core.base.errors import LimitError
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.counting.alphabet import Alphabet
from streamhoi.core.counting.counts import Counts
from streamhoi.core.counting.symbolizer import Sequence

#: A decaying window drops a tuple whose weight is below this.
NEGLIGIBLE = 1e-4
#: The adaptive method judges a new suspect on the recent sequence. Where the window itself
#: keeps none, this is the most that is kept for it.
DECAY_TAIL_HALF_LIVES, DECAY_TAIL_EVENTS, RECORDING_TAIL_EVENTS = 4, 2**18, 2**21
_EVENTS_AT_ONCE = 2**17

#: For each reported order, the tuples just counted and their stored counts.
Fresh: TypeAlias = dict[int, tuple[Tuples, Floats]]


class Window(ABC):
    """The sequence, and the counts of its tuples at every order that the score needs."""

    #: Whether events leave the counts when `first` passes them.
    evicts = False
    _dtype: DTypeLike = np.float64

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.alphabet = Alphabet()
        self.sequence = Sequence(settings.dt, max(settings.orders))
        #: The scoring time that the window has been moved to.
        self.time = 0
        #: The first event that may still be read from the sequence.
        self.first = 0
        #: A stored count times this is its weight now.
        self.scale = 1.0
        #: Ordered tuples of each lower order, from which higher ones are expected.
        self.lower = {order: self._table(order, True) for order in range(1, max(settings.orders))}
        #: The tuples of each order that is reported.
        self.reported = {
            order: (settings.ordered and self.lower.get(order))
            or self._table(order, settings.ordered)
            for order in settings.orders
        }
        #: Pairs whose events have the very same time.
        self.ties = self._table(2, settings.ordered)
        self._tables = [*dict.fromkeys([*self.lower.values(), *self.reported.values()]), self.ties]
        #: How many events may be kept for the adaptive method, where the window itself keeps none.
        self.tail = 0
        if settings.method == "adaptive":
            self.tail = DECAY_TAIL_EVENTS if settings.decays else RECORDING_TAIL_EVENTS
        self._spaces = settings.method == "paper"

    @staticmethod
    def of(settings: Settings) -> "Window":
        """An empty window of the kind that the settings ask for."""
        if not settings.span:
            return WholeRecording(settings)
        return DecayingWindow(settings) if settings.decays else RollingWindow(settings)

    def _table(self, order: int, ordered: bool) -> Counts:
        return Counts(order, ordered=ordered, dtype=self._dtype, limit=self.settings.limits.tuples)

    @abstractmethod
    def move(self, time: int) -> None:
        """Make this the window that ends at `time`."""

    @abstractmethod
    def duration(self) -> float:
        """The time that the counts cover, weighted as they are, in nanoseconds."""

    def mean_weight(self) -> float:
        """Σw² / Σw over the events: a Poisson count's variance over its mean."""
        return 1.0

    def seen_at(self, time: int) -> "Window":
        """The window at a later time before its `expiry`, to be read only."""
        return self

    def expiry(self) -> int | None:
        """The first time at which the window loses something, or all, if no event comes."""
        return None

    @property
    def empty(self) -> bool:
        """Whether nothing is left."""
        return self.lower[1].total * self.scale < NEGLIGIBLE

    @property
    def pairs(self) -> Counts:
        """A table of pairs, ordered or not."""
        return self.lower.get(2) or self.reported[2]

    def singles(self) -> Floats:
        """The weight of each letter."""
        letters = np.arange(len(self.alphabet), dtype=np.int32).reshape(-1, 1)
        return self.lower[1][letters] * self.scale

    def symbols(self) -> int:
        """The number of symbols that have weight."""
        return int(np.count_nonzero(self.singles()[1:])) if self.alphabet.count else 0

    def last_seen(self, tuples: Tuples) -> int | None:
        """When the one canonical tuple in `tuples` last occurred among the events that are kept."""
        order, events = tuples.shape[1], range(self.first, self.sequence.stop)
        for stop in range(len(events), 0, -_EVENTS_AT_ONCE):
            ends = events[max(0, stop - _EVENTS_AT_ONCE) : stop]
            found = self.sequence.occurrences(order, events, ends, spaces=False)
            times = found.last_times[
                (self.reported[order].canonical(found.tuples) == tuples).all(1)
            ]
            if len(times):
                return int(times[-1])
        return None

    def observed(self, tuples: Tuples) -> Floats:
        """The weight of each canonical tuple of a reported order."""
        return self.reported[tuples.shape[1]][tuples] * self.scale

    def add(self, events: Events, contextual: bool) -> Fresh:
        """Count events, which are in order."""
        letters = self.alphabet.spell(events[SYMBOL])
        before = self.sequence.stop
        self.sequence.extend(events[TIME], letters, events[CONTEXT] if contextual else None)
        fresh = self._count(self._may_begin(), range(before, self.sequence.stop), +1)
        limit = self.settings.limits.symbols
        if self.alphabet.count > limit and self.symbols() > limit:
            raise LimitError(
                f"The window holds more than {limit} distinct symbols. Check that the symbol is "
                "the source, not the event's own id; shorten the window; or raise limits.symbols "
                "(--max-symbols)."
            )
        return fresh

    def _may_begin(self) -> range:
        return range(self.sequence.start, self.sequence.stop)

    def _weights(self, times: Integers, sign: int) -> Floats:
        return np.full(len(times), float(sign))

    def _count(self, begin: range, end: range, sign: int) -> Fresh:
        fresh = {}
        for order in range(1, max(self.reported) + 1):
            found = self.sequence.occurrences(order, begin, end, spaces=self._spaces)
            weights = self._weights(found.last_times, sign)
            for table in self._tables:
                if table.order != order:
                    continue
                tuples, own_weights = found.tuples, weights
                if table is self.ties:
                    rows = np.flatnonzero(found.first_times == found.last_times)
                    tuples, own_weights = tuples.take(rows, axis=0), weights[rows]
                tuples = table.canonical(tuples)
                table.reserve(len(tuples) if sign > 0 else 0, len(self.alphabet))
                after = table.add(tuples, own_weights)
                if table is self.reported.get(order):
                    fresh[order] = tuples, after
        return fresh

    def trim(self) -> None:
        """Drop the events that nothing will read again."""
        self.sequence.forget(self.first)

    def tidy(self, pinned: list[Tuples]) -> None:
        """Forget the symbols that nothing holds, and give back memory."""
        held = self.singles() > 0
        held[self.sequence.kept.letters] = True
        for tuples in pinned:
            held[tuples] = True
        if (self.alphabet.taken & ~held).any():
            self.alphabet.keep(self._also_in_tuples(held))
        for table in self._tables:
            table.tidy(len(self.alphabet))

    def _also_in_tuples(self, held: Flags) -> Flags:
        return held

    def state(self) -> State:
        """What a checkpoint holds."""
        return {
            "labels": self.alphabet.labels,
            "sequence": self.sequence.state(),
            "time": self.time,
            "first": self.first,
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.alphabet = Alphabet(state["labels"])
        self.sequence.restore(state["sequence"])
        self.time, self.first = state["time"], state["first"]


class RollingWindow(Window):
    """Exactly the events in [time − length, time). A tuple leaves with its first event."""

    evicts = True
    _dtype = np.int32

    def move(self, time: int) -> None:
        self.time = time
        first = max(self.first, self.sequence.index(time - self.settings.span))
        if first > self.first:
            ends = range(self.first, self.sequence.reach_forward(first))
            self._count(range(self.first, first), ends, -1)
            self.first = first

    def _may_begin(self) -> range:
        # With `every` longer than the window, some events have left before they are counted.
        self.first = max(self.first, self.sequence.index(self.time - self.settings.span))
        return range(self.first, self.sequence.stop)

    def duration(self) -> float:
        return float(self.settings.span)

    def expiry(self) -> int | None:
        oldest = self.sequence.kept.times[self.first - self.sequence.start :][:1]
        return int(oldest[0]) + self.settings.span if len(oldest) else None

    def restore(self, state: State) -> None:
        super().restore(state)
        events = range(self.first, self.sequence.stop)
        for start in range(0, len(events), _EVENTS_AT_ONCE):
            self._count(events, events[start : start + _EVENTS_AT_ONCE], +1)


class DecayingWindow(Window):
    """Every tuple so far, its weight halved for each half-life since its last event.

    Old counts are not touched as time passes: new ones are stored larger instead. Every few
    half-lives all are brought back by a power of two, which is exact, so nothing drifts.
    """

    _HALF_LIVES_BETWEEN_FADES = 2

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        #: An event at this time is stored with weight 1.
        self._origin: int | None = None
        #: The sum of the squares of the events' stored weights.
        self._squares = 0.0

    def move(self, time: int) -> None:
        half_life = self.settings.span
        self._origin = time if self._origin is None else self._origin
        halvings = (time - self._origin) // half_life
        if halvings >= self._HALF_LIVES_BETWEEN_FADES:
            self._origin += halvings * half_life
            factor = math.ldexp(1, -min(halvings, 2000))
            self._squares *= factor**2
            for table in self._tables:
                table.fade(factor, NEGLIGIBLE)
        self.time = time
        self.scale = 2 ** ((self._origin - time) / half_life)

    def _weights(self, times: Integers, sign: int) -> Floats:
        return np.exp2((times - (self._origin or 0)) / self.settings.span)

    def add(self, events: Events, contextual: bool) -> Fresh:
        self._squares += float(np.square(self._weights(events[TIME], +1)).sum())
        return super().add(events, contextual)

    def seen_at(self, time: int) -> Window:
        later = copy.copy(self)
        later.time, later.scale = time, self.scale * 2 ** ((self.time - time) / self.settings.span)
        return later

    def duration(self) -> float:
        return self.settings.span / math.log(2)

    def last_seen(self, tuples: Tuples) -> int | None:
        return None

    def mean_weight(self) -> float:
        return min(1.0, self._squares * self.scale / max(self.lower[1].total, 1e-300))

    def expiry(self) -> int | None:
        halvings = math.log2(max(1, self.lower[1].total * self.scale / NEGLIGIBLE))
        return self.time + math.ceil(halvings * self.settings.span)

    def trim(self) -> None:
        oldest = self.sequence.index(self.time - DECAY_TAIL_HALF_LIVES * self.settings.span)
        self.first = max(self.first, oldest, self.sequence.stop - self.tail)
        super().trim()

    def _also_in_tuples(self, held: Flags) -> Flags:
        # A tuple weighs as its last event does, so it can outlast its first.
        for table in self._tables:
            held[table.items()[0]] = True
        return held

    def state(self) -> State:
        tables = [[*table.items(), table.total] for table in self._tables]
        return super().state() | {
            "origin": self._origin,
            "squares": self._squares,
            "tables": tables,
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        self._origin, self._squares = state["origin"], state["squares"]
        for table, (tuples, weights, total) in zip(self._tables, state["tables"], strict=True):
            table.reserve(len(tuples), len(self.alphabet))
            table.add(tuples, weights)
            table.total = total
        if self._origin is not None:
            self.move(self.time)


class WholeRecording(Window):
    """Everything, at full weight."""

    _began: int | None = None

    def move(self, time: int) -> None:
        self.time = time

    def add(self, events: Events, contextual: bool) -> Fresh:
        self._began = int(events[TIME, 0]) if self._began is None else self._began
        self.time = int(events[TIME, -1]) + 1
        return super().add(events, contextual)

    def duration(self) -> float:
        return float(self.time - (self._began or 0))

    def trim(self) -> None:
        self.first = max(self.first, self.sequence.stop - self.tail // 2)
        super().trim()
