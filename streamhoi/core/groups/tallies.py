"""Counting, at each level of a reference, what falls near it and what chance would put there."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters
from streamhoi.core.base.compiling import kernel, lean_kernel
from streamhoi.core.groups.reference import Members, Reference
from streamhoi.core.groups.timeline import FLANKS, Timeline

#: The rows of a source's tally. Each holds a weight for each level, which includes those above.
#: HITS: its events near the reference. FLANK: the same, summed over its events moved to each
#: flanking slot; NEAR_FLANK: to the two nearest. ECHOES: pairs of hits that follow each other
#: closely. STEADY and OUTSIDE: the hits expected if it fell anywhere, or as outsiders do.
HITS, FLANK, NEAR_FLANK, ECHOES, STEADY, OUTSIDE = range(6)
#: A source's own events make up at most this much of the outsiders that it is compared with.
_OWN_SHARE = 0.05


class Cover(NamedTuple):
    """What lies near a reference. Each level includes those above it."""

    #: The share of the line at each level.
    shares: Floats
    #: For each era, the weight of outsiders' events at each level, and in all.
    era_hits: Floats
    era_outsiders: Floats
    #: The outsiders that come near, and the weight of their events at each level.
    strangers: Letters
    stranger_hits: Floats


@kernel
def cover(line: Timeline, reference: Reference, insiders: Letters, lag: int) -> Cover:
    """Walk the stretches near the reference, moved on by `lag`."""
    levels, sources, positions = len(reference.rungs), len(line.totals), reference.positions
    shares, era_hits = np.zeros(levels), np.zeros((len(line.era_totals), levels))
    era_outsiders = line.era_totals.copy()
    # Row 0 takes the insiders' events, and −1 is a source that has not come near yet.
    row_of, strangers, met = np.full(sources, -1, np.int32), np.empty(sources + 1, np.int32), 1
    hits = np.empty((sources + 1, levels))
    for letter in insiders:
        row_of[letter] = 0
        for event in line.trains[line.starts[letter] : line.starts[letter + 1]]:
            era_outsiders[line.rows[event] >> line.era_bits] -= line.weights[event]
    # The events from `first` up to `stop` are near every position from `start` up to `end`.
    first = stop = event = start = 0
    while first < len(positions):
        if first == stop:
            start, stop = positions[stop] - line.within, stop + 1
        end = positions[first] + line.within + 1
        enters = stop < len(positions) and positions[stop] - line.within < end
        end = positions[stop] - line.within if enters else end
        level = _level(reference.rungs, reference.running[stop] - reference.running[first])
        shares[level] += (end - start) * line.density * line.weights[reference.events[first]]
        event = _gallop(line.positions, event, start + lag)
        while event < len(line.positions) and line.positions[event] < end + lag:
            letter = line.letters[event]
            if row_of[letter] < 0:
                row_of[letter], strangers[met], hits[met] = met, letter, 0.0
                met += 1
            if row_of[letter]:
                hits[row_of[letter], level] += line.weights[event]
                era_hits[line.rows[event] >> line.era_bits, level] += line.weights[event]
            event += 1
        start, first, stop = end, first + (not enters), stop + enters
    _accumulate(shares.reshape(1, levels))
    _accumulate(era_hits)
    _accumulate(hits[1:met])
    return Cover(shares, era_hits, era_outsiders, strangers[1:met], hits[1:met])


@kernel
def tally(
    line: Timeline,
    reference: Reference,
    covered: Cover,
    probes: Members,
    own: Integers,
    outsiders: Flags,
) -> Floats:
    """The tally of each probed source: an array of (source, row, level).

    `own` is the strength that each has in the reference, which is taken out again.
    `outsiders` says which of them the cover counted as such.
    """
    levels, eras = len(reference.rungs), len(line.era_totals)
    tallies = np.zeros((len(own), OUTSIDE + 1, levels))
    slots = np.zeros(2 * FLANKS + 1, np.int64)
    era_hits, era_events = np.zeros((eras, levels)), np.zeros(eras)
    for probe, letter in enumerate(probes.letters):
        train, counts = line.trains[line.starts[letter] : line.starts[letter + 1]], tallies[probe]
        first, pivotal, hit_levels = 0, np.zeros(levels), np.empty(len(train), np.int64)
        for index, event in enumerate(train):
            weight, era = line.weights[event], line.rows[event] >> line.era_bits
            first = _fill_slots(
                line, reference, probes.lags[probe], event, first, own[probe], slots
            )
            level = hit_levels[index] = _level(reference.rungs, slots[FLANKS])
            era_events[era] += weight
            for raised in range(level, _level(reference.rungs, slots[FLANKS] + own[probe])):
                pivotal[raised + 1] += weight
            if level >= 0:
                counts[HITS, level] += weight
                era_hits[era, level] += weight
                _count_echoes(line, train, index, hit_levels, counts[ECHOES])
            _count_flanks(reference.rungs, slots, weight, counts)
        _accumulate(counts[:STEADY])
        _expect_as_outsiders(covered, era_hits, era_events, outsiders[probe], counts[OUTSIDE])
        for level in range(levels):
            # Without the source itself, the reference reaches each level less often.
            whole = covered.shares[level]
            share = max(0.0, whole - pivotal[level] * line.density * (2 * line.within + 1))
            counts[STEADY, level] = line.totals[letter] * share
            counts[OUTSIDE, level] *= share / whole if whole else 1.0
    return tallies


@lean_kernel
def _fill_slots(
    line: Timeline,
    reference: Reference,
    lag: int,
    event: int,
    first: int,
    own: int,
    slots: Integers,
) -> int:
    """Put the others' strength around an event in `slots`. Returns the first index in reach."""
    positions, width = reference.positions, 2 * line.within
    origin = line.positions[event] - lag - FLANKS * line.step - line.within
    reach = origin + 2 * FLANKS * line.step + width
    index = first = _gallop(positions, first, origin)
    slots[:] = 0
    while index < len(positions) and positions[index] <= reach:
        slot = (positions[index] - origin) // line.step
        stop = _gallop(positions, index, origin + slot * line.step + width + 1)
        slots[slot] += reference.running[stop] - reference.running[index]
        if own and stop - index < 64:
            for each in range(index, stop):
                slots[slot] -= own * (line.letters[reference.events[each]] == line.letters[event])
        elif own and slot == FLANKS:
            slots[slot] -= own
        index = max(stop, index + 1)
    return first


