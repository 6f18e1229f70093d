"""The delays from one source's events to those of others: as correlograms, or one by one."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats2D, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.counts.tallies import NOWHERE
from streamhoi.core.groups.tuning import FLANKS, RARITY, SAMPLE
from streamhoi.core.groups.window.seeking import seek, seek_around
from streamhoi.core.groups.window.timeline import Timeline, slot_width, weight_of


class Bins(NamedTuple):
    """The bins of a correlogram. The middle one holds the delay 0."""

    #: In units of position: where the first begins, and the width of each.
    origin: int
    width: int
    #: How many there are: in all, in a slot, and in a flank. At each end, a slot and a flank lie
    #: beyond the longest lag.
    total: int
    slot: int
    flank: int

    @classmethod
    def of(cls, line: Timeline) -> "Bins":
        """About a quarter of `within` wide, and an odd number of ticks, so that 0 is mid-bin."""
        ticks = max(0, line.within // 4 // line.tick) | 1
        width = ticks * line.tick
        slot = max(1, round(slot_width(line) / width))
        side = (line.max_lag + line.within + line.tick // 2) // width + (FLANKS + 1) * slot
        return cls(-side * width - width // 2, width, 2 * side + 1, slot, FLANKS * slot)

    def delay(self, index: int) -> int:
        """That at which a bin begins."""
        return self.origin + index * self.width


@inner_kernel
def count_delays(
    line: Timeline, events: Letters, shifts: Integers, bins: Bins, rows: Letters, table: Floats2D
) -> float:
    """Add what lies around each shifted event to the table. Returns the weight that moved.

    `rows` has the row of each source.
    """
    moved, first, per_unit = 0.0, 0, 1 / bins.width
    for index, event in enumerate(events):
        if shifts[index] == NOWHERE:
            continue
        start = line.positions[np.uint64(event)] + shifts[index] + bins.origin
        weight, first = weight_of(line.weights, event), seek_around(line.positions, first, start)
        stop = seek(line.positions, first, start + bins.total * bins.width)
        for other in range(np.uint64(first), np.uint64(stop)):
            column = min(int((line.positions[other] - start + 0.5) * per_unit), bins.total - 1)
            table[np.uint64(rows[np.uint64(line.sources[other])]), np.uint64(column)] += weight
        moved += weight
    return moved


@kernel
def delays_between(
    line: Timeline, first: int, second: int, low: int, high: int
) -> tuple[Integers, Integers]:
    """The delays from `low` up to `high` between two sources, and the `first`'s event for each.

    Of very many, only the earliest are given.
    """
    ours = line.trains[line.starts[first] : line.starts[first + 1]]
    theirs = line.trains[line.starts[second] : line.starts[second + 1]]
    positions, spans = np.empty(len(theirs), np.int64), np.empty((len(ours), 2), np.int64)
    for index, event in enumerate(theirs):
        positions[index] = line.positions[np.uint64(event)]
    start = stop = count = 0
    for index, event in enumerate(ours):
        position = line.positions[np.uint64(event)]
        start, stop = seek(positions, start, position + low), seek(positions, stop, position + high)
        spans[index, 0], spans[index, 1] = start, min(stop, start + RARITY * SAMPLE - count)
        count += spans[index, 1] - start
    delays, events, count = np.empty(count, np.int64), np.empty(count, np.int64), 0
    for index, event in enumerate(ours):
        for other in range(spans[index, 0], spans[index, 1]):
            delays[count], events[count] = positions[other] - line.positions[event], event
            count += 1
    return delays, events
