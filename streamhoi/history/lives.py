"""A life: one group from its appearance to its disappearance, or one time that a tuple stood."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_datetime, parse_time, to_datetime
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import identity, symbol_order

_RECORD = (
    *("group", "members", "began", "ended", "appeared", "disappeared", "reason", "into"),
    *("previous", "occurrences", "first_occurrence", "last_occurrence", "listed_until"),
    *("run", "version"),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Life:
    """All that is known of one group, or of one time that a tuple stood. Times are in seconds.

    Attributes:
        number: Its place among the lives of its history.
        changes: Its changes, in order. If it stood before the history started, the first is of the
            type "changed", and says how it stood then.
        members: All who ever were.
        stopped: When its run stopped, if it still stood then and another run has followed.
        occurrences: How many it has had, from `first_occurrence` to `last_occurrence`. They are
            complete up to `listed_until`.
        run, version, settings: The number of its run, and what that was made with.
    """

    number: int
    changes: tuple[Change, ...] = field(repr=False)
    members: tuple[Symbol, ...]
    stopped: float | None = None
    occurrences: int = 0
    first_occurrence: float | None = None
    last_occurrence: float | None = None
    listed_until: float | None = None
    run: int = 1
    version: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def key(self) -> Symbol | None:
        """That of its detector, if there are keys."""
        return self.changes[0].key

    @property
    def group(self) -> str | None:
        """Its id. A tuple of `dt` has none."""
        return self.changes[0].group

    @property
    def previous(self) -> str | None:
        """The id that much the same members had before."""
        return self.changes[0].previous

    @property
    def appeared(self) -> float:
        """When it was first reported."""
        return self.changes[0].time

    @property
    def disappeared(self) -> float | None:
        """When it was reported to have gone."""
        last = self.changes[-1]
        return last.time if last.type == "disappeared" else self.stopped

    @property
    def stands(self) -> bool:
        """Whether it has yet to disappear."""
        return self.disappeared is None

    @property
    def began(self) -> float:
        """When it is estimated to have begun. For a tuple, that is when it appeared."""
        began = self.changes[-1].began
        began = self.appeared if began is None else began
        return began if self.ended is None else min(began, self.ended)

    @property
    def ended(self) -> float | None:
        """When it last acted as a group, once it has gone. For a tuple, when it disappeared."""
        ended = self.changes[-1].ended
        return self.disappeared if ended is None else ended

    @property
    def reason(self) -> str | None:
        """That of its disappearance, or "stopped" if its run did first."""
        return self.changes[-1].reason if self.stopped is None else "stopped"

    @property
    def into(self) -> str | None:
        """The id of the group that it merged into."""
        return self.changes[-1].into

    @cached_property
    def edge(self) -> Change:
        """As it was last reported; or once it has gone, with the members that it had longest.

        So it is remembered neither by a passing merger, nor by its remains.
        """
        if self.disappeared is None:
            return self.changes[-1]
        standing = (each for each in self.changes if each.type != "disappeared")
        forms = [next(same) for _, same in groupby(standing, lambda each: set(each.members))]
        ends = [*(form.time for form in forms[1:]), self.disappeared]
        lasted = [(end - form.time, at) for at, (form, end) in enumerate(zip(forms, ends))]  # noqa: B905
        return forms[max(lasted)[1]] if forms else self.changes[0]

    def at(self, time: float) -> Change:
        """As it had last been reported by then."""
        return next((each for each in self.changes[::-1] if each.time <= time), self.changes[0])

    def to_dict(self) -> dict[str, Any]:
        """The record that `streamhoi history` prints."""
        record: dict[str, Any] = {"life": self.number}
        record |= {} if self.key is None else {"key": self.key}
        record |= {name: getattr(self, name) for name in _RECORD} | {"members": list(self.members)}
        if self.changes[0].datetime:
            record |= {f"{name}_datetime": _date(record[name]) for name in ("began", "ended")}
        return record | {"settings": dict(self.settings)}


def _date(time: float | None) -> str | None:
    return None if time is None else format_datetime(to_datetime(parse_time(time, "time")[0]))


def lives_of(changes: Iterable[Change]) -> list[Life]:
    """The lives that some changes tell of, in order. An end that has no start is passed over."""
    told, standing = list[list[Change]](), dict[str, list[Change]]()
    for change in changes:
        name, gone = identity(change), change.type == "disappeared"
        if change.type == "appeared" or not (gone or name in standing):
            standing[name] = []
            told.append(standing[name])
        (standing.pop(name, []) if gone else standing[name]).append(change)
    return [
        Life(number=number, changes=tuple(own), members=in_order(m for c in own for m in c.members))
        for number, own in enumerate(told, 1)
    ]


def in_order(members: Iterable[Symbol]) -> tuple[Symbol, ...]:
    """Each of them once, sorted."""
    return tuple(sorted(set(members), key=symbol_order))


def lineages(lives: Iterable[Life]) -> list[list[Life]]:
    """The lives, oldest first, with each return of a group or a tuple beside its earlier ones."""
    found, by_name = list[list[Life]](), dict[tuple[object, ...], list[Life]]()
    for life in lives:
        place, members = (life.run, life.key), life.changes[0].members
        if (
            lineage := by_name.pop((*place, life.previous if life.group else members), None)
        ) is None:
            found.append(lineage := [])
        lineage.append(life)
        by_name[*place, life.group or members] = lineage
    return found