@lean_kernel
def _count_flanks(rungs: Integers, slots: Integers, weight: float, counts: Floats) -> None:
    for slot in range(len(slots)):
        if slots[slot] and slot != FLANKS:
            level = _level(rungs, slots[slot])
            counts[FLANK, level] += weight
            counts[NEAR_FLANK, level] += weight * (abs(slot - FLANKS) == 1)


@lean_kernel
def _count_echoes(
    line: Timeline, train: Letters, index: int, hit_levels: Integers, echoes: Floats
) -> None:
    since = line.positions[train[index]] - FLANKS * line.step
    before = index - 1
    while before >= 0 and line.positions[train[before]] >= since:
        if hit_levels[before] >= 0:
            echoes[min(hit_levels[before], hit_levels[index])] += line.weights[train[index]] ** 2
        before -= 1


@lean_kernel
def _expect_as_outsiders(
    covered: Cover, era_hits: Floats, era_events: Floats, outsider: bool, expected: Floats
) -> None:
    """Add up each era's events times the outsiders' rate of hits there. Clears the eras."""
    for era in range(len(era_events)):
        events = era_events[era]
        if events > 0:
            others, hits = covered.era_outsiders[era] - outsider * events, 0.0
            own = min(1.0, _OWN_SHARE * others / events)
            for level in range(len(expected) - 1, -1, -1):
                hits += era_hits[era, level]
                era_hits[era, level] = 0.0
                if others > 1e-6:
                    theirs = max(0.0, covered.era_hits[era, level] - outsider * hits)
                    expected[level] += events * (theirs + own * hits) / (others + own * events)
            era_events[era] = 0.0


@lean_kernel
def _level(rungs: Integers, strength: int) -> int:
    level = -1
    while level + 1 < len(rungs) and strength >= rungs[level + 1]:
        level += 1
    return level


@lean_kernel
def _gallop(positions: Integers, low: int, position: int) -> int:
    """The first index from `low` on that is at `position` or past it."""
    high, stride = low, 1
    while high < len(positions) and positions[high] < position:
        low, high, stride = high + 1, high + stride, 2 * stride
    high = min(high, len(positions))
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if positions[middle] < position else (low, middle)
    return low


@lean_kernel
def _accumulate(table: Floats) -> None:
    for row in range(len(table)):
        for level in range(table.shape[1] - 2, -1, -1):
            table[row, level] += table[row, level + 1]
