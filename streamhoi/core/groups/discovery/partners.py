"""Scanning a source: who is near its events more often than chance would have it."""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers, Letters
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.chance.cues import assign_cues
from streamhoi.core.groups.chance.model import Model, find_shifts
from streamhoi.core.groups.counts.cover import Room
from streamhoi.core.groups.counts.neighbours import clear, count_near
from streamhoi.core.groups.testing.tails import poisson_surprise
from streamhoi.core.groups.tuning import (
    FEWEST_OCCURRENCES,
    LEAST_PART,
    MOST_LEADS,
    PARTNER_SURPRISE,
    RARITY,
)
from streamhoi.core.groups.window.timeline import slot_chance

#: A partner's surprise as one of a pair, and as one of a *star*: a source with all its partners.
#: Each is 0 unless that is a seed.
AS_PAIR, IN_STAR = range(2)
#: Its coincidences, those that any cause but the population would give, and all its events.
_COUNT, _TIMED, _EVENTS = range(2, _COLUMNS := 5)


@kernel
def scan(
    handle: Handle[Model], sources: Letters, homes: Integers, active: int
) -> tuple[Integers, Letters, Floats2D, Floats]:
    """The partners of each source that gives a seed.

    Returns where each source's rows begin; the partner in each row; its surprises; and the strength
    of each source's star, or 0. Sources with one home, other than 0, are in one group already.
    """
    model, line = handle.contents, handle.contents.line
    size, most = len(line.totals), MOST_LEADS * len(line.positions) // 2 + 2 * len(line.totals)
    room, shifts = Room(model.room.places, model.room.met, np.zeros(size)), np.empty(most, np.int64)
    starts, stars = np.zeros(len(sources) + 1, np.int64), np.zeros(len(sources))
    found, table = np.empty(most, np.int32), np.empty((most, _COLUMNS))
    # A steady rate over all contexts is too crude a floor: it would hide seeds among busy sources.
    chance = 0.0 if line.contextual and model.populous else slot_chance(line)
    for row, source in enumerate(sources):
        first = stop = starts[row]
        met = count_near(line, source, shifts[:0], room, 0) if first + size <= most else 0
        neighbours, own = -room.table[source], line.totals[source]
        for partner in room.met[:met]:
            neighbours += room.table[partner]
        for partner in room.met[:met]:
            count, theirs = room.table[partner], line.totals[partner]
            if count > 1 and partner != source and not 0 != homes[source] == homes[partner]:
                found[stop], table[stop, _COUNT], table[stop, _EVENTS] = partner, count, theirs
                table[stop, _TIMED] = own * theirs * chance
                stop += poisson_surprise(count, table[stop, _TIMED]) >= PARTNER_SURPRISE
        clear(room, met)
        rest = neighbours, (line.total - own) * model.populous
        if _choose(table[first:stop], active, *rest) >= 0:
            if len(model.cues.times):
                assign_cues(line, model.cues, source)
            _discount(model, source, room, shifts, found[first:stop], table[first:stop])
            stars[row] = _choose(table[first:stop], active, *rest)
            first = stop if stars[row] >= 0 else first
        starts[row + 1] = first
    return starts, found, table[: starts[-1]], stars


@inner_kernel
def _discount(
    model: Model, source: int, room: Room, shifts: Integers, partners: Letters, rows: Floats2D
) -> None:
    """Partners that share a change of rate or a cue are as near when the source is moved."""
    line = model.line
    train = line.trains[line.starts[source] : line.starts[source + 1]]
    for period in (line.step, 0):
        if not (period or len(model.cues.times)):
            break
        met = 0
        for away in (-1, 1):
            find_shifts(model, train, period, away, 1, shifts)
            met = count_near(line, source, shifts, room, met)
        for row, partner in enumerate(partners):
            beside = room.table[partner]
            rows[row, _TIMED] = max(rows[row, _TIMED], (beside - math.sqrt(beside)) / 2)
        clear(room, met)


@inner_kernel
def _choose(rows: Floats2D, active: int, neighbours: float, population: float) -> float:
    """Fill in the pairs and the star. Returns the star's strength; 0 for none, −1 for no seed.

    Of the events of the `population`, so many are the source's `neighbours`.
    """
    pairs, near, events = False, 0.0, 0.0
    for row in rows:
        expected = _expected(row, neighbours - row[_COUNT], population - row[_EVENTS])
        surprise = poisson_surprise(row[_COUNT], expected)
        is_seed = surprise >= math.log(RARITY * active) and row[_COUNT] > FEWEST_OCCURRENCES - 1
        row[AS_PAIR], pairs = surprise * is_seed, pairs or is_seed
        if _is_frequent(row):
            near, events = near + row[_COUNT], events + row[_EVENTS]
    strength = 0.0
    if 2 * near > neighbours:
        # A group that is much of the feed passes for the population, until it is set apart.
        rest = neighbours - near, max(population - events, LEAST_PART * population)
        for row in rows:
            row[IN_STAR] = poisson_surprise(row[_COUNT], _expected(row, *rest)) * _is_frequent(row)
        strength = _star(rows, active)
    if not strength:
        for row in rows:
            expected = _expected(row, neighbours - row[_COUNT], population - row[_EVENTS])
            # Busy sources are near so often by chance that half as often again is out of reach.
            rises = row[_COUNT] - expected >= min(expected / 2, LEAST_PART**3 * row[_EVENTS])
            row[IN_STAR] = poisson_surprise(row[_COUNT], expected) * rises
        strength = _star(rows, active)
    return strength if strength or pairs else -1.0


@inner_kernel
def _expected(row: Floats, neighbours: float, population: float) -> float:
    drawn = row[_EVENTS] * (neighbours + 1) / (population + 1) if population >= 1 else 0.0
    return float(max(row[_TIMED], drawn))


@inner_kernel
def _is_frequent(row: Floats) -> bool:
    return bool(row[_COUNT] >= FEWEST_OCCURRENCES * max(1.0, row[_TIMED]))


@inner_kernel
def _star(rows: Floats2D, active: int) -> float:
    """Many partners need less each, as in Benjamini and Hochberg's rule."""
    strength, size, before = 0.0, len(rows), len(rows) + 1
    while 1 < size < before:
        needed = max(PARTNER_SURPRISE, math.log(2 * active / size))
        before, size, strength = size, 0, 0.0
        for row in rows:
            row[IN_STAR] *= row[IN_STAR] >= needed
            size, strength = size + (row[IN_STAR] > 0), strength + max(0.0, row[IN_STAR] - needed)
    return strength + math.log(active) if size > 1 and strength >= PARTNER_SURPRISE else 0.0
