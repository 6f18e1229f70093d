"""Counting, at each level of a reference, what falls near it and what chance would put there."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.compiling import inner_kernel, kernel
from streamhoi.core.groups.reference import Members, Reference
from streamhoi.core.groups.timeline import FLANKS, Timeline, seek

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


class Cover(NamedTuple):
    """What lies near a reference. Each level includes those above it."""

    #: The share of the line at each level.
    shares: Floats
    #: For each era, the weight of outsiders' events at each level, and in all.
    era_hits: Floats
    era_outsiders: Floats
    outsiders: float
    #: The outsiders that come near, and the weight of their events at each level.
    strangers: Letters
    stranger_hits: Floats


@kernel
def cover(line: Timeline, reference: Reference, insiders: Letters, lag: int) -> Cover:
    """Walk the stretches near the reference, moved on by `lag`."""
    levels, sources, positions = reference.levels[-1] + 1, len(line.totals), reference.positions
    shares, era_hits = np.zeros((1, levels)), np.zeros((len(line.era_totals), levels))
    era_outsiders, outsiders = line.era_totals.copy(), line.total
    # A source gets a row when it first comes near. Row 1 takes the insiders' events.
    row_of, strangers, met = np.zeros(sources, np.int32), np.empty(sources + 2, np.int32), 2
    hits = np.empty((sources + 2, levels))
    for column in range(levels):
        hits[1, column] = 0.0
    for letter in insiders:
        row_of[letter] = 1
        outsiders -= line.totals[letter]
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
        level = np.uint64(
            _level(reference.levels, reference.running[stop] - reference.running[first])
        )
        shares[0, level] += (end - start) * line.density * line.weights[reference.events[first]]
        event = seek(line.positions, event, start + lag)
        after = seek(line.positions, event, end + lag)
        for each in range(np.uint64(event), np.uint64(after)):
            letter = np.uint64(line.letters[each])
            if not row_of[letter]:
                row_of[letter], strangers[met] = met, letter
                for column in range(levels):
                    hits[met, column] = 0.0
                met += 1
            row, weight = np.uint64(row_of[letter]), line.weights[each]
            hits[row, level] += weight
            era_hits[np.uint64(line.rows[each] >> line.era_bits), level] += weight * (row > 1)
        event = after
        start, first, stop = end, first + (not enters), stop + enters
    _accumulate(shares)
    _accumulate(era_hits)
    _accumulate(hits[2:met])
    return Cover(shares[0], era_hits, era_outsiders, outsiders, strangers[2:met], hits[2:met])


@kernel
def tally(
    line: Timeline,
    reference: Reference,
    covered: Cover,
    probes: Members,
    own: Integers,
    outsiders: bool,
) -> Floats:
    """The tally of each probed source: an array of (source, row, level).

    `own` is the strength that each has in the reference, which is taken out again.
    `outsiders` says whether the cover counted them as such.
    """
    levels, eras = reference.levels[-1] + 1, len(line.era_totals)
    tallies = np.zeros((len(own), OUTSIDE + 1, levels))
    era_hits, era_events = np.zeros((eras, levels)), np.zeros(eras)
    slots = np.zeros(2 * FLANKS + 1, np.int64)
    for probe, letter in enumerate(probes.letters):
        train, counts = line.trains[line.starts[letter] : line.starts[letter + 1]], tallies[probe]
        # In these, column 0 takes what is at no level.
        by_slot, raised = np.zeros((2 * FLANKS + 1, levels + 1)), np.zeros(levels + 1)
        hit_levels, first, stop = np.empty(len(train), np.int64), 0, 0
        reach = FLANKS * line.step + line.within
        for index, event in enumerate(train):
            weight, era = line.weights[event], line.rows[event] >> line.era_bits
            position = line.positions[event] - probes.lags[probe]
            first = seek(reference.positions, first, position - reach)
            stop = seek(reference.positions, max(first, stop), position + reach + 1)
            strength = 0
            if stop - first > (own[probe] > 0):
                owner = probe if own[probe] else -1
                _fill_slots(reference, first, stop, position, line.within, line.step, owner, slots)
                strength = slots[FLANKS]
                for slot in range(len(slots)):
                    by_slot[slot, np.uint64(_level(reference.levels, slots[slot]) + 1)] += weight
            level = hit_levels[index] = _level(reference.levels, strength)
            raised[_level(reference.levels, strength + own[probe]) + 1] += weight
            era_events[era] += weight
            if level >= 0:
                era_hits[era, level] += weight
        _sum_slots(by_slot, counts)
        _count_echoes(line, train, hit_levels, counts)
        _accumulate(counts[:CLOSE])
        _expect_as_outsiders(covered, era_hits, era_events, outsiders, counts[OUTSIDE])
        with_own = 0.0
        for level in range(levels - 1, -1, -1):
            # Without the source itself, the reference reaches each level less often.
            with_own += raised[level + 1]
            whole, pivotal = covered.shares[level], with_own - counts[HITS, level]
            share = max(0.0, whole - pivotal * line.density * (2 * line.within + 1))
            counts[STEADY, level] = line.totals[letter] * share
            counts[OUTSIDE, level] *= share / whole if whole else 1.0
    return tallies


@inner_kernel
def _fill_slots(
    reference: Reference,
    first: int,
    stop: int,
    position: int,
    within: int,
    step: int,
    owner: int,
    slots: Integers,
) -> None:
    """Put the strength around a position in `slots`, less that of the member `owner`."""
    positions, running = reference.positions, reference.running
    origin = position - FLANKS * step - within
    if stop - first > _FEW_IN_REACH:
        for slot in range(len(slots)):
            first = seek(positions, first, origin + slot * step)
            stop = seek(positions, first, origin + slot * step + 2 * within + 1)
            slots[slot] = running[stop] - running[first]
        # Its other events stay in the flanks, which can only raise what chance expects.
        slots[FLANKS] -= reference.strengths[owner] if owner >= 0 else 0
        return
    for slot in range(len(slots)):
        slots[slot] = 0
    # A product is quicker than a quotient. It may fall one slot short, which is made good.
    per_unit = (1 - 1e-12) / step
    for index in range(np.uint64(first), np.uint64(stop)):
        offset = positions[index] - origin
        slot = int(offset * per_unit)
        slot += offset - slot * step >= step
        counts = (offset - slot * step <= 2 * within) & (reference.owners[index] != owner)
        slots[np.uint64(slot)] += reference.strengths[np.uint64(reference.owners[index])] * counts


@inner_kernel
def _sum_slots(by_slot: Floats, counts: Floats) -> None:
    for slot in range(len(by_slot)):
        for level in range(counts.shape[1]):
            counts[HITS if slot == FLANKS else FLANK, level] += by_slot[slot, level + 1]
            counts[NEAR_FLANK, level] += by_slot[slot, level + 1] * (abs(slot - FLANKS) == 1)


@inner_kernel
def _count_echoes(line: Timeline, train: Letters, hit_levels: Integers, counts: Floats) -> None:
    first, close = 0, 0.0
    for index in range(len(train)):
        while line.positions[train[first]] < line.positions[train[index]] - FLANKS * line.step:
            first += 1
        weight = line.weights[train[index]] ** 2
        close += weight * (index - first)
        for before in range(first, index if hit_levels[index] >= 0 else first):
            if hit_levels[before] >= 0:
                counts[ECHOES, min(hit_levels[before], hit_levels[index])] += weight
    for level in range(counts.shape[1]):
        counts[CLOSE, level] = close


@inner_kernel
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


@inner_kernel
def _level(levels: Integers, strength: int) -> int:
    return levels[np.uint64(min(strength, len(levels) - 1))]  # type: ignore[no-any-return]


@inner_kernel
def _accumulate(table: Floats) -> None:
    for row in range(len(table)):
        for level in range(table.shape[1] - 2, -1, -1):
            table[row, level] += table[row, level + 1]
