"""Step 1 of the method: the gap rule turns events into a sequence of symbols and spaces."""

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.base.compiling import kernel
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.state import State
from streamhoi.core.counting.hashing import HashTable
from streamhoi.core.counting.tuples import Occurrences, Stretch, slide_tuples, walk_tuples

#: A context's sequence goes on if its last event is within this many Δt or this many events.
CONTEXT_GAPS, CONTEXT_EVENTS = 30, 64


class Sequence:
    """The latest part of the symbolic sequence. Events are numbered from the stream's first."""

    def __init__(self, dt: int, longest_tuple: int) -> None:
        self.dt = dt
        self.context_time = min(CONTEXT_GAPS * dt, 2**61)
        self.contextual = False
        #: Events `start` up to `stop` are kept.
        self.start = self.stop = 0
        self._longest_tuple = longest_tuple
        self._arrays = Stretch.room_for(0)
        self._offset = 0
        #: Each context's latest event, plus one.
        self._latest = HashTable(1)

    @property
    def kept(self) -> Stretch:
        """The events that are kept."""
        rows = slice(self.start - self._offset, self.stop - self._offset)
        times, letters, links = self._arrays
        return Stretch(times[rows], letters[rows], links[rows])

    def extend(self, times: Integers, letters: Letters, contexts: Integers | None) -> None:
        """Add events, which are in order."""
        self._make_room(len(times))
        first, self.stop = self.stop - self.start, self.stop + len(times)
        kept = self.kept
        kept.times[first:], kept.letters[first:] = times, letters
        if contexts is None:
            kept.links[first:] = 1
        else:
            self.contextual = True
            kept.links[first:] = self._distances(contexts, self.start + first)
        _apply_gap_rule(kept.times, kept.links, first, self.dt, self.context_time)

    def _distances(self, contexts: Integers, first: int) -> NDArray[np.int32]:
        if not self._latest.fits(len(contexts)):
            self._latest = self._latest.rebuilt(len(contexts), above=self._reach_back(first))
        cells = self._latest.cells(contexts.reshape(-1, 1), insert=True)
        return _follow_contexts(self._latest.values, cells, first)

    def _make_room(self, more: int) -> None:
        size, needed = len(self._arrays.times), self.stop - self.start + more
        if self.stop + more - self._offset <= size:
            return
        times, letters, links = self.kept
        if not 1.25 * needed <= size <= 3 * needed:
            self._arrays = Stretch.room_for(needed * 3 // 2)
        self._offset = self.start
        moved = self.kept
        moved.times[:], moved.letters[:], moved.links[:] = times, letters, links

    def index(self, time: int) -> int:
        """The first kept event at `time` or later."""
        return self.start + int(
            self.kept.times.searchsorted(max(-TIME_LIMIT, min(time, TIME_LIMIT)))
        )

    def forget(self, before: int) -> None:
        """Drop the events before number `before`, but for those that later ones look back to."""
        for _ in range(max(2, self._longest_tuple - 1) if self.contextual else 2):
            before = self._reach_back(before)
        self.start = before

    def _reach_back(self, event: int) -> int:
        """The earliest event that may precede `event`, or any later one, in its context."""
        earliest = max(self.start, event - CONTEXT_EVENTS)
        if self.contextual and event > self.start:
            time = int(self.kept.times[event - 1 - self.start])
            earliest = min(earliest, self.index(time - self.context_time))
        return earliest

    def reach_forward(self, event: int) -> int:
        """A tuple that begins before `event` ends before the event that this returns."""
        for _ in range(self._longest_tuple):
            if self.contextual and self.start <= event < self.stop:
                time = int(self.kept.times[event - self.start])
                event = max(event + CONTEXT_EVENTS, self.index(time + self.context_time))
            event += 1
        return min(event, self.stop)

    def occurrences(self, order: int, begin: range, end: range, *, spaces: bool) -> Occurrences:
        """The tuples whose first event is in `begin` and whose last is in `end`.

        A space belongs to the events on both its sides. Without `spaces`, tuples that hold one
        are left out.
        """
        start = self.start
        bounds = (begin.start - start, begin.stop - start, end.start - start, end.stop - start)
        find = walk_tuples if self.contextual else slide_tuples
        return find(self.kept, order, bounds, spaces=spaces)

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
        self.start = self._offset = state["start"]
        self.stop = self.start + len(state["times"])
        self.contextual = state["contextual"]
        self._latest = HashTable(1, len(state["latest"]))
        self._latest.values[self._latest.cells(state["contexts"], insert=True)] = state["latest"]


@kernel
def _follow_contexts(latest: NDArray[np.float64], cells: Integers, first: int) -> NDArray[np.int32]:
    """How far back each event's context was last seen, or 0."""
    distances = np.zeros(len(cells), np.int32)
    for row in range(len(cells)):
        number = first + row + 1
        if latest[cells[row]] > 0:
            distances[row] = min(number - latest[cells[row]], 2**31 - 1)
        latest[cells[row]] = number
    return distances


@kernel
def _apply_gap_rule(
    times: Integers, links: NDArray[np.int32], first: int, dt: int, context_time: int
) -> None:
    """Turn the distances in `links[first:]` into what `Stretch.links` describes."""
    for event in range(first, len(times)):
        distance = links[event]
        if distance > event:
            links[event] = 0
            continue
        gap = times[event] - times[event - distance]
        if distance > CONTEXT_EVENTS and gap >= context_time:
            links[event] = 0
        else:
            links[event] = distance if gap < dt else -distance
