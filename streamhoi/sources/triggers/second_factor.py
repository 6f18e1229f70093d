"""The strongest factor in what the market leaves over: a large sector, or a faint broad tilt.

It is the first principal component of the residuals, followed by Oja's rule (1982). An instrument
whose loading lies far from most others is in a sector, and gets little say in what the market is.
The bulk of the loadings is taken out if the factor is faint, as that of cyclical against
defensive stocks is. Left in, it would join most of the market into one loose group.
"""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.sources.triggers.tuning import BULK, FACTOR_MEMORY, FAINT, LARGEST_PULL, LEAST_BULK
from streamhoi.sources.triggers.volatility import clip


class SecondFactor(NamedTuple):
    """What is remembered of each series."""

    #: Its residuals so far, and their mean product with the factor.
    residuals: Integers
    loading: Floats
    #: Its share of a full vote on the market's move.
    vote: Floats

    @classmethod
    def fresh(cls, count: int) -> "SecondFactor":
        """That of `count` series that have had no residual."""
        return cls(np.zeros(count, np.int64), np.zeros(count), np.ones(count))


@part_kernel
def faint_part(slots: Integers, scores: Floats, factor: SecondFactor) -> Floats:
    """What a faint factor has added to each of a bar's residuals, which are in deviations."""
    before, part = factor.loading[slots], np.zeros(len(slots))
    # The length of the loadings tends to the component's variance.
    variance, value = math.sqrt((before**2).sum()), 0.0
    for place in range(len(slots) if variance > 0 else 0):
        value += before[place] / variance * clip(scores[place], LARGEST_PULL)
    middle, bulk = _bulk_of(before)
    real = _real_share(variance, len(slots))
    for place, slot in enumerate(slots):
        offset, score = before[place] - middle, clip(scores[place], LARGEST_PULL)
        factor.vote[slot] = 1 / (1 + real * (offset / max(bulk, LEAST_BULK)) ** 2)
        if 1 < variance < FAINT * len(slots):
            # What is left of the factor has the variance of any other direction.
            share = (1 - 1 / math.sqrt(variance)) * min(1, factor.residuals[slot] / FACTOR_MEMORY)
            part[place] = share * (middle + clip(offset, bulk)) / variance * value
        factor.residuals[slot] += 1
        weight = 1 / min(factor.residuals[slot], FACTOR_MEMORY)
        factor.loading[slot] += weight * (score * (value if variance > 0 else 1) - before[place])
    return part


@part_kernel
def opposition(slots: Integers, factor: SecondFactor) -> float:
    """Minus the correlation that the factor puts between the top and bottom thirds of loadings."""
    ranked, third = np.sort(factor.loading[slots]), (len(slots) - 1) // 3
    variance = max(1.0, math.sqrt((ranked**2).sum()))
    return float(-ranked[third] * ranked[-1 - third]) / variance * _real_share(variance, len(slots))


@inner_kernel
def _real_share(variance: float, count: int) -> float:
    """How much of a first component's variance is beyond that of noise (Marchenko and Pastur)."""
    noise = (1 + math.sqrt(count / (2 * FACTOR_MEMORY))) ** 2
    return 1 - noise / max(variance, noise)


@part_kernel
def _bulk_of(loadings: Floats) -> tuple[float, float]:
    """Its middle and its reach, from the half of the loadings that lie closest together.

    A sector of nearly half the market would drag a median to the edge of the rest.
    """
    ranked, half = np.sort(loadings), len(loadings) // 2
    first = (ranked[half:] - ranked[: len(ranked) - half]).argmin()
    closest = ranked[first : first + half + 1]
    return closest.mean(), BULK * (closest[-1] - closest[0])
