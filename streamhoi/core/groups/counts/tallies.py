"""How strongly a reference is present at a source's events, beside them, and where they are moved.

An event at which it reaches a quorum is a *hit*. A source that is itself in the reference, as its
`owner`, is taken out of it again; for any other the owner is −1.
"""

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.groups.counts.reference import Reference, quorum_of, strength_of
from streamhoi.core.groups.tuning import FLANKS
from streamhoi.core.groups.window.seeking import seek, seek_around
from streamhoi.core.groups.window.timeline import Timeline

SLOTS = 2 * FLANKS + 1
#: The shift of an event that has nowhere to go.
NOWHERE = -(2**63) + 1
#: Up to this many events in reach are quicker to read one by one than a slot at a time.
_FEW_IN_REACH = 48


@inner_kernel
def count_slots(
    line: Timeline,
    reference: Reference,
    positions: Integers,
    weights: Floats,
    owner: int,
    by_slot: Floats2D,
    strengths: Integers,
) -> None:
    """Add each event to the quorum of each slot around it, and note the strength in its own.

    Column 0 of `by_slot` takes what is at no quorum.
    """
    reach, first, stop, own = FLANKS * line.step + line.within, 0, 0, 0
    for index, position in enumerate(positions):
        first = seek(reference.positions, first, position - reach)
        stop = seek(reference.positions, stop, position + reach + 1)
        near = position - reach, weights[index], owner, by_slot
        if stop - first > _FEW_IN_REACH:
            own = seek(positions, own, position - reach) if owner >= 0 else len(positions)
            strengths[index] = _slot_by_slot(line, reference, first, positions[own:], *near)
        else:
            strengths[index] = _event_by_event(line, reference, first, stop, *near)


@inner_kernel
def _event_by_event(
    line: Timeline,
    reference: Reference,
    first: int,
    stop: int,
    origin: int,
    weight: float,
    owner: int,
    by_slot: Floats2D,
) -> int:
    # A product is quicker than a quotient. Half a unit keeps it clear of the slots' edges.
    per_unit, current, began, strength, middle = 1 / line.step, 0, first, 0, 0
    half, width = max(0.5 * per_unit, 1e-13), (2 * line.within + 1) * per_unit + 1e-13
    for index in range(np.uint64(first), np.uint64(stop)):
        slots = (reference.positions[index] - origin) * per_unit + half
        slot, member = int(slots), reference.owners[index]
        # Masks in place of branches, which would often be mispredicted.
        began += (int(np.int64(index)) - began) & -int(slot != current)
        counts = (slots - slot < width) & (member != owner) & (reference.previous[index] < began)
        added = reference.strengths[np.uint64(member)] & -int(counts)
        going_on = strength & -int(slot == current)
        ended = quorum_of(reference, strength - going_on)
        by_slot[np.uint64(current), np.uint64(ended + 1)] += weight
        current, strength = slot, going_on + added
        middle += added & -int(slot == FLANKS)
    by_slot[np.uint64(current), np.uint64(quorum_of(reference, strength) + 1)] += weight
    return middle


@inner_kernel
def _slot_by_slot(
    line: Timeline,
    reference: Reference,
    first: int,
    own: Integers,
    origin: int,
    weight: float,
    owner: int,
    by_slot: Floats2D,
) -> int:
    """`own` has the owner's positions from the `origin` on."""
    middle, stop, mine = 0, first, 0
    for slot in range(SLOTS):
        start = origin + slot * line.step
        first = seek(reference.positions, stop, start)
        stop = seek(reference.positions, first, start + 2 * line.within + 1)
        strength = strength_of(reference, first, stop)
        while mine < len(own) and own[mine] < start:
            mine += 1
        if mine < len(own) and own[mine] <= start + 2 * line.within:
            strength -= reference.strengths[owner]
        middle = strength if slot == FLANKS else middle
        by_slot[slot, np.uint64(quorum_of(reference, strength) + 1)] += weight
    return middle


@inner_kernel
def count_shifted(
    line: Timeline,
    reference: Reference,
    positions: Integers,
    weights: Floats,
    owner: int,
    shifts: Integers,
    by_quorum: Floats,
) -> float:
    """Add each event to the quorum that it meets after its shift. Returns the weight that moved."""
    moved, first, own = 0.0, 0, 0
    for index in range(len(positions)):
        if shifts[index] == NOWHERE:
            continue
        position, moved = positions[index] + shifts[index], moved + weights[index]
        first = seek_around(reference.positions, first, position - line.within)
        stop = seek(reference.positions, first, position + line.within + 1)
        if stop > first:
            strength = strength_of(reference, first, stop)
            if owner >= 0:
                own = seek_around(positions, own, position - line.within)
                if own < len(positions) and positions[own] <= position + line.within:
                    strength -= reference.strengths[owner]
            if strength:
                by_quorum[quorum_of(reference, strength)] += weights[index]
    return moved
