"""Busy sources at a wide scale: nearly every slot holds an event, so only a run of them is news.

Such a source is represented by the peaks of its own rate. That is decided from its events alone,
so sources that were independent still are.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.tuning import BURSTY, BUSY, PEAK_HEIGHT


def busy_sources(per_slot: Floats, *, finest: bool) -> Integers:
    """The busy ones, given each source's events in a slot."""
    about_rates = not finest and 2 * np.sum(per_slot >= BUSY) > np.count_nonzero(per_slot)
    return np.flatnonzero(per_slot >= (BUSY if about_rates else BURSTY))


@kernel
def between_peaks(
    positions: Integers,
    starts: Integers,
    trains: Letters,
    busy: Integers,
    per_slot: Floats,
    within: int,
) -> Flags:
    """Which events are those of `busy` sources, and no peaks."""
    between, own = np.zeros(len(positions), np.bool_), np.empty(len(positions), np.int64)
    for source in busy:
        train = trains[starts[source] : starts[source + 1]]
        for index, event in enumerate(train):
            own[index], between[event] = positions[event], True
        _keep_peaks(own[: len(train)], train, per_slot[source], within, between)
    return between


@inner_kernel
def _keep_peaks(
    positions: Integers, train: Letters, mean: float, within: int, between: Flags
) -> None:
    """Unflag, among one source's events, the highest of each run that has enough others near."""
    enough = mean + PEAK_HEIGHT * math.sqrt(mean) + 1 / 2
    first = stop = height = 0
    last = -1
    for index, position in enumerate(positions):
        while positions[first] < position - within:
            first += 1
        while stop < len(positions) and positions[stop] <= position + within:
            stop += 1
        others = stop - first - 1
        same_run = last >= 0 and position - positions[last] <= 2 * within
        if others >= enough and not (same_run and others <= height):
            if same_run:
                between[train[last]] = True
            between[train[index]], last, height = False, index, others
