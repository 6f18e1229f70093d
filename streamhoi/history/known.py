"""Groups that are known to be innocent, and the mark that they put on edges and changes."""

import csv
import json
import logging
import os
import time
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

log = logging.getLogger(__name__)

#: Its members; or an edge, or an edge's record, whose key then holds too.
KnownGroup: TypeAlias = Iterable[Symbol] | Edge | Mapping[str, Any]
AnyEdge = TypeVar("AnyEdge", bound=Edge)

_FORMS = 'Write a group on each line, as a,b,c or ["a", "b", "c"], or as `analyze` prints it.'
#: Seconds between two looks at the file. It is read once two looks in a row find it the same.
_LOOK_EVERY = 1.0
#: A file that seems cut short is taken as meant once it has stayed so for this many seconds.
_LONGEST_SAVE = 30.0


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
        self._file: _FollowedFile | None = None
        for number, group in enumerate(groups):
            self._add(group, f"groups[{number}]")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "KnownGroups":
        """The groups in a file, one a line. Blank lines and those that start with # are skipped.

        A run that is given them follows the file as it is edited.
        """
        text = _read(Path(path))
        known = cls._of_text(text, Path(path))
        # A pipe can be read only once.
        if Path(path).is_file():
            known._file = _FollowedFile(Path(path).absolute(), text, known)
        return known

    @classmethod
    def _of_text(cls, text: str, path: Path) -> "KnownGroups":
        known = cls()
        for place, group in _parse(text, str(path)):
            known._add(group, place)
        return known

    @property
    def path(self) -> Path | None:
        """The file that they follow, if any."""
        return self._file.path if self._file else None

    def latest(self) -> "KnownGroups":
        """These groups, or new ones if their file has been edited. It is cheap to ask often."""
        return self._file.latest() if self._file else self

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


class _FollowedFile:
    """The groups of a file's last whole version."""

    def __init__(self, path: Path, text: str, known: KnownGroups) -> None:
        self.path, self._text, self._known = path, text, known
        self._looked_at = self._changed_at = time.monotonic()
        self._version = _version(path)
        #: Whether this version has been judged. The first may have changed as it was read.
        self._judged = False
        self._complaint = ""

    def latest(self) -> KnownGroups:
        now = time.monotonic()
        if now - self._looked_at >= _LOOK_EVERY:
            self._looked_at = now
            if (version := _version(self.path)) != self._version:
                self._version, self._changed_at, self._judged = version, now, False
            elif not self._judged:
                self._judged = True
                try:
                    self._read_again(now - self._changed_at)
                except InputError as error:
                    self._complain(str(error))
        return self._known

    def _read_again(self, age: float) -> None:
        text = _read(self.path)
        if _version(self.path) != self._version:
            return
        if text != self._text:
            known = KnownGroups._of_text(text, self.path)
            if age < _LONGEST_SAVE and (doubt := _cut_short(text, self._text)):
                self._judged = False
                raise InputError(
                    f"{self.path} {doubt}, as in the middle of a save. If that is meant, add a "
                    f"line that starts with #, or leave it so for {_LONGEST_SAVE:g} s."
                )
            known._file, self._text, self._known = self, text, known
        elif not self._complaint:
            return
        self._complaint = ""
        log.info("Read %s again. Known groups: %s.", self.path, f"{len(self._known):,}")

    def _complain(self, complaint: str) -> None:
        if complaint != self._complaint:
            log.warning("%s Until then the known groups stay as they were.", complaint)
        self._complaint = complaint


def _version(path: Path) -> tuple[int, ...] | None:
    """What changes when a file is written to, or another takes its name."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _cut_short(text: str, before: str) -> str | None:
    """How `text` falls short, if it is empty or stops inside a line that was whole `before`."""
    if not text:
        return "is empty"
    *whole, last = text.split("\n")
    earlier = before.split("\n")
    if last and last not in earlier and any(line.startswith(last) for line in earlier):
        return f"stops inside line {len(whole) + 1}"
    return None


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except OSError as error:
        raise InputError(
            f"Cannot read the known groups in {path}: {error.strerror}. Put a readable file there."
        ) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 text. Save it as UTF-8.") from None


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
