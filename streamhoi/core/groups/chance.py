"""From a source's tally to what chance expects of it, and how surprising its hits are.

*Surprise* is minus the natural logarithm of a p-value.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats
from streamhoi.core.base.compiling import kernel, lean_kernel
from streamhoi.core.groups.tallies import CLOSE, ECHOES, FLANK, HITS, NEAR_FLANK, OUTSIDE, STEADY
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


@lean_kernel
def _local(flank: float, near_flank: float, steady: float) -> float:
    """What the flanks expect. Where they differ from the steady count, their own noise is added."""
    mean, noise = flank / (2 * FLANKS), math.sqrt(flank) / (2 * FLANKS)
    doubt = min(noise + 0.1 * mean, max(0.0, mean - steady - noise))
    # Shared changes of rate make a broad hill, whose top the nearest slots show best.
    return max(mean + doubt, (near_flank - 2 * math.sqrt(near_flank)) / 2 * 1.1)


@kernel
def surprises(hits: Floats, events: Floats, expected: Floats) -> Floats:
    """The surprise of each count of hits."""
    result = np.empty(len(hits))
    for row in range(len(hits)):
        result[row] = _surprise(hits[row], events[row], expected[row])
    return result


@lean_kernel
def _surprise(hits: float, events: float, expected: float) -> float:
    """No more than that of the binomial tail, which a geometric series bounds."""
    if hits <= expected or expected >= events:
        return 0.0
    chance, misses = max(expected / events, 1e-12), max(0.0, events - hits)
    ways = math.lgamma(hits + misses + 1) - math.lgamma(hits + 1) - math.lgamma(misses + 1)
    first = ways + hits * math.log(chance) + misses * math.log1p(-chance)
    ratio = misses * chance / ((hits + 1) * (1 - chance))
    return max(0.0, math.log1p(-ratio) - first)
