"""Nominating seeds: who is near one source's events more often than chance would have it.

Nothing here decides. A seed is only a place to start, so its surprise may be rough.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.compiling import inner_kernel, kernel
from streamhoi.core.groups.timeline import FLANKS, Timeline, seek

#: Of a gathering of more events than this, only a sample of the sources look at all the others.
CROWDED = 1024
#: Chance gives a scanned source a seed about once in this many scans.
RARITY = 100
#: In a feed of this few sources, there are too few outsiders to judge a seed by.
_FEW_SOURCES = 12
#: A partner has at least this surprise, and this many times the coincidences of chance.
_LEAST_SURPRISE, _LEAST_RISE = 2.5, 1.2
#: A source has at most this many partners for each of its events, so their table stays small.
_ROWS_PER_EVENT = 4


@kernel
def partners(
    line: Timeline, sources: Letters, homes: Integers, active: int, enough: float
) -> tuple[Integers, Letters, Floats, Floats]:
    """Who coincides with each source, how surprisingly, and how many times as often as chance.

    Returns where each source's rows begin, and those three columns. Sources that have the same
    home, other than 0, are in one group already. A source has rows only if one partner has
    `enough` surprise, or several have it between them. Once the table is full the rest have none.
    """
    size = len(line.totals)
    counts, flanks, met = np.zeros(size), np.zeros(size), np.empty(size + 1, np.int32)
    by_era, starts = np.zeros(len(line.era_totals)), np.zeros(len(sources) + 1, np.int64)
    room = _ROWS_PER_EVENT * len(line.positions) + 2 * size
    found, coincidences, expected = np.empty(room, np.int32), np.empty(room), np.empty(room)
    surprises, total = np.empty(room), line.total
    for row, source in enumerate(sources):
        first = stop = starts[row]
        many = _count_near(line, source, 0, counts, met, by_era) if first + size <= room else 0
        own, neighbours = line.totals[source], _sum(by_era)
        for partner in met[:many]:
            count, theirs = counts[partner], line.totals[partner]
            chance = own * theirs * line.density * (2 * line.within + 1)
            counts[partner] = 0.0
            if count < _LEAST_RISE * max(1.0, chance) or partner == source:
                continue
            if homes[source] and homes[source] == homes[partner]:
                continue
            # Where the two are in lockstep, all the others that come near may be members too.
            if active > _FEW_SOURCES and 2 * count < max(own, theirs):
                chance = max(chance, (neighbours - count + 1) * theirs / (total - own - theirs + 1))
                if _surprise(count, chance) >= _LEAST_SURPRISE:
                    chance = max(chance, _by_eras(line, partner, by_era) * (1 - count / neighbours))
            found[stop], coincidences[stop], expected[stop] = partner, count, chance
            surprises[stop] = _surprise(count, chance)
            stop += surprises[stop] >= _LEAST_SURPRISE
        if _promising(surprises[first:stop], active, enough):
            # Sources whose rates rise together are as near in the slots on either side.
            many = _count_near(line, source, line.step, flanks, met, by_era)
            for index in range(first, stop):
                beside = flanks[found[index]]
                expected[index] = max(expected[index], (beside - math.sqrt(beside)) / 2)
                surprises[index] = _surprise(coincidences[index], expected[index])
            for partner in met[:many]:
                flanks[partner] = 0.0
        starts[row + 1] = stop if _promising(surprises[first:stop], active, enough) else first
        for era in range(len(by_era)):
            by_era[era] = 0.0
    for index in range(starts[-1]):
        coincidences[index] /= expected[index]
    return starts, found, surprises, coincidences


@inner_kernel
def _promising(surprises: Floats, active: int, enough: float) -> bool:
    many, joint = 0, 0.0
    for surprise in surprises:
        if surprise >= enough:
            return True
        if surprise >= _LEAST_SURPRISE:
            many, joint = many + 1, joint + surprise
    return many > 1 and joint >= math.log(RARITY) + many * math.log(
        3 * active / many / (1 + many / 20)
    )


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
        weight = line.weights[event]
        for middle in range(positions[event] - aside, positions[event] + aside + 1, 2 * aside or 1):
            first = seek(positions, event, middle - line.within)
            stop = seek(positions, max(first, event), middle + line.within + 1)
            if stop - first > CROWDED and luck * (stop - first) > CROWDED / 16:
                continue
            by_era[line.rows[event] >> line.era_bits] += weight * (stop - first - 1)
            for letter in line.letters[first:stop]:
                met[many] = letter
                many += counts[letter] == 0
                counts[letter] += weight
    return many


@inner_kernel
def _by_eras(line: Timeline, partner: int, by_era: Floats) -> float:
    """A source's share of some events in each era, if it had its share of all events there."""
    share = 0.0
    for event in line.trains[line.starts[partner] : line.starts[partner + 1]]:
        era = line.rows[event] >> line.era_bits
        share += line.weights[event] * by_era[era] / line.era_totals[era]
    return share


