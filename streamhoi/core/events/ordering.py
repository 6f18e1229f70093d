"""The one order of events: by time, and at equal times by a hash of (seed, time, symbol)."""

import numpy as np

from streamhoi.core.base.arrays import SYMBOL, TIME, Events, Flags, Integers
from streamhoi.core.base.compiling import lean_kernel
from streamhoi.core.events.labels import NAMED


def in_order(events: Events, seed: int) -> Events:
    """The events in order, with exact duplicates counted once. May reorder `events` itself."""
    times = events[TIME]
    if (times[1:] > times[:-1]).all():
        return events
    if (times[1:] < times[:-1]).any():
        events = events.take(times.argsort(kind="stable"), axis=1)
    same = events[TIME, 1:] == events[TIME, :-1]
    rows = np.flatnonzero(np.append(same, False) | np.append(False, same))
    tied = events.take(rows, axis=1)
    distinct = _settle_ties(tied, _ranks(tied[TIME], tied[SYMBOL], seed))
    events[:, rows] = tied
    return events if distinct.all() else np.delete(events, rows[~distinct], axis=1)


def _ranks(times: Integers, symbols: Integers, seed: int) -> Integers:
    ranks = times.view(np.uint64) + np.uint64(seed * 0x9E3779B97F4A7C15 % 2**64)
    for salt in (np.uint64(0), (symbols & (NAMED - 1)).view(np.uint64)):
        ranks ^= salt
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            ranks ^= ranks >> np.uint64(31)
            ranks *= np.uint64(multiplier)
    return ranks.view(np.int64)


def _settle_ties(events: Events, ranks: Integers) -> Flags:
    """Sort each run of equal times by rank. Returns which events differ from the one before."""
    _sort_runs(events, ranks)
    distinct = np.ones(len(ranks), np.bool_)
    distinct[1:] = (events[:, 1:] != events[:, :-1]).any(axis=0)
    return distinct


@lean_kernel
def _sort_runs(events: Events, ranks: Integers) -> None:
    start = 0
    while start < len(ranks):
        stop = start + 1
        while stop < len(ranks) and events[TIME, stop] == events[TIME, start]:
            stop += 1
        # Shell sort: most ties are tiny, and a coarse clock makes a few huge.
        gap = stop - start
        while gap > 1:
            gap = max(1, gap * 5 // 11)
            for event in range(start + gap, stop):
                while event - gap >= start and _compare(events, ranks, event - gap, event) > 0:
                    _swap(events, ranks, event - gap, event)
                    event -= gap
        start = stop


@lean_kernel
def _compare(events: Events, ranks: Integers, left: int, right: int) -> int:
    if ranks[left] != ranks[right]:
        return 1 if ranks[left] > ranks[right] else -1
    for row in range(SYMBOL, len(events)):
        if events[row, left] != events[row, right]:
            return 1 if events[row, left] > events[row, right] else -1
    return 0


@lean_kernel
def _swap(events: Events, ranks: Integers, left: int, right: int) -> None:
    ranks[left], ranks[right] = ranks[right], ranks[left]
    for row in range(len(events)):
        events[row, left], events[row, right] = events[row, right], events[row, left]


class Queue:
    """Events that wait their turn. Adding is O(1); the parts are joined when they are read."""

    def __init__(self, events: Events) -> None:
        self.replace(events)

    def __len__(self) -> int:
        return self._length

    def add(self, events: Events) -> None:
        """Put events at the end."""
        if not self._length:
            self.replace(events)
        elif events.shape[1]:
            self._parts.append(events)
            self._length += events.shape[1]

    def replace(self, events: Events) -> None:
        """Hold these events, and no others."""
        self._parts = [events]
        self._length: int = events.shape[1]

    @property
    def events(self) -> Events:
        """All that wait."""
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts, axis=1)]
        return self._parts[0]

    @property
    def first_time(self) -> int | None:
        """The time of the event at the front."""
        return int(self._parts[0][TIME, 0]) if self._length else None
