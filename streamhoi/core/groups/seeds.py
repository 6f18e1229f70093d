"""The sets from which groups are grown, the most promising first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.groups.candidates import View
from streamhoi.core.groups.reference import Members
from streamhoi.core.groups.scanning import RARITY, followers, largest_gathering, partners

_MOST_PAIRS = 8
#: A star of more partners than this may span several groups that share its centre.
_SMALL_STAR = 12
#: The partners of a star coincide with its centre at least this many times as often as by chance.
_STAR_RISE = 1.5
_RARE_EVENTS = 16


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
    enough = math.log(RARITY * active)
    starts, *columns = partners(view.line, sources, homes, active, enough)
    for row in np.flatnonzero(starts[1:] > starts[:-1]).tolist():
        own = (column[starts[row] : starts[row + 1]].tolist() for column in columns)
        rows = sorted(zip(*own, strict=True), key=lambda found: -found[1])
        yield from _seeds_of(view, int(sources[row]), rows)
    if view.line.max_lag:
        for source in sources.tolist():
            yield from _lagged_seeds(view, source, homes)


def _seeds_of(view: View, source: int, rows: list[tuple[int, float, float]]) -> Iterator[Seed]:
    """`rows` holds each partner with its surprise and its rise, the most surprising first."""
    active = view.budget.sources
    for partner, surprise, _ in rows[:_MOST_PAIRS]:
        if surprise >= math.log(RARITY * active):
            yield Seed(surprise, view, source, partner)
    # Many partners need less each, as in Benjamini and Hochberg's rule.
    star = [(partner, surprise) for partner, surprise, rise in rows if rise >= _STAR_RISE]
    rare = view.budget.events[source] <= _RARE_EVENTS

    def needed(size: int) -> float:
        # A large ring is much of its own era, which hides it until its members are set apart.
        return math.log(3 * active / size / (1 + rare * size / 20))

    while star and star[-1][1] < needed(len(star)):
        star.pop()
    if len(star) > 1:
        strength = sum(surprise for _, surprise in star) - len(star) * needed(len(star))
        if strength >= math.log(RARITY):
            letters = np.array([partner for partner, _ in star], np.int32)
            yield Seed(strength + math.log(active), view, source, 0, star=letters)


def _lagged_seeds(view: View, source: int, homes: Integers) -> Iterator[Seed]:
    line, grid = view.line, view.grid
    train = line.trains[line.starts[source] : line.starts[source + 1]]
    lags = np.array([grid, line.max_lag // grid * grid, grid])
    enough = math.log(RARITY * view.budget.sources * view.budget.lags / 8)
    found = followers(line, line.positions[train], line.weights[train], lags, enough)
    best = (-found[2]).argsort(kind="stable")
    for partner, lag, surprise in zip(*(column[best].tolist() for column in found), strict=True):
        if partner != source and not 0 != homes[source] == homes[partner]:
            yield Seed(surprise - math.log(view.budget.lags), view, source, partner, lag)
