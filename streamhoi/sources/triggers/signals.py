"""Events from continuous signals: each crossing of a threshold."""

import math

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.durations import TIME_LIMIT, parse_duration, unit_size
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.reading import Threshold
from streamhoi.sources.triggers.trigger import Trigger


class Crossings(Trigger):
    """Makes an event each time that a channel passes from within a threshold to beyond it.

    Args:
        threshold: The levels, and the dead time after an event.
        signed: Name upward crossings of 3 "3+", and downward ones "3-".
        time_unit: The unit of plain numbers.

    >>> crossings = Crossings(Threshold(above=1.0))
    >>> crossings.update([0, 1, 2], ["a", "b"], [[0, 0], [2, 0], [3, 5]]).symbols.tolist()
    ['a', 'b']
    """

    def __init__(self, threshold: Threshold, *, signed: bool = False, time_unit: str = "s") -> None:
        fresh = {"count": 0, "mean": 0.0, "variance": 0.0, "side": 0, "quiet_until": -TIME_LIMIT}
        super().__init__(fresh, signed, time_unit)
        self._baseline = threshold.baseline
        self._dead_time = parse_duration(
            threshold.dead_time, "--dead-time", unit_size(time_unit), zero=True
        )
        if threshold.above is None and threshold.below is None:
            raise InputError("a threshold needs a level. Give --above, --below or both.")
        if threshold.baseline < 2:
            raise InputError(f"--baseline is {threshold.baseline}. Give two samples or more.")
        self._above = _level(threshold.above, "--above", 1)
        self._below = _level(threshold.below, "--below", -1)
        if self._above[1] == self._below[1] and self._above[0] < self._below[0]:
            raise InputError("--above is lower than --below, so no value is between. Swap them.")

    def _directions(
        self, slots: NDArray[np.int64], times: NDArray[np.int64], values: NDArray[np.float64]
    ) -> NDArray[np.int8]:
        from streamhoi.sources.triggers.crossing_kernel import find_crossings

        limits = (self._above, self._below, self._dead_time, self._baseline)
        return find_crossings(slots, times, values, *limits, **self._memory)


def _level(level: float | str | None, flag: str, side: int) -> tuple[float, bool]:
    """The level, and whether it counts standard deviations from the running mean."""
    if level is None:
        return side * math.inf, False
    text = str(level).strip().lower()
    bare = text.removesuffix("sd").removesuffix("σ")
    try:
        number = float(bare)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{flag} {level!r} is not a level. Write it like 0.5, -40 or 4sd.")
    # "Below 4sd" and "below -4sd" are said of the same level.
    return (number, False) if bare == text else (side * abs(number), True)
