"""A set's lower orders: how often all of its members would be present, if only fewer were tied.

If no act takes in all of them, their joint central moment is no more than 0. That is to say that
each moment with all is one with fewer, which the rest have joined by chance.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, part_kernel
from streamhoi.core.groups.chance.clocks import Periods
from streamhoi.core.groups.chance.cues import assign_cues
from streamhoi.core.groups.chance.model import CUE, Model, find_shifts
from streamhoi.core.groups.counts.patterns import Patterns
from streamhoi.core.groups.counts.tallies import NOWHERE
from streamhoi.core.groups.counts.trains import trains_of
from streamhoi.core.groups.window.seeking import seek, seek_around
from streamhoi.core.groups.window.timeline import Timeline, slot_chance


@kernel
def implied_by_fewer(
    patterns: Integers,
    volumes: Floats,
    members: Integers,
    totals: Floats,
    slots: float,
    rises: Floats,
) -> tuple[float, float]:
    """The volume in which all the `members` are present, and what their lower orders imply.

    The line has so many `slots`. At the others' moments, the causes raise each member's chance by
    its own of the `rises`.
    """
    size, whole = len(members), 0
    odds, alone, lacking = np.empty(size), np.empty(size), np.zeros(size)
    for place, member in enumerate(members):
        odds[place], alone[place] = _odds(totals[member] / slots), totals[member]
        whole |= 1 << member
    observed, implied, empty = 0.0, 0.0, slots
    for index, pattern in enumerate(patterns):
        present, volume = pattern & whole, volumes[index]
        if present == whole:
            observed += volume
        if present & (present - 1):
            joining, absent, last, empty = 1.0, 0, 0, empty - volume
            for place, member in enumerate(members):
                if present >> member & 1:
                    alone[place] -= volume
                else:
                    joining, absent, last = -joining * odds[place], absent + 1, place
            implied -= volume * joining * (absent > 0)
            lacking[last] += volume * (absent == 1)
    nobody = 1.0
    for place in range(size):
        nobody, empty = -nobody * odds[place], empty - alone[place]
    implied, raised, least = implied - max(0.0, empty) * nobody, 0.0, 0.0
    for place, member in enumerate(members):
        chance = min(1.0, totals[member] / slots * rises[place])
        implied += alone[place] * nobody / odds[place]
        raised += lacking[place] * (_odds(chance) - odds[place])
        # With few moments, none may happen to lack a member.
        least = max(least, (observed + lacking[place]) * chance)
    return observed, max(implied + raised, least)


@inner_kernel
def _odds(chance: float) -> float:
    return max(chance, 1e-300) / max(1 - chance, 1e-3)


def excess_of_triples(cells: Patterns, slots: float, rise: float) -> float:
    """How far all triples together are above what their pairs imply, in standard errors.

    That is the third cumulant of the number present, as in CuBIC.
    """
    chances, present = cells.totals / slots, np.bitwise_count(cells.patterns)
    shares = np.bincount(present, cells.volumes, 2) / slots
    counts, mean = np.arange(len(shares)), chances.sum()
    shares[1] = mean - shares @ counts
    shares[0] = max(0.0, 1 - shares.sum())
    apart, own = counts - mean, chances * (1 - chances)
    of_pairs = 3 * max(0.0, shares @ apart**2 - own.sum()) * (1 - 2 * chances.min())
    of_causes = 3 * (rise - 1) * mean * (shares @ (counts * (counts - 1)))
    excess = shares @ apart**3 - own @ (1 - 2 * chances) - of_pairs - of_causes
    return float(excess / math.sqrt(max(shares @ apart**6, 1e-300) / slots))


@kernel
def triples_of_causes(
    handle: Handle[Model], sources: Integers, lags: Integers, periods: Periods
) -> float:
    """How many of one member's events a cause alone would surround with two others, beyond chance.

    The two are moved opposite ways, which leaves no pair tied.
    """
    model, line = handle.contents, handle.contents.line
    trains, most = trains_of(line, sources, lags, sources[:0]), 0.0
    own, shifts = slice(0, trains.starts[1]), np.empty(len(trains.events), np.int64)
    if len(model.cues.times):
        for source in sources:
            assign_cues(line, model.cues, source)
    for cause, period in enumerate((*periods, 0, line.step)):
        if not (period or (cause == CUE and len(model.cues.times))):
            continue
        hits = 0.0
        for away in (-1, 1):
            weights = trains.weights[own].copy()
            for other in (1, 2):
                theirs = slice(trains.starts[other], trains.starts[other + 1])
                find_shifts(model, trains.events[theirs], period, away * (3 - 2 * other), 1, shifts)
                _keep_if_near(
                    line, trains.positions[own], weights, trains.positions[theirs], shifts
                )
            hits += weights.sum()
        most = max(most, hits / 2)
    steady = trains.totals[0] * trains.totals[1] * trains.totals[2] * slot_chance(line) ** 2
    return max(0.0, float(most - steady))


@part_kernel
def _keep_if_near(
    line: Timeline, positions: Integers, weights: Floats, others: Integers, shifts: Integers
) -> None:
    """Clear the weight of each position that has none of the shifted `others` near it."""
    near, first = np.zeros(len(positions), np.bool_), 0
    for index, other in enumerate(others):
        if shifts[index] != NOWHERE:
            first = seek_around(positions, first, other + shifts[index] - line.within)
            near[first : seek(positions, first, other + shifts[index] + line.within + 1)].fill(True)
    for index in range(len(weights)):
        weights[index] *= near[index]


@kernel
def implied_by_drivers(
    patterns: Integers, volumes: Floats, totals: Floats, moments: Flags, member: int, drivers: int
) -> float:
    """The volume of some `moments` in which a member's `drivers`, which are bits, would bring it.

    Each brings it as often as it does at other moments. The two strongest that are present count.
    """
    apart, brought = totals.copy(), np.zeros(len(totals))
    for index, pattern in enumerate(patterns):
        for driver in range(len(totals) if pattern & drivers else 0):
            volume = volumes[index] * ((pattern & drivers) >> driver & 1)
            apart[driver] -= volume * moments[index]
            brought[driver] += volume * (pattern >> member & 1) * (not moments[index])
    implied = 0.0
    for index, pattern in enumerate(patterns):
        best = next_best = 0.0
        for driver in range(len(totals) if moments[index] else 0):
            chance = brought[driver] / max(apart[driver], 1.0) * (pattern >> driver & 1)
            best, next_best = max(best, chance), max(next_best, min(best, chance))
        implied += volumes[index] * (best + next_best - best * next_best)
    return implied
