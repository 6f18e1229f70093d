"""How far each of some sources is above chance, against the members of a group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streamhoi.core.base.arrays import Floats, Letters
from streamhoi.core.groups.chance import judge, telling_level
from streamhoi.core.groups.reference import Members, Reference, reference_of
from streamhoi.core.groups.tallies import HITS, STEADY, Cover, cover, tally
from streamhoi.core.groups.timeline import FLANKS, Timeline

#: Where the clock is coarse and outsiders are too few to show when it runs, as with weekends in
#: daily data, chance is taken to be this much higher.
_TIMETABLE, _FEW_OUTSIDERS = 2.0, 0.2


@dataclass(frozen=True, slots=True)
class Figures:
    """A row for each source, and a column for each level."""

    hits: Floats
    expected: Floats
    surprise: Floats
    #: The hits expected of sources with steady rates.
    steady: Floats


def probe(
    line: Timeline,
    reference: Reference,
    covered: Cover,
    probes: Members,
    *,
    in_reference: bool = False,
    outsiders: bool = False,
) -> Figures:
    """The figures of sources that are in the reference, or outsiders, or other insiders."""
    own = reference.strengths if in_reference else np.zeros(probes.size, np.int64)
    tallies = tally(line, reference, covered, probes, own, outsiders)
    alone = line.coarse and covered.outsiders < _FEW_OUTSIDERS * line.total
    echo_chance = line.density * FLANKS * line.step
    expected, surprise = judge(
        tallies, line.totals.take(probes.letters), echo_chance, _TIMETABLE if alone else 1.0
    )
    return Figures(tallies[:, HITS], expected, surprise, tallies[:, STEADY])


class Measure:
    """Each member of a set against all the others."""

    def __init__(self, line: Timeline, members: Members) -> None:
        self.line, self.members = line, members
        self.reference = reference_of(line, members)
        self.cover = cover(line, self.reference, members.letters, 0)
        self.figures = probe(line, self.reference, self.cover, members, in_reference=True)

    @cached_property
    def level(self) -> int:
        """The level that makes an occurrence: the most telling that is at least half full.

        So a source that acts with only a few of the members takes no part in occurrences.
        """
        figures = self.figures
        if self.members.size == 2:
            return 0
        return int(telling_level(figures.hits, figures.expected, figures.surprise))

    @property
    def surprise(self) -> Floats:
        """Each member's surprise."""
        return self.figures.surprise[:, self.level]

    @property
    def parts(self) -> Floats:
        """Each member's hits beyond chance."""
        return self.figures.hits[:, self.level] - self.figures.expected[:, self.level]

    def rough_parts(self) -> Floats:
        """The part of every source of the window. An outsider's is judged by steady rates alone."""
        covered, parts = self.cover, np.zeros(len(self.line.totals))
        steady = self.line.totals[covered.strangers] * covered.shares[self.level]
        parts[covered.strangers] = covered.stranger_hits[:, self.level] - steady
        parts[self.letters] = (self.figures.hits - self.figures.steady)[:, self.level]
        return parts

    def outsiders(self, probes: Members) -> Figures:
        """The figures of sources that are no members."""
        return probe(self.line, self.reference, self.cover, probes, outsiders=True)

    @property
    def letters(self) -> Letters:
        """The members' letters."""
        return self.members.letters


def median(values: Floats) -> float:
    """The middle value; `np.median` takes ten times as long on a few."""
    ordered = sorted(values.tolist())
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
