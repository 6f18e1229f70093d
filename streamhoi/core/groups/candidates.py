"""A set of sources at one scale, with all that can be asked about it in one window."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streamhoi.core.base.settings import Settings
from streamhoi.core.groups.history import Held
from streamhoi.core.groups.measuring import Measure
from streamhoi.core.groups.occurrences import Occurrences, find_occurrences
from streamhoi.core.groups.reference import Members
from streamhoi.core.groups.significance import Budget, group_surprise
from streamhoi.core.groups.timeline import Timeline, lay_out
from streamhoi.core.results.bjs import Scorer

#: A set that lacks less than this much surprise is a near miss.
NEAR_MISS = 8.0
#: The test is taken to show at least this share of a standing group's hope.
_SAFE_SHARE = 0.4
#: Measuring a set costs its events, this many more, and one for so many events near it.
_OVERHEAD, _NEAR_PER_MEMBER = 1000, 16
#: A look may do this much work at each scale, and this much more for each event in the window.
_LEAST_WORK, _WORK_PER_EVENT = 2_000_000, 40


@dataclass
class View:
    """A window at one time scale, in nanoseconds."""

    held: Held
    within: int
    settings: Settings
    #: All the scales that share the budget, finest first.
    scales: tuple[int, ...]
    #: The work done on it, in events read. The clock is never asked, so results can be repeated.
    work: float = 0.0

    @property
    def exhausted(self) -> bool:
        """Whether it has had all the work that keeps a search's time in step with its events."""
        return self.work > _LEAST_WORK + _WORK_PER_EVENT * len(self.held.times)

    @property
    def max_lag(self) -> int:
        """The longest lag. At a scale that is wider than it, lags make no difference."""
        return self.settings.max_lag if self.settings.max_lag >= self.within else 0

    @cached_property
    def line(self) -> Timeline:
        """Its timeline."""
        return lay_out(self.held, self.within, self.max_lag, finest=self.within == self.scales[0])

    @cached_property
    def grid(self) -> int:
        """Lags are multiples of this: about half of `within`, in whole ticks of a coarse clock."""
        tick = self.held.tick if 8 * self.held.tick > self.within else 1
        return max(1, max(1, self.within // 2 // tick) * tick // self.line.quantum)

    @cached_property
    def budget(self) -> Budget:
        """What a group needs here."""
        starts, lags = self.line.starts, 2 * (self.line.max_lag // self.grid) + 1
        return Budget.of(self.settings, starts[1:] - starts[:-1], len(self.scales), lags)


class Candidate(Measure):
    """Members that might be a group."""

    def __init__(self, view: View, members: Members) -> None:
        super().__init__(view.line, members)
        self.view = view
        near = min(1.0, self.cover.shares[0]) * len(self.line.positions)
        view.work += _OVERHEAD + len(self.reference.positions) + near / _NEAR_PER_MEMBER

    @cached_property
    def occurrences(self) -> Occurrences:
        """When the members act together."""
        return find_occurrences(self.line, self.reference, self.level)

    @cached_property
    def group_surprise(self) -> float:
        """The surprise of the set as a whole."""
        return group_surprise(self.line, self.members)

    @cached_property
    def margin(self) -> float:
        """How much more surprising the set is than it must be to appear."""
        needed = self.view.budget.to_appear(self.members)
        return (self.hope if self.hope < needed - NEAR_MISS else self.group_surprise) - needed

    @cached_property
    def hope(self) -> float:
        """About the most that the test could show, from figures that are at hand."""
        return sum(map(max, self.figures.surprise.tolist())) * (1 - 1 / self.members.size)

    @cached_property
    def counts(self) -> tuple[float, float]:
        """The events that join an occurrence after its first, and how many chance would give."""
        found, level = self.occurrences, self.level
        observed = float(found.weights.sum() - found.weights[found.starts].sum())
        hits, expected = self.figures.hits[:, level].sum(), self.figures.expected[:, level].sum()
        return observed, float(expected * (observed / hits if hits else 1 / 2))

    @property
    def scorer(self) -> Scorer:
        """Any event of the window might have joined an occurrence."""
        trials, scoring = self.line.total, self.view.settings.scoring
        return Scorer(trials, trials + 2 * scoring.epsilon, scoring)

    @property
    def scored_counts(self) -> tuple[float, float]:
        """All the events in its occurrences, and how many chance would give."""
        (observed, expected), events = self.counts, float(self.occurrences.weights.sum())
        return events, expected * (events / observed if observed else 2)

    @cached_property
    def score(self) -> float:
        """The BJS score."""
        observed, expected = self.scored_counts
        return float(self.scorer.scores(np.array([observed]), np.array([expected]))[0])

    @property
    def may_appear(self) -> bool:
        """Whether it passes the test, and reaches the threshold."""
        threshold = self.view.settings.threshold(2)
        return self.margin >= 0 and self.score > 0 and self.score >= threshold

    @property
    def lasting_surprise(self) -> float:
        """What keeps a group standing. Far from the limit, a share of its hope spares the test."""
        safe = self.hope * _SAFE_SHARE
        far = safe > 2 * self.view.budget.to_stay(self.members)
        return safe if far else self.group_surprise

    @property
    def may_stay(self) -> bool:
        """The same, less the hysteresis."""
        threshold = self.view.settings.threshold(2, standing=True)
        passes = self.lasting_surprise >= self.view.budget.to_stay(self.members)
        return passes and self.score > 0 and self.score >= threshold
