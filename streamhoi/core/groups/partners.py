"""Scanning a source: who is near its events more often than chance would have it.

Nothing here decides. A seed is only a place to start, so its surprise may be rough.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.compiling import inner_kernel, kernel
from streamhoi.core.groups.timeline import Timeline, seek

#: Of a gathering of more events than this, only a sample of the sources look at all the others.
CROWDED = 1024
#: Chance gives a scanned source a seed about once in this many scans.
RARITY = 100
#: In a feed of this few sources, there are too few outsiders to judge a seed by.
_FEW_SOURCES = 12
#: A partner has at least this surprise, and this many times the coincidences of chance. In a
#: *star*, which is a source with all its partners, it has the third figure times as many.
_LEAST_SURPRISE, _LEAST_RISE, _STAR_RISE = 2.5, 1.2, 1.5
#: A pair with fewer coincidences cannot reach the score.
FEWEST_OF_A_PAIR = 2.5
#: A source with this few events can only be in a ring, whose members need less each.
_RARE_EVENTS = 16
#: The table of partners has this many rows for each event. Later sources get none.
_ROWS_PER_EVENT = 4
#: The columns of that table.
_AS_PAIR, _IN_STAR, _COUNT, _EXPECTED = range(4)


@kernel
def scan(
    line: Timeline, sources: Letters, homes: Integers, active: int
) -> tuple[Integers, Letters, Floats, Floats]:
    """The partners of each source that gives a seed.

    Returns where each source's rows begin; the partner in each row; its surprise as one of a pair
    and as one of the star, each 0 unless that is a seed; and the strength of each source's star,
    or 0. Sources with one home, other than 0, are in one group already.
    """
    size, room = len(line.totals), _ROWS_PER_EVENT * len(line.positions) + 2 * len(line.totals)
    counts, met = np.zeros(size), np.empty(size + 1, np.int32)
    by_era, starts = np.zeros(len(line.era_totals)), np.zeros(len(sources) + 1, np.int64)
    found, table, stars = np.empty(room, np.int32), np.empty((room, 4)), np.zeros(len(sources))
    for row, source in enumerate(sources):
        first = stop = starts[row]
        many = _count_near(line, source, 0, counts, met, by_era) if first + size <= room else 0
        neighbours = _sum(by_era)
        for partner in met[:many]:
            count, counts[partner] = counts[partner], 0.0
            if count < _LEAST_RISE or partner == source or 0 != homes[source] == homes[partner]:
                continue
            chance = _by_chance(line, source, partner, count, neighbours, by_era, active)
            found[stop], table[stop, _COUNT], table[stop, _EXPECTED] = partner, count, chance
            stop += count >= _LEAST_RISE * chance and surprise_of(count, chance) >= _LEAST_SURPRISE
        rows, rare = (
            table[first:stop],
            line.starts[source + 1] - line.starts[source] <= _RARE_EVENTS,
        )
        if _choose(rows, active, rare) >= 0:
            # Sources whose rates rise together are as near in the slots on either side.
            many = _count_near(line, source, line.step, counts, met, by_era)
            for index in range(first, stop):
                beside = counts[found[index]]
                table[index, _EXPECTED] = max(table[index, _EXPECTED], (beside - beside**0.5) / 2)
            for partner in met[:many]:
                counts[partner] = 0.0
            stars[row] = _choose(rows, active, rare)
            first = stop if stars[row] >= 0 else first
        starts[row + 1] = first
        for era in range(len(by_era)):
            by_era[era] = 0.0
    return starts, found, table[: starts[-1], :_COUNT], stars


@inner_kernel
def _by_chance(
    line: Timeline,
    source: int,
    partner: int,
    count: float,
    neighbours: float,
    by_era: Floats,
    active: int,
) -> float:
    """The coincidences of two sources at steady rates, or by the partner's share of those near."""
    own: float = line.totals[source]
    theirs: float = line.totals[partner]
    steady = own * theirs * line.density * (2 * line.within + 1)
    if active <= _FEW_SOURCES or count < _LEAST_RISE * steady:
        return steady
    share = (neighbours - count + 1) * theirs / (line.total - own - theirs + 1)
    if 2 * count >= max(own, theirs) and 4 * share > count:
        return steady  # The two are in lockstep, and most who come near may be members too.
    if line.contextual and surprise_of(count, max(steady, share)) >= _LEAST_SURPRISE:
        in_eras = 0.0
        for event in line.trains[line.starts[partner] : line.starts[partner + 1]]:
            era = line.rows[event] >> line.era_bits
            in_eras += line.weights[event] * by_era[era] / line.era_totals[era]
        share = max(share, in_eras)
    return max(steady, share)


