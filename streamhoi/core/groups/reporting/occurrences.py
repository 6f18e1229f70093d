"""Which coincidences of a group's members users get as its occurrences.

The test of a group counts only those that are the best evidence: a burst as one event, at the
quorum that is most surprising. The record should miss none that is real.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.counts.occurrences import Occurrences, find_occurrences
from streamhoi.core.groups.counts.reference import QUORUMS
from streamhoi.core.groups.counts.trains import NO_ROWS
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import BUSY, LEAST_PART, LISTED_BY_CHANCE
from streamhoi.core.groups.window.members import Members
from streamhoi.core.groups.window.timeline import Timeline, slot_chance


class Shape(NamedTuple):
    """What makes an occurrence. The lags and the scale are in nanoseconds."""

    members: Members
    within: int
    quorum: int

    @property
    def reach(self) -> int:
        """How long an occurrence may last."""
        return 3 * self.within + self.members.spread

    def occurrences_in(self, view: View) -> Occurrences:
        """All that a view holds."""
        line, (sources, lags) = view.unthinned, self.members.arrays()
        # A busy source is near nearly everything, so only its peaks are news.
        if max(map(line.totals.item, self.members.sources)) * slot_chance(line) >= BUSY:
            line = view.line
        lags //= line.quantum
        found = find_occurrences(line, sources, lags, NO_ROWS, self.quorum)
        if not len(found.starts):
            return found
        return found._replace(rows=_nearest_rows(line, sources, lags, found))


@kernel
def _nearest_rows(
    line: Timeline, sources: Integers, lags: Integers, found: Occurrences
) -> Integers:
    """Of a member's events in an occurrence, the first may be a stray. Take the most central."""
    rows, places, run = found.rows.copy(), np.empty(len(sources), np.int64), 0
    for owner in range(len(sources)):
        places[owner] = line.starts[sources[owner]]
    for index in range(len(rows)):
        run += run + 1 < len(found.starts) and index == found.starts[run + 1]
        owner, following = found.owners[index], 2**62
        if run + 1 < len(found.starts):
            following = found.positions[found.starts[run + 1]]
        place, middle = places[owner], found.middles[run] + lags[owner]
        while line.rows[line.trains[place]] != rows[index]:
            place += 1
        places[owner] = place
        for later in range(place + 1, line.starts[sources[owner] + 1]):
            position = line.positions[line.trains[later]]
            farther = position - middle >= middle - line.positions[line.trains[later - 1]]
            if farther or position - lags[owner] >= following:
                break
            rows[index] = line.rows[line.trains[later]]
    return rows


def shape_of(found: Candidate) -> Shape:
    """At the lowest quorum that chance seldom reaches, and a few of its members never do."""
    counted, quorum = found.occurrences, found.quorum
    count = float(counted.weights.sum())
    allowed = chance_occurrences(found, quorum) + LISTED_BY_CHANCE * count
    while (
        quorum
        and (QUORUMS[quorum - 1] + 1) * count > LEAST_PART * counted.total
        and chance_occurrences(found, quorum - 1) <= allowed
    ):
        quorum -= 1
    lags = (lag * found.line.quantum for lag in found.members.lags)
    return Shape(found.members.with_lags(lags), found.view.within, quorum)


def chance_occurrences(found: Candidate, quorum: int) -> float:
    """How many chance would give. Nearly all of those have just the members that it takes."""
    return found.expected_hits(quorum) / (QUORUMS.item(quorum) + 1)
