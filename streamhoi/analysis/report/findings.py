"""What a run found, in a few sentences."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from streamhoi.analysis.nodes import nodes_of
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Stats
from streamhoi.core.results.hypergraph import Edge, Hypergraph, is_sequence
from streamhoi.history.known import is_ignored, strangers_in
from streamhoi.presentation.words import (
    avoids,
    counted,
    members_of,
    ratio,
    rough_duration,
    short,
    some_of,
)


def findings(settings: Settings, stats: Stats, graph: Hypergraph, standing: int) -> Iterator[str]:
    """Plain sentences. `graph` holds every edge that stood, of which so many are `standing`."""
    groups = dict(enumerate(graph.components(), 1))
    unknown = {number: group for number, group in groups.items() if not all(map(is_ignored, group))}
    among = f"Among {counted(stats.read, 'event')}"
    under = settings.scoring.direction == "under"
    how = "coincided less" if under else "acted together more"
    if unknown:
        members = {node for group in unknown.values() for edge in group for node in nodes_of(edge)}
        found = f"{counted(len(unknown), 'group')} with {len(members):,} members in all"
        yield f"{among}, {found} {how} often than chance allows."
        number, largest = next(iter(unknown.items()))
        yield _portrait(number, largest, alone=len(unknown) == 1)
    else:
        what = "coincided less than by chance" if under else "acted together beyond chance"
        yield f"{among}, no {'unknown ' * bool(groups)}group {what}."
    if settings.whole_groups:
        yield from _kinds({number: group.edges[0] for number, group in unknown.items()})
        if settings.span and graph:
            yield f"At the end {counted(standing, 'group')} still stood."
    if known := len(groups) - len(unknown):
        yield f"{counted(known, 'known group')} {'is' if known == 1 else 'are'} listed as ignored."


def _portrait(number: int, group: Hypergraph, *, alone: bool) -> str:
    best = group.edges[0]
    subject = "It" if alone else f"The largest, group {number},"
    if best.within is None:
        names = some_of([short(node, 30) for node in group.nodes], 50)
        return f"{subject} joins {names}; its best hyperedge occurs at {ratio(best)}."
    names = members_of(best, lambda member: short(member, 30), 50)
    shared = f", most of all on “{short(best.contexts[0], 100)}”" if best.contexts else ""
    return (
        f"{subject} has {best.order:,} members ({names}), who coincide within "
        f"{rough_duration(best.within)} at {ratio(best)}{shared}."
    )


def _kinds(groups: dict[int, Edge]) -> Iterator[str]:
    """What sets some of the groups apart."""
    homes = Counter(node for group in groups.values() for node in nodes_of(group))
    traits: dict[tuple[str, str], Callable[[Edge], object]] = {
        ("acts in sequence", "act in sequence"): lambda group: (
            is_sequence(group) and not avoids(group)
        ),
        ("is of higher order", "are of higher order"): lambda group: group.higher_order,
        ("has a leader", "have leaders"): lambda group: group.leaders,
        ("lies inside a larger one", "lie inside larger ones"): lambda group: group.inside,
        ("shares members with another", "share members with others"): lambda group: any(
            homes[node] > 1 for node in nodes_of(group)
        ),
        (
            "is a known group that strangers joined",
            "are known groups that strangers joined",
        ): strangers_in,
        ("carries a caution", "carry a caution"): lambda group: group.notes,
    }
    for (one, several), has in traits.items():
        if numbers := [number for number, group in groups.items() if has(group)]:
            yield (
                f"Group {numbers[0]} {one}."
                if len(numbers) == 1
                else f"{_some(numbers)} {several}."
            )


def _some(numbers: Sequence[int]) -> str:
    if len(numbers) > 6:
        return f"{len(numbers):,} groups"
    return f"Groups {', '.join(map(str, numbers[:-1]))} and {numbers[-1]}"
