"""What a group did: its occurrences, each member's part in them, and what they shared."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_datetime
from streamhoi.core.events.mirrors import mirror_of
from streamhoi.core.results.hypergraph import Edge, is_sequence
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.history.asking import occurrences_of

#: Sums of seconds are rounded to the nanosecond that they came from.
_DIGITS = 9
#: The columns that every table of occurrences has.
COLUMNS = ("group", "occurrence", "time", "size", "member", "member_time")
_OWN_COLUMNS = {*COLUMNS, "key", "datetime", "context"}


@dataclass(frozen=True, slots=True)
class Participation:
    """One member's part in a group's occurrences.

    Attributes:
        occurrences: How many it was in; `share` is that over all of them.
        first: In how many it acted before every other member.
        delay: Its median delay after an occurrence's onset, in seconds; None if it was in none.
    """

    member: Symbol
    occurrences: int
    share: float
    first: int
    delay: float | None


@dataclass(frozen=True, slots=True)
class SharedContext:
    """A context on which a group acted: how often, with how many members, and when first."""

    context: Symbol
    occurrences: int
    members: int
    time: float


@dataclass(frozen=True, slots=True)
class Activity:
    """What a whole group did.

    Args:
        group: An edge that was found with `within`.
        occurrences: Its occurrences, in order of time.
        recorded: Whether it was found in a whole recording.
        ever: All who ever were its members, if it has had others.
    """

    group: Edge
    occurrences: Sequence[Occurrence]
    recorded: bool = False
    ever: Sequence[Symbol] = ()

    @classmethod
    def of(cls, group: Edge, run: Any) -> Activity:
        """Ask the detector or the recording, with keys or without, that found the group."""
        return cls(group, occurrences_of(group, run), recorded=not hasattr(run, "flush"))

    @property
    def members(self) -> list[Symbol]:
        """The group's, and then those that it has at other times."""
        return list(dict.fromkeys([*self.group.members, *self.ever]))

    def delays(self) -> Iterator[list[tuple[Symbol, float]]]:
        """For each occurrence, its members' delays after its onset.

        A sequence's onset is when its first member was due, since that one may be missing.
        """
        group = self.group
        lags = dict(zip(group.members, group.lags or (), strict=True)) if is_sequence(group) else {}
        # In an occurrence of its mirror image, a member has the other sign.
        own = {mirror_of(each): each for each in self.members} | {m: m for m in self.members}
        for occurrence in self.occurrences:
            members = (own.get(member, member) for member in occurrence.members)
            events = list(zip(members, occurrence.times, strict=True))
            due = [time - lags[member] for member, time in events if member in lags]
            onset = median(due) if due else occurrence.time
            yield [(member, round(time - onset, _DIGITS)) for member, time in events]

    def parts(self) -> list[Participation]:
        """Each member's part, in the order of `members`."""
        delays, first = defaultdict[Symbol, list[float]](list), defaultdict[Symbol, int](int)
        for events in self.delays():
            for member, delay in dict(reversed(events)).items():
                delays[member].append(delay)
            first[events[0][0]] += len(events) == 1 or events[0][1] < events[1][1]
        total = len(self.occurrences) or 1
        return [
            Participation(
                member, len(own), len(own) / total, first[member], median(own) if own else None
            )
            for member in self.members
            for own in [delays[member]]
        ]

    def contexts(self) -> list[SharedContext]:
        """Every context of an occurrence, those that most members shared first."""
        on = defaultdict[Symbol, list[Occurrence]](list)
        for occurrence in self.occurrences:
            if occurrence.context is not None:
                on[occurrence.context].append(occurrence)
        shared = (
            SharedContext(context, len(own), len({m for o in own for m in o.members}), own[0].time)
            for context, own in on.items()
        )
        return sorted(shared, key=lambda each: (-each.members, -each.occurrences, -each.time))

    def rows(self, number: int = 1) -> Iterator[dict[str, object]]:
        """A row for each member in each occurrence. That of a recording goes by `number`."""
        name = number if self.recorded else self.group.group or number
        return occurrence_rows(self.group.key, name, self.occurrences)


def occurrence_rows(
    key: Symbol | None, group: Symbol, occurrences: Iterable[Occurrence]
) -> Iterator[dict[str, object]]:
    """A row for each member in each occurrence; with carried values, for each row of the input."""
    lead = ({} if key is None else {"key": key}) | {"group": group}
    for count, occurrence in enumerate(occurrences, 1):
        row: dict[str, object] = lead | {"occurrence": count, "time": occurrence.time}
        if occurrence.datetime is not None:
            row["datetime"] = format_datetime(occurrence.datetime)
        row["size"] = len(set(occurrence.members))
        place = {} if occurrence.context is None else {"context": occurrence.context}
        carried = occurrence.carried or {}
        names = [f"carried_{name}" if name in _OWN_COLUMNS else name for name in carried]
        for at, (member, time) in enumerate(zip(occurrence.members, occurrence.times, strict=True)):
            event = row | {"member": member, "member_time": time} | place
            rows = list(zip(*(column[at] for column in carried.values()), strict=True))
            for values in rows or [("",) * len(names)]:
                yield event | dict(zip(names, values, strict=True))


def rows_of(activities: Iterable[Activity]) -> Iterator[dict[str, object]]:
    """The rows of several groups. Those of a recording are numbered from 1."""
    return (row for number, each in enumerate(activities, 1) for row in each.rows(number))