@inner_kernel
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@kernel
def followers(
    line: Timeline, anchors: Integers, weights: Floats, lags: Integers, enough: float
) -> tuple[Letters, Integers, Floats]:
    """The sources that come at a steady delay after the anchors: each, its delay and surprise.

    `lags` holds the least and the greatest delay, and the width of the grid that delays lie on.
    """
    low, high, grid = lags[0], lags[1], lags[2]
    # A peak is as wide as a slot, and is judged against the bins on either side of it.
    width = max(1, (2 * line.within + 1) // grid)
    origin, bins = low - width * grid // 2, (high - low) // grid + width
    row_of, met = np.zeros(len(line.totals), np.int32), np.empty(len(line.totals), np.int32)
    table, many, per_unit = np.empty((len(line.totals), bins + 1), np.float32), 0, 1 / grid
    first = 0
    for index, anchor in enumerate(anchors):
        start, weight = anchor + origin, weights[index]
        first = seek(line.positions, first, start)
        for event in range(first, min(first + 16 * CROWDED, len(line.positions))):
            delay, letter = line.positions[event] - start, line.letters[event]
            if delay >= bins * grid:
                break
            if not row_of[letter]:
                row_of[letter], met[many] = many + 1, letter
                for column in range(bins + 1):
                    table[many, column] = 0.0
                many += 1
            table[row_of[letter] - 1, int(delay * per_unit)] += weight
    delays, surprises, kept = np.empty(many, np.int64), np.empty(many), 0
    steady = _sum(weights) * line.density * width * grid
    for row in range(many):
        peak, surprise = _peak(table[row, :bins], width, steady * line.totals[met[row]])
        if surprise >= enough:
            met[kept], delays[kept], surprises[kept] = met[row], low + peak * grid, surprise
            kept += 1
    return met[:kept], delays[:kept], surprises[:kept]


@inner_kernel
def _peak(counts: Floats, width: int, steady: float) -> tuple[int, float]:
    """Where the highest run of `width` bins begins, and its surprise."""
    best, peak, run = 0.0, 0, 0.0
    for index in range(len(counts)):
        run += counts[index] - (counts[index - width] if index >= width else 0.0)
        if index >= width - 1 and run > best:
            best, peak = run, index - width + 1
    if best < 1.2:
        return peak, 0.0
    around, reach = 0.0, range(max(0, peak - FLANKS * width), peak + (FLANKS + 1) * width)
    for index in range(reach.start, min(reach.stop, len(counts))):
        around += counts[index]
    others = min(reach.stop, len(counts)) - reach.start - width
    local = (around - best) * width / others if others >= 2 * width else 0.0
    return peak, _surprise(best, max(steady, local))


@inner_kernel
def _surprise(count: float, expected: float) -> float:
    """About that of the Poisson tail."""
    if count <= expected or (count - expected) ** 2 < 2 * expected:
        return 0.0
    first = count * math.log(count / max(expected, 1e-12)) - count + expected
    return first + math.log(2.5 * math.sqrt(count) * (1 - expected / (count + 1)))


@kernel
def largest_gathering(line: Timeline, anchors: Integers, wanted: Letters) -> Letters:
    """Those of the `wanted` sources that are near the anchor that has the most of them."""
    marked, best, best_count = np.zeros(len(line.totals), np.bool_), (0, 0), 0
    for letter in wanted:
        marked[letter] = True
    first = 0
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
            gathered[count], marked[letter], count = letter, False, count + 1
    return gathered[:count]
