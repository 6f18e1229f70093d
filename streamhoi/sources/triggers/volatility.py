"""Each instrument's recent volatility, from its earlier returns."""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.sources.triggers.tuning import (
    FALL,
    LARGEST_RETURN,
    LATEST_MEMORY,
    RISE,
    STALE,
    VOLATILITY_MEMORY,
    WARM_UP,
)


class Volatility(NamedTuple):
    """For each series, how many returns it has had, and their recent root mean square."""

    returns: Integers
    deviation: Floats
    #: The same over its last few returns.
    latest: Floats

    @classmethod
    def fresh(cls, count: int) -> "Volatility":
        """That of `count` series that have had no return."""
        return cls(np.zeros(count, np.int64), np.zeros(count), np.zeros(count))


@kernel
def in_deviations(
    slots: Integers, returns: Floats, unchanged: Integers, volatility: Volatility
) -> Floats:
    """Each return over the volatility before it. NaN if either is not known."""
    scaled = np.full(len(slots), np.nan)
    for row, slot in enumerate(slots):
        if not np.isnan(returns[row]) and unchanged[row] <= STALE:
            if volatility.returns[slot] >= WARM_UP:
                scaled[row] = returns[row] / volatility.deviation[slot]
            learn(volatility, slot, returns[row])
    return scaled


@inner_kernel
def learn(volatility: Volatility, slot: int, value: float) -> None:
    """Take in a return: into a plain mean at first, and then an exponentially weighted one."""
    deviation = volatility.deviation[slot]
    if value == 0 and deviation == 0:
        return
    volatility.returns[slot] += 1
    if volatility.returns[slot] > WARM_UP // 2:
        value = clip(value, LARGEST_RETURN * deviation)
    count = volatility.returns[slot]
    latest = _updated(volatility.latest[slot], value, min(count, LATEST_MEMORY))
    deviation = _updated(deviation, value, min(count, VOLATILITY_MEMORY))
    volatility.latest[slot] = latest
    volatility.deviation[slot] = (
        deviation if deviation / FALL <= latest <= deviation * RISE else latest
    )


@inner_kernel
def _updated(deviation: float, value: float, memory: int) -> float:
    return math.sqrt(deviation**2 + (value**2 - deviation**2) / memory)


@inner_kernel
def clip(value: float, limit: float) -> float:
    """The value, but no further from zero than `limit`."""
    return max(-limit, min(limit, value))
