"""The schedule of many keys: each gets an engine on demand, and loses it when idle."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from sortedcontainers import SortedList

from streamhoi.core.base.arrays import KEY, TIME, Events, Integers, Letters
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import LimitError
from streamhoi.core.base.state import State
from streamhoi.core.events.notices import Notices
from streamhoi.core.events.shared import Shared
from streamhoi.core.keys.idle import IdleKeys
from streamhoi.core.keys.prefilter import NO_EVENTS
from streamhoi.core.motifs.counting.windows import NEGLIGIBLE
from streamhoi.core.numbering.alphabet import Alphabet
from streamhoi.core.numbering.sorting import sort_by_number
from streamhoi.core.results.bjs import fewest_occurrences
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, symbol_order
from streamhoi.core.results.listings import Listings
from streamhoi.core.schedule import SingleSchedule, named_labels, next_multiple

#: Threads pay only where a key has this many events to count at a scoring time.
_EVENTS_FOR_A_THREAD = 5000
_MOST_THREADS = 8
#: What format 2 calls them. Under another name, their saved events would be passed over.
_IDLE_KEYS = "dormitory"


class KeyedSchedule:
    """The `Schedule` of many keys.

    A key sleeps, costing only its events, until it has enough of them for an edge. Where
    `IdleKeys` keeps it, it sleeps on until its events come close enough together for one.
    """

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        settings = shared.settings
        self.workers = min(_MOST_THREADS, _cores())
        self.awake: dict[int, SingleSchedule] = {}
        self._numbers = Alphabet()
        #: (next scoring time, key) for each key that is awake.
        self._agenda = SortedList()
        self._asleep = NO_EVENTS
        self._idle = IdleKeys(settings)
        self._ever_awake = False
        #: The time that it was last run up to.
        self._until = 0
        fewest = fewest_occurrences(min(settings.thresholds.values()), settings.scoring)
        self._events_to_wake = max(2, math.ceil(fewest) + 1)
        spans = (
            math.ceil(math.log2(self._events_to_wake / NEGLIGIBLE)) + 1 if settings.decays else 1
        )
        #: After this long a silence, a sleeping key's detector would have started afresh.
        self._memory = min(spans * settings.span + settings.every, 2**62 - 1)

    def run(self, events: Events, until: int, *, closing: bool = False) -> list[Change]:
        changes = []
        while (time := self._idle.next_tidying(events)) is not None and time <= until:
            earlier = events[TIME].searchsorted(time)
            changes += self._run(events[:, :earlier], time, tidying=True)
            self._tidy(time)
            events = events[:, earlier:]
        changes += self._run(events, until, tidying=False, closing=closing)
        return sorted(changes, key=lambda change: (change.time, symbol_order(change.key)))

    def _run(
        self, events: Events, until: int, *, tidying: bool, closing: bool = False
    ) -> list[Change]:
        self._until = until
        work = self._split_by_key(events, until, tidying=tidying)
        for _, label in self._agenda.irange(maximum=(math.inf if closing else until, math.inf)):
            work.setdefault(label, (events, np.empty(0, np.int64)))
        for label in work:
            self._agenda.discard((self.awake[label].next_look() or 0, label))

        def run_key(label: int) -> list[Change]:
            source, rows = work[label]
            return self.awake[label].run(_columns(source, rows), until, closing=closing)

        if self._worth_threads(events, len(work)):
            with ThreadPoolExecutor(self.workers) as pool:
                results = list(pool.map(run_key, work))
        else:
            results = list(map(run_key, work))
        self._put_on_agenda(work)
        return [change for result in results for change in result]

    def _worth_threads(self, events: Events, keys: int) -> bool:
        if self.workers == 1 or keys < 2 or not events.shape[1]:
            return False
        looks = 1 + int(events[TIME, -1] - events[TIME, 0]) // self._shared.settings.every
        return bool(events.shape[1] >= _EVENTS_FOR_A_THREAD * keys * looks)

    def _split_by_key(
        self, events: Events, until: int, *, tidying: bool
    ) -> dict[int, tuple[Events, Integers]]:
        """For each key that is awake or wakes now: an array of events, and its own among them."""
        start = int(events[TIME, 0]) if events.shape[1] else until
        pasts = self._idle.admit(events, self.awake.keys(), tidying=tidying)
        self._wake(np.array(list(pasts), np.int64))
        for label, past in pasts.items():
            self.awake[label].run(past, start)
        self._put_on_agenda(pasts, idle_too=True)
        own = _rows_by_number(self._numbers.find(events[KEY]))
        others = _chosen(events, own.pop(0)) if 0 in own else NO_EVENTS
        others = _chosen(others, self._idle.excludes(others[KEY]).nonzero()[0])
        work = {int(self._numbers.labels[number]): (events, rows) for number, rows in own.items()}
        return work | self._let_sleep(others, until)

    def _let_sleep(self, events: Events, until: int) -> dict[int, tuple[Events, Integers]]:
        """Keep the events of keys with too few, and give the others' as `_split_by_key` does."""
        if not (self._asleep.size or events.size):
            return {}
        asleep = np.concatenate([self._asleep, events], axis=1) if self._asleep.size else events
        keys = Alphabet()
        which = keys.spell(asleep[KEY])
        wakes = np.bincount(which) >= self._events_to_wake
        self._wake(keys.labels[wakes])
        woken = _rows_by_number(np.where(wakes, np.arange(len(keys), dtype=np.int32), 0)[which])
        rows = woken.pop(0, which[:0])
        remembered = np.zeros(len(keys), np.bool_)
        remembered[which[rows[until - asleep[TIME, rows] < self._memory]]] = True
        self._asleep = asleep[:, rows[remembered[which[rows]]]].copy()
        return {int(keys.labels[number]): (asleep, own) for number, own in woken.items()}

    def _wake(self, labels: Integers) -> None:
        if len(labels):
            self._check_limit(len(self.awake) + len(labels))
            self._numbers.spell(labels)
            for label in labels.tolist():
                self.awake[label] = SingleSchedule(self._shared, self._shared.names[label])

    def _check_limit(self, active: int) -> None:
        self._ever_awake |= active > 0
        if active > (limit := self._shared.settings.limits.keys):
            raise LimitError(
                f"More than {limit} keys are active at once. Choose a coarser key, shorten "
                "the window, or raise limits.keys (--max-keys)."
            )

    def _put_on_agenda(self, labels: Iterable[int], *, idle_too: bool = False) -> None:
        """Put keys on the agenda, and drop those that are idle, unless they are about to work."""
        idle = []
        for label in labels:
            if (look := self.awake[label].next_look()) is not None:
                self._agenda.add((look, label))
            elif not idle_too:
                idle.append(label)
        self._drop(idle)

    def _drop(self, labels: list[int]) -> None:
        for label in labels:
            self._agenda.discard((self.awake.pop(label).next_look() or 0, label))
        if labels:
            self._numbers = Alphabet()
            self._numbers.spell(np.array(list(self.awake), np.int64))

    def _tidy(self, time: int) -> None:
        """Send back to sleep the keys that have come to rest."""
        self._check_limit(len(self.keys()))
        resting = self._idle.tidy(time, self.awake.keys(), self._asleep[KEY])
        self._drop([label for label in resting if not self.awake[label].edges()])

    def keys(self) -> list[int]:
        """The keys that have had enough events for an edge, and remember them."""
        return list(self.awake.keys() | set(self._idle.keys(self._events_to_wake).tolist()))

    def of(self, label: int, key: Symbol) -> SingleSchedule:
        """The schedule of one key, to be read only. That of a sleeping key is made for the call."""
        if label in self.awake:
            return self.awake[label]
        schedule = SingleSchedule(
            replace(self._shared, notices=Notices(), listings=Listings()), key
        )
        if (past := self._idle.pasts([label]).get(label)) is not None:
            schedule.run(past, self._until)
        return schedule

    def next_look(self) -> int | None:
        looks = [look for look, _ in self._agenda[:1]] + self._idle.emptied()
        if self._asleep.shape[1]:
            forgotten = int(self._asleep[TIME, -1]) + self._memory
            looks.append(next_multiple(forgotten, self._shared.settings.every))
        return min(looks, default=None)

    def end(self) -> None:
        for schedule in self.awake.values():
            schedule.end()
        self._check_limit(len(self.keys()))
        tally, settings = self._shared.tally, self._shared.settings
        # Keys that forgot all before the first scoring time are no longer there to say so.
        first_look = next_multiple(tally.first_time or 0, settings.every)
        unseen = tally.last_time is not None and first_look > tally.last_time + settings.memory
        if tally.read and (unseen or not self._ever_awake):
            self._shared.notices.too_few(settings)

    def edges(self) -> list[Edge]:
        return [edge for schedule in self.awake.values() for edge in schedule.edges()]

    def symbols(self) -> int:
        asleep = self._idle.symbols(self._until, self.awake.keys())
        return asleep + sum(schedule.symbols() for schedule in self.awake.values())

    def labels(self) -> list[int]:
        awake = [label for schedule in self.awake.values() for label in schedule.labels()]
        asleep = np.concatenate([self._asleep, self._idle.remembered()], axis=1)
        return [*self.awake, *awake, *named_labels(asleep, self._shared.settings)]

    def state(self) -> State:
        return {
            "awake": [[label, schedule.state()] for label, schedule in self.awake.items()],
            "asleep": self._asleep,
            "ever_awake": self._ever_awake,
            _IDLE_KEYS: self._idle.state(),
            "until": self._until,
        }

    def restore(self, state: State) -> None:
        self._wake(np.array([label for label, _ in state["awake"]], np.int64))
        for label, saved in state["awake"]:
            self.awake[label].restore(saved)
        self._put_on_agenda(list(self.awake))
        self._asleep, self._ever_awake = state["asleep"], state["ever_awake"]
        if _IDLE_KEYS in state:
            self._idle.restore(state[_IDLE_KEYS])
            self._until = state["until"]
        else:  # Format 1 had none.
            self._idle.exclude(np.append(self._asleep[KEY], np.fromiter(self.awake, np.int64)))


def _chosen(events: Events, rows: Integers) -> Events:
    """The events in the ascending `rows`. If that is all of them, they are not copied."""
    return events if len(rows) == events.shape[1] else events.take(rows, axis=1)


def _columns(events: Events, rows: Integers) -> Events:
    """Some events, less their key. `take` would first copy them all, were they a slice."""
    own = np.empty((KEY, len(rows)), np.int64)
    for row in range(KEY):
        events[row].take(rows, out=own[row], mode="clip")
    return own


def _cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _rows_by_number(numbers: Letters) -> dict[int, Integers]:
    starts = np.zeros(int(numbers.max(initial=0)) + 2, np.int64)
    rows = np.empty(len(numbers), np.int64)
    sort_by_number(numbers, starts, rows)
    present = (starts[1:] > starts[:-1]).nonzero()[0]
    bounds = zip(
        present.tolist(), starts[present].tolist(), starts[present + 1].tolist(), strict=True
    )
    return {number: rows[start:stop] for number, start, stop in bounds}
