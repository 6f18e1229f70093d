"""What lies near a reference: how much of the line, and whose events.

The *fellows* are the members that are not in the reference. All others are *outsiders*.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Floats3D, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.counts.reference import Reference, accumulate, quorum_of, strength_of
from streamhoi.core.groups.counts.trains import Trains
from streamhoi.core.groups.window.seeking import seek, seek_around
from streamhoi.core.groups.window.timeline import (
    AHEAD,
    ONCE,
    REPEATED,
    Timeline,
    block_of,
    fetch_around,
    half_slot,
    weight_of,
)

#: Add `ONCE` or `REPEATED` to these for a row of `Cover.pools`.
OUTSIDERS, FELLOWS = 0, 2
#: What `Room.places` has for members. An outsider gets its place in the table when it comes near.
_IN_NO_POOL, _FELLOW = -2, -1
NO_SOURCES = np.empty(0, np.int64)


class Room(NamedTuple):
    """Room to count in, with a row for each source, so that no count costs as much as they do."""

    #: All 0 between counts.
    places: Letters
    met: Letters
    table: Floats


class Cover(NamedTuple):
    """What lies near a reference. Each quorum includes those above it."""

    #: The share of the line at each quorum.
    shares: Floats
    #: For each block and pool, the weight at each quorum, and in a last column that of all events.
    pools: Floats3D
    #: The outsiders that come near and have other events too, and their weight at each quorum.
    met: Letters
    hits: Floats2D


@part_kernel
def cover(
    line: Timeline,
    trains: Trains,
    reference: Reference,
    ignored: Integers,
    lag: int,
    least: int,
    room: Room,
) -> Cover:
    """Walk the stretches where the reference, moved on by `lag`, has the `least` quorum or more.

    The `ignored` sources are in no pool.
    """
    quorums, size = reference.quorums, len(reference.strengths)
    shares, pools = np.zeros(quorums), np.zeros((len(line.block_totals), 4, quorums + 1))
    for block in range(len(pools)):
        for way in (ONCE, REPEATED):
            pools[block, OUTSIDERS + way, quorums] = line.block_totals[block, way]
    members = len(trains.sources)
    for index in range(members + len(ignored)):
        source = trains.sources[index] if index < members else ignored[index - members]
        room.places[source] = _FELLOW if size <= index < members else _IN_NO_POOL
        for event in line.trains[line.starts[source] : line.starts[source + 1]]:
            pool, weight = pools[block_of(line, event)], weight_of(line.weights, event)
            for way, each in ((ONCE, weight), (REPEATED, weight * line.repeats[np.uint64(event)])):
                pool[OUTSIDERS + way, quorums] -= each
                pool[FELLOWS + way, quorums] += each * (size <= index < members)
    count = _walk(line, reference, lag, least, room, shares, pools)
    for source in trains.sources:
        room.places[source] = 0
    for source in ignored:
        room.places[source] = 0
    met, hits = np.empty(count, np.int32), np.empty((count, quorums))
    for place in range(count):
        met[place], room.places[room.met[place]] = room.met[place], 0
        for quorum in range(quorums):
            hits[place, quorum] = room.table[place * quorums + quorum]
        accumulate(hits[place])
    accumulate(shares)
    for block in range(len(pools)):
        for row in range(pools.shape[1]):
            accumulate(pools[block, row, :quorums])
    return Cover(shares, pools, met, hits)


@inner_kernel
def _walk(
    line: Timeline,
    reference: Reference,
    lag: int,
    least: int,
    room: Room,
    shares: Floats,
    pools: Floats3D,
) -> int:
    """Add each stretch to its quorum. Returns how many outsiders were met."""
    positions, half = reference.positions, half_slot(line)
    # The events from `first` up to `stop` are near every position from `start` up to `end`.
    first = stop = start = event = met = 0
    while first < len(positions):
        if first == stop:
            start, stop = positions[stop] - line.within, stop + 1
            event = reference.events[first] - half
            if not least:
                fetch_around(line, reference.events[min(stop + AHEAD, len(positions) - 1)], half)
        end = positions[first] + line.within + 1
        enters = stop < len(positions) and positions[stop] - line.within < end
        end = positions[stop] - line.within if enters else end
        quorum = quorum_of(reference, strength_of(reference, first, stop))
        weight = weight_of(line.weights, reference.events[first])
        shares[quorum] += (end - start) * line.density * weight
        if quorum >= least:
            event = seek_around(line.positions, event, start + lag)
            after = seek(line.positions, event, end + lag)
            # Rows rise along a stretch, so a block's events lie together in it.
            while event < after:
                block, until = block_of(line, event), after
                while block_of(line, until - 1) != block:
                    until -= 1
                met, event = _add(line, event, until, quorum, room, met, pools[block]), until
        start, first, stop = end, first + (not enters), stop + enters
    return met


@inner_kernel
def _add(
    line: Timeline, first: int, stop: int, quorum: int, room: Room, met: int, pool: Floats2D
) -> int:
    quorums, once, repeated = pool.shape[1] - 1, 0.0, 0.0
    for event in range(np.uint64(first), np.uint64(stop)):
        source, weight = np.uint64(line.sources[event]), weight_of(line.weights, event)
        if line.lone[event]:
            once, repeated = once + weight, repeated + weight * line.repeats[event]
            continue
        if not room.places[source]:
            for cell in range(met * quorums, (met + 1) * quorums):
                room.table[cell] = 0.0
            room.places[source], room.met[met], met = met + 1, source, met + 1
        place = room.places[source]
        if place > 0:
            room.table[np.uint64((place - 1) * quorums + quorum)] += weight
            once, repeated = once + weight, repeated + weight * line.repeats[event]
        elif place == _FELLOW:
            pool[FELLOWS + ONCE, quorum] += weight
            pool[FELLOWS + REPEATED, quorum] += weight * line.repeats[event]
    pool[OUTSIDERS + ONCE, quorum] += once
    pool[OUTSIDERS + REPEATED, quorum] += repeated
    return met
