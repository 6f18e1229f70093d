"""The core of a group: the members that stand for it, where it is too large to examine whole."""

import math
from itertools import permutations

from streamhoi.core.groups.chance.model import CLUMP, STEADY
from streamhoi.core.groups.chance.orders import excess_of_triples
from streamhoi.core.groups.counts.patterns import MOST_IN_A_PATTERN, patterns_of
from streamhoi.core.groups.counts.reference import QUORUMS
from streamhoi.core.groups.structure.leaders import leaders_of
from streamhoi.core.groups.structure.links import Network
from streamhoi.core.groups.structure.peaks import PeakSearch
from streamhoi.core.groups.structure.tuples import TupleSearch
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.members import EXPECTED
from streamhoi.core.groups.tuning import CORE, SURE
from streamhoi.core.groups.window.members import Members
from streamhoi.core.groups.window.timeline import slot_chance


def core_of(group: Candidate, most: int) -> Members:
    """Its leaders, and then those who take the most part, up to so many."""
    if group.size <= most:
        return group.members
    leaders = set(leaders_of(group))
    ranked = sorted(
        zip(group.sources, group.parts, strict=True),
        key=lambda member: (member[0] not in leaders, -member[1]),
    )
    return group.members.only({source for source, _ in ranked[:most]})


def is_higher_order(group: Candidate) -> bool:
    """Whether its core holds a tuple; or, if nobody drives, its triples are too many in all."""
    view, core = group.view, core_of(group, CORE)
    # Most have one even if each member drove every other, which spares the search for links.
    if any(TupleSearch(view, core, permutations(core.sources, 2)).triples()):
        return True
    network = Network.of(PeakSearch(view, core.sources))
    if any(TupleSearch(view, network.aligned(core), network.drives).triples()):
        return True
    return group.size > CORE and not network.drives and _has_many_triples(group)


def _has_many_triples(group: Candidate) -> bool:
    """In a large, loose group no one triple shows much."""
    sums = group.weighed.sums[:, group.quorum] / group.size
    cells = patterns_of(group.line, *core_of(group, MOST_IN_A_PATTERN).arrays())
    # A cause raises the chance of any one other far less than that of a quorum.
    rise = max(1.0, sums[EXPECTED] / max(sums[STEADY], 1e-12)) ** (2 / (QUORUMS[group.quorum] + 1))
    excess = excess_of_triples(cells, 1 / slot_chance(group.line), rise)
    return bool(excess >= SURE * math.sqrt(sums[CLUMP]))
