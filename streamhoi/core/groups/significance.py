"""The test that keeps false groups within the budget. docs/groups.md has the argument."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.compiling import lean_kernel
from streamhoi.core.base.settings import Settings
from streamhoi.core.groups.measuring import probe
from streamhoi.core.groups.reference import Members, reference_of
from streamhoi.core.groups.tallies import cover
from streamhoi.core.groups.timeline import Timeline

#: A window is searched at most this many times in its length, however often it is scored.
MOST_LOOKS = 120
#: This much hysteresis halves the surprise that a standing group needs.
_HYSTERESIS_PER_HALF = 0.1
#: One search may admit this share of a group's members by chance for each member that it has, up
#: to the second figure: one stray spoils a pair, but not a group of twenty.
_STRAYS, _MOST_STRAYS, _DEFAULT_BUDGET = 0.0003, 0.006, 0.01
#: Sources with at least so many events form a tier, whose sets get this share of the budget.
_TIERS, _TIER_SHARES = np.array([2, 6, 16, 64, 256]), (0.68, 0.08, 0.08, 0.08, 0.08)


def _log_sets(sources: int, size: int) -> float:
    return math.lgamma(sources + 1) - math.lgamma(size + 1) - math.lgamma(sources - size + 1)


def group_surprise(line: Timeline, members: Members) -> float:
    """How surprising it would be if the members were independent.

    The last third is tested against the rest, which is then split in the same way.
    Each member but one is tested once, and only against members that are tested later, so the
    p-values combine as independent ones do.
    """
    total, size = 0.0, members.size
    # The quietest show best when the group acts. Of the last two, the quieter is the sharper test.
    order = line.totals[members.letters].argsort(kind="stable")
    members = members.only(np.concatenate([order[1::-1], order[2:]]))
    while size > 1:
        cut = size - max(1, (size + 1) // 3)
        earlier, later = members.only(slice(cut)), slice(cut, size)
        reference, tested = reference_of(line, earlier), members.only(later)
        by_level = np.zeros(reference.levels[-1] + 1)
        for lag in set(tested.lags.tolist()):
            # Outsiders are looked for where the tested members are, after their lag.
            covered = cover(line, reference, members.letters, lag)
            figures = probe(line, reference, covered, tested.only(tested.lags == lag))
            by_level += figures.surprise.sum(axis=0)
        total += by_level.max() - math.log(len(by_level))
        size = earlier.size
    return _gamma_surprise(total, members.size - 1)


@lean_kernel
def _gamma_surprise(total: float, terms: int) -> float:
    """The surprise of a sum of independent surprises: Fisher's method, bounded by a series."""
    if total <= terms:
        return 0.0
    last = (terms - 1) * math.log(total) - math.lgamma(terms) - total
    return max(0.0, math.log1p(-(terms - 1) / total) - last)


@dataclass(frozen=True, slots=True)
class Budget:
    """The surprise that a group or a member needs in one window."""

    settings: Settings
    #: The events of each source, and how many sources have those of each tier.
    events: Integers
    tiers: list[int]
    scales: int
    #: The lags that a member could have been given.
    lags: int

    @classmethod
    def of(cls, settings: Settings, events: Integers, scales: int, lags: int) -> "Budget":
        """The budget of a window whose sources have so many `events`."""
        tiers = np.bincount(_TIERS.searchsorted(events, "right"), minlength=len(_TIERS) + 1)
        return cls(settings, events, tiers[:0:-1].cumsum()[::-1].tolist(), scales, lags)

    @property
    def sources(self) -> int:
        """The active sources. One that has a single event can be in no group."""
        return max(2, self.tiers[0])

    def to_appear(self, members: Members) -> float:
        """The group pays for every other set of its size, at every scale, lag and look."""
        settings, size = self.settings, members.size
        # Sets of busy sources are few, and have a part of the budget to themselves.
        reached = max(1, bisect_right(_TIERS, self.events[members.letters].min()))
        sets = min(
            _log_sets(max(sources, size), size) - math.log(share)
            for sources, share in zip(self.tiers[:reached], _TIER_SHARES, strict=False)
        )
        looks = min(MOST_LOOKS, max(1, settings.span / settings.every)) if settings.span else 1
        # Sizes share the budget as 1/2, 1/6, 1/12 and so on, and lags get half of it.
        shares = size * (size - 1) * self.scales * looks * (2 if self.lags > 1 else 1)
        lagged = (size - 1) * math.log(self.lags) * (self.lags > 1 and bool(np.ptp(members.lags)))
        return max(math.log(2), sets + lagged + math.log(shares / settings.false_alarms))

    def to_stay(self, members: Members) -> float:
        """What a standing group needs."""
        halvings = self.settings.hysteresis / _HYSTERESIS_PER_HALF
        return float(self.to_appear(members) * 0.5**halvings)

    def to_join(self, size: int) -> float:
        """What a member of a group of `size` needs. It eases as the group grows."""
        share = min(_STRAYS * size, _MOST_STRAYS)
        strays = size * share * min(10, self.settings.false_alarms / _DEFAULT_BUDGET)
        return math.log(max(self.sources, size) * self.lags / strays)
