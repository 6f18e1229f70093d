"""Who is near the events of a source, or near some moments."""

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.counts.cover import Room
from streamhoi.core.groups.counts.tallies import NOWHERE
from streamhoi.core.groups.tuning import CROWDED, MOST_LEADS
from streamhoi.core.groups.window.seeking import seek_around
from streamhoi.core.groups.window.timeline import (
    AHEAD,
    Timeline,
    fetch_around,
    half_slot,
    weight_of,
)


@inner_kernel
def luck_of(source: int) -> float:
    """A number from 0 to 1, spread evenly over the sources."""
    return (source * 0.6180339887498949) % 1


@inner_kernel
def count_near(line: Timeline, source: int, shifts: Integers, room: Room, met: int) -> int:
    """Add to `room.table` the weight of each source near this one's events, after any `shifts`.

    Returns how many sources `room.met` lists, where it had `met` before.
    """
    positions, counts, half = line.positions, room.table, half_slot(line)
    train = line.trains[line.starts[source] : line.starts[source + 1]]
    # Where most sources will be met, it is quicker to list them afterwards.
    listing = len(train) * (1 + 2 * half) < len(line.totals) / 4
    met, per_unit = met * listing, line.total * line.density
    for index, event in enumerate(train):
        shift, weight = shifts[index] if len(shifts) else 0, weight_of(line.weights, event)
        if shift == NOWHERE:
            continue
        middle, ahead = positions[event] + shift, 0 if line.contextual else int(shift * per_unit)
        fetch_around(line, train[min(index + AHEAD, len(train) - 1)] + ahead, half)
        first = seek_around(positions, event + ahead - half, middle - line.within)
        stop = seek_around(positions, first + 2 * half, middle + line.within + 1)
        # The same few sources look into every large gathering, so they see who else keeps coming.
        if stop - first > CROWDED and luck_of(source) * (stop - first) > MOST_LEADS**2:
            continue
        if listing:
            for other in line.sources[first:stop]:
                room.met[met], met = other, met + int(counts[other] == 0)
                counts[other] += weight
        else:
            # An unsigned index needs no check for wrapping around.
            for near in range(np.uint64(first), np.uint64(stop)):
                counts[np.uint64(line.sources[near])] += weight
    for other in range(0 if listing else len(line.totals)):
        room.met[met], met = other, met + int(counts[other] > 0)
    return met


@inner_kernel
def clear(room: Room, met: int) -> None:
    """Make room for the next count."""
    for source in room.met[:met]:
        room.table[source] = 0.0


@kernel
def largest_gathering(line: Timeline, moments: Integers, wanted: Integers, room: Room) -> Letters:
    """Those of the `wanted` sources that are near the moment that has the most of them."""
    marked, best, most, first = room.places, (0, 0), 0, 0
    for source in wanted:
        marked[source] = 1
    for moment in moments:
        first = seek_around(line.positions, first, moment - line.within)
        stop, count = first, 0
        while stop < len(line.positions) and line.positions[stop] <= moment + line.within:
            stop, count = stop + 1, count + marked[line.sources[stop]]
        if count > most:
            best, most = (first, stop), count
    gathered, count = np.empty(most, np.int32), 0
    for source in line.sources[best[0] : best[1]]:
        if marked[source]:
            gathered[count], marked[source], count = source, 0, count + 1
    for source in wanted:
        marked[source] = 0
    return gathered[:count]
