"""Tuples: sets of three or more that act all at once more often than their lower orders imply."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers
from streamhoi.core.groups.chance.acts import clump_of
from streamhoi.core.groups.chance.clocks import UNKNOWN
from streamhoi.core.groups.chance.model import STEADY
from streamhoi.core.groups.chance.orders import implied_by_drives, implied_by_fewer
from streamhoi.core.groups.counts.patterns import count_triples, patterns_of
from streamhoi.core.groups.counts.trains import NO_ROWS
from streamhoi.core.groups.structure.links import Network
from streamhoi.core.groups.testing.members import EXPECTED, weigh
from streamhoi.core.groups.testing.tails import log_choose, poisson_surprise
from streamhoi.core.groups.tuning import LEAST_PART, MOST_DELAYS, TRIPLES_A_MEMBER
from streamhoi.core.groups.window.members import Members
from streamhoi.core.groups.window.timeline import slot_chance


class AllAtOnce(NamedTuple):
    """A tuple, the time of each moment at which all were present, and their count as weighed."""

    members: Members
    moments: Integers
    observed: float
    expected: float
    surprise: float


class TupleSearch:
    """Tries the triples of some members, the best first, and grows those that pass.

    Members are known by their places, which are their bits in a pattern.
    """

    def __init__(self, network: Network, members: Members) -> None:
        self._view, self._members = network.search.view, _aligned(network, members)
        self._cells = cells = patterns_of(self._view.line, *self._members.arrays())
        self._patterns, which = np.unique(cells.patterns, return_inverse=True)
        self._volumes = np.bincount(which, cells.volumes).astype(np.float64)
        self._slots = 1 / slot_chance(self._view.line)
        place_of = {source: place for place, source in enumerate(members.sources)}
        self._drives = np.zeros((members.size, members.size))
        for (driver, driven), chance in network.drives.items():
            if driver in place_of and driven in place_of:
                self._drives[place_of[driver], place_of[driven]] = min(1.0, chance)
        #: Whether some triples were left untried, to bound the work.
        self.partial = False

    def tuples(self) -> Iterator[AllAtOnce]:
        """The largest sets. Between them they hold every member that is in any."""
        wholes, tries = list[int](), TRIPLES_A_MEMBER * self._members.size
        for triple in self._triples():
            if self._is_known(triple, wholes) or not self._passes(triple, np.ones(3)):
                continue
            if (tries := tries - 1) < 0:
                self.partial = True
                return
            rises = self._rises(triple)
            if found := self._tested(triple, rises):
                grown = self._grown(triple, rises.mean())
                larger = len(grown) > len(triple) and self._tested(grown, self._rises(grown))
                wholes.append(_bits(grown if larger else triple))
                yield larger or found

    def _needed(self, size: int) -> float:
        """Sizes share the budget as groups' sizes do."""
        sets = log_choose(float(self._members.size), float(size))
        return sets + math.log((size - 1) * (size - 2) / self._view.settings.false_alarms)

    def _triples(self) -> list[list[int]]:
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

    def _is_known(self, triple: list[int], wholes: list[int]) -> bool:
        """Whether it lies in a tuple, or only acts when half of those that hold its members do."""
        ours, covered = _bits(triple), 0
        for whole in wholes:
            if ours & whole == ours:
                return True
            covered |= whole
        if ours & covered != ours:
            return False
        own = self._with_all(triple)
        patterns, volumes = self._patterns[own], self._volumes[own]
        apart = np.ones(len(patterns), np.bool_)
        for whole in wholes:
            apart &= 2 * np.bitwise_count(patterns & whole) <= max(4, whole.bit_count())
        return bool(volumes[apart].sum() < LEAST_PART * volumes.sum())

    def _with_all(self, places: list[int]) -> Flags:
        with_all: Flags = self._patterns & _bits(places) == _bits(places)
        return with_all

    def _grown(self, places: list[int], rise: float) -> list[int]:
        """Take in the members that are most often there too, for as long as the whole passes."""
        bits, chances = np.arange(self._members.size), self._cells.totals / self._slots
        own = self._with_all(places)
        patterns, volumes = self._patterns[own], self._volumes[own]
        gains = volumes @ (patterns[:, None] >> bits & 1) - volumes.sum() * chances
        for place in (-gains).argsort(kind="stable").tolist():
            often = gains[place] > LEAST_PART**2 * volumes.sum() and place not in places
            if often and self._passes([*places, place], np.full(len(places) + 1, rise)):
                places = [*places, place]
        return sorted(places)

    def _rises(self, places: list[int]) -> Floats:
        """How much the causes raise each member's chance, at the moments of all the others."""
        view, members, size = self._view, self._only(places), len(places)
        given = *members.arrays(), NO_ROWS, view.tied_to(members.sources), UNKNOWN
        rises = np.ones(size)
        for place, own in enumerate(weigh(view.model, *given, size, (0, size), 1).figures):
            # The highest quorum is of all, and not of the others.
            for quorum in np.flatnonzero(own[STEADY, : size - 1])[-1:]:
                rises[place] = own[EXPECTED, quorum] / own[STEADY, quorum]
        return rises

    def _only(self, places: list[int]) -> Members:
        return self._members.only({self._members.sources[place] for place in places})

    def _passes(self, places: list[int], rises: Floats) -> tuple[float, float] | None:
        """Its volume and what is implied, if the one is enough above the other."""
        given = self._patterns, self._volumes, np.array(places, np.int64)
        observed, implied = implied_by_fewer(*given, self._cells.totals, self._slots, rises)
        driven, needed = implied_by_drives(*given, self._drives), self._needed(len(places))
        # These are the rough parts of the expectation, so a tuple must be well clear of them.
        rough = driven + implied * (len(places) > 3)
        clear = rough < (1 - LEAST_PART) * (observed - implied * (len(places) == 3))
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
        return AllAtOnce(
            self._only(places), moments, observed, implied * observed / volume, surprise
        )


def _bits(places: list[int]) -> int:
    return sum(1 << place for place in places)


def _aligned(network: Network, members: Members) -> Members:
    """The members with the lags of their strongest links."""
    if not network.search.view.line.max_lag:
        return members
    lags = dict(zip(*members, strict=True))
    trees = {source: {source} for source in members.sources}
    for peak, *_ in network.links:
        ours, theirs = trees.get(peak.first), trees.get(peak.second)
        if peak.sign > 0 and ours and theirs and ours is not theirs:
            move = lags[peak.first] + round(peak.lag.delay) - lags[peak.second]
            for source in theirs:
                lags[source], trees[source] = lags[source] + move, ours
            ours |= theirs
    return members.with_lags(lags.values())
