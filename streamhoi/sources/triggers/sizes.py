"""The size of a move, as --change gives it."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Floats
from streamhoi.core.base.errors import InputError

_SHARES = {"%": 100, "bp": 10_000, "bps": 10_000}
_DEVIATIONS = ("sd", "σ")
#: From 100 to 102 is no more than 2%, although floats make it 2.0000000000000018%.
_ROUNDING = 2.0**-50


class Size(NamedTuple):
    """A move must be larger than this `number` of its `unit`."""

    number: float
    unit: Literal["share", "sd", "amount"]

    @classmethod
    def of(cls, change: float | str) -> "Size":
        """The size that is written so."""
        text = str(change).strip().lower()
        suffix = next((suffix for suffix in (*_SHARES, *_DEVIATIONS) if text.endswith(suffix)), "")
        try:
            number = float(text.removesuffix(suffix)) / _SHARES.get(suffix, 1)
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise InputError(
                f"--change {change!r} is not a size. Write it like 2%, 25bp, 1.5sd or 0.5."
            )
        return cls(number, "share" if suffix in _SHARES else "sd" if suffix else "amount")

    def directions(self, before: Floats, after: Floats) -> NDArray[np.int8]:
        """1 for each large rise, -1 for each large fall, else 0. NaN makes no move."""
        with np.errstate(over="ignore"):
            move, scale = after - before, np.abs(before)
            least = self.number * (scale if self.unit == "share" else 1)
            large = np.abs(move) > least + (scale + least) * _ROUNDING
        directions: NDArray[np.int8] = (np.where(move > 0, 1, -1) * large).astype(np.int8)
        return directions


def takes_returns(change: float | str | None, bar: object, relative: bool) -> bool:
    """Whether moves need more than each price's last: bars, the market, or volatility."""
    return change is not None and (bar is not None or relative or Size.of(change).unit == "sd")
