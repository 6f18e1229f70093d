"""The strength that chance reaches once in `false_every`, learned from the stream itself.

Each block of the members' events is matched again with every member shifted by its own number of
slots. These surrogates keep each member's bursts, the clock's ticks, the contexts, and any change
of rate that outlasts a block. They hold no true occurrence.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, Floats, Integers, Integers2D
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.matching.ratio import MEMBER, POSITION, strength_at
from streamhoi.core.matching.tuning import (
    BIN_GROWTH,
    BINS,
    COARSEST_TICK,
    FINEST_BIN,
    LONGEST_SILENCE,
    SLOT,
    SLOTS,
    SURROGATE_MEMORY,
)

#: A calibration is the surrogates' occurrences in each bin of strength, and after those: the time
#: that they were seen in, the threshold, and how many false occurrences it has let through.
_TIME, THRESHOLD, EXPECTED = range(BINS, BINS + 3)
_SURROGATES = SLOTS - 1


def no_calibration(within: int, false_every: int) -> Floats:
    """What is known before any event."""
    calibration = np.zeros(EXPECTED + 1)
    calibration[THRESHOLD] = max(0.0, math.log(false_every / within))
    return calibration


@inner_kernel
def slot_of(width: int, tick: int) -> int:
    """What shifts are multiples of. Daily data keeps its weekdays, as it may have no weekends."""
    step = 7 * COARSEST_TICK if tick == COARSEST_TICK else 1
    return -(-SLOT * width // step) * step


@part_kernel
def count_surrogates(
    block: Integers2D, slot: int, width: int, attendance: float, gaps: Integers, calibration: Floats
) -> None:
    """Count what chance makes of the events of a block, whose positions are from its start."""
    order = np.argsort(block[CONTEXT], kind="mergesort")
    first = 0
    for stop in range(1, len(order) + 1):
        if stop < len(order) and block[CONTEXT, order[stop]] == block[CONTEXT, order[first]]:
            continue
        for step in range(1, SLOTS if stop - first > 1 else 0):
            shifted = np.empty((len(block), stop - first), np.int64)
            for index, event in enumerate(order[first:stop]):
                for row in range(len(block)):
                    shifted[row, index] = block[row, event]
                shift = block[MEMBER, event] * step % SLOTS * slot
                shifted[POSITION, index] = (block[POSITION, event] + shift) % (SLOTS * slot)
            in_order = np.argsort(shifted[POSITION], kind="mergesort")
            _count_peaks(shifted, in_order, width, attendance, gaps, calibration)
        first = stop


@inner_kernel
def _count_peaks(
    events: Integers2D,
    order: Integers,
    width: int,
    attendance: float,
    gaps: Integers,
    calibration: Floats,
) -> None:
    """Moments that are less than `width` apart are one occurrence, as strong as the strongest."""
    peak, peak_moment, first = 0.0, 0, 0
    for index, event in enumerate(order):
        anchor = events[POSITION, event]
        while events[POSITION, order[first]] <= anchor - width:
            first += 1
        if first == index:
            continue
        near = order[first : index + 1]
        strength, moment = strength_at(events, near, anchor, width, attendance, gaps)
        if strength and moment - peak_moment >= width:
            _count(peak, calibration)
            peak = 0.0
        if strength > peak:
            peak, peak_moment = strength, moment
    _count(peak, calibration)


@inner_kernel
def _count(strength: float, calibration: Floats) -> None:
    if strength:
        place = math.log1p(strength * BIN_GROWTH / FINEST_BIN) / BIN_GROWTH
        calibration[min(int(place), BINS - 1)] += 1
        calibration[EXPECTED] += (strength > calibration[THRESHOLD]) / _SURROGATES


@inner_kernel
def set_threshold(
    calibration: Floats, passed: int, slot: int, width: int, false_every: int
) -> None:
    """Hear that time has `passed` since the last block that was counted, and let the past fade."""
    counted = min(float(passed), max(float(SLOTS * slot), LONGEST_SILENCE * false_every))
    calibration[_TIME] += counted
    allowed = _SURROGATES * calibration[_TIME] / false_every
    # The next false occurrence is as likely to be the strongest as any surrogate was.
    above, edge = 1.0, BINS
    while edge and above + calibration[edge - 1] <= max(allowed, 1.0):
        above, edge = above + calibration[edge - 1], edge - 1
    threshold = math.expm1(edge * BIN_GROWTH) * FINEST_BIN / BIN_GROWTH
    if allowed < 1:
        # Too few to tell. A ratio's mean is at most 1, so by Markov's inequality this is safe.
        threshold = max(threshold, math.log(false_every / width))
    calibration[THRESHOLD] = threshold
    kept = math.exp(-counted / SURROGATE_MEMORY / false_every)
    for place in range(_TIME + 1):
        calibration[place] *= kept
