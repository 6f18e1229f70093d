"""An independent detector for each key, made on demand and dropped when idle."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Unpack

import numpy as np
from sortedcontainers import SortedList

from streamhoi.core.alphabet import Alphabet
from streamhoi.core.arrays import KEY, SYMBOL, TIME, Events, Integers
from streamhoi.core.bjs import Beta, fewest_occurrences
from streamhoi.core.changes import Change
from streamhoi.core.coded import Symbol
from streamhoi.core.columns import Column, read_events
from streamhoi.core.diagnostics import TOO_FEW_EVENTS
from streamhoi.core.durations import Duration, Time
from streamhoi.core.engine import Shared
from streamhoi.core.errors import InputError, LimitError
from streamhoi.core.evidence import Evidence
from streamhoi.core.hypergraph import Edge, Hypergraph, symbol_order
from streamhoi.core.labels import check_symbol, label_of
from streamhoi.core.schedule import SingleSchedule, next_multiple
from streamhoi.core.settings import Decay, Options, Rolling, Settings, check_names
from streamhoi.core.state import State
from streamhoi.core.stream import OnLate, OnWarning, Stream
from streamhoi.core.windows import NEGLIGIBLE

#: Threads pay only where a key has this many events to count at a scoring time.
_EVENTS_FOR_A_THREAD = 5000
_MOST_THREADS = 8


class KeyedDetector(Stream):
    """A `Detector` for each key. The keys share one clock, and nothing else.

    Changes come in order of time, then of key. `workers` is the most threads to use: by
    default, one for each core. The other options are those of `Detector`.
    """

    _rows = KEY + 1
    _schedule: "KeyedSchedule"

    def __init__(
        self,
        dt: Duration,
        window: Rolling | Decay,
        *,
        workers: int | None = None,
        on_late: OnLate | None = None,
        on_warning: OnWarning | None = None,
        **options: Unpack[Options],
    ) -> None:
        check_names(options, "KeyedDetector")
        self._start(Settings.of(dt, window, **options), None)
        self.on_late, self.on_warning = on_late, on_warning
        if workers is not None:
            self.workers = workers

    def _make_schedule(self) -> "KeyedSchedule":
        return KeyedSchedule(self._shared)

    @property
    def workers(self) -> int:
        """The most threads that count at once. It has no effect on the result."""
        return self._schedule.workers

    @workers.setter
    def workers(self, workers: int) -> None:
        if not isinstance(workers, int) or workers < 1:
            raise InputError(f"workers must be a positive integer, not {workers!r}.")
        self._schedule.workers = workers

    def update(
        self, time: Time, symbol: Symbol, key: Symbol, context: Symbol | None = None
    ) -> list[Change]:
        """Take one event."""
        return self._take_one(time, symbol, context, (self._names.label(key, "update", "key"),))

    def update_many(
        self, times: Column, symbols: Column, keys: Column, contexts: Column | None = None
    ) -> list[Change]:
        """Take events in their order of arrival."""
        events, dated = read_events(
            self._names, self.settings.unit, times, symbols=symbols, contexts=contexts, keys=keys
        )
        return self._take_many(events, dated, contexts is not None)

    def keys(self) -> list[Symbol]:
        """The keys that have a detector now, sorted. A key gets one after its first few events."""
        return sorted((self._names[label] for label in self._schedule.awake), key=symbol_order)

    def hypergraph(self, key: Symbol | None = None) -> Hypergraph:
        """The hyperedges of one key, or of all."""
        return Hypergraph((self._schedule if key is None else self._schedule_of(key)).edges())

    def explain(self, members: Iterable[Symbol], key: Symbol) -> Evidence:
        """Why these symbols are a hyperedge under `key`, or are not."""
        return self._schedule_of(key).engine.explain(members, self.scored_at)

    def beliefs(self, members: Iterable[Symbol], key: Symbol) -> tuple[Beta, Beta]:
        """The shapes of the prior and posterior Beta distributions behind a tuple's score."""
        return self._schedule_of(key).engine.beliefs(members)

    def _schedule_of(self, key: Symbol) -> SingleSchedule:
        label = label_of(check_symbol(key, "key", "key", self._names.longest))
        return self._schedule.awake.get(label) or SingleSchedule(self._shared, key)


