"""The sets from which groups are grown, the most promising first."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.groups.followers import followers
from streamhoi.core.groups.members import Members
from streamhoi.core.groups.neighbours import largest_gathering
from streamhoi.core.groups.partners import FEWEST_OF_A_PAIR, RARITY, scan
from streamhoi.core.groups.view import View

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
    star: list[int] | None = None

    @property
    def name(self) -> tuple[int, int, int]:
        """What tells it from other seeds, whichever of a pair was scanned."""
        return self.view.within, min(self.source, self.partner), max(self.source, self.partner)

    @property
    def letters(self) -> list[int]:
        """Its sources."""
        return [self.source, *([self.partner] if self.star is None else self.star)]

    def members(self) -> Members:
        """The set to grow."""
        if self.star is None:
            return Members.of(self.letters, [0, self.lag])
        line, star = self.view.line, self.star
        if len(star) > _SMALL_STAR:
            gathered = largest_gathering(line, line.train(self.source)[0], np.array(star, np.int64))
            star = gathered.tolist() if 1 < len(gathered) < _ONE_GROUP * len(star) else star
        return Members.of([self.source, *star])


def nominate(view: View, sources: Letters, homes: Integers) -> Iterator[Seed]:
    """The seeds that scanning `sources` gives. Those with the same home are in one group."""
    starts, found, table, stars = scan(view.line, sources, homes, view.budget.sources)
    for row in (starts[1:] > starts[:-1]).nonzero()[0].tolist() if len(table) else ():
        own, source = slice(starts.item(row), starts.item(row + 1)), sources.item(row)
        partners, (as_pair, in_star) = found[own].tolist(), table[own].T.tolist()
        pairs = sorted(compress(zip(as_pair, partners, strict=True), as_pair), reverse=True)
        for surprise, partner in pairs[:_MOST_PAIRS]:
            yield Seed(surprise, view, source, partner)
        if strength := stars.item(row):
            yield Seed(strength, view, source, 0, star=list(compress(partners, in_star)))
    if view.line.max_lag:
        events = np.diff(view.line.starts)[sources]
        for source in sources[events >= FEWEST_OF_A_PAIR].tolist():
            yield from _lagged_seeds(view, source, homes)


def _lagged_seeds(view: View, source: int, homes: Integers) -> Iterator[Seed]:
    enough = math.log(RARITY * view.budget.sources * view.budget.lags / 8)
    delays = view.grid, view.longest_lag, view.grid
    found = followers(view.line, *view.line.train(source), *delays, enough, FEWEST_OF_A_PAIR)
    best = (-found[2]).argsort(kind="stable")
    for partner, lag, surprise in zip(*(column[best].tolist() for column in found), strict=True):
        if partner != source and not 0 != homes[source] == homes[partner]:
            yield Seed(surprise - math.log(view.budget.lags), view, source, partner, lag)
