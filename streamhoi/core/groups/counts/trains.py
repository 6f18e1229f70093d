"""The events of some sources, each moved back by its source's lag."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import part_kernel
from streamhoi.core.groups.window.seeking import seek_around
from streamhoi.core.groups.window.timeline import Timeline, weight_of

NO_ROWS = np.empty(0, np.int64)


class Trains(NamedTuple):
    """The events of a `member` lie from `starts[member]` up to `starts[member + 1]`."""

    starts: Integers
    #: Each one's index on the timeline, its position less the lag, and its weight.
    events: Letters
    positions: Integers
    weights: Floats
    #: Each member's number, and the weight of its events.
    sources: Integers
    totals: Floats


@part_kernel
def trains_of(line: Timeline, sources: Integers, lags: Integers, left_out: Integers) -> Trains:
    """The trains of some members, without the rows that are `left_out`, which are in order."""
    most = count = at = 0
    for source in sources:
        most += line.starts[source + 1] - line.starts[source]
    starts, totals = np.zeros(len(sources) + 1, np.int64), np.zeros(len(sources))
    events, positions, weights = np.empty(most, np.int32), np.empty(most, np.int64), np.empty(most)
    for member, source in enumerate(sources):
        total = 0.0
        for event in line.trains[line.starts[source] : line.starts[source + 1]]:
            if len(left_out):
                at = seek_around(left_out, at, line.rows[event])
                if at < len(left_out) and left_out[at] == line.rows[event]:
                    continue
            weight, index = weight_of(line.weights, event), np.uint64(count)
            positions[index] = line.positions[np.uint64(event)] - lags[member]
            events[index], weights[index], total, count = event, weight, total + weight, count + 1
        starts[member + 1], totals[member] = count, total
    return Trains(starts, events, positions, weights, sources, totals)
