"""Reading the overlapping tuples off a stretch of the sequence."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import SPACE, Form, Integers, Letters, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel, kernel

#: Where a tuple's first event may lie, and where its last may: a start and a stop for each.
Bounds: TypeAlias = tuple[int, int, int, int]
#: See `Stretch.links`.
Links: TypeAlias = Annotated[NDArray[np.int32], Form(np.int32)]
#: A row for each tuple: its first event, and its last.
Ends: TypeAlias = NDArray[np.uint32]


class Stretch(NamedTuple):
    """Consecutive events of the sequence, as views."""

    times: Integers
    letters: Letters
    #: How many events back the one before lies in the same context: positive if they are
    #: neighbours, negative if a space parts them, 0 if there is none.
    links: Links

    @classmethod
    def room_for(cls, count: int) -> "Stretch":
        """Arrays that are yet to be filled."""
        return cls(np.empty(count, np.int64), np.empty(count, np.int32), np.empty(count, np.int32))


class TupleOccurrences(NamedTuple):
    """Tuples in the sequence, with the times of their first and last events."""

    tuples: Tuples
    first_times: Integers
    last_times: Integers


def walk_tuples(stretch: Stretch, order: int, bounds: Bounds, *, spaces: bool) -> TupleOccurrences:
    """The tuples of `order` within `bounds`, in the order of their ends."""
    tuples, ends = read_tuples(stretch.letters, stretch.links, order, bounds, spaces, True)
    return TupleOccurrences(tuples, *stretch.times[ends.T])


def slide_tuples(stretch: Stretch, order: int, bounds: Bounds, *, spaces: bool) -> TupleOccurrences:
    """The same as `walk_tuples`, sooner, if there are no contexts: each event follows the last."""
    tuples, ends = read_tuples(stretch.letters, stretch.links, order, bounds, spaces, False)
    return TupleOccurrences(tuples, *stretch.times[ends.T])


@kernel
def read_tuples(
    letters: Letters, links: Links, order: int, bounds: Bounds, spaces: bool, contextual: bool
) -> tuple[Tuples, Ends]:
    """The tuples of `order` within `bounds`, and the first and last event of each."""
    _, _, end_start, end_stop = bounds
    room = max(0, end_stop - end_start) * (2 if spaces else 1)
    tuples, ends = np.empty((room, order), np.int32), np.empty((room, 2), np.uint32)
    if contextual and spaces:
        count = _walk_with_spaces(letters, links, bounds, tuples, ends)
    elif spaces:
        spelled = np.empty((room + 2 * order + 1, 3), np.int32)
        count = _slide_with_spaces(letters, links, bounds, spelled, tuples, ends)
    elif contextual and order > 1:
        count = _walk(letters, links, bounds, tuples, ends)
    else:
        count = _slide(letters, links, bounds, tuples, ends)
    return tuples[:count], ends[:count]


@inner_kernel
def _slide(letters: Letters, links: Links, bounds: Bounds, tuples: Tuples, ends: Ends) -> int:
    """Fill `tuples` with the slices that span no gap. Returns the rows filled."""
    begin_start, begin_stop, end_start, end_stop = bounds
    order = tuples.shape[1]
    start = max(0, begin_start, end_start - order + 1)
    stop = min(begin_stop, end_stop - order + 1)
    count = joined = 0
    for last in range(start, stop + order - 1 if start < stop else 0):
        joined = joined * (links[np.uint64(last)] > 0) + 1
        if joined >= order:
            ends[np.uint64(count), 0], ends[np.uint64(count), 1] = last - order + 1, last
            count += 1
    for column in range(order):
        for row in range(count):
            tuples[row, column] = letters[ends[row, 0] + np.uint32(column)]
    return count


@inner_kernel
def _slide_with_spaces(
    letters: Letters, links: Links, bounds: Bounds, spelled: Tuples, tuples: Tuples, ends: Ends
) -> int:
    """Write the spaces out among the letters, after which every slice is a tuple.

    `spelled` is room for a row for each: the letter, its first event and its last.
    """
    begin_start, begin_stop, end_start, end_stop = bounds
    order, length, count = tuples.shape[1], 0, 0
    start = max(0, begin_start, end_start - order)
    for event in range(start, end_stop):
        # Written each time and kept only at a gap, as gaps are hard to predict.
        row = np.uint64(length)
        spelled[row, 0], spelled[row, 1], spelled[row, 2] = SPACE, event - 1, event
        length += (links[np.uint64(event)] < 0) & (event > start)
        row = np.uint64(length)
        spelled[row, 0], spelled[row, 1], spelled[row, 2] = letters[np.uint64(event)], event, event
        length += 1
    for place in range(length - order + 1):
        first, last = spelled[place, 1], spelled[np.uint64(place + order - 1), 2]
        if last >= end_start and first < begin_stop:
            ends[np.uint64(count), 0], ends[np.uint64(count), 1] = first, last
            for column in range(order):
                tuples[np.uint64(count), column] = spelled[np.uint64(place + column), 0]
            count += 1
    return count


@inner_kernel
def _walk(letters: Letters, links: Links, bounds: Bounds, tuples: Tuples, ends: Ends) -> int:
    """Fill `tuples` by walking back from each event. Returns the rows filled."""
    begin_start, begin_stop, end_start, end_stop = bounds
    count, earliest = end_stop - end_start, max(0, begin_start)
    for row in range(count):
        ends[row, 0] = ends[row, 1] = end_start + row
    for steps_left in range(tuples.shape[1] - 2, -1, -1):
        walking, count, latest = count, 0, len(links) if steps_left else begin_stop
        for row in range(walking):
            # Written each time and kept only if there is a neighbour, which is hard to predict.
            link = links[ends[row, 0]]
            event = np.int64(ends[row, 0]) - link
            ends[np.uint64(count), 0], ends[np.uint64(count), 1] = max(0, event), ends[row, 1]
            count += (link > 0) & (event >= earliest) & (event < latest)
    for row in range(count):
        event = np.int64(ends[row, 1])
        for column in range(tuples.shape[1] - 1, -1, -1):
            tuples[row, np.uint64(column)] = letters[np.uint64(event)]
            event -= links[np.uint64(event)]
    return count


@inner_kernel
def _walk_with_spaces(
    letters: Letters, links: Links, bounds: Bounds, tuples: Tuples, ends: Ends
) -> int:
    """The same as `_walk`, where a tuple may hold spaces."""
    begin_start, begin_stop, end_start, end_stop = bounds
    count = 0
    for last in range(end_start, end_stop):
        # A space before an event ends one tuple, and the event another.
        for ending in range(0 if links[last] < 0 else 1, 2):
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
                elif link < 0:
                    on_space = True
                else:
                    event = -1
                if event < 0:
                    break
            if max(0, begin_start) <= event < begin_stop:
                ends[count, 0], ends[count, 1] = event, last
                count += 1
    return count
