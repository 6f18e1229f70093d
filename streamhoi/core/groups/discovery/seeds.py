"""The sets from which groups are grown."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.groups.counts.neighbours import largest_gathering
from streamhoi.core.groups.discovery.followers import followers
from streamhoi.core.groups.discovery.partners import AS_PAIR, IN_STAR, scan
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import CLEARLY, FEW, FEWEST_OCCURRENCES, MOST_LEADS
from streamhoi.core.groups.window.members import Members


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
    def sources(self) -> list[int]:
        """All that it holds."""
        return [self.source, *([self.partner] if self.star is None else self.star)]

    def members(self) -> Members:
        """The set to grow."""
        if self.star is None:
            return Members.of(self.sources, [0, self.lag])
        line, star = self.view.line, self.star
        # A large star may span several groups that share its centre, unless it once gathered.
        if len(star) > FEW:
            moments, room = line.train(self.source)[0], self.view.causes.room
            gathered = largest_gathering(line, moments, np.array(star, np.int64), room)
            star = gathered.tolist() if 1 < len(gathered) < len(star) / CLEARLY else star
        return Members.of([self.source, *star])


def nominate(view: View, sources: Letters, homes: Integers) -> Iterator[Seed]:
    """The seeds that scanning `sources` gives. Those with the same home are in one group."""
    starts, found, table, stars = scan(view.model, sources, homes, view.budget.sources)
    for row in (starts[1:] > starts[:-1]).nonzero()[0].tolist():
        own, source = slice(starts.item(row), starts.item(row + 1)), sources.item(row)
        partners, as_pair = found[own].tolist(), table[own, AS_PAIR].tolist()
        pairs = sorted(compress(zip(as_pair, partners, strict=True), as_pair), reverse=True)
        for surprise, partner in pairs[:MOST_LEADS]:
            yield Seed(surprise, view, source, partner)
        if strength := stars.item(row):
            star = list(compress(partners, table[own, IN_STAR].tolist()))
            yield Seed(strength, view, source, 0, star=star)
    if view.line.max_lag:
        events = np.diff(view.line.starts)[sources]
        for source in sources[events >= FEWEST_OCCURRENCES].tolist():
            yield from _lagged_seeds(view, source, homes)


def _lagged_seeds(view: View, source: int, homes: Integers) -> Iterator[Seed]:
    price = math.log(view.budget.lags)
    enough = math.log(FEW * view.budget.sources) + price
    delays = view.grid, view.longest_lag, view.grid
    found = followers(
        view.line, *view.line.train(source), *delays, enough, FEWEST_OCCURRENCES - 1.0
    )
    best = (-found[2]).argsort(kind="stable")
    for partner, lag, surprise in zip(*(column[best].tolist() for column in found), strict=True):
        if partner != source and not 0 != homes[source] == homes[partner]:
            yield Seed(surprise - price, view, source, partner, lag)
