"""The schedule of many keys: each gets an engine on demand, and loses it when idle."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from sortedcontainers import SortedList

from streamhoi.core.base.arrays import KEY, TIME, Events, Integers
from streamhoi.core.base.errors import LimitError
from streamhoi.core.base.state import State
from streamhoi.core.counting.alphabet import Alphabet
from streamhoi.core.counting.windows import NEGLIGIBLE
from streamhoi.core.events.notices import TOO_FEW_EVENTS
from streamhoi.core.events.shared import Shared
from streamhoi.core.results.bjs import fewest_occurrences
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, symbol_order
from streamhoi.core.schedule import SingleSchedule, named_labels, next_multiple

#: Threads pay only where a key has this many events to count at a scoring time.
_EVENTS_FOR_A_THREAD = 5000
_MOST_THREADS = 8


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
        return [*self.awake, *awake, *named_labels(self._asleep, self._shared.settings)]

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
