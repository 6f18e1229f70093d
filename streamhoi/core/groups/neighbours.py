"""Who is near the events of a source, or near some moments."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.seeking import seek_around
from streamhoi.core.groups.timeline import (
    AHEAD,
    Timeline,
    era_of,
    fetch_around,
    half_slot,
    weight_of,
)

#: Of a gathering of more events than this, only a sample of the sources look at all the others.
CROWDED = 1024
#: Where half a slot holds this many events, the flanks of only a sample of events are read.
_SAMPLED_FROM = 100


class Neighbours(NamedTuple):
    """Room to count in, for one source after another."""

    #: The weight of each source's events that are near, and the sources that have any.
    counts: Floats
    met: Letters
    #: The weight of all the events that are near, in each era.
    by_era: Floats


@inner_kernel
def count_near(line: Timeline, source: int, near: Neighbours, flanks: bool) -> int:
    """Count what is near a source's events, or in the two nearest `flanks` of a sample of them.

    Returns how many sources were met.
    """
    positions, counts, met, half, many = line.positions, near.counts, near.met, half_slot(line), 0
    train = line.trains[line.starts[source] : line.starts[source + 1]]
    # Where most sources will be met, it is quicker to list them afterwards.
    listing = len(train) * (1 + 2 * half) < len(counts) / 4
    # The same sources look into every large gathering, so they see who else keeps coming.
    luck = (source * 0.6180339887498949) % 1
    stride = flank_stride(line) if flanks else 1
    for index in range(0, len(train), stride):
        event, later = train[index], train[min(index + AHEAD * stride, len(train) - 1)]
        weight = weight_of(line.weights, event)
        for side in range(-int(flanks), 2, 2):
            fetch_around(line, later + 2 * side * half, half)
            middle = positions[event] + side * line.step
            first = seek_around(positions, event + (2 * side - 1) * half, middle - line.within)
            stop = seek_around(positions, first + 2 * half, middle + line.within + 1)
            if stop - first > CROWDED and luck * (stop - first) > CROWDED / 16:
                continue
            near.by_era[era_of(line, event)] += weight * (stop - first - 1)
            if listing:
                for letter in line.letters[first:stop]:
                    met[many], many = letter, many + int(counts[letter] == 0)
                    counts[letter] += weight
            else:
                # An unsigned index needs no check for wrapping around.
                for other in range(np.uint64(first), np.uint64(stop)):
                    counts[np.uint64(line.letters[other])] += weight
    for letter in range(0 if listing else len(counts)):
        met[many], many = letter, many + int(counts[letter] > 0)
    return many


@inner_kernel
def flank_stride(line: Timeline) -> int:
    """The flanks of one event in this many are read."""
    return 1 + half_slot(line) // _SAMPLED_FROM


@inner_kernel
def clear(near: Neighbours, many: int) -> None:
    """Make room for the next source, after `many` were met."""
    for letter in near.met[:many]:
        near.counts[letter] = 0.0
    for era in range(len(near.by_era)):
        near.by_era[era] = 0.0


@kernel
def largest_gathering(line: Timeline, anchors: Integers, wanted: Integers) -> Letters:
    """Those of the `wanted` sources that are near the anchor that has the most of them."""
    marked, best, best_count, first = np.zeros(len(line.totals), np.int32), (0, 0), 0, 0
    for letter in wanted:
        marked[letter] = 1
    for anchor in anchors:
        first = seek_around(line.positions, first, anchor - line.within)
        stop, count = first, 0
        while stop < len(line.positions) and line.positions[stop] <= anchor + line.within:
            stop, count = stop + 1, count + marked[line.letters[stop]]
        if count > best_count:
            best, best_count = (first, stop), count
    gathered, count = np.empty(best_count, np.int32), 0
    for letter in line.letters[best[0] : best[1]]:
        if marked[letter]:
            gathered[count], marked[letter], count = letter, 0, count + 1
    return gathered[:count]
