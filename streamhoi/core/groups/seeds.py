"""The sets from which groups are grown, the most promising first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.groups.candidates import View
from streamhoi.core.groups.reference import Members
from streamhoi.core.groups.scanning import followers, largest_gathering, partners

#: Chance gives a scanned source a seed about once in this many scans.
_RARITY = 100
_MOST_PAIRS = 8
#: A star of more partners than this may span several groups that share its centre.
_SMALL_STAR = 12


class Seed(NamedTuple):
    """A source and one partner; or a *star*, with all its partners, where `partner` is 0."""

    strength: float
    view: View
    source: int
    partner: int
    lag: int = 0
    star: Letters | None = None

    @property
    def name(self) -> tuple[int, int, int]:
        """What tells it from other seeds, whichever of a pair was scanned."""
        return self.view.within, min(self.source, self.partner), max(self.source, self.partner)

    @property
    def letters(self) -> list[int]:
        """Its sources."""
        return [self.source, *([self.partner] if self.star is None else self.star.tolist())]

    def members(self) -> Members:
        """The set to grow."""
        if self.star is None:
            return Members.of(self.letters, [0, self.lag])
        line, star = self.view.line, self.star
        if len(star) > _SMALL_STAR:
            train = line.trains[line.starts[self.source] : line.starts[self.source + 1]]
            gathered = largest_gathering(line, line.positions[train], star)
            star = gathered if len(gathered) > 1 else star
        return Members.of([self.source, *star.tolist()])


def nominate(view: View, sources: Letters, homes: Integers) -> Iterator[Seed]:
    """The seeds that scanning `sources` gives. Those with the same home are in one group."""
    active = view.budget.sources
    enough = math.log(_RARITY * active)
    starts, found, surprises = partners(view.line, sources, homes, active, enough)
    for row in np.flatnonzero(starts[1:] > starts[:-1]).tolist():
        own = slice(starts[row], starts[row + 1])
        order = (-surprises[own]).argsort(kind="stable")
        yield from _seeds_of(view, int(sources[row]), found[own][order], surprises[own][order])
    if view.line.max_lag:
        for source in sources.tolist():
            yield from _lagged_seeds(view, source, homes)


def _seeds_of(view: View, source: int, found: Letters, surprises: Floats) -> Iterator[Seed]:
    active = view.budget.sources
    for partner, surprise in zip(found[:_MOST_PAIRS].tolist(), surprises.tolist(), strict=False):
        if surprise >= math.log(_RARITY * active):
            yield Seed(surprise, view, source, partner)
    # Many partners need less each, as in Benjamini and Hochberg's rule.
    needed = np.log(3 * active / np.arange(1, len(found) + 1))
    passing = np.flatnonzero(surprises >= needed)
    if len(passing) and (size := passing[-1] + 1) > 1:
        strength = float((surprises[:size] - needed[size - 1]).sum())
        if strength >= math.log(_RARITY):
            yield Seed(strength + math.log(active), view, source, 0, star=found[:size])


def _lagged_seeds(view: View, source: int, homes: Integers) -> Iterator[Seed]:
    line, grid = view.line, view.grid
    train = line.trains[line.starts[source] : line.starts[source + 1]]
    lags = np.array([grid, line.max_lag // grid * grid, grid])
    enough = math.log(_RARITY * view.budget.sources * view.budget.lags / 8)
    found = followers(line, line.positions[train], line.weights[train], lags, enough)
    best = (-found[2]).argsort(kind="stable")
    for partner, lag, surprise in zip(*(column[best].tolist() for column in found), strict=True):
        if partner != source and not 0 != homes[source] == homes[partner]:
            yield Seed(surprise - math.log(view.budget.lags), view, source, partner, lag)
