"""Reading the overlapping tuples off a stretch of the sequence."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import SPACE, Integers, Letters, Tuples
from streamhoi.core.base.compiling import lean_kernel

#: Where a tuple's first event may lie, and where its last may: a start and a stop for each.
Bounds: TypeAlias = tuple[int, int, int, int]


class Stretch(NamedTuple):
    """Consecutive events of the sequence, as views."""

    times: Integers
    letters: Letters
    #: How many events back the one before lies in the same context: positive if they are
    #: neighbours, negative if a space parts them, 0 if there is none.
    links: NDArray[np.int32]

    @classmethod
    def room_for(cls, count: int) -> "Stretch":
        """Arrays that are yet to be filled."""
        return cls(np.empty(count, np.int64), np.empty(count, np.int32), np.empty(count, np.int32))


class Occurrences(NamedTuple):
    """Tuples in the sequence, with the times of their first and last events."""

    tuples: Tuples
    first_times: Integers
    last_times: Integers

    @classmethod
    def room_for(cls, count: int, order: int) -> "Occurrences":
        """Arrays that are yet to be filled."""
        times = np.empty((2, count), np.int64)
        return cls(np.empty((count, order), np.int32), times[0], times[1])

    def between(self, start: int, stop: int) -> "Occurrences":
        """Some of the rows."""
        rows = slice(start, stop)
        return Occurrences(self.tuples[rows], self.first_times[rows], self.last_times[rows])


def walk_tuples(stretch: Stretch, order: int, bounds: Bounds, *, spaces: bool) -> Occurrences:
    """The tuples of `order` within `bounds`, in the order of their ends."""
    _, _, end_start, end_stop = bounds
    found = Occurrences.room_for(max(0, end_stop - end_start) * (2 if spaces else 1), order)
    return found.between(0, _walk(stretch, bounds, spaces, found))


def slide_tuples(stretch: Stretch, order: int, bounds: Bounds, *, spaces: bool) -> Occurrences:
    """The same as `walk_tuples`, sooner, if there are no contexts: each event follows the last."""
    if spaces:
        return _with_spaces(stretch, order, bounds)
    begin_start, begin_stop, end_start, end_stop = bounds
    start = max(0, begin_start, end_start - order + 1)
    stop = max(start, min(begin_stop, end_stop - order + 1))
    if order == 1:
        whole = Occurrences(stretch.letters.reshape(-1, 1), stretch.times, stretch.times)
        return whole.between(start, stop)
    found = Occurrences.room_for(stop - start, order)
    return found.between(0, _slide(stretch, start, found))


def _with_spaces(stretch: Stretch, order: int, bounds: Bounds) -> Occurrences:
    """Writes the spaces out among the letters, after which every slice is a tuple."""
    begin_start, begin_stop, end_start, end_stop = bounds
    start = max(0, begin_start, end_start - order)
    singles = Occurrences.room_for(2 * max(0, end_stop - start), 1)
    count = _spell_out(stretch, start, end_stop, singles)

    def letters_before(event: int) -> int:
        """Those of the events from `start` up to this one, and the spaces between them."""
        links = stretch.links[start + 1 : max(start, event)]
        return (event > start) + len(links) + int(np.count_nonzero(links < 0))

    first = max(0, letters_before(end_start) - order + 1)
    stop = count - order + 1
    if begin_stop < end_stop:
        stop = min(stop, letters_before(begin_stop + 1) - 1)
    stop = max(first, stop)
    return Occurrences(
        np.column_stack([singles.tuples[first + place : stop + place] for place in range(order)]),
        singles.first_times[first:stop],
        singles.last_times[first + order - 1 : stop + order - 1],
    )


@lean_kernel
def _slide(stretch: Stretch, start: int, found: Occurrences) -> int:
    """Fill `found` from `start` on, but for tuples that span a gap. Returns the rows filled."""
    times, letters, links = stretch.times[start:], stretch.letters[start:], stretch.links[start:]
    tuples, first_times, last_times = found
    last_column, count = np.uint64(tuples.shape[1] - 1), np.uint64(0)
    for first in range(np.uint64(len(tuples))):
        tuples[count, 0], joined = letters[first], True
        for column in range(np.uint64(1), last_column + np.uint64(1)):
            tuples[count, column] = letters[first + column]
            joined &= links[first + column] > 0
        first_times[count], last_times[count] = times[first], times[first + last_column]
        count += np.uint64(joined)
    return int(count)


@lean_kernel
def _spell_out(stretch: Stretch, start: int, stop: int, found: Occurrences) -> int:
    """Fill `found` with the events, and a space wherever a gap parts two."""
    times, letters, links = stretch
    tuples, first_times, last_times = found
    count = np.uint64(0)
    for event in range(np.uint64(start), np.uint64(stop)):
        if event > np.uint64(start):
            # Written each time and kept only at a gap, as gaps are hard to predict.
            tuples[count, 0] = SPACE
            first_times[count], last_times[count] = times[event - np.uint64(1)], times[event]
            count += np.uint64(links[event] < 0)
        tuples[count, 0] = letters[event]
        first_times[count] = last_times[count] = times[event]
        count += np.uint64(1)
    return int(count)


@lean_kernel
def _walk(stretch: Stretch, bounds: Bounds, spaces: bool, found: Occurrences) -> int:
    """Fill `found` by walking back from each event. Returns the rows filled."""
    times, letters, links = stretch
    tuples, first_times, last_times = found
    begin_start, begin_stop, end_start, end_stop = bounds
    count = 0
    for last in range(end_start, end_stop):
        # A space before an event ends one tuple, and the event another.
        for ending in range(0 if spaces and links[last] < 0 else 1, 2):
            event, on_space = last, ending == 0
            for column in range(tuples.shape[1] - 1, -1, -1):
                tuples[count, column] = SPACE if on_space else letters[event]
                link = links[event]
                if on_space:
                    event, on_space = event + link, False
                elif column == 0:
                    break
                elif link > 0:
                    event -= link
                elif link < 0 and spaces:
                    on_space = True
                else:
                    event = -1
                if event < 0:
                    break
            if max(0, begin_start) <= event < begin_stop:
                first_times[count], last_times[count] = times[event], times[last]
                count += 1
    return count
