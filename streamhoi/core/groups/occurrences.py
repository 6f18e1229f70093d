"""The occurrences of a group: runs of its members' events at its level or above."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.compiling import kernel
from streamhoi.core.groups.reference import Reference, levels_among_others
from streamhoi.core.groups.timeline import Timeline


class Occurrences(NamedTuple):
    """The events of all occurrences, one after the other, and where each occurrence begins."""

    starts: Integers
    #: Each event's position less its member's lag, its member, its row and its weight.
    positions: Integers
    owners: Letters
    rows: Letters
    weights: Floats

    @property
    def sizes(self) -> Integers:
        """The events in each."""
        return np.diff(self.starts, append=len(self.rows))

    @property
    def offsets(self) -> Floats:
        """How far each event lies after the middle of its occurrence."""
        sizes = self.sizes
        after = (self.positions - self.positions[self.starts].repeat(sizes)).astype(np.float64)
        offsets: Floats = after - (np.add.reduceat(after, self.starts) / sizes).repeat(sizes)
        return offsets

    @property
    def middles(self) -> Integers:
        """The position of each."""
        return self.positions.take(self.starts + self.sizes // 2)


def find_occurrences(line: Timeline, reference: Reference, level: int) -> Occurrences:
    """The occurrences of the members of a reference."""
    hits = np.flatnonzero(levels_among_others(reference, line.within) >= level)
    starts, taken = _gather(reference, hits, line.within)
    events = reference.events[taken]
    return Occurrences(
        starts,
        reference.positions[taken],
        reference.owners[taken],
        line.rows[events],
        line.weights[events],
    )


@kernel
def _gather(reference: Reference, hits: Integers, within: int) -> tuple[Integers, Integers]:
    """Cut the hits at each gap, and before a run grows too long. A member counts once in each."""
    starts, taken = np.empty(len(hits), np.int64), np.empty(len(hits), np.int64)
    last_in = np.full(len(reference.strengths), -1)
    runs = count = first = 0
    while first < len(hits):
        start, stop, began = count, first, reference.positions[hits[first]]
        latest = began
        while (
            stop < len(hits)
            and reference.positions[hits[stop]] <= min(latest, began + 2 * within) + within
        ):
            latest, owner = reference.positions[hits[stop]], reference.owners[hits[stop]]
            if last_in[owner] != first:
                last_in[owner], taken[count], count = first, hits[stop], count + 1
            stop += 1
        if count - start > 1:
            starts[runs], runs = start, runs + 1
        else:
            count = start
        first = stop
    return starts[:runs], taken[:count]
