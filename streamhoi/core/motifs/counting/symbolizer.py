"""Step 1 of the method: the gap rule turns events into a sequence of symbols and spaces."""

import numpy as np

from streamhoi.core.base.arrays import Integers, Integers2D, Letters
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.jit.kernels import lean_kernel
from streamhoi.core.base.state import State
from streamhoi.core.motifs.counting.tuples import (
    Bounds,
    Links,
    Stretch,
    TupleOccurrences,
    slide_tuples,
    walk_tuples,
)
from streamhoi.core.numbering.hashing import INSERT, HashTable, cell_of

#: A context's sequence goes on if its last event is within this many Δt or this many events.
CONTEXT_GAPS, CONTEXT_EVENTS = 30, 64
_MOST_SPARE_CONTEXTS = 2048


def context_time(dt: int) -> int:
    """`CONTEXT_GAPS` times Δt."""
    return min(CONTEXT_GAPS * dt, 2**61)


class Sequence:
    """The latest part of the symbolic sequence. Events are numbered from the stream's first."""

    def __init__(self, dt: int, longest_tuple: int) -> None:
        self.dt = dt
        self.context_time = context_time(dt)
        self.contextual = False
        #: Events `start` up to `stop` are kept.
        self.start = self.stop = 0
        self._longest_tuple = longest_tuple
        self._arrays = Stretch.room_for(0)
        self._offset = 0
        #: Each context's latest event, plus one.
        self._latest = HashTable(1)
        #: The events that are kept.
        self.kept = self._arrays
        #: A byte for each, zero at first, where a reader may note what it has worked out.
        self.notes = self._all_notes = np.empty(0, np.uint8)

    def _keep(self, start: int, stop: int) -> None:
        self.start, self.stop = start, stop
        rows = slice(start - self._offset, stop - self._offset)
        times, letters, links = self._arrays
        self.kept = Stretch(times[rows], letters[rows], links[rows])
        self.notes = self._all_notes[rows]

    def extend(self, times: Integers, letters: Letters, contexts: Integers | None) -> None:
        """Add events, which are in order."""
        first = self.stop
        if first + len(times) - self._offset > len(self._all_notes):
            self._make_room(len(times))
        self._keep(self.start, first + len(times))
        self.contextual = contexts is not None
        kept_times, kept_letters, links = self.kept
        new = first - self.start
        kept_times[new:], kept_letters[new:] = times, letters
        if contexts is None:
            _link_in_line(kept_times, links, new, self.dt)
            return
        if not self._latest.fits(len(contexts)):
            room = len(contexts) + min(4 * len(contexts), _MOST_SPARE_CONTEXTS)
            self._latest = self._latest.rebuilt(room, above=self._reach_back(first))
        rules, contexts = (self.dt, self.context_time), np.ascontiguousarray(contexts)
        _link_in_contexts(kept_times, links, self.start, contexts, self._latest.rows, *rules)

    def _make_room(self, more: int) -> None:
        size, needed = len(self._arrays.times), self.stop - self.start + more
        before = (*self.kept, self.notes)
        if not 1.25 * needed <= size <= 3 * needed:
            self._arrays = Stretch.room_for(needed * 3 // 2)
        self._offset, self._all_notes = self.start, np.zeros(len(self._arrays.times), np.uint8)
        self._keep(self.start, self.stop)
        self.kept.times[:], self.kept.letters[:], self.kept.links[:], self.notes[:] = before

    def index(self, time: int) -> int:
        """The first kept event at `time` or later."""
        return self.start + _first_from(self.kept.times, max(-TIME_LIMIT, min(time, TIME_LIMIT)))

    def forget(self, before: int) -> None:
        """Drop the events before number `before`, but for those that later ones look back to."""
        steps = max(2, self._longest_tuple - 1) if self.contextual else 2
        start = self._reach_back(before, steps)
        if start != self.start:
            self._keep(start, self.stop)

    def _reach_back(self, event: int, steps: int = 1) -> int:
        """The earliest event that may lie `steps` before `event`, or a later one, in a context."""
        if not self.contextual:
            return max(self.start, event - steps * CONTEXT_EVENTS)
        return self.start + _step_back(
            self.kept.times, event - self.start, steps, self.context_time
        )

    def reach_forward(self, event: int) -> int:
        """A tuple that begins before `event` ends before the event that this returns."""
        steps = self._longest_tuple
        if not self.contextual:
            return min(event + steps, self.stop)
        return self.start + _step_forward(
            self.kept.times, event - self.start, steps, self.context_time
        )

    def bounds(self, begin: range, end: range) -> Bounds:
        """Where in `kept` the events of `begin` and `end` lie."""
        start = self.start
        return begin.start - start, begin.stop - start, end.start - start, end.stop - start

    def occurrences(
        self, order: int, begin: range, end: range, *, spaces: bool
    ) -> TupleOccurrences:
        """The tuples whose first event is in `begin` and whose last is in `end`.

        A space belongs to the events on both its sides. Without `spaces`, tuples that hold one
        are left out.
        """
        find = walk_tuples if self.contextual else slide_tuples
        return find(self.kept, order, self.bounds(begin, end), spaces=spaces)

    def state(self) -> State:
        """What a checkpoint holds."""
        cells = np.flatnonzero(self._latest.values > self._reach_back(self.stop))
        return self.kept._asdict() | {
            "start": self.start,
            "contextual": self.contextual,
            "contexts": self._latest.keys(cells),
            "latest": self._latest.values[cells],
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._arrays = Stretch(state["times"], state["letters"], state["links"])
        self._offset, self._all_notes = state["start"], np.zeros(len(state["times"]), np.uint8)
        self._keep(self._offset, self._offset + len(state["times"]))
        self.contextual = state["contextual"]
        self._latest = HashTable(1, len(state["latest"]))
        self._latest.values[self._latest.cells(state["contexts"], insert=True)] = state["latest"]


@lean_kernel
def _first_from(times: Integers, time: int) -> int:
    """The first of the ascending `times` that is `time` or later."""
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < time else (low, middle)
    return low


@lean_kernel
def _step_back(times: Integers, event: int, steps: int, horizon: int) -> int:
    for _ in range(steps):
        if event > 0:
            by_time = _first_from(times, times[event - 1] - horizon)
            event = min(event - CONTEXT_EVENTS, by_time)
    return max(0, event)


@lean_kernel
def _step_forward(times: Integers, event: int, steps: int, horizon: int) -> int:
    for _ in range(steps):
        if 0 <= event < len(times):
            event = max(event + CONTEXT_EVENTS, _first_from(times, times[event] + horizon))
        event += 1
    return min(event, len(times))


@lean_kernel
def _link_in_line(times: Integers, links: Links, first: int, dt: int) -> None:
    """Fill `links[first:]` by the gap rule, where there are no contexts."""
    if not first:
        links[:1], first = 0, 1
    earlier, later, new = times[first - 1 :], times[first:], links[first:]
    for event in range(len(new)):
        new[event] = 1 if later[event] - earlier[event] < dt else -1


@lean_kernel
def _link_in_contexts(
    times: Integers,
    links: Links,
    start: int,
    contexts: Integers,
    latest: Integers2D,
    dt: int,
    horizon: int,
) -> None:
    """Fill the last `links`, one for each of the `contexts`. The first event is number `start`."""
    numbers, first = latest.view(np.float64), len(times) - len(contexts)
    for row in range(len(contexts)):
        event, cell = first + row, cell_of(latest, contexts[row], INSERT)
        before, numbers[cell, 1] = np.int64(numbers[cell, 1]) - 1 - start, start + event + 1
        distance = (event - before) * (before >= 0)
        gap = times[np.uint64(event)] - times[np.uint64(event - distance)]
        goes_on = (distance <= CONTEXT_EVENTS) | (gap < horizon)
        links[np.uint64(event)] = goes_on * (distance if gap < dt else -distance)
