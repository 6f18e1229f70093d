"""Busy sources at a wide scale: nearly every slot holds an event, so only a run of them is news.

Such a source is represented by the peaks of its own rate. That is decided from its events alone,
so sources that were independent still are.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers
from streamhoi.core.base.jit.kernels import lean_kernel

#: A source is busy with this many events in a slot. Fewer will do where the median source has as
#: many and a finer scale looks at single events, since this scale is then about rates.
_BUSY, _BUSY_AMONG_BUSY = 3.0, 0.8
#: A peak is this many standard deviations above the source's mean.
_HEIGHT = 1.2


def busy_sources(totals: Floats, most: float, per_event: float, *, finest: bool) -> list[int]:
    """The busy ones, given each source's events, the `most` of any, and a slot's share of them."""
    if most * per_event < _BUSY_AMONG_BUSY:
        return []
    per_slot = totals * per_event
    about_rates = not finest and np.median(per_slot[per_slot > 0]) >= _BUSY_AMONG_BUSY
    busy: list[int] = np.flatnonzero(
        per_slot >= (_BUSY_AMONG_BUSY if about_rates else _BUSY)
    ).tolist()
    return busy


@lean_kernel
def mark_peaks(positions: Integers, mean: float, within: int, peaks: Flags) -> None:
    """Flag, among one source's events, the highest of each run that has enough others near."""
    enough = mean + _HEIGHT * math.sqrt(mean) + 0.5
    first = stop = height = 0
    last = -1
    for event, position in enumerate(positions):
        while positions[first] < position - within:
            first += 1
        while stop < len(positions) and positions[stop] <= position + within:
            stop += 1
        others = stop - first - 1
        same_run = last >= 0 and position - positions[last] <= 2 * within
        if others >= enough and not (same_run and others <= height):
            if same_run:
                peaks[last] = False
            peaks[event], last, height = True, event, others
