"""Events from prices: each move that is larger than a given change."""

import math

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.errors import InputError
from streamhoi.sources.triggers.trigger import Trigger

_RELATIVE = {"%": 100, "bp": 10_000, "bps": 10_000}
#: From 100 to 102 is no more than 2%, although floats make it 2.0000000000000018%.
_ROUNDING = 2.0**-50


class PriceMoves(Trigger):
    """Makes an event of each move from a symbol's previous value that is larger than `change`.

    `change` is a share ("2%", "25bp") or, as a plain number, an amount in the values' own unit.
    With `signed`, rises of AAPL are "AAPL+" and its falls "AAPL-".
    `time_unit` is the unit of times that are plain numbers.

    >>> moves = PriceMoves("2%", signed=True)
    >>> moves.update([1, 2, 3], ["a", "a", "a"], [100, 101, 97]).symbols.tolist()
    ['a-']
    """

    def __init__(self, change: float | str, *, signed: bool = False, time_unit: str = "s") -> None:
        super().__init__({"previous": math.nan}, signed, time_unit)
        text = str(change).strip().lower()
        suffix = next((suffix for suffix in _RELATIVE if text.endswith(suffix)), "")
        self.is_relative = bool(suffix)
        self.saw_negative = False
        try:
            self._size = float(text.removesuffix(suffix)) / _RELATIVE.get(suffix, 1)
        except ValueError:
            self._size = math.nan
        if not 0 <= self._size < math.inf:
            raise InputError(f"--change {change!r} is not a size. Write it like 2%, 25bp or 0.5.")

    def _directions(
        self, slots: NDArray[np.int64], times: NDArray[np.int64], values: NDArray[np.float64]
    ) -> NDArray[np.int8]:
        self.saw_negative |= bool((values < 0).any())
        order = np.argsort(slots, kind="stable")
        slots, values = slots[order], values[order]
        starts = np.flatnonzero(np.diff(slots, prepend=-1))
        ends = np.flatnonzero(np.diff(slots, append=-1))
        previous = np.roll(values, 1)
        previous[starts] = self._memory["previous"][slots[starts]]
        self._memory["previous"][slots[ends]] = values[ends]

        with np.errstate(over="ignore"):
            move, scale = values - previous, np.abs(previous)
            least = self._size * (scale if self.is_relative else 1)
            large = np.abs(move) > least + (scale + least) * _ROUNDING
        directions = np.empty(len(values), np.int8)
        directions[order] = np.where(move > 0, 1, -1) * large
        return directions
