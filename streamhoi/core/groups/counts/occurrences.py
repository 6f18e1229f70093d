"""The occurrences of a group: runs of its members' events that reach its quorum."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.counts.reference import Reference, quorum_of, reference_of, strength_of
from streamhoi.core.groups.counts.trains import trains_of
from streamhoi.core.groups.window.seeking import seek
from streamhoi.core.groups.window.timeline import Timeline, weight_of


class Occurrences(NamedTuple):
    """The events of all occurrences, one after the other."""

    #: Each event's position less its member's lag, its member, and its row.
    positions: Integers
    owners: Letters
    rows: Integers
    #: Where each occurrence begins among those, its position, and the weight of its first event.
    starts: Integers
    middles: Integers
    weights: Floats
    #: The weight of all the events, and of those that join an occurrence after its first.
    total: float
    joining: float
    #: The last of the rows; −1 if there are none.
    latest: int

    @property
    def sizes(self) -> Integers:
        """The events in each."""
        sizes: Integers = np.concatenate([self.starts[1:], [len(self.rows)]]) - self.starts
        return sizes

    def moments(self, line: Timeline) -> Integers:
        """The time of each, in order."""
        return np.sort(line.times[self.rows[self.starts]])

    @property
    def offsets(self) -> Floats:
        """How far each event lies after the middle of its occurrence."""
        sizes = self.sizes
        after = (self.positions - self.positions[self.starts].repeat(sizes)).astype(np.float64)
        offsets: Floats = after - (np.add.reduceat(after, self.starts) / sizes).repeat(sizes)
        return offsets


@kernel
def find_occurrences(
    line: Timeline, sources: Integers, lags: Integers, left_out: Integers, quorum: int
) -> Occurrences:
    """The occurrences of some members."""
    reference = reference_of(line, trains_of(line, sources, lags, left_out), len(sources))
    hits = np.empty(len(reference.positions), np.int64)
    hits = hits[: _find_hits(reference, line.within, quorum, hits)]
    starts, last_in = np.empty(len(hits) + 1, np.int64), np.full(len(sources), -1)
    runs = _gather(reference, line.within, hits, last_in, starts)
    count, total, joining, latest = starts[runs], 0.0, 0.0, -1
    positions, middles = np.empty(count, np.int64), np.empty(runs, np.int64)
    owners, rows, weights = np.empty(count, np.int32), np.empty(count, np.int64), np.empty(runs)
    for run in range(runs):
        for index in range(starts[run], starts[run + 1]):
            hit = hits[index]
            positions[index], owners[index] = reference.positions[hit], reference.owners[hit]
            rows[index] = line.rows[reference.events[hit]]
            weight, latest = (
                weight_of(line.weights, reference.events[hit]),
                max(latest, rows[index]),
            )
            total, joining = total + weight, joining + weight * (index > starts[run])
        middles[run] = positions[(starts[run] + starts[run + 1]) // 2]
        weights[run] = weight_of(line.weights, reference.events[hits[starts[run]]])
    each = starts[:runs], middles, weights
    return Occurrences(positions, owners, rows, *each, total, joining, latest)


def every_event(
    line: Timeline, sources: Integers, lags: Integers
) -> tuple[Integers, Integers, Letters]:
    """Every event of some members, in order: its position less the lag, member and index."""
    trains = [line.events_of(each) for each in sources.tolist()]
    events, owners = np.hstack(trains), np.arange(len(trains)).repeat(list(map(len, trains)))
    order = (positions := line.positions[events] - lags[owners]).argsort(kind="stable")
    return positions[order], owners[order], events[order]


@inner_kernel
def _find_hits(reference: Reference, within: int, quorum: int, hits: Integers) -> int:
    """List the events at which the other members reach the `quorum`. Returns how many there are."""
    positions, count, first, stop = reference.positions, 0, 0, 0
    for index, position in enumerate(positions):
        first = seek(positions, first, position - within)
        stop = seek(positions, stop, position + within + 1)
        own = reference.strengths[reference.owners[index]]
        hits[count] = index
        count += quorum_of(reference, strength_of(reference, first, stop) - own) >= quorum
    return count


@inner_kernel
def _gather(
    reference: Reference, within: int, hits: Integers, last_in: Integers, starts: Integers
) -> int:
    """Cut the hits at each gap, and before a run grows too long. A member counts once in each.

    The hits that count move to the front. Returns how many runs there are.
    """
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
                last_in[owner], hits[count], count = first, hits[stop], count + 1
            stop += 1
        if count - start > 1:
            starts[runs], runs = start, runs + 1
        else:
            count = start
        first = stop
    starts[runs] = count
    return runs
