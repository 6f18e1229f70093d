"""How far each member of a set is above chance, against the others."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.chance import Figures, judge, level_sum
from streamhoi.core.groups.cover import Cover, cover
from streamhoi.core.groups.members import Members
from streamhoi.core.groups.reference import LADDER, Reference, reference_of
from streamhoi.core.groups.tallies import Role, tally
from streamhoi.core.groups.timeline import Timeline


class Measured(NamedTuple):
    """All that was counted for a set, for the kernels that go on from there."""

    line: Timeline
    letters: Integers
    reference: Reference
    cover: Cover
    figures: Figures
    level: int


class Measure:
    """Each member of a set against all the others. The lists are in the order of the members."""

    #: The level that makes an occurrence: the most telling that is at least half full. So a source
    #: that acts with only a few of the members takes no part in occurrences.
    level: int
    #: Each member's surprise at that level, its hits beyond chance there, and all its hits.
    surprise: list[float]
    parts: list[float]
    hits: list[float]
    #: Each member's surprise at the level that suits it best.
    best: list[float]
    #: Each member's events, by weight and by number.
    totals: list[float]
    events: list[float]
    #: The share of the line that is near a member's event.
    reach: float

    def __init__(self, line: Timeline, members: Members) -> None:
        self.line, self.members = line, members
        self.letters, self.size, self.arrays = members.letters, members.size, members.arrays()
        self.handle, self.level, self.reach, summary = _measure(line, *self.arrays)
        self.surprise, self.parts, self.hits, self.best, self.totals, self.events = summary.tolist()

    def opened(self) -> Measured:
        """All that was counted, as arrays."""
        return _open(self.handle)


@kernel
def _measure(
    line: Timeline, letters: Integers, lags: Integers
) -> tuple[Handle[Measured], int, float, Floats]:
    reference = reference_of(line, letters, lags)
    covered = cover(line, reference, letters, 0)
    figures = judge(
        line, covered, letters, tally(line, reference, covered, letters, lags, Role.MEMBERS)
    )
    level = _telling_level(figures) if len(letters) > 2 else 0
    summary = np.zeros((6, len(letters)))
    for member, letter in enumerate(letters):
        summary[0, member] = figures.surprise[member, level]
        summary[1, member] = figures.hits[member, level] - figures.expected[member, level]
        summary[2, member] = figures.hits[member, level]
        for surprise in figures.surprise[member]:
            summary[3, member] = max(summary[3, member], surprise)
        summary[4, member] = line.totals[letter]
        summary[5, member] = line.starts[letter + 1] - line.starts[letter]
    measured = Measured(line, letters, reference, covered, figures, level)
    return Handle(measured), level, min(1.0, covered.shares[0]), summary


@inner_kernel
def _telling_level(figures: Figures) -> int:
    """The most surprising level among those that need at least half the usual attendance."""
    levels, most, usual = figures.hits.shape[1], 0.0, 1
    for level in range(levels):
        excess = level_sum(figures.hits, level) - level_sum(figures.expected, level)
        most = max(most, excess)
        usual = LADDER[level] if excess > 0 and excess >= most / 2 else usual
    best, telling = -1.0, 0
    for level in range(levels):
        half_full = level + 1 == len(LADDER) or LADDER[level + 1] > (usual + 1) // 2
        surprise = level_sum(figures.surprise, level)
        if half_full and surprise > best:
            best, telling = surprise, level
    return telling


@kernel
def _open(handle: Handle[Measured]) -> Measured:
    return handle.contents
