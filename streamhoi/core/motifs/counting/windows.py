"""What is remembered: a rolling window, a decaying one, or a whole recording."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.motifs.counting.counter import ALL, DOUBLES, TIES, Fresh, TupleCounter
from streamhoi.core.motifs.counting.counts import Counts
from streamhoi.core.motifs.counting.symbolizer import Sequence
from streamhoi.core.numbering.alphabet import Alphabet, too_many_symbols

#: A decaying window drops a tuple whose weight is below this.
NEGLIGIBLE = 1e-4
#: The adaptive method judges a new suspect on the recent sequence. Where the window itself
#: keeps none, this is the most that is kept for it.
DECAY_TAIL_HALF_LIVES, DECAY_TAIL_EVENTS, RECORDING_TAIL_EVENTS = 4, 2**18, 2**21
_EVENTS_AT_ONCE = 2**17
_ENTERING, _LEAVING = np.array([1.0]), np.array([-1.0])


class Window(ABC):
    """The sequence, and the counts of its tuples at every order that the score needs."""

    #: Whether events leave the counts when `first` passes them.
    evicts = False
    #: The type of its stored counts.
    dtype: type = np.float64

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
        #: How often each letter follows itself.
        self.doubles = self._table(1, True)
        counted = dict.fromkeys([*self.lower.values(), *self.reported.values()])
        self._tables = [*counted, self.ties, self.doubles]
        self._counter = TupleCounter(
            dict.fromkeys(counted, ALL) | {self.ties: TIES, self.doubles: DOUBLES},
            self.reported.values(),
            spaces=settings.method == "paper",
        )
        #: How many events may be kept for the adaptive method, where the window itself keeps none.
        self.tail = 0
        if settings.method == "adaptive":
            self.tail = DECAY_TAIL_EVENTS if settings.decays else RECORDING_TAIL_EVENTS

    @staticmethod
    def of(settings: Settings) -> "Window":
        """An empty window of the kind that the settings ask for."""
        return window_class(settings)(settings)

    def _table(self, order: int, ordered: bool) -> Counts:
        return Counts(order, ordered=ordered, dtype=self.dtype, limit=self.settings.limits.tuples)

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
        weights: Floats = self.by_letter(self.lower[1]) * self.scale
        return weights

    def by_letter(self, table: Counts) -> NDArray[Any]:
        """The stored count of each letter in a table of single letters, as a view."""
        return table.layout.values[: len(self.alphabet.labels)]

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
        counts = self.reported[tuples.shape[1]][tuples]
        return counts if self.scale == 1 else counts * self.scale

    def add(self, events: Events, contextual: bool) -> Fresh:
        """Count events, which are in order."""
        letters = self.alphabet.spell(events[SYMBOL])
        before = self.sequence.stop
        self.sequence.extend(events[TIME], letters, events[CONTEXT] if contextual else None)
        ends = range(before, self.sequence.stop)
        fresh = self._count(self._may_begin(), ends, self._weigh(events[TIME]))
        limit = self.settings.limits.symbols
        if self.alphabet.count > limit and self.symbols() > limit:
            raise too_many_symbols(self.settings)
        return fresh

    def _may_begin(self) -> range:
        return range(self.sequence.start, self.sequence.stop)

    def _weigh(self, times: Integers) -> Floats:
        """The stored weights of new events, or one for all."""
        return _ENTERING

    def _count(self, begin: range, end: range, weights: Floats) -> Fresh:
        return self._counter.count(self.sequence, begin, end, weights, len(self.alphabet))

    def trim(self) -> None:
        """Drop the events that nothing will read again."""
        self.sequence.forget(self.first)

    def tidy(self, pinned: list[Tuples]) -> None:
        """Forget the symbols that nothing holds, and give back memory."""
        held = self.singles() > 0
        # Where events are evicted, those from `first` on have weight.
        uncounted = self.first - self.sequence.start if self.evicts else None
        held[self.sequence.kept.letters[:uncounted]] = True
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
        for table in (self.lower[1], self.doubles):
            table.reserve(0, len(self.alphabet))


class RollingWindow(Window):
    """Exactly the events in [time − length, time). A tuple leaves with its first event."""

    evicts = True
    dtype = np.int32

    def move(self, time: int) -> None:
        self.time = time
        first = max(self.first, self.sequence.index(time - self.settings.span))
        if first > self.first:
            ends = range(self.first, self.sequence.reach_forward(first))
            self._count(range(self.first, first), ends, _LEAVING)
            self.first = first

    def _may_begin(self) -> range:
        if self.settings.every > self.settings.span:
            # Some events have left before they are counted.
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
            self._count(events, events[start : start + _EVENTS_AT_ONCE], _ENTERING)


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

    def _weigh(self, times: Integers) -> Floats:
        weights: Floats = np.exp2((times - (self._origin or 0)) / self.settings.span)
        self._squares += float(np.square(weights).sum())
        return weights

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
        # The last table, of doubles, can be read off the pairs.
        tables = [[*table.items(), table.total] for table in self._tables[:-1]]
        return super().state() | {
            "origin": self._origin,
            "squares": self._squares,
            "tables": tables,
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        self._origin, self._squares = state["origin"], state["squares"]
        pairs, counts, _ = state["tables"][self._tables.index(self.pairs)]
        same = pairs[:, 0] == pairs[:, 1]
        saved = [*state["tables"], [pairs[same, :1], counts[same], counts[same].sum()]]
        for table, (tuples, weights, total) in zip(self._tables, saved, strict=True):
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


def window_class(settings: Settings) -> type[Window]:
    """The kind of window that the settings ask for."""
    if not settings.span:
        return WholeRecording
    return DecayingWindow if settings.decays else RollingWindow