@inner_kernel
def _choose(rows: Floats, active: int, rare: bool) -> float:
    """Fill in the pairs and the star. Returns the star's strength; 0 for none, −1 for no seed."""
    pairs, size, before = False, len(rows), len(rows) + 1
    for row in rows:
        surprise = surprise_of(row[_COUNT], row[_EXPECTED])
        is_seed = surprise >= math.log(RARITY * active) and row[_COUNT] >= FEWEST_OF_A_PAIR
        row[_AS_PAIR], pairs = surprise * is_seed, pairs or is_seed
        row[_IN_STAR] = surprise * (row[_COUNT] >= _STAR_RISE * row[_EXPECTED])
    # Many partners need less each, as in Benjamini and Hochberg's rule. A large ring needs less
    # still: it is much of its own era, which hides it until its members are set apart.
    strength = 0.0
    while 1 < size < before:
        needed = max(_LEAST_SURPRISE, math.log(3 * active / size / (1 + rare * size / 20)))
        before, size, strength = size, 0, 0.0
        for row in rows:
            row[_IN_STAR] *= row[_IN_STAR] >= needed
            size, strength = size + (row[_IN_STAR] > 0), strength + max(0.0, row[_IN_STAR] - needed)
    if size > 1 and strength >= math.log(RARITY):
        return strength + math.log(active)
    return 0.0 if pairs else -1.0


@inner_kernel
def _count_near(
    line: Timeline, source: int, aside: int, counts: Floats, met: Letters, by_era: Floats
) -> int:
    """Add up each source's events near those of this one, or else `aside` to their left and right.

    `by_era` gets the sum for each era. Returns how many sources were `met`.
    """
    positions, many = line.positions, 0
    # The same sources look into every large gathering, so they see who else keeps coming.
    luck = (source * 0.6180339887498949) % 1
    for event in line.trains[line.starts[source] : line.starts[source + 1]]:
        weight, position = line.weights[event], positions[event]
        for middle in range(position - aside, position + aside + 1, max(1, 2 * aside)):
            first = seek(positions, event, middle - line.within)
            stop = seek(positions, max(first, event), middle + line.within + 1)
            if stop - first > CROWDED and luck * (stop - first) > CROWDED / 16:
                continue
            by_era[line.rows[event] >> line.era_bits] += weight * (stop - first - 1)
            for letter in line.letters[first:stop]:
                index = np.uint64(letter)  # An unsigned index needs no check for wrapping around.
                met[np.uint64(many)] = letter
                many += counts[index] == 0
                counts[index] += weight
    return many


@inner_kernel
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@inner_kernel
def surprise_of(count: float, expected: float) -> float:
    """About that of the Poisson tail."""
    if count <= expected or (count - expected) ** 2 < 2 * expected:
        return 0.0
    first = count * math.log(count / max(expected, 1e-12)) - count + expected
    return first + math.log(2.5 * math.sqrt(count) * (1 - expected / (count + 1)))


@kernel
def largest_gathering(line: Timeline, anchors: Integers, wanted: Letters) -> Letters:
    """Those of the `wanted` sources that are near the anchor that has the most of them."""
    marked, best, best_count, first = np.zeros(len(line.totals), np.int32), (0, 0), 0, 0
    for letter in wanted:
        marked[letter] = 1
    for anchor in anchors:
        first = seek(line.positions, first, anchor - line.within)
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