class KeyedSchedule:
    """The `Schedule` of many keys.

    A key sleeps, costing only its events, until it has enough of them for an edge.
    """

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        settings = shared.settings
        self.workers = min(_MOST_THREADS, _cores())
        self.awake: dict[int, SingleSchedule] = {}
        self._letters = Alphabet()
        #: (next scoring time, key) for each key that is awake.
        self._agenda = SortedList()
        self._asleep: Events = np.empty((KEY + 1, 0), np.int64)
        self._ever_awake = False
        fewest = fewest_occurrences(min(settings.thresholds.values()), settings.scoring)
        self._events_to_wake = max(2, math.ceil(fewest) + 1)
        spans = (
            math.ceil(math.log2(self._events_to_wake / NEGLIGIBLE)) + 1 if settings.decays else 1
        )
        #: After this long a silence, a sleeping key's detector would have started afresh.
        self._memory = min(spans * settings.span + settings.every, 2**62 - 1)

    def run(self, events: Events, until: int) -> list[Change]:
        work = self._deal(events, until)
        for _, label in self._agenda.irange(maximum=(until, math.inf)):
            work.setdefault(label, (events, np.empty(0, np.int64)))
        for label in work:
            self._agenda.discard((self.awake[label].next_look() or 0, label))

        def run_key(label: int) -> list[Change]:
            source, rows = work[label]
            return self.awake[label].run(source[:KEY].take(rows, axis=1), until)

        if self._worth_threads(events, len(work)):
            with ThreadPoolExecutor(self.workers) as pool:
                results = list(pool.map(run_key, work))
        else:
            results = list(map(run_key, work))
        self._file(work)
        changes = [change for result in results for change in result]
        return sorted(changes, key=lambda change: (change.time, symbol_order(change.key)))

    def _worth_threads(self, events: Events, keys: int) -> bool:
        if self.workers == 1 or keys < 2 or not events.shape[1]:
            return False
        looks = 1 + int(events[TIME, -1] - events[TIME, 0]) // self._shared.settings.every
        return bool(events.shape[1] >= _EVENTS_FOR_A_THREAD * keys * looks)

    def _deal(self, events: Events, until: int) -> dict[int, tuple[Events, Integers]]:
        """For each key that is awake or wakes now: an array of events, and its own among them."""
        own = _rows_by_letter(self._letters.find(events[KEY]))
        asleep = np.concatenate([self._asleep, events.take(own.pop(0, []), axis=1)], axis=1)
        work = {int(self._letters.labels[letter]): (events, rows) for letter, rows in own.items()}
        labels, which, counts = np.unique(asleep[KEY], return_inverse=True, return_counts=True)
        wakes = counts >= self._events_to_wake
        self._wake(labels[wakes])
        woken = _rows_by_letter(np.where(wakes[which], which + 1, 0))
        work |= {
            int(labels[letter - 1]): (asleep, rows) for letter, rows in woken.items() if letter
        }
        remembered = np.zeros(len(labels), np.bool_)
        remembered[which[until - asleep[TIME] < self._memory]] = True
        self._asleep = asleep.compress((remembered & ~wakes)[which], axis=1)
        return work

    def _wake(self, labels: Integers) -> None:
        self._letters.spell(labels)
        for label in labels.tolist():
            self.awake[label] = SingleSchedule(self._shared, self._shared.names[label])
            self._ever_awake = True
            if len(self.awake) > (limit := self._shared.settings.limits.keys):
                raise LimitError(
                    f"More than {limit} keys are active at once. Choose a coarser key, shorten "
                    "the window, or raise limits.keys (--max-keys)."
                )

    def _file(self, labels: Iterable[int]) -> None:
        """Put keys on the agenda, or drop those that are idle."""
        before = len(self.awake)
        for label in labels:
            if (look := self.awake[label].next_look()) is None:
                del self.awake[label]
            else:
                self._agenda.add((look, label))
        if len(self.awake) < before:
            self._letters = Alphabet()
            self._letters.spell(np.array(list(self.awake), np.int64))

    def next_look(self) -> int | None:
        looks = [look for look, _ in self._agenda[:1]]
        if self._asleep.shape[1]:
            forgotten = int(self._asleep[TIME, -1]) + self._memory
            looks.append(next_multiple(forgotten, self._shared.settings.every))
        return min(looks, default=None)

    def end(self) -> None:
        for schedule in self.awake.values():
            schedule.end()
        if self._shared.tally.read and not self._ever_awake:
            self._shared.notices.add("size", TOO_FEW_EVENTS)

    def edges(self) -> list[Edge]:
        return [edge for schedule in self.awake.values() for edge in schedule.edges()]

    def symbols(self) -> int:
        return sum(schedule.symbols() for schedule in self.awake.values())

    def labels(self) -> list[int]:
        awake = [label for schedule in self.awake.values() for label in schedule.labels()]
        return [*self.awake, *awake, *np.unique(self._asleep[[SYMBOL, KEY]]).tolist()]

    def state(self) -> State:
        awake = [[label, schedule.state()] for label, schedule in self.awake.items()]
        return {"awake": awake, "asleep": self._asleep, "ever_awake": self._ever_awake}

    def restore(self, state: State) -> None:
        self._wake(np.array([label for label, _ in state["awake"]], np.int64))
        for label, saved in state["awake"]:
            self.awake[label].restore(saved)
        self._file(list(self.awake))
        self._asleep, self._ever_awake = state["asleep"], state["ever_awake"]


def _cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _rows_by_letter(letters: np.ndarray) -> dict[int, Integers]:
    counts = np.bincount(letters)
    # numpy sorts 16-bit integers by radix, many times faster than wider ones.
    rows = letters.astype(np.uint16 if len(counts) <= 2**16 else np.int64).argsort(kind="stable")
    present = np.flatnonzero(counts)
    return dict(zip(present.tolist(), np.split(rows, counts[present].cumsum())[:-1], strict=True))
