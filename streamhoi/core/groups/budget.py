"""The limits that keep false groups within the budget. docs/groups.md has the argument."""

import math
from bisect import bisect_right
from functools import lru_cache

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.base.settings import Settings
from streamhoi.core.groups.measuring import Measure

#: A window is searched at most this many times in its length, however often it is scored.
MOST_LOOKS = 120
#: This much hysteresis halves the surprise that a standing group needs.
_HYSTERESIS_PER_HALF = 0.1
#: One search may admit by chance this share of a group's members, times the square of its size, up
#: to the second figure: one stray spoils a pair, but not a group of twenty.
_STRAYS, _MOST_STRAYS, _DEFAULT_BUDGET = 0.0001, 0.02, 0.01
#: However few the outsiders are, at most this share of them is admitted by chance. The share
#: rises in step with a group that has more members than the second figure.
_MOST_ADMITTED, _LARGE = 1 / 800, 20
#: Sources with at least so many events form a tier, whose sets get this share of the budget.
_TIERS, _TIER_SHARES = (2, 6, 16, 64, 256), (0.68, 0.08, 0.08, 0.08, 0.08)


class Budget:
    """The surprise that a group or a member needs in one window.

    Args:
        settings: The detector's.
        starts: Where each source's events begin among those of all sources.
        scales: How many scales share the budget.
        lags: How many lags a member could have been given.
    """

    def __init__(self, settings: Settings, starts: Integers, scales: int, lags: int) -> None:
        self.lags, self._tiers = lags, tuple(_count_tiers(starts).tolist())
        #: The active sources. One that has a single event can be in no group.
        self.sources: int = max(2, self._tiers[0])
        looks = min(MOST_LOOKS, max(1, settings.span / settings.every)) if settings.span else 1
        # Sets with lags get half of the budget.
        self._per_look = settings.false_alarms / (scales * looks * (2 if lags > 1 else 1))
        self._lenience = min(10, settings.false_alarms / _DEFAULT_BUDGET)
        self._staying: float = 0.5 ** (settings.hysteresis / _HYSTERESIS_PER_HALF)

    def to_appear(self, group: Measure) -> float:
        """The group pays for every other set of its size, at every scale, lag and look."""
        # Sets of busy sources are few, and have a part of the budget to themselves.
        size, reached = group.size, max(1, bisect_right(_TIERS, min(group.events)))
        sets = _log_sets(self._tiers[:reached], size)
        if self.lags > 1 and group.members.spread:
            sets += (size - 1) * math.log(self.lags)
        # Sizes share the budget as 1/2, 1/6, 1/12 and so on.
        return max(math.log(2), sets + math.log(size * (size - 1) / self._per_look))

    def to_stay(self, group: Measure) -> float:
        """What a standing group needs."""
        return self.to_appear(group) * self._staying

    def to_join(self, size: int) -> float:
        """What a member of a group of `size` needs. It eases as the group grows."""
        strays = size * min(_STRAYS * size**2, _MOST_STRAYS)
        admitted = min(strays / max(self.sources, size), _MOST_ADMITTED * max(1, size / _LARGE))
        return math.log(self.lags / (admitted * self._lenience))


@lru_cache(maxsize=256)
def _log_sets(tiers: tuple[int, ...], size: int) -> float:
    """The logarithm of the sets of a size, over their share of the budget, in the cheapest tier."""
    return min(
        math.lgamma(max(sources, size) + 1)
        - math.lgamma(max(0, sources - size) + 1)
        - math.log(share)
        for sources, share in zip(tiers, _TIER_SHARES, strict=False)
    ) - math.lgamma(size + 1)


@kernel
def _count_tiers(starts: Integers) -> Integers:
    tiers = np.zeros(len(_TIERS), np.int64)
    for tier, least in enumerate(_TIERS):
        sources = 0
        for letter in range(len(starts) - 1):
            sources += starts[letter + 1] - starts[letter] >= least
        tiers[tier] = sources
    return tiers
