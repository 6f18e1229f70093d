"""Partitions merged by event time. No I/O and no clock: the source says what has arrived.

Each event has a *rank*: the latest time in its partition up to it. Ranks never fall within a
partition, so events leave it in order, and a place in it is one offset. In a sorted partition
the rank is the time. Disorder within a partition comes out no worse than it went in.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.batches import NO_EVENTS, concatenate, take

NEVER, FOR_EVER = -TIME_LIMIT, TIME_LIMIT


@dataclass(slots=True)
class Place:
    """How far a partition has been merged."""

    offset: int
    #: The events already taken from the record at `offset`.
    taken: int = 0
    #: The rank of the last event taken.
    rank: int = NEVER


class Lane:
    """One partition's events that were fetched and are not yet merged."""

    def __init__(self, place: Place, leap: int) -> None:
        self.place = place
        #: Every record below this offset has been fetched.
        self.fetched = place.offset
        #: Records below this offset have waited long enough for other partitions.
        self.overdue = 0
        #: Nothing is left to fetch: just now, or for good.
        self.caught_up = self.finished = False
        #: No event still to be fetched has a rank below this.
        self.frontier = place.rank
        self._leap = leap
        self._events = NO_EVENTS
        self._offsets = self._ranks = np.empty(0, np.int64)
        self._bad = deque[BadRecord]()

    def __len__(self) -> int:
        return len(self._ranks)

    def add(self, events: Batch, offsets: NDArray[np.int64], bad: Iterable[BadRecord]) -> None:
        """Take the events and bad records that come next in the partition."""
        self._bad += bad
        if self.place.taken and self.fetched == self.place.offset:
            in_record = int(np.searchsorted(offsets, self.place.offset, side="right"))
            fresh = slice(min(in_record, self.place.taken), None)
            events, offsets = take(events, fresh), offsets[fresh]
        if len(events):
            self._events = concatenate([self._events, events])
            self._offsets = np.concatenate([self._offsets, offsets])
            self._rank()

    def _rank(self) -> None:
        # A wild time is a leap ahead of both its neighbours. It must not hold back what follows.
        times = self._events.times.view(np.int64)
        before = np.concatenate([[self.place.rank], times[:-1]])
        wild = times - self._leap > np.maximum(before, np.append(times[1:], NEVER))
        ranks = np.where(wild, NEVER, times).clip(min=self.place.rank)
        self._ranks = np.maximum.accumulate(ranks)
        self.frontier = int(self._ranks[-1])
        # Only the next event can tell whether the last one is wild. It waits for that.
        self._ranks[-1] = max(self.frontier, times[-1])

    def overdue_rank(self) -> int:
        """The rank up to which this partition's events have waited long enough."""
        count = int(np.searchsorted(self._offsets, self.overdue))
        return int(self._ranks[count - 1]) if count else NEVER

    def release(self, bound: int) -> tuple[Batch, NDArray[np.int64], list[BadRecord]]:
        """Give up the events ranked `bound` or less, their ranks, and the bad records passed."""
        count = int(np.searchsorted(self._ranks, bound, side="right"))
        offset = int(self._offsets[count]) if count < len(self) else self.fetched
        taken = count - int(np.searchsorted(self._offsets, offset))
        events, ranks = take(self._events, slice(count)), self._ranks[:count]
        self._events = take(self._events, slice(count, None))
        self._offsets, self._ranks = self._offsets[count:], self._ranks[count:]
        self.place = Place(
            offset,
            taken + (self.place.taken if offset == self.place.offset else 0),
            min(int(ranks[-1]), self.frontier) if count else self.place.rank,
        )
        bad = []
        while self._bad and self._bad[0].place["offset"] < offset:
            bad.append(self._bad.popleft())
        return events, ranks, bad


def merge(lanes: Sequence[Lane]) -> tuple[Batch, list[BadRecord]]:
    """Take every event that no partition can still come before, in order.

    A partition with records left to fetch is always waited for. One that is caught up holds
    back the others' events only until they are overdue.
    """
    overdue = max(lane.overdue_rank() for lane in lanes)
    bound = min(
        (
            max(lane.frontier, overdue) if lane.caught_up else lane.frontier
            for lane in lanes
            if not lane.finished
        ),
        default=FOR_EVER,
    )
    events, ranks, bad = zip(*(lane.release(bound) for lane in lanes), strict=True)
    order = np.argsort(np.concatenate(ranks), kind="stable")
    return take(concatenate(events), order), [record for records in bad for record in records]
