"""From a source's tally to what chance expects of it, and how surprising its hits are.

*Surprise* is minus the natural logarithm of a p-value.
"""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.cover import Cover
from streamhoi.core.groups.tallies import CLOSE, ECHOES, FLANK, HITS, NEAR_FLANK, OUTSIDE, STEADY
from streamhoi.core.groups.timeline import FLANKS, Timeline

#: Where the clock is coarse and outsiders are too few to show when it runs, as with weekends in
#: daily data, chance is taken to be this much higher.
_TIMETABLE, _FEW_OUTSIDERS = 2.0, 0.2


class Figures(NamedTuple):
    """A row for each source, and a column for each level."""

    hits: Floats2D
    expected: Floats2D
    surprise: Floats2D
    #: The hits expected of sources with steady rates.
    steady: Floats2D


@part_kernel
def judge(line: Timeline, covered: Cover, letters: Integers, tallies: Floats) -> Figures:
    """The figures of the sources that have these tallies."""
    sources, _, levels = tallies.shape
    table = np.empty((4, sources, levels))
    figures = Figures(table[0], table[1], table[2], table[3])
    alone = line.coarse and covered.outsiders < _FEW_OUTSIDERS * line.total
    tolerance = _TIMETABLE if alone else 1.0
    # The chance that two events dropped anywhere follow each other closely.
    echo_chance = line.density * FLANKS * line.step
    for source in range(sources):
        for level in range(levels):
            counts, events = tallies[source, :, level], line.totals[letters[source]]
            hits, steady = counts[HITS], max(counts[STEADY], counts[OUTSIDE])
            local = _local(counts[FLANK], counts[NEAR_FLANK], steady)
            mean = min(events, tolerance * max(steady, local))
            usual = hits * max(hits * echo_chance, counts[CLOSE] * mean / max(events, 1.0) ** 2)
            clump = 1 + 2 * max(0.0, counts[ECHOES] - usual - math.sqrt(usual)) / max(hits, 1.0)
            surprise = binomial_surprise(hits / clump, events / clump, mean / clump)
            figures.hits[source, level], figures.expected[source, level] = hits, mean
            figures.surprise[source, level], figures.steady[source, level] = (
                surprise,
                counts[STEADY],
            )
    return figures


@inner_kernel
def _local(flank: float, near_flank: float, steady: float) -> float:
    """What the flanks expect. Where they differ from the steady count, their own noise is added."""
    mean, noise = flank / (2 * FLANKS), math.sqrt(flank) / (2 * FLANKS)
    doubt = min(noise + 0.1 * mean, max(0.0, mean - steady - noise))
    # Shared changes of rate make a broad hill, whose top the nearest slots show best.
    return max(mean + doubt, (near_flank - 2 * math.sqrt(near_flank)) / 2 * 1.1)


@inner_kernel
def binomial_surprise(hits: float, events: float, expected: float) -> float:
    """No more than that of the binomial tail, which a geometric series bounds."""
    if hits <= expected or expected >= events:
        return 0.0
    chance, misses = max(expected / events, 1e-12), max(0.0, events - hits)
    ways = math.lgamma(hits + misses + 1) - math.lgamma(hits + 1) - math.lgamma(misses + 1)
    first = ways + hits * math.log(chance) + misses * math.log1p(-chance)
    ratio = misses * chance / ((hits + 1) * (1 - chance))
    return max(0.0, math.log1p(-ratio) - first)


@inner_kernel
def level_sum(table: Floats, level: int) -> float:
    """The sum of all sources' figures at one level."""
    total = 0.0
    for row in range(len(table)):
        total += table[row, level]
    return total
