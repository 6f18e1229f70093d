"""The loop over samples behind `Crossings`, apart so that numba is imported only for it."""

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Floats, GivenFloats, GivenIntegers, Integers
from streamhoi.core.base.jit.kernels import kernel

#: A level in standard deviations holds only after this many samples.
_WARM_UP = 30


@kernel
def find_crossings(
    slots: Integers,
    times: GivenIntegers,
    values: GivenFloats,
    above: tuple[float, bool],
    below: tuple[float, bool],
    dead_time: int,
    baseline: int,
    count: Integers,
    mean: Floats,
    variance: Floats,
    side: Integers,
    quiet_until: Integers,
) -> NDArray[np.int8]:
    """1 for each sample that crosses upwards, -1 downwards, else 0.

    A level is (number, whether it is in deviations). The last five arrays are indexed by a
    sample's slot, and updated: `side` is where the channel's previous sample lay.
    """
    directions = np.zeros(len(values), np.int8)
    for row in range(len(values)):
        slot, value = slots[row], values[row]
        offset = value - mean[slot]
        deviation = np.sqrt(variance[slot]) if count[slot] >= _WARM_UP else np.nan
        high = offset > above[0] * deviation if above[1] else value > above[0]
        low = offset < below[0] * deviation if below[1] else value < below[0]
        now = 1 if high else -1 if low else 0
        if now and now != side[slot] and count[slot] and times[row] >= quiet_until[slot]:
            directions[row] = now
            quiet_until[slot] = times[row] + dead_time
        side[slot] = now

        # The plain mean and variance at first, and exponentially weighted ones from `baseline` on.
        count[slot] += 1
        weight = 1 / min(count[slot], baseline)
        mean[slot] += weight * offset
        variance[slot] = (1 - weight) * (variance[slot] + weight * offset**2)
    return directions
