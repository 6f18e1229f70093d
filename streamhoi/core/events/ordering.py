"""The one order of events: by time, and at equal times by a hash of (seed, time, symbol)."""

import numpy as np

from streamhoi.core.base.arrays import SYMBOL, TIME, Events, Integers, Integers2D
from streamhoi.core.base.jit.kernels import inner_kernel, lean_kernel
from streamhoi.core.events.labels import NAMED

_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def in_order(events: Events, seed: int) -> Events:
    """The events in order, with exact duplicates counted once. May overwrite `events` itself."""
    times = events[TIME]
    if (times[1:] > times[:-1]).all():
        return events
    if (times[1:] < times[:-1]).any():
        events = events.take(times.argsort(kind="stable"), axis=1)
    events, salt = np.ascontiguousarray(events), np.uint64(seed * 0x9E3779B97F4A7C15 % 2**64)
    return events[:, : _settle_ties(events, salt, np.empty((2, len(times)), np.int64))]


@lean_kernel
def _settle_ties(events: Events, salt: np.uint64, room: Integers2D) -> int:
    """Sort each run of equal times, and move the distinct events to the front. Returns how many."""
    times, ranks, duplicates = events[TIME], room[0], room[1]
    start = found = 0
    while start < len(times):
        stop = start + 1
        while stop < len(times) and times[np.uint64(stop)] == times[np.uint64(start)]:
            stop += 1
        if stop - start > 1:
            for event in range(start, stop):
                ranks[event] = _rank(times[event], events[SYMBOL, event], salt)
            _sort_run(events, ranks, start, stop)
            for event in range(start + 1, stop):
                if not _compare(events, ranks, event - 1, event):
                    duplicates[found] = event
                    found += 1
        start = stop
    duplicates[found] = len(times)
    for row in range(len(events)):
        for gone in range(found):
            for event in range(duplicates[gone] + 1, duplicates[gone + 1]):
                events[row, np.uint64(event - gone - 1)] = events[row, np.uint64(event)]
    return len(times) - found


@inner_kernel
def _rank(time: int, symbol: int, salt: np.uint64) -> np.int64:
    return np.int64(_mixed(_mixed(np.uint64(time) + salt) ^ np.uint64(symbol & (NAMED - 1))))


@inner_kernel
def _mixed(bits: np.uint64) -> np.uint64:
    for multiplier in _MULTIPLIERS:
        bits = (bits ^ bits >> np.uint64(31)) * multiplier
    return bits


@inner_kernel
def _sort_run(events: Events, ranks: Integers, start: int, stop: int) -> None:
    """Shell sort: most ties are tiny, and a coarse clock makes a few huge."""
    gap = stop - start
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for event in range(start + gap, stop):
            while event - gap >= start and _compare(events, ranks, event - gap, event) > 0:
                _swap(events, ranks, np.uint64(event - gap), np.uint64(event))
                event -= gap


@inner_kernel
def _compare(events: Events, ranks: Integers, left: int, right: int) -> int:
    if ranks[np.uint64(left)] != ranks[np.uint64(right)]:
        return 1 if ranks[np.uint64(left)] > ranks[np.uint64(right)] else -1
    for row in range(SYMBOL, len(events)):
        if events[row, left] != events[row, right]:
            return 1 if events[row, left] > events[row, right] else -1
    return 0


@inner_kernel
def _swap(events: Events, ranks: Integers, left: np.uint64, right: np.uint64) -> None:
    ranks[left], ranks[right] = ranks[right], ranks[left]
    for row in range(SYMBOL, len(events)):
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

    def count_before(self, time: int) -> int:
        """How many are earlier than `time`, if they are in order."""
        count = 0
        for part in self._parts:
            count += int(part[TIME].searchsorted(time))
        return count

    def take(self, count: int) -> Events:
        """Remove the first `count` events, and return them. The others are not copied."""
        parts, taken = self._parts, []
        self._length -= count
        while len(parts) > 1 and count >= parts[0].shape[1]:
            taken.append(parts.pop(0))
            count -= taken[-1].shape[1]
        front, parts[0] = parts[0][:, :count], parts[0][:, count:]
        return np.concatenate([*taken, front], axis=1) if taken else front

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
