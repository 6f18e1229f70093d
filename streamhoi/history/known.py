"""Groups that are known to be innocent, and the mark that they put on edges and changes."""

import csv
import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.records import record_of

#: Its members; or an edge, or an edge's record, whose key then holds too.
KnownGroup: TypeAlias = Iterable[Symbol] | Edge | Mapping[str, Any]
AnyEdge = TypeVar("AnyEdge", bound=Edge)

_FORMS = 'Write a group on each line, as a,b,c or ["a", "b", "c"], or as `analyze` prints it.'


@dataclass(frozen=True, kw_only=True)
class CheckedEdge(Edge):
    """An edge that was held against the known groups.

    Attributes:
        ignored: Whether one known group holds all of its members.
        strangers: Otherwise, if it has two members or more of a known group: its other members.
    """

    ignored: bool
    strangers: tuple[Symbol, ...]

    def to_dict(self) -> dict[str, Any]:
        return record_of(self, type(self))


@dataclass(frozen=True, kw_only=True)
class CheckedChange(CheckedEdge, Change):
    """A change that was held against the known groups."""


def edge_record(edge: Edge) -> dict[str, Any]:
    """The record of an edge with its marks, and without the fields of a change if it is one."""
    return record_of(edge, CheckedEdge if isinstance(edge, CheckedEdge) else Edge)


def is_ignored(edge: Edge) -> bool:
    """Whether the edge is marked as known."""
    return isinstance(edge, CheckedEdge) and edge.ignored


def strangers_in(edge: Edge) -> tuple[Symbol, ...]:
    """Those who are marked as having joined a known group."""
    return edge.strangers if isinstance(edge, CheckedEdge) else ()


class KnownGroups:
    """Groups that raise no alert, so long as no stranger is among them.

    Members and keys are compared as text, so 7 and "7" are the same.

    Args:
        groups: For each group its members; or an edge or its record, which holds for its key alone.
    """

    def __init__(self, groups: Iterable[KnownGroup] = ()) -> None:
        self._members: list[frozenset[str]] = []
        #: The numbers of the groups that hold each (key, member). The key None stands for any.
        self._holding = defaultdict[tuple[str | None, str], list[int]](list)
        for number, group in enumerate(groups):
            self._add(group, f"groups[{number}]")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "KnownGroups":
        """The groups in a file, one a line. Blank lines and those that start with # are skipped."""
        try:
            text = Path(path).read_text("utf-8-sig")
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(f"Cannot read the known groups in {path}: {cause}.") from None
        known = cls()
        for place, group in _parse(text, str(path)):
            known._add(group, place)
        return known

    def __len__(self) -> int:
        return len(self._members)

    def _add(self, group: object, place: str) -> None:
        key, members = None, group.to_dict() if isinstance(group, Edge) else group
        if isinstance(members, Mapping):
            key, members = members.get("key"), members.get("members")
        listed = [] if isinstance(members, str) or not isinstance(members, Iterable) else [*members]
        if len(listed) < 2 or not all(isinstance(each, str | int) for each in listed):
            raise InputError(f"{place} is not a group of two members or more. {_FORMS}")
        names = frozenset(map(str, listed))
        for name in names:
            self._holding[None if key is None else str(key), name].append(len(self._members))
        self._members.append(names)

    def mark(self, edges: Iterable[AnyEdge]) -> list[AnyEdge]:
        """The edges or changes, each with `ignored` and `strangers` besides its own fields."""
        return [cast(AnyEdge, self._checked(edge)) for edge in edges]

    def _checked(self, edge: Edge) -> CheckedEdge:
        names = set(map(str, edge.members))
        keys = [None] if edge.key is None else [None, str(edge.key)]
        shared = Counter(
            number
            for key in keys
            for name in names
            for number in self._holding.get((key, name), ())
        )
        nearest = min(shared, key=lambda number: (-shared[number], number), default=-1)
        known = self._members[nearest] if shared[nearest] >= 2 else names
        values = {field.name: getattr(edge, field.name) for field in fields(edge)}
        values |= {
            "ignored": shared[nearest] == len(names),
            "strangers": tuple(each for each in edge.members if str(each) not in known),
        }
        return (CheckedChange if isinstance(edge, Change) else CheckedEdge)(**values)


def _parse(text: str, path: str) -> Iterator[tuple[str, object]]:
    """The place and the content of each line that names a group."""
    header: list[str] | None = None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        place = f"{path}, line {number},"
        if not line or line.startswith("#"):
            continue
        try:
            if line.startswith(("[", "{")):
                yield place, json.loads(line)
                continue
            cells = [cell.strip() for cell in next(csv.reader([line], skipinitialspace=True))]
            if header:
                row = dict(zip(header, cells, strict=True))
                yield place, {"key": row.get("key"), "members": json.loads(row["members"])}
            elif {"members", "score"} <= set(cells):
                header = cells
            else:
                yield place, [cell for cell in cells if cell]
        except (ValueError, RecursionError, csv.Error):
            raise InputError(f"{place} cannot be read. {_FORMS}") from None
