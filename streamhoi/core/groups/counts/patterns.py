"""Which of some members are present at each moment.

Time is cut into cells of half a slot, and an event makes its member present in two of them. A
cell's *pattern* has a bit for each member, and its *volume* is its weight in slots.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats3D, Integers
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.counts.reference import reference_of
from streamhoi.core.groups.counts.trains import trains_of
from streamhoi.core.groups.window.timeline import Timeline, slot_width, time_of, weight_of

#: A pattern is one signed word.
MOST_IN_A_PATTERN = 62


class Patterns(NamedTuple):
    """The cells in which two or more are present, in order of position."""

    patterns: Integers
    volumes: Floats
    #: The number of each, and the time of an event in it.
    cells: Integers
    times: Integers
    #: For each member, the volume of all the cells in which it is present.
    totals: Floats


@kernel
def patterns_of(line: Timeline, sources: Integers, lags: Integers) -> Patterns:
    """Those of some members, each moved back by its lag."""
    reference = reference_of(line, trains_of(line, sources, lags, sources[:0]), len(sources))
    positions, width, room = reference.positions, slot_width(line), len(reference.positions)
    patterns, volumes, totals = np.empty(room, np.int64), np.empty(room), np.zeros(len(sources))
    cells, times, own = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    for index, position in enumerate(positions):
        own[index] = 2 * (position - positions[0] + line.tick // 4) // width
    count = first = stop = cell = 0
    while first < room:
        cell = max(cell, own[first])
        while stop < room and own[stop] <= cell:
            stop += 1
        pattern, volume = 0, weight_of(line.weights, reference.events[first]) / 2
        for owner in reference.owners[first:stop]:
            totals[owner] += volume * (1 - (pattern >> owner & 1))
            pattern |= 1 << owner
        if pattern & (pattern - 1):
            patterns[count], volumes[count], cells[count] = pattern, volume, cell
            times[count], count = time_of(line, reference.events[first]), count + 1
        while first < stop and own[first] < cell:
            first += 1
        cell += 1
    return Patterns(patterns[:count], volumes[:count], cells[:count], times[:count], totals)


@kernel
def count_triples(patterns: Integers, volumes: Floats, size: int) -> Floats3D:
    """The volume in which each three members are present, for a ≤ b ≤ c. With b = c, two are."""
    table, present = np.zeros((size, size, size)), np.empty(size, np.int64)
    for index, pattern in enumerate(patterns):
        count = 0
        for member in range(size):
            present[count] = member
            count += pattern >> member & 1
        for first in range(count):
            for second in range(first + 1, count):
                row = table[present[first], present[second]]
                for third in present[second:count]:
                    row[third] += volumes[index]
    return table
