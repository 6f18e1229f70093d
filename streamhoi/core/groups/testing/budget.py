"""The limits that keep false groups within the budget. docs/groups.md has the argument."""

import math
from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.settings import Settings
from streamhoi.core.groups.testing.tails import log_choose
from streamhoi.core.groups.tuning import (
    BUDGET_PARTS,
    FEW,
    LEAST_PART,
    SEARCHES_A_WINDOW,
    STRAYS,
    TIERS,
)
from streamhoi.core.groups.window.members import Members

_DEFAULTS = Settings.of()
#: The tiers of busy sources have a part of the budget between them.
_TIER_SHARES = (1 - LEAST_PART, *[LEAST_PART / (len(TIERS) - 1)] * (len(TIERS) - 1))
_WINDOW, _STRETCHES, _RUNNING = BUDGET_PARTS


class Shares(NamedTuple):
    """What one look may spend of a window's budget: on the whole window, and on its stretches."""

    of_window: float
    of_stretches: float = 0.0

    @classmethod
    def accrued(cls, span: int, since_search: int, since_look: int) -> "Shares":
        """The budget accrues with time, and a look spends only what has."""
        return cls(
            min(1.0, since_search / span) * _WINDOW, min(1.0, since_look / span) * _STRETCHES
        )

    @classmethod
    def usual(cls, settings: Settings) -> "Shares":
        """Those of a search of the whole window, or of a recording."""
        if not (span := settings.span):
            return cls(1.0)
        return cls.accrued(span, max(settings.every, span // SEARCHES_A_WINDOW), 0)


class Budget:
    """The surprise that a group or a member needs in one window.

    Args:
        settings: The detector's.
        counts: The number of each source's events.
        scales: How many scales share the budget.
        lags: How many lags a member could have been given.
        share: What this look may spend on this stretch, of a window's budget.
    """

    def __init__(
        self, settings: Settings, counts: Integers, scales: int, lags: int, share: float
    ) -> None:
        self.lags, self._counts, self._share = lags, counts, share
        self._tiers = tuple(int(np.count_nonzero(counts >= least)) for least in TIERS)
        #: The active sources. One that has a single event can be in no group.
        self.sources: int = max(2, self._tiers[0])
        # Sets with lags get half of the budget.
        self._per_look = settings.false_alarms * share / (scales * (2 if lags > 1 else 1))
        self._above_usual = math.log(Shares.usual(settings).of_window / share)
        self._strays = STRAYS * min(FEW, settings.false_alarms / _DEFAULTS.false_alarms)
        self._staying: float = 0.5 ** (settings.hysteresis / _DEFAULTS.hysteresis)

    def to_appear(self, members: Members) -> float:
        """A set pays for every other of its size, at every scale, lag and look."""
        size, fewest = members.size, min(map(self._counts.item, members.sources))
        sets = _log_sets(self._tiers[: max(1, bisect_right(TIERS, fewest))], size)
        if self.lags > 1 and members.spread:
            sets += (size - 1) * math.log(self.lags)
        # Sizes share the budget as 1/2, 1/6, 1/12 and so on, which add up to 1 − 1/N.
        sizes = size * (size - 1) * (1 - 1 / self.sources)
        return max(math.log(2), sets + math.log(sizes / self._per_look))

    def to_begin(self, members: Members) -> float:
        """What the running test needs. It pays for no look, since its statistic has time in it."""
        return self.to_appear(members) + math.log(self._share / _RUNNING)

    def to_stay(self, members: Members) -> float:
        """What a standing group needs: by default, half as much as in a usual search."""
        return self.staying(self.to_appear(members))

    def among(self, tests: int) -> float:
        """What each of so many tests needs, if they share the whole budget."""
        return math.log(max(2, tests) / self._per_look)

    def staying(self, needed: float) -> float:
        """What keeps standing whatever `needed` so much to appear."""
        return max(math.log(2), needed - self._above_usual) * self._staying

    def to_join(self, size: int) -> float:
        """What a member of a group of `size` needs. It eases as the group grows."""
        strays = size * self._strays * min(1.0, size / FEW) ** 2
        return math.log(self.lags * max(self.sources, FEW * FEW) / strays)


@lru_cache(maxsize=256)
def _log_sets(tiers: tuple[int, ...], size: int) -> float:
    """Minus the logarithm of what a set gets of its size's budget, from each tier that it is in."""
    sets = [log_choose(float(max(sources, size)), float(size)) for sources in tiers]
    shares = zip(sets, _TIER_SHARES, strict=False)
    return sets[-1] - math.log(sum(share * math.exp(sets[-1] - each) for each, share in shares))
