"""The links and the tuples of all the groups of a detector or a recording."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.nodes import Node, nodes_of
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.core.results.structure import Link, Structure
from streamhoi.history.asking import structure_of
from streamhoi.presentation.words import counted, numbered

COLUMNS = ("from", "to", "lag", "lag_error", "sign", "observed", "expected", "p_value", "group")
#: Groups that overlap are examined together up to this size, where the answer becomes partial.
_MOST_MEMBERS = 64


@dataclass(frozen=True, slots=True, kw_only=True)
class GroupLink(Link):
    """A link, with its key and the id of a `group` that holds both of its ends, if one does."""

    group: str | None
    key: Symbol | None

    def to_dict(self) -> dict[str, Any]:
        key = {} if self.key is None else {"key": self.key}
        return Link.to_dict(self) | {"group": self.group} | key


@dataclass(frozen=True, slots=True)
class GroupStructure:
    """What is inside some groups. A link or a tuple that lies in several comes once for each.

    Attributes:
        tuples: Each has its group's id as `inside`.
        notes: If the answer is partial, what it lacks and why.
    """

    links: tuple[GroupLink, ...]
    tuples: tuple[Edge, ...]
    notes: tuple[str, ...]


def group_structure(
    run: Any, *, on_progress: Callable[[float], None] | None = None
) -> GroupStructure:
    """The links and the tuples of every group, as `analyze --links` and the exports have them.

    Groups that overlap are examined together, if they have one time scale and at most 64 members
    in all. So if a drives b and b drives c, a and c have no link, even if they are a reported pair.

    Args:
        run: A detector or a recording, with keys or without. It needs `within`.
        on_progress: Called with the share of the work that is done.
    """
    if not hasattr(run, "hypergraph"):
        raise wrong_kind("run", run, "the Recording or the detector that found the groups")
    if not run.settings.whole_groups:
        raise InputError("Links are those of whole groups. Give within in place of dt.")
    sets, parts = list(_examined_together(numbered(run.hypergraph()))), list[GroupStructure]()
    for done, groups in enumerate(sets, 1):
        parts += _examine(groups, run)
        if on_progress:
            on_progress(done / len(sets))
    return GroupStructure(
        tuple(link for part in parts for link in part.links),
        tuple(edge for part in parts for edge in part.tuples),
        tuple(note for part in parts for note in part.notes),
    )


def as_group_structure(structure: object, graph: Hypergraph) -> GroupStructure:
    """What `group_structure` gave, or else a `Structure` placed among the groups of `graph`."""
    if isinstance(structure, GroupStructure):
        return structure
    if not isinstance(structure, Structure):
        raise wrong_kind("structure", structure, "what group_structure() or structure() returns")
    if len({edge.key for edge in graph}) > 1:
        raise InputError(
            "structure is that of one key, and the graph has several. Give that key's "
            "hypergraph, or group_structure(detector) for them all."
        )
    return _placed(structure, graph.edges)


def _examined_together(groups: Sequence[Edge]) -> Iterator[list[Edge]]:
    """Each connected set of groups that overlap; or, if that is too large, each group of it."""
    holding = defaultdict[Node, list[int]](list)
    for number, group in enumerate(groups):
        for node in nodes_of(group):
            holding[node].append(number)
    seen = set[int]()
    for first in range(len(groups)):
        numbers, frontier = [], [first]
        while frontier:
            if (number := frontier.pop()) not in seen:
                seen.add(number)
                numbers.append(number)
                frontier += (n for node in nodes_of(groups[number]) for n in holding.pop(node, ()))
        connected = [groups[number] for number in sorted(numbers)]
        if len(_union(connected)) > _MOST_MEMBERS:
            yield from ([group] for group in connected)
        elif connected:
            yield connected


def _examine(groups: Sequence[Edge], run: Any) -> Iterator[GroupStructure]:
    """Ask about all their members at once, and again for the groups that this did not serve."""
    later = [[group] for group in groups if len(groups) > 1]
    try:
        structure = structure_of(replace(groups[0], members=_union(groups)), run)
    except InputError:
        # With `hold`, a group stands though the window has lost its members.
        if not later:
            note = f"Group {groups[0].group}: It was not examined, as members have left the window."
            yield GroupStructure((), (), (note,))
    else:
        # An answer has one time scale, at which a group of another would lose links.
        if served := [each for each in groups if each.within == structure.within or not later]:
            later = list(_examined_together([each for each in groups if each not in served]))
            yield _placed(structure, served, [set(_union(others)) for others in later])
    for others in later:
        yield from _examine(others, run)


def _union(groups: Iterable[Edge]) -> tuple[Symbol, ...]:
    return tuple(dict.fromkeys(member for group in groups for member in group.members))


def _placed(
    structure: Structure, groups: Sequence[Edge], later: Sequence[set[Symbol]] = ()
) -> GroupStructure:
    """Give each link and tuple to the `groups`, all of one key, that hold all of its members.

    One that none of them holds has no group, or is left to a `later` question about its members.
    """
    key = groups[0].key if groups else None
    held = [(group.group, set(group.members)) for group in groups]

    def homes(members: Sequence[Symbol]) -> list[str | None]:
        found = [name for name, own in held if own.issuperset(members)]
        return found if found or any(own.issuperset(members) for own in later) else [None]

    def values(link: Link) -> dict[str, Any]:
        return {field.name: getattr(link, field.name) for field in fields(Link)}

    links = (
        GroupLink(**values(link), group=home, key=key)
        for link in structure.links
        for home in homes(link.members)
    )
    tuples = (
        replace(edge, key=key, inside=home)
        for edge in structure.tuples
        for home in homes(edge.members)
    )
    examined = {*structure.members, *structure.left_out}
    names = [name for name, own in held if name and own <= examined]
    others = f" and {counted(len(names) - 1, 'other')}" if len(names) > 1 else ""
    about = f"Group {names[0]}{others}: " if names else ""
    return GroupStructure((*links,), (*tuples,), tuple(about + note for note in structure.notes))
