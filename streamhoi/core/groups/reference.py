"""The members of a group as one train of events, against which any source can be tallied.

How fully the group is present at a position is its *level* there: a rung on a ladder of how many
members have an event nearby, each counted once. A quiet member counts for more than a busy one,
which is often near by chance.
"""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.timeline import Timeline, slot_chance

#: The members that each level needs.
LADDER = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 32, 48, 64, 128, 256, 1024])
#: The strength of an average member. Whole numbers add up exactly.
_UNIT = 16
_RUNGS = np.where(LADDER > 1, LADDER * _UNIT - 6, 1)
_LEVELS = (_RUNGS.searchsorted(np.arange(_RUNGS[-1] + 1), "right") - 1).astype(np.int8)


class Reference(NamedTuple):
    """The members' events, each moved back by its member's lag, in order."""

    positions: Integers
    #: The index of each event among the members, and on the timeline.
    owners: Letters
    events: Letters
    #: The index of the same member's event before each; −1 for its first.
    previous: Letters
    #: The strength of each member.
    strengths: Integers
    #: A member is present for as long as any of its events is near, and counts once. These are the
    #: strengths with which the events before each index have arrived, and have left.
    arrived: Integers
    left: Integers
    #: How many levels these members can reach, and the strength that the highest needs.
    levels: int
    top: int


@inner_kernel
def level_of(reference: Reference, strength: int) -> int:
    """The level that a strength reaches; −1 for none."""
    return int(_LEVELS[np.uint64(min(strength, reference.top))])


@inner_kernel
def strength_of(reference: Reference, first: int, stop: int) -> int:
    """The strength at a position that has the events from `first` up to `stop` near it."""
    return reference.arrived[np.uint64(stop)] - reference.left[np.uint64(first)]  # type: ignore[no-any-return]


@part_kernel
def reference_of(line: Timeline, letters: Integers, lags: Integers) -> Reference:
    """The members as one train."""
    size, levels = len(letters), 0
    bounds, strengths = np.zeros(size + 1, np.int64), np.empty(size, np.int64)
    for owner, letter in enumerate(letters):
        bounds[owner + 1] = bounds[owner] + line.starts[letter + 1] - line.starts[letter]
    count = bounds[size]
    # An event's owner and index travel in one word.
    positions, tags = np.empty(count, np.int64), np.empty(count, np.int64)
    for owner, letter in enumerate(letters):
        shift = line.starts[letter] - bounds[owner]
        for index in range(bounds[owner], bounds[owner + 1]):
            event = line.trains[np.uint64(index + shift)]
            positions[np.uint64(index)] = line.positions[np.uint64(event)] - lags[owner]
            tags[np.uint64(index)] = (np.int64(owner) << 32) + event
    new_positions, new_tags, width = np.empty(count, np.int64), np.empty(count, np.int64), 1
    while width < size:
        _merge_runs(positions, tags, bounds, width, new_positions, new_tags)
        positions, tags, new_positions, new_tags = new_positions, new_tags, positions, tags
        width *= 2
    _weigh_members(line, letters, np.empty(size), strengths)
    owners, events = np.empty(count, np.int32), np.empty(count, np.int32)
    for index in range(count):
        owners[index], events[index] = tags[index] >> 32, tags[index] & 0xFFFFFFFF
    while levels < len(LADDER) and LADDER[levels] <= size:
        levels += 1
    previous, top = np.empty(count, np.int32), _RUNGS[levels - 1]
    presence = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)
    reference = Reference(positions, owners, events, previous, strengths, *presence, levels, top)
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
def _weigh_members(
    line: Timeline, letters: Integers, surprises: Floats, strengths: Integers
) -> None:
    """How surprising it is to find each member nearby, against the average member."""
    mean = 0.0
    for owner, letter in enumerate(letters):
        surprises[owner] = math.log1p(0.7 / (max(1.0, line.totals[letter]) * slot_chance(line)))
        mean += surprises[owner] / len(letters)
    for owner in range(len(letters)):
        relative = min(1.5, max(0.25, surprises[owner] / mean)) if len(letters) > 2 else 1.0
        strengths[owner] = round(_UNIT * relative)
