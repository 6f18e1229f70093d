"""Tuples: sets of three or more that act all at once more often than their lower orders imply."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations, repeat
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Floats2D, Floats3D, Integers
from streamhoi.core.groups.chance.acts import clump_of
from streamhoi.core.groups.chance.clocks import UNKNOWN, Periods
from streamhoi.core.groups.chance.model import POPULATION, STEADY
from streamhoi.core.groups.chance.orders import (
    implied_by_drivers,
    implied_by_fewer,
    triples_of_causes,
)
from streamhoi.core.groups.counts.patterns import count_triples, patterns_of
from streamhoi.core.groups.counts.trains import NO_ROWS
from streamhoi.core.groups.testing.members import EXPECTED, weigh
from streamhoi.core.groups.testing.tails import log_choose, poisson_surprise
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import (
    CLEARLY,
    CONTROL_SLACK,
    LEAST_PART,
    MOST_DELAYS,
    TRIPLES_A_MEMBER,
)
from streamhoi.core.groups.window.members import Members
from streamhoi.core.groups.window.timeline import slot_chance


class AllAtOnce(NamedTuple):
    """A tuple, and the test of its members."""

    members: Members
    #: The places of those that were tested, and how much the causes raise the chance of each.
    places: list[int]
    rises: Floats
    #: The time of each moment at which all of those were present.
    moments: Integers
    observed: float
    expected: float
    surprise: float


class TupleSearch:
    """Tries the triples of some members, the best first, and grows those that pass.

    Members are known by their places, which are their bits in a pattern. `drives` has each source
    with each that it drives.
    """

    def __init__(self, view: View, members: Members, drives: Iterable[tuple[int, int]]) -> None:
        self._view, self._members = view, members
        self._cells = cells = patterns_of(self._view.line, *self._members.arrays())
        self._patterns, which = np.unique(cells.patterns, return_inverse=True)
        self._volumes = np.bincount(which, cells.volumes).astype(np.float64)
        self._slots = 1 / slot_chance(self._view.line)
        place_of = {source: place for place, source in enumerate(members.sources)}
        self._drivers = [0] * members.size
        for driver, driven in drives:
            if driver in place_of and driven in place_of:
                self._drivers[place_of[driven]] |= 1 << place_of[driver]
        self._wholes: list[int] = []
        #: Whether some triples were left untried, to bound the work.
        self.partial = False

    def triples(self) -> Iterator[AllAtOnce]:
        """The triples that pass, the best first; but none in a set that has been `grown`."""
        tries = TRIPLES_A_MEMBER * self._members.size
        for triple in self._promising():
            bits = _bits(triple)
            if any(bits & whole == bits for whole in self._wholes):
                continue
            if self._passes(triple, np.ones(3)):
                if (tries := tries - 1) < 0:
                    self.partial = True
                    return
                if found := self._tested(triple, self._rises(triple)):
                    yield found

    def grown(self, triple: AllAtOnce) -> AllAtOnce:
        """With the members that take part in its moments.

        A large, loose set is seldom whole, so it has the figures of as many as can be tested.
        """
        places, rises, chances = triple.places, triple.rises, self._cells.totals / self._slots
        own = self._with(places, 3)
        present = self._patterns[own, None] >> np.arange(self._members.size) & 1
        gains = self._volumes[own] @ present / self._volumes[own].sum() - chances
        ranked = (-gains).argsort(kind="stable").tolist()
        others = [place for place in ranked if gains[place] > LEAST_PART**2 and place not in places]
        # Moments that no cause favours are as likely as any others to have each of them.
        favoured = others and rises.max() > 2
        theirs = self._rises_beside(places, others) if favoured else repeat(rises.mean())
        # Each has a second chance, when the others have shown more of the moments.
        for place, rise in list(zip(others, theirs, strict=False)) * 2:
            if place in places:
                continue
            own = self._with(places, max(3, math.ceil(len(places) / 2)))
            patterns, volumes = self._patterns[own], self._volumes[own]
            attended = volumes @ (patterns >> place & 1)
            implied = volumes.sum() * min(1.0, chances[place] * rise) + self._driven(place, own)
            usual = volumes @ np.bitwise_count(patterns & _bits(places)) / len(places)
            enough = attended - implied >= LEAST_PART * (usual - implied)
            if enough and poisson_surprise(attended, implied) >= self._needed(1):
                places, rises = [*places, place], np.append(rises, rise)
        self._wholes.append(_bits(places))
        parts = (self._tested(places[:size], rises[:size]) for size in range(len(places), 3, -1))
        return next(filter(None, parts), triple)._replace(members=self._only(places))

    def _needed(self, size: int) -> float:
        """Sizes share the budget as groups' sizes do."""
        sets = log_choose(float(self._members.size), float(size))
        return sets + math.log(max(1, (size - 1) * (size - 2)) / self._view.settings.false_alarms)

    def _promising(self) -> list[list[int]]:
        """Those that beat what their pairs would give at steady rates, the best first."""
        size, chances = self._members.size, self._cells.totals / self._slots
        every = 1 + int((np.bitwise_count(self._patterns) ** 3.0).sum()) // (6 * MOST_DELAYS)
        table = count_triples(self._patterns[::every].copy(), self._volumes[::every] * every, size)
        a, b, c = triples = np.array(list(combinations(range(size), 3))).T
        implied = table[a, b, b] * chances[c] + table[a, c, c] * chances[b]
        implied += (table[b, c, c] - 2 * self._slots * chances[b] * chances[c]) * chances[a]
        observed, implied = table[a, b, c], implied.clip(1e-300)
        rise = (observed / implied).clip(1.0)
        surprise = observed * np.log(rise) - (observed - implied).clip(0.0)
        promising = np.flatnonzero((observed > 1 / 2) & (2 * surprise > self._needed(3)))
        best: list[list[int]] = triples.T[
            promising[(-surprise[promising]).argsort(kind="stable")]
        ].tolist()
        return best

    def _rises(self, triple: list[int]) -> Floats:
        """How much the causes raise each one's chance, at the moments of the other two."""
        figures, periods = self._weighed(triple, (0, 3))
        # What a cause alone gives is in the expectation of all three, and must count only once.
        shared = triples_of_causes(self._view.model, *self._arrays(triple), periods)
        shared *= 1 + CONTROL_SLACK
        expected = np.maximum(figures[:, EXPECTED] - 2 / 3 * shared, figures[:, EXPECTED] / 3)
        return _rises_at(expected[:, :2], figures[:, STEADY, :2])

    def _rises_beside(self, triple: list[int], others: list[int]) -> Floats:
        """The same for some others, at a triple's moments. They would be their own population."""
        figures, _ = self._weighed(triple + others, (3, 3 + len(others)))
        return _rises_at(figures[:, :POPULATION].max(axis=1), figures[:, STEADY])

    def _weighed(self, places: list[int], tested: tuple[int, int]) -> tuple[Floats3D, Periods]:
        sources, lags = self._arrays(places)
        given = sources, lags, NO_ROWS, self._view.tied_to(sources.tolist()), UNKNOWN
        weighed = weigh(self._view.model, *given, 3, tested, 1)
        return weighed.figures, weighed.periods

    def _arrays(self, places: list[int]) -> tuple[Integers, Integers]:
        sources, lags = self._members.arrays()
        return sources[places], lags[places]

    def _with(self, places: list[int], least: int) -> Flags:
        """The patterns that have at `least` so many of these."""
        found: Flags = np.bitwise_count(self._patterns & _bits(places)) >= least
        return found

    def _driven(self, place: int, moments: Flags) -> float:
        if not (drivers := self._drivers[place]):
            return 0.0
        cells = self._patterns, self._volumes, self._cells.totals
        return implied_by_drivers(*cells, moments, place, drivers)

    def _only(self, places: list[int]) -> Members:
        return self._members.only({self._members.sources[place] for place in places})

    def _passes(self, places: list[int], rises: Floats) -> tuple[float, float] | None:
        """Its volume and what is implied, if the one is enough above the other."""
        given = self._patterns, self._volumes, np.array(places, np.int64)
        observed, implied = implied_by_fewer(*given, self._cells.totals, self._slots, rises)
        needed, driven = self._needed(len(places)), 0.0
        for place in filter(self._drivers.__getitem__, places if observed > implied else ()):
            others = [other for other in places if other != place]
            driven = max(driven, self._driven(place, self._with(others, len(others))))
        # What drivers bring is known only roughly, so a tuple must be clear of it.
        clear = observed - implied > CLEARLY * driven
        passes = clear and poisson_surprise(observed, implied + driven) >= needed
        return (observed, implied + driven) if passes else None

    def _tested(self, places: list[int], rises: Floats) -> AllAtOnce | None:
        """A set as a tuple, if it is one when each act counts once."""
        if (volumes := self._passes(places, rises)) is None:
            return None
        cells, (volume, implied) = self._cells, volumes
        own = np.flatnonzero(cells.patterns & _bits(places) == _bits(places))
        firsts = own[np.diff(cells.cells[own], prepend=-2) > 1]
        clump = clump_of(self._view.line, moments := cells.times[firsts])
        surprise = poisson_surprise(volume / clump, implied / clump)
        if surprise < self._needed(len(places)) or len(firsts) < 2 * clump:
            return None
        observed = 2 * cells.volumes[firsts].sum()
        figures = observed, implied * observed / volume, surprise
        return AllAtOnce(self._only(places), places, rises, moments, *figures)


def _rises_at(expected: Floats2D, steady: Floats2D) -> Floats:
    """For each row, the ratio at the highest quorum that chance reaches."""
    highest = np.arange(len(steady)), np.maximum(0, np.count_nonzero(steady, axis=1) - 1)
    rises: Floats = (expected[highest] / steady[highest].clip(1e-300)).clip(1.0)
    return rises


def _bits(places: list[int]) -> int:
    return sum(1 << place for place in places)
