"""A set of sources at one scale, with all that can be asked about it in one window."""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers
from streamhoi.core.base.lazy import lazy
from streamhoi.core.groups.chance.clocks import UNKNOWN
from streamhoi.core.groups.chance.model import HITS, STEADY
from streamhoi.core.groups.counts.cover import NO_SOURCES
from streamhoi.core.groups.counts.occurrences import Occurrences, find_occurrences
from streamhoi.core.groups.counts.ties import count_ties
from streamhoi.core.groups.counts.trains import NO_ROWS
from streamhoi.core.groups.testing.beginning import log_ratio
from streamhoi.core.groups.testing.chain import Chain, chain_of
from streamhoi.core.groups.testing.members import (
    EXPECTED,
    Weighed,
    summarise,
    weigh,
)
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import FEWEST_OCCURRENCES, LEAST_PART, LENIENCE
from streamhoi.core.groups.window.members import Members


class Candidate:
    """Members that might be a group, judged without the rows that are `left_out`.

    The lists are in the order of the members. Each is tested against all the others.
    """

    #: The quorum that makes an occurrence.
    quorum: int
    #: Each member's surprise at that quorum, its hits beyond chance there, and all its hits.
    surprise: list[float]
    parts: list[float]
    hits: list[float]
    #: Each member's surprise at the quorum that suits it best.
    best: list[float]
    #: About the most that the test of the set could show, from figures that are at hand.
    estimate: float

    def __init__(self, view: View, members: Members, left_out: Integers = NO_ROWS) -> None:
        self.view, self.line, self.members, self.left_out = view, view.line, members, left_out
        self.sources, self.size, self.arrays = members.sources, members.size, members.arrays()
        #: The weight of all the members' events.
        self.events: float = sum(map(self.line.totals.item, self.sources))
        tested, least = ((0, self.size), 0) if self.size > 2 else ((0, 0), 1)
        given = *self.arrays, left_out, NO_SOURCES, UNKNOWN
        #: Each member against the others, and who comes near. For a pair, only who is near both.
        self.weighed: Weighed = weigh(view.model, *given, self.size, tested, least)
        # Two members have one tie between them, which is measured from the side that shows it.
        weighed = self._members_weighed = self.chain.stages[0] if self.size == 2 else self.weighed
        self.quorum, summary = summarise(weighed.figures, weighed.sums)
        self.surprise, self.parts, self.hits, self.best = (
            row * (1 + (self.size == 2)) for row in summary.tolist()
        )
        self.estimate = sum(self.best) * (1 - 1 / self.size)
        view.charge(self.events, min(1.0, weighed.shares.item(0)))

    def with_members(self, members: Members) -> "Candidate":
        """Other members, in the same view."""
        return Candidate(self.view, members)

    def in_view(self, view: View) -> "Candidate":
        """The same members, in another stretch."""
        return self if view is self.view else Candidate(view, self._members_in(view))

    def _members_in(self, view: View) -> Members:
        ours, theirs = self.line.quantum, view.line.quantum
        return self.members.with_lags(lag * ours // theirs for lag in self.members.lags)

    @lazy
    def moments(self) -> Integers:
        """The time of each occurrence, in order."""
        return self.occurrences.moments(self.line)

    def moments_in(self, view: View) -> Integers:
        """The same, in another stretch."""
        members = self._members_in(view).arrays()
        return find_occurrences(view.line, *members, NO_ROWS, self.quorum).moments(view.line)

    @property
    def chance_share(self) -> float:
        """The share of its occurrences that chance would give."""
        observed, expected = self.counts
        return min(1.0, max(expected / max(observed, 1.0), 1e-9))

    def expected_hits(self, quorum: int) -> float:
        """How many of its members' events chance would bring to a quorum."""
        # A pair is measured from one side.
        return float(self._members_weighed.sums[EXPECTED, quorum]) * (1 + (self.size == 2))

    def beyond_chance(self, quorum: int) -> float:
        """How many more occurrences it has at a quorum than chance would give."""
        hits, expected = self._members_weighed.sums[[HITS, EXPECTED], quorum].tolist()
        found = find_occurrences(self.line, *self.arrays, self.left_out, quorum)
        return float(len(found.starts) * (1 - expected / max(hits, 1.0)))

    @lazy
    def chain(self) -> Chain:
        """The test of the set as a whole."""
        return chain_of(self.view, self.members, self.left_out, self.weighed.periods, self.needed)

    @lazy
    def occurrences(self) -> Occurrences:
        """When the members act together."""
        return find_occurrences(self.line, *self.arrays, self.left_out, self.quorum)

    @lazy
    def ties(self) -> tuple[Floats2D, Floats]:
        """Each two members' coincidences beyond chance, and rates whose products are chance."""
        line, sums = self.line, self.weighed.sums
        rise = max(1.0, sums.item(EXPECTED, 0) / max(sums.item(STEADY, 0), 1e-12))
        rates = line.totals[self.arrays[0]] * math.sqrt(rise * line.density * (2 * line.within + 1))
        return count_ties(line, *self.arrays, rates), rates

    @lazy
    def needed(self) -> float:
        """The surprise that it must have to appear."""
        return self.view.budget.to_appear(self.members)

    @lazy
    def margin(self) -> float:
        """How much more it has."""
        hopeless = self.estimate < self.needed - 2 * LENIENCE
        return (self.estimate if hopeless else self.chain.surprise) - self.needed

    @lazy
    def running_margin(self) -> float:
        """The same for the running test. Only a set that shows against every cause takes it."""
        least = LEAST_PART * self.needed
        if not self.view.settings.span or self.estimate < least or self.chain.surprise < least:
            return -math.inf
        needed, weighed = self.view.budget.to_begin(self.members), self._members_weighed
        causes = weighed.sums[:, self.quorum] / len(weighed.figures)
        evidence = self.left_out, np.array(self.parts), causes, needed / FEWEST_OCCURRENCES
        return log_ratio(self.view, self.arrays, *evidence) - needed

    @lazy
    def counts(self) -> tuple[float, float]:
        """The events that join an occurrence after its first, and how many chance would give."""
        observed, hits = self.occurrences.joining, sum(self.hits)
        expected = max(0.0, hits - sum(self.parts))
        return observed, expected * (observed / hits if hits else 1 / 2)

    @property
    def scored_counts(self) -> tuple[float, float]:
        """All the events in its occurrences, and how many chance would give."""
        (observed, expected), events = self.counts, self.occurrences.total
        return events, expected * (events / observed if observed else 2)

    @lazy
    def may_appear(self) -> bool:
        """Whether it passes the test, and reaches the threshold."""
        passes = self.margin >= 0 or self.running_margin >= 0
        return passes and self._reaches(self.view.settings.threshold(2))

    @lazy
    def needs_to_stay(self) -> float:
        """The surprise that keeps it standing."""
        return self.view.budget.to_stay(self.members)

    @property
    def lasting_surprise(self) -> float:
        """What it has of that. Far from the limit, a part of its estimate spares the test."""
        safe = self.estimate * LEAST_PART
        return safe if safe > 2 * self.needs_to_stay else self.chain.surprise

    @property
    def may_stay(self) -> bool:
        """The same as `may_appear`, less the hysteresis."""
        threshold = self.view.settings.threshold(2, standing=True)
        lasts = self.lasting_surprise >= self.needs_to_stay
        lasts = lasts or self.running_margin >= self.needs_to_stay - self.needed
        return lasts and self._reaches(threshold)

    def _reaches(self, threshold: float) -> bool:
        return self.view.scorer().reaches(threshold, *self.scored_counts)
