"""Counting, at each level of a reference, a source's events and what chance would put there."""

from enum import Enum

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.cover import Cover, accumulate
from streamhoi.core.groups.reference import Reference, level_of, strength_of
from streamhoi.core.groups.seeking import seek
from streamhoi.core.groups.timeline import FLANKS, Timeline, era_of, slot_chance, weight_of

#: The rows of a source's tally. Each holds a weight for each level, which includes those above.
#: HITS: its events near the reference. FLANK: the same, summed over its events moved to each
#: flanking slot; NEAR_FLANK: to the two nearest. ECHOES: pairs of hits that follow each other
#: closely; CLOSE: such pairs among all its events. STEADY and OUTSIDE: the hits expected if it
#: fell anywhere, or as outsiders do.
HITS, FLANK, NEAR_FLANK, ECHOES, CLOSE, STEADY, OUTSIDE = range(7)
#: Up to this many events in reach are read one by one. More are counted a slot at a time.
_FEW_IN_REACH = 96
#: A source's own events make up at most this much of the outsiders that it is compared with.
_OWN_SHARE = 0.05
#: A stretch of the line at some level is taken to last at least this share of a slot.
_SHORTEST_STRETCH = 0.25
_SLOTS = 2 * FLANKS + 1


class Role(Enum):
    """What the tallied sources are to the reference and its cover."""

    #: The reference's own members, in its order. Each one's events are taken out of it again.
    MEMBERS = 0
    #: Others that the cover counted as insiders, or as outsiders.
    INSIDERS = 1
    OUTSIDERS = 2


@part_kernel
def tally(
    line: Timeline,
    reference: Reference,
    covered: Cover,
    letters: Integers,
    lags: Integers,
    role: Role,
) -> Floats:
    """The tally of each of some sources: an array of (source, row, level)."""
    levels, eras, longest = reference.levels, len(line.era_totals), 0
    for letter in letters:
        longest = max(longest, line.starts[letter + 1] - line.starts[letter])
    tallies = np.zeros((len(letters), OUTSIDE + 1, levels))
    positions, strengths = np.empty(longest, np.int64), np.empty(longest, np.int64)
    weights = np.empty(longest)
    # Column 0 of these takes what is at no level.
    by_slot, by_era = np.zeros((_SLOTS, levels + 1)), np.zeros((eras, levels + 1))
    raised, slot = np.zeros(levels + 1), 2 * line.within + 1
    for probe, letter in enumerate(letters):
        train, counts = line.trains[line.starts[letter] : line.starts[letter + 1]], tallies[probe]
        owner, own = (probe, reference.strengths[probe]) if role == Role.MEMBERS else (-1, 0)
        for index, event in enumerate(train):
            positions[index] = line.positions[np.uint64(event)] - lags[probe]
            weights[index] = weight_of(line.weights, event)
        _count_slots(line, reference, positions[: len(train)], weights, owner, by_slot, strengths)
        for index, event in enumerate(train):
            level = level_of(reference, strengths[index])
            by_era[era_of(line, event), np.uint64(level + 1)] += weights[index]
            # The line that this event adds to the source's presence, in slots.
            gap = positions[index] - positions[index - 1] if index else slot
            added = weights[index] * min(gap, slot) / slot
            raised[np.uint64(level_of(reference, strengths[index] + own) + 1)] += added
            raised[np.uint64(level + 1)] -= added
            strengths[index] = level
        _sum_slots(by_slot, counts)
        _count_echoes(positions[: len(train)], weights, strengths, FLANKS * line.step, counts)
        accumulate(counts[:CLOSE])
        _expect_as_outsiders(covered, by_era, role == Role.OUTSIDERS, counts)
        _expect_as_steady(line, covered, line.totals[letter], raised, counts)
    return tallies


@inner_kernel
def _count_slots(
    line: Timeline,
    reference: Reference,
    positions: Integers,
    weights: Floats,
    owner: int,
    by_slot: Floats,
    strengths: Integers,
) -> None:
    """Add each event to the level of each slot around it, and note the strength in its own."""
    reach, first, stop = FLANKS * line.step + line.within, 0, 0
    for index, position in enumerate(positions):
        first = seek(reference.positions, first, position - reach)
        stop = seek(reference.positions, stop, position + reach + 1)
        near = first, stop, position - reach, weights[index], owner, by_slot
        if stop - first > _FEW_IN_REACH:
            strengths[index] = _slot_by_slot(line, reference, *near)
        else:
            strengths[index] = _event_by_event(line, reference, *near)


