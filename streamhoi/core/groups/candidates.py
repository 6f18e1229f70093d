"""A set of sources at one scale, with all that can be asked about it in one window."""

from streamhoi.core.base.lazy import lazy
from streamhoi.core.groups.measuring import Measure
from streamhoi.core.groups.members import Members
from streamhoi.core.groups.occurrences import Occurrences, find_occurrences
from streamhoi.core.groups.significance import group_surprise
from streamhoi.core.groups.view import View
from streamhoi.core.results.bjs import Scorer

#: A set that lacks less than this much surprise is a near miss.
NEAR_MISS = 8.0
#: The test is taken to show at least this share of a standing group's hope.
_SAFE_SHARE = 0.4


class Candidate(Measure):
    """Members that might be a group."""

    def __init__(self, view: View, members: Members) -> None:
        super().__init__(view.line, members)
        self.view = view
        #: About the most that the test could show, from figures that are at hand.
        self.hope = sum(self.best) * (1 - 1 / self.size)
        view.charge(self)

    @lazy
    def occurrences(self) -> Occurrences:
        """When the members act together."""
        return find_occurrences(self.line, *self.arrays, self.level)

    @lazy
    def group_surprise(self) -> float:
        """The surprise of the set as a whole."""
        return group_surprise(self)

    @lazy
    def margin(self) -> float:
        """How much more surprising the set is than it must be to appear."""
        needed = self.view.budget.to_appear(self)
        return (self.hope if self.hope < needed - NEAR_MISS else self.group_surprise) - needed

    @lazy
    def counts(self) -> tuple[float, float]:
        """The events that join an occurrence after its first, and how many chance would give."""
        observed, hits = self.occurrences.joining, sum(self.hits)
        expected = max(0.0, hits - sum(self.parts))
        return observed, expected * (observed / hits if hits else 1 / 2)

    @property
    def scorer(self) -> Scorer:
        """Any event of the window might have joined an occurrence."""
        trials, scoring = self.line.total, self.view.settings.scoring
        return Scorer(trials, trials + 2 * scoring.epsilon, scoring)

    @property
    def scored_counts(self) -> tuple[float, float]:
        """All the events in its occurrences, and how many chance would give."""
        (observed, expected), events = self.counts, self.occurrences.total
        return events, expected * (events / observed if observed else 2)

    @lazy
    def score(self) -> float:
        """The BJS score."""
        return self.scorer.score(*self.scored_counts)

    @lazy
    def may_appear(self) -> bool:
        """Whether it passes the test, and reaches the threshold."""
        return self.margin >= 0 and self._reaches(self.view.settings.threshold(2))

    @lazy
    def needs_to_stay(self) -> float:
        """The surprise that keeps it standing."""
        return self.view.budget.to_stay(self)

    @property
    def lasting_surprise(self) -> float:
        """What it has of that. Far from the limit, a share of its hope spares the test."""
        safe = self.hope * _SAFE_SHARE
        return safe if safe > 2 * self.needs_to_stay else self.group_surprise

    @property
    def may_stay(self) -> bool:
        """The same as `may_appear`, less the hysteresis."""
        threshold = self.view.settings.threshold(2, standing=True)
        return self.lasting_surprise >= self.needs_to_stay and self._reaches(threshold)

    def _reaches(self, threshold: float) -> bool:
        return self.scorer.reaches(threshold, *self.scored_counts)
