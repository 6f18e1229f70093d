"""The gaps between events, and the time scales that are worth trying on them."""

import math

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.durations import SECOND
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded
from streamhoi.sources.base.source import Column

_MINUTE, _HOUR, _DAY = 60 * SECOND, 3_600 * SECOND, 86_400 * SECOND
_YEAR = 365 * _DAY
#: Round durations, each some twice the last.
_ROUND = (
    *(digit * 10**power for power in range(10) for digit in (1, 2, 5)),
    *(count * SECOND for count in (10, 30)),
    *(count * _MINUTE for count in (1, 2, 5, 10, 30)),
    *(count * _HOUR for count in (1, 2, 6, 12)),
    *(count * _DAY for count in (1, 2, 5, 10, 30, 100, 365, 1_000, 3_650)),
)
#: The values tried run from this share of the gaps to all but this share.
TAIL = 0.005
#: A `within` that spans many more events than this is slow to try.
_MOST_GAPS = 50


def gaps_between(batch: Batch, *columns: Column | None) -> Integers:
    """The nanoseconds between consecutive events that agree in these columns, sorted."""
    times = batch.times.view(np.int64)
    apart = np.array([coded(each).codes for each in columns if each is not None])
    if not len(apart):
        return np.sort(np.diff(times))
    rows = np.lexsort(apart)
    return np.sort(np.diff(times[rows])[~np.diff(apart[:, rows]).any(axis=0)])


def dts_to_try(gaps: Integers) -> list[int]:
    """Round values that span the gaps."""
    positive = gaps[gaps > 0]
    return _spanning(gaps, *np.quantile(positive, [TAIL, 1 - TAIL])) if len(positive) else [SECOND]


def withins_to_try(gaps: Integers, own_gaps: Integers) -> list[int]:
    """Round values from the short gaps to those between one source's own events.

    Strangers do not part a group, so its scale may be many gaps long. But past its members' own
    gaps, every source is near every other.
    """
    positive, own = gaps[gaps > 0], own_gaps[own_gaps > 0]
    if not len(positive):
        return [SECOND]
    longest = np.median(own) / 2 if len(own) else positive[-1]
    longest = min(longest, np.median(positive) * _MOST_GAPS, _YEAR / 2)
    return _spanning(gaps, min(np.quantile(positive, TAIL), longest / 10), longest)


def around(value: int) -> list[int]:
    """A value, and round ones from a tenth of it to ten times it."""
    return sorted({value, *(each for each in _ROUND if value <= 10 * each <= 100 * value)})


def _spanning(gaps: Integers, shortest: float, longest: float) -> list[int]:
    """Round values that span a range, but for one that equals the clock's tick."""
    positive = gaps[gaps > 0]
    low, high = np.searchsorted(_ROUND, [shortest, longest], side="right")
    values, tick = list(_ROUND[max(0, low - 1) : high + 1]), int(positive[0])
    if np.mean(positive < 1.5 * tick) < TAIL or tick > _ROUND[-1]:
        return values
    # The clock is coarse, and the gap rule strict: half a tick joins only ties, 1.5 joins ticks.
    shares = (0.5, 1.5) if gaps[0] == 0 else (1.5,)
    unit = next(unit for unit in (_HOUR, _MINUTE, 1) if tick % (2 * unit) == 0 or unit == 1)
    near = {math.ceil(float(f"{share * tick / unit:.3g}")) * unit for share in shares}
    return [*sorted(near), *(dt for dt in values if dt > 2 * tick)]
