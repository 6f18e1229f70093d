"""Nominating seeds: who is near one source's events more often than chance would have it.

Nothing here decides. A seed is only a place to start, so its surprise may be rough.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.compiling import kernel, lean_kernel
from streamhoi.core.groups.timeline import FLANKS, Timeline

#: Of a gathering of more events than this, only a sample of the sources look at all the others.
CROWDED = 1024
#: In a feed of this few sources, there are too few outsiders to judge a seed by.
_FEW_SOURCES = 12
#: A partner has at least this surprise. From the second on, it must hold against the flanks too.
_LEAST_SURPRISE, _FLANKED_SURPRISE = 2.5, 3.5


@kernel
def partners(
    line: Timeline, sources: Letters, homes: Integers, active: int, enough: float
) -> tuple[Integers, Letters, Floats]:
    """Who coincides with each source, and how surprisingly.

    Returns where each source's rows begin, and the partner and surprise in each row. Sources
    that have the same home, other than 0, are in one group already. A source has rows only if
    one partner has `enough` surprise, or several have it between them.
    """
    counts, met = np.zeros(len(line.totals)), np.empty(len(line.totals) + 1, np.int32)
    starts, total = np.zeros(len(sources) + 1, np.int64), line.era_totals.sum()
    found, found_surprises = [np.int32(0)][:0], [0.0][:0]
    slot_chance = line.density * (2 * line.within + 1)
    for row, source in enumerate(sources):
        many, neighbours = _count_neighbours(line, source, counts, met)
        own, first = line.totals[source], len(found)
        for partner in met[:many]:
            count, theirs = counts[partner], line.totals[partner]
            counts[partner] = 0.0
            expected, rest = own * theirs * slot_chance, total - own - theirs
            if count < 1.2 or count < 1.2 * expected or partner == source:
                continue
            in_lockstep = 2 * count >= max(own, theirs)
            if active > _FEW_SOURCES and not in_lockstep and rest > 1:
                expected = max(expected, (neighbours - count + 1) * theirs / rest)
            at_home = homes[source] != 0 and homes[source] == homes[partner]
            surprise = 0.0 if at_home else _surprise(count, expected)
            if surprise >= _FLANKED_SURPRISE:
                surprise = min(surprise, _surprise(count, _in_flanks(line, source, partner, count)))
            if surprise >= _LEAST_SURPRISE:
                found.append(partner)
                found_surprises.append(surprise)
        if not _promising(found_surprises[first:], active, enough):
            del found[first:], found_surprises[first:]
        starts[row + 1] = len(found)
    return starts, np.array(found), np.array(found_surprises)


@kernel
def _promising(surprises: list[float], active: int, enough: float) -> bool:
    best = joint = 0.0
    for surprise in surprises:
        best, joint = max(best, surprise), joint + surprise
    many = len(surprises)
    return best >= enough or (many > 2 and joint >= enough + many * math.log(3 * active / many))


@lean_kernel
def _in_flanks(line: Timeline, source: int, partner: int, coincidences: float) -> float:
    """The coincidences of two sources in the average flanking slot."""
    theirs = line.trains[line.starts[partner] : line.starts[partner + 1]]
    reach, first, stop, near = FLANKS * line.step + line.within, 0, 0, 0.0
    for event in line.trains[line.starts[source] : line.starts[source + 1]]:
        position = line.positions[event]
        while first < len(theirs) and line.positions[theirs[first]] < position - reach:
            first += 1
        while stop < len(theirs) and line.positions[theirs[stop]] <= position + reach:
            stop += 1
        near += line.weights[event] * (stop - first)
    return (near - coincidences) / (2 * FLANKS)


@lean_kernel
def _count_neighbours(
    line: Timeline, source: int, counts: Floats, met: Letters
) -> tuple[int, float]:
    """Add up each source's coincidences with this one. Returns how many were met, and the sum."""
    positions, many, neighbours = line.positions, 0, 0.0
    # The same sources look into every large gathering, so they see who else keeps coming.
    luck = (source * 0.6180339887498949) % 1
    for event in line.trains[line.starts[source] : line.starts[source + 1]]:
        first, stop, weight = event, event + 1, line.weights[event]
        earliest, latest = positions[event] - line.within, positions[event] + line.within
        for stride in (CROWDED * 64, CROWDED // 2, 16, 1):
            while first >= stride and positions[first - stride] >= earliest:
                first -= stride
            while stop + stride <= len(positions) and positions[stop + stride - 1] <= latest:
                stop += stride
        if stop - first > CROWDED and luck * (stop - first) > CROWDED / 16:
            continue
        neighbours += weight * (stop - first - 1)
        for letter in line.letters[first:stop]:
            met[many] = letter
            many += counts[letter] == 0
            counts[letter] += weight
    return many, neighbours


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
    row_of, met = np.full(len(line.totals), -1, np.int32), np.empty(len(line.totals), np.int32)
    table, many, per_unit = np.empty((len(line.totals), bins + 1), np.float32), 0, 1 / grid
    first = 0
    for anchor, weight in zip(anchors, weights):  # noqa: B905
        start, stride = anchor + origin, 4096
        while stride:
            while (
                first + stride <= len(line.positions) and line.positions[first + stride - 1] < start
            ):
                first += stride
            stride //= 8
        for event in range(first, min(first + 16 * CROWDED, len(line.positions))):
            delay, letter = line.positions[event] - start, line.letters[event]
            if delay >= bins * grid:
                break
            if row_of[letter] < 0:
                row_of[letter], met[many], table[many] = many, letter, 0.0
                many += 1
            table[row_of[letter], int(delay * per_unit)] += weight
    delays, surprises, kept = np.empty(many, np.int64), np.empty(many), 0
    steady = weights.sum() * line.density * width * grid
    for row in range(many):
        peak, surprise = _peak(table[row, :bins], width, steady * line.totals[met[row]])
        if surprise >= enough:
            met[kept], delays[kept], surprises[kept] = met[row], low + peak * grid, surprise
            kept += 1
    return met[:kept], delays[:kept], surprises[:kept]


@lean_kernel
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


@lean_kernel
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
    marked[wanted] = True
    for anchor in anchors:
        first = np.searchsorted(line.positions, anchor - line.within)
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
