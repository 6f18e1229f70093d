"""What senders write where they have no value: a time of 0, the largest integer, [deleted]."""

import re

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.durations import SECOND
from streamhoi.sources.base.notes import Reason

#: The causes for such cells. A table passes their rows over, for these reasons.
PLACEHOLDER_TIME = "the time stands for none. Give the row its time, or remove it."
PLACEHOLDER_NAME = "the name stands for none. Give the row its name, or remove it."
REASONS = {
    PLACEHOLDER_TIME: Reason("row", "with no real time (such as 0)", "Check --time.", 0.9),
    PLACEHOLDER_NAME: Reason("row", "of nobody (such as [deleted])", "Check --symbol.", 0.9),
}

#: Nobody is called so, and no post says so.
ERASED = frozenset(
    brackets.format(spelling)
    for word in ("deleted", "removed", "redacted", "unknown", "unavailable", "anonymous", "none")
    for spelling in (word, word.title(), word.upper())
    for brackets in ("[{}]", "<{}>", "({})")
)
#: The ends of the ranges of integers and of dates.
is_end_of_time = re.compile(
    r"-?922337203685477580[78]|18446744073709551615|-6213559680(?:0{3})*0"
    r"|(?:0000-00-00|(?:0001|1601|1753)-01-01|1677-09-21|2262-04-11|2554-07-21|9999-12-31)"
    r"(?:[T ].*)?"
).fullmatch

_DAY = 86_400 * SECOND
#: Where Unix and spreadsheets begin to count, give or take a zone; and where 32 bits end.
_LANDMARKS = np.array([0, -25_569 * _DAY, -25_567 * _DAY, 2**31 * SECOND, 2**32 * SECOND])
_SLACK = np.array([_DAY] * 3 + [SECOND + 1] * 2)
_FAR = 1000 * _DAY
#: The largest integers, the same in billionths, and the largest floats.
_LARGEST = np.array([2**31 - 1, 2**31, 2**32 - 1, 2.0**63, 2.0**64, 2**63 / 1e9])
_LARGEST_FLOAT = 3.4e38


class DateSpan:
    """The span of a column's real dates, by which a placeholder is told from an early one."""

    def __init__(self, ends: list[int] | None = None) -> None:
        self.ends = ends or []

    def placeholders(self, times: NDArray[np.int64], bad: list[int]) -> dict[int, str]:
        """The rows whose time is a landmark years away from every other. Those `bad` have none."""
        real, marked = times, np.empty(0, np.int64)
        if bad or not _DAY < times.min() <= times.max() < _LANDMARKS[3] - _DAY:
            near = (np.abs(times[:, None] - _LANDMARKS) < _SLACK).any(axis=1)
            marked = np.setdiff1d(np.flatnonzero(near), bad)
            real = np.delete(times, [*bad, *marked])
        if ends := self.ends + ([int(real.min()), int(real.max())] if len(real) else []):
            self.ends = [min(ends), max(ends)]
            far = (times[marked] < min(ends) - _FAR) | (times[marked] > max(ends) + _FAR)
            return dict.fromkeys(marked[far].tolist(), PLACEHOLDER_TIME)
        return {}


def is_largest(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which values are the largest or the least that their type holds."""
    sizes = np.abs(values)
    large: NDArray[np.bool_] = sizes >= _LARGEST[0]
    if large.any():
        large &= np.isin(sizes, _LARGEST) | (sizes >= _LARGEST_FLOAT)
    return large
