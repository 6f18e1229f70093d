"""Partitions merged by event time. No I/O and no clock: the source says what has arrived.

Each event has a *rank*: the latest time in its partition up to it. Ranks never fall within a
partition, so events leave it in order, and a place in it is one offset. In a sorted partition
the rank is the time. Disorder within a partition comes out no worse than it went in.

Wrong clocks are the exception, and `ranks` says how they are told. Where a partition's clock
steps back, what follows waits for the others to step back too, and then its ranks begin anew.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.kafka.reading.ranks import NEVER as NEVER
from streamhoi.kafka.reading.ranks import rank
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.batches import NO_EVENTS, concatenate, take

FOR_EVER = TIME_LIMIT


@dataclass(slots=True)
class Place:
    """How far a partition has been merged."""

    offset: int
    #: The events already taken from the record at `offset`.
    taken: int = 0
    #: The rank of the last event taken.
    rank: int = NEVER
    #: The term of the leader that wrote the last record taken, or -1 if it is not known.
    epoch: int = -1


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
        #: The offset from which each leader's term holds.
        self._terms = deque([(-1, place.epoch)])
        #: How many events come before the clock steps back, if it does.
        self._before_step = 0
        #: The highest rank that more than one event bears out.
        self._borne_out = place.rank
        self._events = NO_EVENTS
        self._offsets = self._ranks = np.empty(0, np.int64)
        self._bad = deque[BadRecord]()

    def __len__(self) -> int:
        return len(self._ranks)

    @property
    def epoch(self) -> int:
        """The term of the leader that wrote the last record fetched."""
        return self._terms[-1][1]

    @property
    def at_step(self) -> bool:
        """Whether the clock steps back at the next event."""
        return len(self) > 0 and not self._before_step

    def reach(self, offset: int, epoch: int) -> None:
        """Hear that all up to `offset` is now fetched, and was written in this term."""
        if epoch != self.epoch:
            self._terms.append((self.fetched, epoch))
        self.fetched = offset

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
        times = self._events.times.view(np.int64)
        ranked = rank(times, self.place.rank, min(self._leap, TIME_LIMIT - 1))
        self._ranks, self._before_step, self.frontier, self._borne_out = ranked

    def step_rank(self) -> int:
        """The rank at which the events after a step back wait, or FOR_EVER if there are none."""
        return int(self._ranks[-1]) if self._before_step < len(self) else FOR_EVER

    def step_back(self, bound: int | None = None) -> None:
        """Begin the ranks anew if a step back is next, and any `bound` has stepped back too."""
        if self.at_step:
            time = int(self._events.times.view(np.int64)[0])
            if bound is None or time - self._leap <= bound < self.place.rank - self._leap:
                self.place = replace(self.place, rank=time)
                self._rank()

    def overdue_rank(self) -> int:
        """The rank up to which this partition's events have waited long enough."""
        count = int(np.searchsorted(self._offsets, self.overdue))
        return int(self._ranks[count - 1]) if count else NEVER

    def release(self, bound: int) -> tuple[Batch, NDArray[np.int64], list[BadRecord]]:
        """Give up the events ranked `bound` or less, their ranks, and the bad records passed."""
        count = min(int(np.searchsorted(self._ranks, bound, side="right")), self._before_step)
        self._before_step -= count
        offset = int(self._offsets[count]) if count < len(self) else self.fetched
        taken = count - int(np.searchsorted(self._offsets, offset))
        events, ranks = take(self._events, slice(count)), self._ranks[:count]
        self._events = take(self._events, slice(count, None))
        self._offsets, self._ranks = self._offsets[count:], self._ranks[count:]
        while len(self._terms) > 1 and self._terms[1][0] < offset:
            self._terms.popleft()
        self.place = Place(
            offset,
            taken + (self.place.taken if offset == self.place.offset else 0),
            min(int(ranks[-1]), self._borne_out) if count else self.place.rank,
            self._terms[0][1],
        )
        self.frontier = max(self.frontier, self.place.rank)
        bad = []
        while self._bad and self._bad[0].place["offset"] < offset:
            bad.append(self._bad.popleft())
        return events, ranks, bad


def merge(lanes: Sequence[Lane]) -> tuple[Batch, list[BadRecord]]:
    """Take every event that no partition can still come before, in order.

    A partition with records left to fetch is always waited for. One that is caught up holds
    back the others' events only until they are overdue.
    """
    merged, bad = [], []
    while True:
        for lane in filter(lambda lane: lane.at_step, lanes):
            lane.step_back(_bound(lanes))
        limit = min(_bound(lanes), *(lane.step_rank() for lane in lanes))
        events, ranks, passed = zip(*(lane.release(limit) for lane in lanes), strict=True)
        order = np.argsort(np.concatenate(ranks), kind="stable")
        merged.append(take(concatenate(events), order))
        bad += [record for records in passed for record in records]
        # Those that have stepped back begin anew together, so that they merge with each other.
        if not any(lane.at_step and lane.step_rank() <= limit for lane in lanes):
            return concatenate(merged), bad
        for lane in lanes:
            lane.step_back()


def _bound(lanes: Sequence[Lane]) -> int:
    overdue = max(lane.overdue_rank() for lane in lanes)
    return min(
        (
            max(lane.frontier, overdue) if lane.caught_up else lane.frontier
            for lane in lanes
            if not lane.finished
        ),
        default=FOR_EVER,
    )
