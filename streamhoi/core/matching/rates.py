"""How rare each event of a member is, by that member's past alone."""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.matching.tuning import BURST, LONGEST_PAUSE, RATE_MEMORY, SPELL

#: What is kept of a member: its last events and the time that they took, and its events in the
#: last burst's and spell's length of time. All fade.
_EVENTS, _TIME, _IN_BURST, _IN_SPELL = range(4)
#: Sums of gaps stay within 64 bits.
_LONGEST_GAP = 2.0**52


def no_rates(size: int) -> Floats2D:
    """A row for each of so many members, of which nothing is known."""
    return np.zeros((size, 4))


def steady_rates(rates: Floats2D) -> Floats:
    """Each member's events a nanosecond; 0 if no time has passed."""
    events, times = rates[:, _EVENTS], rates[:, _TIME]
    steady: Floats = np.divide(events, times, out=np.zeros(len(rates)), where=times > 0)
    return steady


@inner_kernel
def usual_gap(rate: Floats, pause: float, within: int) -> int:
    """Note an event that came after a `pause`, and give one over its member's rate just then.

    The event itself counts, so that even the first is not taken for rarer than it is.
    """
    counted = pause
    if rate[_EVENTS]:
        counted = min(pause, LONGEST_PAUSE * max(rate[_TIME] / rate[_EVENTS], within))
    kept = 1 - 1 / RATE_MEMORY
    rate[_EVENTS], rate[_TIME] = kept * rate[_EVENTS] + 1, kept * rate[_TIME] + counted
    gap = min(rate[_TIME] / rate[_EVENTS], _LONGEST_GAP)
    for column, length in ((_IN_BURST, float(BURST * within)), (_IN_SPELL, SPELL * float(within))):
        recent = rate[column] * math.exp(-pause / length)
        rate[column] = recent + 1
        # One recent event is no rise.
        if recent > 1:
            gap = min(gap, length / (recent - 1))
    return int(gap)
