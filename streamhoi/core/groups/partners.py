"""Scanning a source: who is near its events more often than chance would have it.

Nothing here decides. A seed is only a place to start, so its surprise may be rough.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.neighbours import Neighbours, clear, count_near, flank_stride
from streamhoi.core.groups.timeline import Timeline, era_of, slot_chance, weight_of

#: Chance gives a scanned source a pair about once in this many scans.
RARITY = 100
#: A star's partners have this much more surprise between them than they need. That is little,
#: since in a large, loose group no pair stands out.
_LEAST_STAR = 3.0
#: In a feed of this few sources, there are too few outsiders to judge a seed by.
_FEW_SOURCES = 12
#: A partner has at least this surprise, and this many times the coincidences of chance. In a
#: *star*, which is a source with all its partners, it has the third figure times as many.
_LEAST_SURPRISE, _LEAST_RISE, _STAR_RISE = 2.5, 1.2, 1.5
#: Busy sources coincide so often by chance that such a rise is out of reach. For them it is enough
#: that this share of the quieter one's events coincide beyond chance.
_LEAST_SHARE = 0.04
#: A pair with fewer coincidences cannot reach the score.
FEWEST_OF_A_PAIR = 2.5
#: A source with this few events can only be in a ring, whose members need less each.
_RARE_EVENTS = 16
#: The table of partners has this many rows for each event. Later sources get none.
_ROWS_PER_EVENT = 4
#: The columns of that table.
_AS_PAIR, _IN_STAR, _COUNT, _EXPECTED, _EVENTS = range(5)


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
    near = Neighbours(np.zeros(size), np.empty(size + 1, np.int32), np.zeros(len(line.era_totals)))
    starts, stars = np.zeros(len(sources) + 1, np.int64), np.zeros(len(sources))
    found, table = np.empty(room, np.int32), np.empty((room, _EVENTS + 1))
    for row, source in enumerate(sources):
        first = stop = starts[row]
        many = count_near(line, source, near, False) if first + size <= room else 0
        neighbours = _sum(near.by_era)
        for partner in near.met[:many]:
            count = near.counts[partner]
            if count < _LEAST_RISE or partner == source or 0 != homes[source] == homes[partner]:
                continue
            chance = _by_chance(line, source, partner, count, neighbours, near.by_era, active)
            events = min(line.totals[source], line.totals[partner])
            if _rises(count, chance, events, _LEAST_RISE):
                found[stop], table[stop, _EVENTS] = partner, events
                table[stop, _COUNT], table[stop, _EXPECTED] = count, chance
                stop += surprise_of(count, chance) >= _LEAST_SURPRISE
        clear(near, many)
        rows, rare = (
            table[first:stop],
            line.starts[source + 1] - line.starts[source] <= _RARE_EVENTS,
        )
        if _choose(rows, active, rare) >= 0:
            _discount_flanks(line, source, near, found[first:stop], rows)
            stars[row] = _choose(rows, active, rare)
            first = stop if stars[row] >= 0 else first
        starts[row + 1] = first
    return starts, found, table[: starts[-1], :_COUNT], stars


@inner_kernel
def _discount_flanks(
    line: Timeline, source: int, near: Neighbours, partners: Letters, rows: Floats
) -> None:
    """Sources whose rates rise together are as near in the slots on either side."""
    many, read_one_in = count_near(line, source, near, True), flank_stride(line)
    for row, partner in enumerate(partners):
        beside = (near.counts[partner] - math.sqrt(near.counts[partner])) * read_one_in
        rows[row, _EXPECTED] = max(rows[row, _EXPECTED], beside / 2)
    clear(near, many)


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
    steady = own * theirs * slot_chance(line)
    if active <= _FEW_SOURCES or not _rises(count, steady, min(own, theirs), _LEAST_RISE):
        return steady
    share = (neighbours - count + 1) * theirs / (line.total - own - theirs + 1)
    if 2 * count >= max(own, theirs) and 4 * share > count:
        return steady  # The two are in lockstep, and most who come near may be members too.
    if line.contextual and surprise_of(count, max(steady, share)) >= _LEAST_SURPRISE:
        in_eras = 0.0
        for event in line.trains[line.starts[partner] : line.starts[partner + 1]]:
            era = era_of(line, event)
            in_eras += weight_of(line.weights, event) * by_era[era] / line.era_totals[era]
        share = max(share, in_eras)
    return max(steady, share)


@inner_kernel
def _rises(count: float, expected: float, events: float, times: float) -> bool:
    """Whether a count is so many `times` what is expected, or as good as that for busy sources."""
    return count - expected >= min((times - 1) * expected, _LEAST_SHARE * events)


@inner_kernel
def _choose(rows: Floats, active: int, rare: bool) -> float:
    """Fill in the pairs and the star. Returns the star's strength; 0 for none, −1 for no seed."""
    pairs, size, before = False, len(rows), len(rows) + 1
    for row in rows:
        surprise = surprise_of(row[_COUNT], row[_EXPECTED])
        is_seed = surprise >= math.log(RARITY * active) and row[_COUNT] >= FEWEST_OF_A_PAIR
        row[_AS_PAIR], pairs = surprise * is_seed, pairs or is_seed
        row[_IN_STAR] = surprise * _rises(row[_COUNT], row[_EXPECTED], row[_EVENTS], _STAR_RISE)
    # Many partners need less each, as in Benjamini and Hochberg's rule. A large ring needs less
    # still: it is much of its own era, which hides it until its members are set apart.
    strength = 0.0
    while 1 < size < before:
        needed = max(_LEAST_SURPRISE, math.log(2 * active / size / (1 + rare * size / 20)))
        before, size, strength = size, 0, 0.0
        for row in rows:
            row[_IN_STAR] *= row[_IN_STAR] >= needed
            size, strength = size + (row[_IN_STAR] > 0), strength + max(0.0, row[_IN_STAR] - needed)
    if size > 1 and strength >= _LEAST_STAR:
        return strength + math.log(active)
    return 0.0 if pairs else -1.0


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
