"""One pass over a template's new events: their rates, the threshold, and those that exceed it."""

import math

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, TIME, Floats, Floats2D, Integers, Integers2D
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, lean_kernel, part_kernel
from streamhoi.core.matching.rates import usual_gap
from streamhoi.core.matching.ratio import GAP, MEMBER, POSITION, strength_at
from streamhoi.core.matching.threshold import THRESHOLD, count_surrogates, set_threshold, slot_of
from streamhoi.core.matching.tuning import COARSEST_TICK, SLOTS

#: What a scan carries from call to call: the clock's tick, the time of the latest event, the
#: position at which the open block starts, and that at which the last counted one ended.
_TICK, _LATEST, _BLOCK, _COUNTED = range(4)


def first_marks(time: int, longest_lag: int) -> Integers:
    """The marks of a scan whose first event comes at `time`."""
    return np.array([COARSEST_TICK, time, time - longest_lag, time - longest_lag], np.int64)


@lean_kernel
def width_of(marks: Integers, within: int) -> int:
    """How long a moment lasts. Stamps `within` apart still meet, and each stands for a tick."""
    return int((within // marks[_TICK] + 1) * marks[_TICK])


@kernel
def scan(
    events: Integers2D,
    old: int,
    lags: Integers,
    within: int,
    attendance: float,
    false_every: int,
    start: int,
    marks: Integers,
    last_times: Integers,
    rates: Floats2D,
    calibration: Floats,
) -> tuple[Integers2D, Floats, int]:
    """Go through the events after the first `old`, and fill in their positions and gaps.

    No member was listened to before `start`, or before its entry in `last_times`.

    Returns a row for each event that takes the evidence above the threshold, with the event, its
    best moment and that moment's width; their strengths; and the first event that is still needed.
    """
    count, longest_lag = events.shape[1], lags.max()
    hits, strengths = np.empty((count - old, 3), np.int64), np.empty(count - old)
    near, gaps = np.empty(count, np.int64), np.zeros(len(lags), np.int64)
    found = first = 0
    for event in range(old, count):
        time, member = events[TIME, event], events[MEMBER, event]
        marks[_TICK], marks[_LATEST] = math.gcd(marks[_TICK], time - marks[_LATEST]), time
        width = width_of(marks, within)
        slot = slot_of(width, marks[_TICK])
        length, complete = SLOTS * slot, time - longest_lag
        while complete - marks[_BLOCK] >= length:
            if not event or events[TIME, event - 1] < marks[_BLOCK]:
                marks[_BLOCK] += (complete - marks[_BLOCK]) // length * length
                break
            block = _block(events, first, event, marks[_BLOCK], length)
            count_surrogates(block, slot, width, attendance, gaps, calibration)
            marks[_BLOCK] += length
            set_threshold(calibration, marks[_BLOCK] - marks[_COUNTED], slot, width, false_every)
            marks[_COUNTED] = marks[_BLOCK]
        while events[TIME, first] <= marks[_BLOCK] - width:
            first += 1
        pause, last_times[member] = float(time - max(last_times[member], start)), time
        events[GAP, event] = max(1, usual_gap(rates[member], pause, within))
        anchor = events[POSITION, event] = time - lags[member]
        listed = near[: _list_near(events, event, width, near)]
        strength, moment = strength_at(events, listed, anchor, width, attendance, gaps)
        if strength > calibration[THRESHOLD]:
            hits[found, 0], hits[found, 1], hits[found, 2] = event, moment, width
            strengths[found], found = strength, found + 1
    return hits[:found], strengths[:found], first


@part_kernel
def _block(events: Integers2D, first: int, stop: int, start: int, length: int) -> Integers2D:
    """Those from `first` up to `stop` that lie in a block, with their positions from its start."""
    block, count = np.empty((len(events), stop - first), np.int64), 0
    for event in range(first, stop):
        if 0 <= events[POSITION, event] - start < length:
            for row in range(len(events)):
                block[row, count] = events[row, event]
            block[POSITION, count] -= start
            count += 1
    return block[:, :count].copy()


@inner_kernel
def _list_near(events: Integers2D, last: int, width: int, near: Integers) -> int:
    """List by position the events up to `last` that are near it, in its context. Says how many."""
    anchor, first, count = events[POSITION, last], last, 0
    while first and events[TIME, first - 1] > anchor - width:
        first -= 1
    for event in range(first, last + 1):
        position, place = events[POSITION, event], count
        if abs(position - anchor) < width and events[CONTEXT, event] == events[CONTEXT, last]:
            while place and events[POSITION, near[place - 1]] > position:
                near[place], place = near[place - 1], place - 1
            near[place], count = event, count + 1
    return count