@inner_kernel
def _event_by_event(
    line: Timeline,
    reference: Reference,
    first: int,
    stop: int,
    origin: int,
    weight: float,
    owner: int,
    by_slot: Floats,
) -> int:
    # A product is quicker than a quotient. Half a unit keeps it clear of the slots' edges.
    per_unit, current, began, strength, middle = 1 / line.step, 0, first, 0, 0
    half, width = max(0.5 * per_unit, 1e-13), (2 * line.within + 1) * per_unit + 1e-13
    for index in range(np.uint64(first), np.uint64(stop)):
        slots, member = (
            (reference.positions[index] - origin) * per_unit + half,
            reference.owners[index],
        )
        slot = int(slots)
        # Masks in place of branches, which would often be mispredicted.
        began += (int(np.int64(index)) - began) & -int(slot != current)
        added = reference.strengths[np.uint64(member)] & -int(
            (slots - slot < width) & (member != owner) & (reference.previous[index] < began)
        )
        going_on = strength & -int(slot == current)
        by_slot[np.uint64(current), np.uint64(level_of(reference, strength - going_on) + 1)] += (
            weight
        )
        current, strength = slot, going_on + added
        middle += added & -int(slot == FLANKS)
    by_slot[np.uint64(current), np.uint64(level_of(reference, strength) + 1)] += weight
    return middle


@inner_kernel
def _slot_by_slot(
    line: Timeline,
    reference: Reference,
    first: int,
    stop: int,
    origin: int,
    weight: float,
    owner: int,
    by_slot: Floats,
) -> int:
    middle, stop = 0, first
    for slot in range(_SLOTS):
        first = seek(reference.positions, stop, origin + slot * line.step)
        stop = seek(reference.positions, first, origin + slot * line.step + 2 * line.within + 1)
        strength = strength_of(reference, first, stop)
        if slot == FLANKS:
            # The owner's other events stay in the flanks, which can only raise what chance expects.
            strength = middle = strength - (reference.strengths[owner] if owner >= 0 else 0)
        by_slot[slot, np.uint64(level_of(reference, strength) + 1)] += weight
    return middle


@inner_kernel
def _sum_slots(by_slot: Floats, counts: Floats) -> None:
    """Clears the slots."""
    for slot in range(_SLOTS):
        for level in range(counts.shape[1]):
            counts[HITS if slot == FLANKS else FLANK, level] += by_slot[slot, level + 1]
            counts[NEAR_FLANK, level] += by_slot[slot, level + 1] * (abs(slot - FLANKS) == 1)
            by_slot[slot, level + 1] = 0.0


@inner_kernel
def _count_echoes(
    positions: Integers, weights: Floats, levels: Integers, closely: int, counts: Floats
) -> None:
    first, close = 0, 0.0
    for index, position in enumerate(positions):
        first, weight = seek(positions, first, position - closely), weights[index] ** 2
        close += weight * (index - first)
        for before in range(first, index if levels[index] >= 0 else first):
            if levels[before] >= 0:
                counts[ECHOES, min(levels[before], levels[index])] += weight
    for level in range(counts.shape[1]):
        counts[CLOSE, level] = close


@inner_kernel
def _expect_as_outsiders(covered: Cover, by_era: Floats, outsider: bool, counts: Floats) -> None:
    """Add up each era's events times the outsiders' rate of hits there. Clears the eras."""
    for era in range(len(by_era)):
        events = 0.0
        for column in range(by_era.shape[1]):
            events += by_era[era, column]
        if events > 0:
            others, hits = covered.era_outsiders[era] - outsider * events, 0.0
            own = min(1.0, _OWN_SHARE * others / events)
            for level in range(counts.shape[1] - 1, -1, -1):
                hits += by_era[era, level + 1]
                by_era[era, level + 1] = 0.0
                if others > 1e-6:
                    theirs = max(0.0, covered.era_hits[era, level] - outsider * hits)
                    rate = (theirs + own * hits) / (others + own * events)
                    counts[OUTSIDE, level] += events * rate
            by_era[era, 0] = 0.0


@inner_kernel
def _expect_as_steady(
    line: Timeline, covered: Cover, events: float, raised: Floats, counts: Floats
) -> None:
    """`raised` holds the slots that the source lifts to each level, less from it. Clears it."""
    pivotal = 0.0
    for level in range(counts.shape[1] - 1, -1, -1):
        # Without the source itself, the reference reaches each level less often.
        pivotal, raised[level + 1] = pivotal + raised[level + 1], 0.0
        whole = covered.shares[level]
        # Near the top, less than a slot is lifted. Each hit still shows a stretch at the level.
        least = min(whole, counts[HITS, level] * slot_chance(line) * _SHORTEST_STRETCH)
        share = max(least, whole - pivotal * slot_chance(line))
        counts[STEADY, level] = events * share
        counts[OUTSIDE, level] *= share / whole if whole else 1.0
