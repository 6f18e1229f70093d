"""The sets from which groups are grown, the most promising first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.groups.candidates import View
from streamhoi.core.groups.followers import followers
from streamhoi.core.groups.partners import FEWEST_OF_A_PAIR, RARITY, largest_gathering, scan
from streamhoi.core.groups.reference import Members

_MOST_PAIRS = 8
#: A star of more partners than this may span several groups that share its centre, unless this
#: share of them were once there together.
_SMALL_STAR, _ONE_GROUP = 12, 0.8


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
            star = gathered if 1 < len(gathered) < _ONE_GROUP * len(star) else star
        return Members.of([self.source, *star.tolist()])


def nominate(view: View, sources: Letters, homes: Integers) -> Iterator[Seed]:
    """The seeds that scanning `sources` gives. Those with the same home are in one group."""
    starts, found, table, stars = scan(view.line, sources, homes, view.budget.sources)
    for row in np.flatnonzero(starts[1:] > starts[:-1]).tolist():
        own, source = slice(starts[row], starts[row + 1]), int(sources[row])
        partners, (as_pair, in_star) = found[own], table[own].T
        pairs = sorted(zip(as_pair.tolist(), partners.tolist(), strict=True), reverse=True)
        for surprise, partner in pairs[:_MOST_PAIRS]:
            if surprise:
                yield Seed(surprise, view, source, partner)
        if stars[row]:
            yield Seed(float(stars[row]), view, source, 0, star=partners[in_star > 0])
    if view.line.max_lag:
        for source in sources[view.budget.events[sources] >= FEWEST_OF_A_PAIR].tolist():
            yield from _lagged_seeds(view, source, homes)


def _lagged_seeds(view: View, source: int, homes: Integers) -> Iterator[Seed]:
    line, grid = view.line, view.grid
    train = line.trains[line.starts[source] : line.starts[source + 1]]
    lags = np.array([grid, line.max_lag // grid * grid, grid])
    enough = math.log(RARITY * view.budget.sources * view.budget.lags / 8)
    found = followers(
        line, line.positions[train], line.weights[train], lags, enough, FEWEST_OF_A_PAIR
    )
    best = (-found[2]).argsort(kind="stable")
    for partner, lag, surprise in zip(*(column[best].tolist() for column in found), strict=True):
        if partner != source and not 0 != homes[source] == homes[partner]:
            yield Seed(surprise - math.log(view.budget.lags), view, source, partner, lag)
