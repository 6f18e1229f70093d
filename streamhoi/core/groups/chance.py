"""From a source's tally to what chance expects of it, and how surprising its hits are.

*Surprise* is minus the natural logarithm of a p-value.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats
from streamhoi.core.base.compiling import inner_kernel, kernel, lean_kernel
from streamhoi.core.groups.reference import LADDER
from streamhoi.core.groups.tallies import (
    CLOSE,
    ECHOES,
    FLANK,
    HITS,
    NEAR_FLANK,
    OUTSIDE,
    STEADY,
    Cover,
)
from streamhoi.core.groups.timeline import FLANKS


@kernel
def judge(
    tallies: Floats, totals: Floats, echo_chance: float, tolerance: float
) -> tuple[Floats, Floats]:
    """The expected hits and the surprise of each source at each level.

    `echo_chance` is the chance that two events dropped anywhere follow each other closely.
    """
    sources, _, levels = tallies.shape
    expected, surprise = np.empty((sources, levels)), np.empty((sources, levels))
    for source in range(sources):
        for level in range(levels):
            counts, events = tallies[source, :, level], totals[source]
            hits, steady = counts[HITS], max(counts[STEADY], counts[OUTSIDE])
            local = _local(counts[FLANK], counts[NEAR_FLANK], steady)
            mean = expected[source, level] = min(events, tolerance * max(steady, local))
            usual = hits * max(hits * echo_chance, counts[CLOSE] * mean / max(events, 1.0) ** 2)
            clump = 1 + 2 * max(0.0, counts[ECHOES] - usual - math.sqrt(usual)) / max(hits, 1.0)
            surprise[source, level] = _surprise(hits / clump, events / clump, mean / clump)
    return expected, surprise


@inner_kernel
def _local(flank: float, near_flank: float, steady: float) -> float:
    """What the flanks expect. Where they differ from the steady count, their own noise is added."""
    mean, noise = flank / (2 * FLANKS), math.sqrt(flank) / (2 * FLANKS)
    doubt = min(noise + 0.1 * mean, max(0.0, mean - steady - noise))
    # Shared changes of rate make a broad hill, whose top the nearest slots show best.
    return max(mean + doubt, (near_flank - 2 * math.sqrt(near_flank)) / 2 * 1.1)


@lean_kernel
def telling_level(hits: Floats, expected: Floats, surprise: Floats) -> int:
    """The most surprising level among those that need at least half the usual attendance."""
    most, usual = 0.0, 1
    for level in range(hits.shape[1]):
        excess = _column_sum(hits, level) - _column_sum(expected, level)
        most = max(most, excess)
        usual = LADDER[level] if excess > 0 and excess >= most / 2 else usual
    best, telling = -1.0, 0
    for level in range(hits.shape[1]):
        if (level + 1 == len(LADDER) or LADDER[level + 1] > (usual + 1) // 2) and _column_sum(
            surprise, level
        ) > best:
            best, telling = _column_sum(surprise, level), level
    return telling


@inner_kernel
def _column_sum(table: Floats, column: int) -> float:
    total = 0.0
    for row in range(len(table)):
        total += table[row, column]
    return total


@kernel
def screen(covered: Cover, totals: Floats, level: int, least_part: float) -> Floats:
    """A rough surprise for each stranger, at this level or the next; 0 if its part is too small."""
    rough = np.zeros(len(covered.strangers))
    for column in range(level, min(level + 2, len(covered.shares))):
        all_hits = _column_sum(covered.stranger_hits, column)
        for row, letter in enumerate(covered.strangers):
            hits, events = covered.stranger_hits[row, column], totals[letter]
            theirs = (all_hits - hits) / max(covered.outsiders - events, 1.0)
            expected = events * max(covered.shares[column], theirs)
            if hits - expected >= least_part:
                rough[row] = max(rough[row], _surprise(hits, events, expected))
    return rough


@inner_kernel
def _surprise(hits: float, events: float, expected: float) -> float:
    """No more than that of the binomial tail, which a geometric series bounds."""
    if hits <= expected or expected >= events:
        return 0.0
    chance, misses = max(expected / events, 1e-12), max(0.0, events - hits)
    ways = math.lgamma(hits + misses + 1) - math.lgamma(hits + 1) - math.lgamma(misses + 1)
    first = ways + hits * math.log(chance) + misses * math.log1p(-chance)
    ratio = misses * chance / ((hits + 1) * (1 - chance))
    return max(0.0, math.log1p(-ratio) - first)
