"""What a look has changed, as the news that users get."""

from collections.abc import Iterable, Iterator

from streamhoi.core.base.durations import SECOND
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.tracking.life import Lives
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.window.members import Members
from streamhoi.core.results.changes import Ending, Transition
from streamhoi.core.results.hypergraph import Edge, best_first

_ORDER = ("disappeared", "changed", "appeared")


def transitions_of(lives: Lives, describer: Describer) -> list[Transition]:
    """The net change of each group that a look touched."""
    if lives.touched:
        describer.identify(lives.survey.standing, lives.survey.time)
    return in_turn(_transitions(lives, describer))


def in_turn(found: Iterable[Transition]) -> list[Transition]:
    """The transitions of one look, in the order in which they are told."""
    return sorted(found, key=lambda each: (_ORDER.index(each.type), best_first(each.edge)))


def _transitions(lives: Lives, describer: Describer) -> Iterator[Transition]:
    named = describer.sorted_names
    for group, before in lives.touched.items():
        if group not in lives.survey.standing:
            if before is not None:
                edge = last_edge(lives, group, describer)
                ending = ending_of(lives, group, edge.last_seen)
                yield Transition("disappeared", edge, ending=ending)
        elif before is None:
            yield Transition("appeared", describer.standing_edge(group, lives.survey))
        elif before != group.sources:
            joined, left = named(group.sources - before), named(before - group.sources)
            yield Transition("changed", describer.standing_edge(group, lives.survey), joined, left)


def last_edge(lives: Lives, group: TrackedGroup, describer: Describer) -> Edge:
    """A group ends with the members that it was last reported to have."""
    found, before = lives.survey.since_it_began(group), lives.touched.get(group) or group.sources
    found = found if before == group.sources else found.with_members(Members.of(before))
    return describer.edge(found, group)


def ending_of(lives: Lives, group: TrackedGroup, last_seen: float | None) -> Ending:
    """Why and when a group that this look has ended did so."""
    reason, into = lives.endings[group]
    while into is not None and into not in lives.survey.standing:
        # What it merged into has itself ended at this look.
        reason, into = lives.endings[into]
    ended = group.running.ended / SECOND if group.running else last_seen
    return Ending(reason, ended, into.id if into else None)
