"""The members of a set as one train of events, against which any source can be tallied.

A *quorum* is how many members have an event near a position, each counted once. A quiet member
counts for more than a busy one, which is often near by chance. Quorums are given by their index in
`QUORUMS`, and −1 is that of nobody.
"""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.counts.trains import Trains
from streamhoi.core.groups.tuning import CLEARLY, CROWDED, HEAVIEST_MEMBER
from streamhoi.core.groups.window.timeline import Timeline, slot_chance

QUORUMS = np.unique(np.rint(CLEARLY ** np.arange(math.log(CROWDED, CLEARLY))).astype(np.int64))
#: The strength of an average member. Whole numbers add up exactly.
_UNIT = 16
#: A quorum is reached by a strength that rounds to it, and that of one by any.
_NEEDED = np.where(QUORUMS > 1, QUORUMS * _UNIT - _UNIT // 2, 1)
_QUORUM_AT = (_NEEDED.searchsorted(np.arange(_NEEDED[-1] + 1), "right") - 1).astype(np.int8)


class Reference(NamedTuple):
    """The members' events in order of position."""

    positions: Integers
    #: Each event's member, its index on the timeline, and that of its member's last here, or −1.
    owners: Letters
    events: Letters
    previous: Letters
    #: The strength of each member.
    strengths: Integers
    #: A member is present for as long as any of its events is near, and counts once. These are the
    #: strengths with which the events before each index have arrived, and have left.
    arrived: Integers
    left: Integers
    #: How many quorums these members can reach, and the strength that the highest needs.
    quorums: int
    top: int


@inner_kernel
def quorum_of(reference: Reference, strength: int) -> int:
    """The quorum that a strength reaches."""
    return int(_QUORUM_AT[np.uint64(min(strength, reference.top))])


@inner_kernel
def strength_of(reference: Reference, first: int, stop: int) -> int:
    """The strength at a position that has the events from `first` up to `stop` near it."""
    return reference.arrived[np.uint64(stop)] - reference.left[np.uint64(first)]  # type: ignore[no-any-return]


@inner_kernel
def accumulate(by_quorum: Floats) -> None:
    """Let each quorum include those above it."""
    for quorum in range(len(by_quorum) - 2, -1, -1):
        by_quorum[quorum] += by_quorum[quorum + 1]


@part_kernel
def reference_of(line: Timeline, trains: Trains, size: int) -> Reference:
    """The first `size` members as one train."""
    count, bounds, quorums, width = trains.starts[size], trains.starts[: size + 1], 0, 1
    # An event's owner and index travel in one word.
    positions, tags = np.empty(count, np.int64), np.empty(count, np.int64)
    for owner in range(size):
        for index in range(np.uint64(bounds[owner]), np.uint64(bounds[owner + 1])):
            positions[index] = trains.positions[index]
            tags[index] = (np.int64(owner) << 32) + trains.events[index]
    new_positions, new_tags = np.empty(count, np.int64), np.empty(count, np.int64)
    while width < size:
        _merge_runs(positions, tags, bounds, width, new_positions, new_tags)
        positions, tags, new_positions, new_tags = new_positions, new_tags, positions, tags
        width *= 2
    owners, events = np.empty(count, np.int32), np.empty(count, np.int32)
    for index in range(count):
        owners[index], events[index] = tags[index] >> 32, tags[index] & 0xFFFFFFFF
    while quorums < len(QUORUMS) and QUORUMS[quorums] <= size:
        quorums += 1
    previous, strengths = np.empty(count, np.int32), np.empty(size, np.int64)
    _weigh_members(line, trains.totals, np.empty(size), strengths)
    presence = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)
    top = _NEEDED[quorums - 1]
    reference = Reference(positions, owners, events, previous, strengths, *presence, quorums, top)
    _note_presence(reference, line.within, np.full(size, -1))
    return reference


@inner_kernel
def _note_presence(reference: Reference, within: int, latest: Integers) -> None:
    """Fill in `previous`, `arrived` and `left`. `latest` is room for each member's last index."""
    positions, arrived, left = reference.positions, reference.arrived, reference.left
    arrived[0] = left[0] = 0
    for index in range(len(positions)):
        owner = np.uint64(reference.owners[index])
        before, strength = latest[owner], reference.strengths[owner]
        reference.previous[index], latest[owner] = before, index
        arrived[index + 1], left[index + 1] = arrived[index] + strength, strength
        if before >= 0 and positions[index] - positions[np.uint64(before)] <= 2 * within:
            arrived[index + 1], left[before + 1] = arrived[index], 0
    for index in range(len(positions)):
        left[index + 1] += left[index]


@inner_kernel
def _merge_runs(
    keys: Integers, tags: Integers, bounds: Integers, width: int, merged: Integers, moved: Integers
) -> None:
    """Merge each two runs of ordered keys, which span `width` bounds each. Tags move with them."""
    runs = len(bounds) - 1
    for run in range(0, runs, 2 * width):
        left, middle = bounds[run], bounds[min(run + width, runs)]
        right, stop = middle, bounds[min(run + 2 * width, runs)]
        while left < middle and right < stop:
            # Arithmetic in place of a branch, which would be mispredicted half the time.
            later = int(keys[np.uint64(left)] > keys[np.uint64(right)])
            taken, index = (
                np.uint64(left + later * (right - left)),
                np.uint64(left + right - middle),
            )
            merged[index], moved[index] = keys[taken], tags[taken]
            left, right = left + 1 - later, right + later
        for rest in range(left, middle):
            merged[rest + right - middle], moved[rest + right - middle] = keys[rest], tags[rest]
        for rest in range(right, stop):
            merged[rest], moved[rest] = keys[rest], tags[rest]


@inner_kernel
def _weigh_members(line: Timeline, totals: Floats, surprises: Floats, strengths: Integers) -> None:
    """How surprising it is to find each member nearby, against the average member."""
    size, mean = len(strengths), 0.0
    for owner in range(size):
        surprises[owner] = math.log1p(1 / (max(1.0, totals[owner]) * slot_chance(line)))
        mean += surprises[owner] / size
    for owner in range(size):
        relative = min(HEAVIEST_MEMBER, surprises[owner] / mean) if size > 2 else 1.0
        strengths[owner] = max(1, round(_UNIT * relative))
