"""What a run found, in a few sentences."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

from streamhoi.analysis.nodes import nodes_of
from streamhoi.analysis.report.past import Past, log10_p
from streamhoi.core.results.hypergraph import Edge, Hypergraph, is_sequence
from streamhoi.history.known import is_ignored, strangers_in
from streamhoi.history.lives import Life
from streamhoi.presentation.words import (
    avoids,
    counted,
    members_of,
    ratio,
    rough_duration,
    short,
    some_of,
)


def findings(past: Past, skipped: int | None) -> Iterator[str]:
    """Short paragraphs of plain text."""
    settings, stats = past.settings, past.stats
    groups = dict(enumerate(past.graph.components(), 1))
    unknown = {number: group for number, group in groups.items() if not all(map(is_ignored, group))}
    yield " ".join(_count(past, unknown, len(groups) - len(unknown)))
    if unknown and settings.whole_groups:
        edges = {number: group.edges[0] for number, group in unknown.items()}
        largest, best = (
            next(iter(edges)),
            min(edges, key=lambda n: log10_p(past.strongest(edges[n]))),
        )
        titles = {best: "strongest"} | {largest: "largest" + " and strongest" * (best == largest)}
        for number, title in sorted(titles.items()):
            yield _portrait(_subject(title, number, unknown), edges[number], past)
        if kinds := " ".join(_kinds(edges, past)):
            yield kinds
    for number, group in list(unknown.items())[: not settings.whole_groups]:
        names, edge = some_of([past.names.cut[node] for node in group.nodes], 50), group.edges[0]
        yield (
            f"{_subject('largest', number, unknown)} joins {names}; its best hyperedge occurs at "
            f"{ratio(edge)} in {past.period_of(edge)}."
        )
    unused = {"skipped row": skipped, "late event": stats.late, "wild event": stats.wild}
    if lost := [counted(count, noun) for noun, count in unused.items() if count]:
        yield f"These findings leave out {' and '.join(lost)}."


def _count(past: Past, unknown: Mapping[int, Hypergraph], known: int) -> Iterator[str]:
    among = f"Among {counted(past.stats.read, 'event')}"
    under = past.settings.scoring.direction == "under"
    if unknown:
        edges = [edge for group in unknown.values() for edge in group]
        forms: list[Edge | Life] = [*edges, *(life for edge in edges for life in past.lives[edge])]
        members = {node for form in forms for node in nodes_of(form)}
        found = f"{counted(len(unknown), 'group')} with {len(members):,} members in all"
        how = "coincided less" if under else "acted together more"
        yield f"{among}, {found} {how} often than chance allows."
        keys = Counter(group.edges[0].key for group in unknown.values())
        if named := [
            f"{short(key, 40)} ({n:,})" for key, n in keys.most_common() if key is not None
        ]:
            yield f"Groups by key: {some_of(named, 200)}."
    else:
        what = "coincided less than by chance" if under else "acted together beyond chance"
        yield f"{among}, no {'unknown ' * bool(known)}group {what}."
    if past.settings.whole_groups and past.settings.span and unknown:
        standing = sum(past.stands(group.edges[0]) for group in unknown.values())
        yield f"At the end {standing:,} of them still stood."
    if known:
        yield f"{counted(known, 'known group')} {'is' if known == 1 else 'are'} listed as ignored."


def _subject(title: str, number: int, groups: Mapping[int, Hypergraph]) -> str:
    key = groups[number].edges[0].key
    where = "" if key is None else f" of the key {short(key, 40)}"
    return f"Group {number}{where}" if len(groups) == 1 else f"The {title}, group {number}{where},"


def _portrait(subject: str, group: Edge, past: Past) -> str:
    names, best = members_of(group, past.names.cut.__getitem__, 50), past.strongest(group)
    shared = f", most of all on “{short(best.contexts[0], 100)}”" if best.contexts else ""
    return (
        f"{subject} has {group.order:,} members ({names}). In {past.period_of(best)} it had "
        f"coincidences within {rough_duration(best.within or 0)} at {ratio(best)}{shared}."
    )


def _kinds(groups: dict[int, Edge], past: Past) -> Iterator[str]:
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
        ("carries a caution", "carry a caution"): past.cautions,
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
