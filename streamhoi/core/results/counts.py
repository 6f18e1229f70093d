"""How often a template occurred."""

import math
from dataclasses import dataclass

from streamhoi.core.base.coded import Symbol

#: The normal quantile of a two-sided interval of 95 %.
_QUANTILE = 1.959964


@dataclass(frozen=True, slots=True, kw_only=True)
class TemplateCount:
    """How often a template has occurred, and how often chance would have made it.

    Attributes:
        group, key, members, within: The template's.
        observed: The occurrences that were reported.
        expected: How many would have been, had each member acted on its own.
        seconds: The time from the first event to the last.
        absent: The members that have had no event.
        weak: Whether chance brings all members together so often that most occurrences are missed.
    """

    group: Symbol
    key: Symbol | None
    members: tuple[Symbol, ...]
    within: float
    observed: int
    expected: float
    seconds: float
    absent: tuple[Symbol, ...]
    weak: bool

    @property
    def rate(self) -> float:
        """The occurrences a second that chance does not account for."""
        return self._beyond_chance(self.observed)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval of `rate`, if occurrences are independent of each other."""
        low, high = _byar(self.observed, -_QUANTILE), _byar(self.observed + 1, _QUANTILE)
        return self._beyond_chance(low), self._beyond_chance(high)

    def _beyond_chance(self, count: float) -> float:
        return max(0.0, count - self.expected) / self.seconds if self.seconds else math.nan


def _byar(count: int, quantile: float) -> float:
    """Byar's approximation to a limit of the exact interval of a Poisson count."""
    return count and count * (1 - 1 / (9 * count) + quantile / (3 * math.sqrt(count))) ** 3
