"""What a look has changed, as the news that users get."""

from collections.abc import Iterator
from dataclasses import replace

from streamhoi.core.base.durations import SECOND
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.tracking.life import Search
from streamhoi.core.groups.window.members import Members
from streamhoi.core.results.changes import Ending, Transition
from streamhoi.core.results.hypergraph import best_first

_ORDER = ("disappeared", "changed", "appeared")


def transitions_of(search: Search, describer: Describer, time: int) -> list[Transition]:
    """The net change of each group that a look touched."""
    describer.identify(search.overlaps.standing, time)
    found = _transitions(search, describer)
    return sorted(found, key=lambda each: (_ORDER.index(each.type), best_first(each.edge)))


def _transitions(search: Search, describer: Describer) -> Iterator[Transition]:
    overlaps, named = search.overlaps, describer.sorted_names
    for group, before in search.touched.items():
        if group not in overlaps.standing:
            if before is not None:
                # It ends with the members that it was last reported to have.
                view, same = overlaps.views[group.within], before == group.sources
                found = overlaps.measure(group) if same else Candidate(view, Members.of(before))
                edge = replace(describer.edge(found, group.id), began=group.born / SECOND)
                yield Transition("disappeared", edge, ending=Ending("faded", edge.last_seen))
        elif before is None:
            yield Transition("appeared", describer.standing_edge(group, overlaps))
        elif before != group.sources:
            joined, left = named(group.sources - before), named(before - group.sources)
            yield Transition("changed", describer.standing_edge(group, overlaps), joined, left)
