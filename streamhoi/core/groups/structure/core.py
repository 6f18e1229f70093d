"""The core of a group: the members that stand for it, where it is too large to examine whole."""

from itertools import permutations

from streamhoi.core.groups.structure.leaders import leaders_of
from streamhoi.core.groups.structure.links import Network
from streamhoi.core.groups.structure.peaks import PeakSearch
from streamhoi.core.groups.structure.tuples import TupleSearch
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.tuning import CORE
from streamhoi.core.groups.window.members import Members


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
    """Whether its core holds a tuple."""
    view, core = group.view, core_of(group, CORE)
    # Most have one even if each member drove every other, which spares the search for links.
    if any(TupleSearch(view, core, permutations(core.sources, 2)).triples()):
        return True
    network = Network.of(PeakSearch(view, core.sources))
    return any(TupleSearch(view, network.aligned(core), network.drives).triples())
