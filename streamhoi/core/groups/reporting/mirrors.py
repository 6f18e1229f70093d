"""One report, with one id and one life, for a group and its mirror image.

The two *sides* have the same evidence, but the search may come upon one a look sooner, or give it
a member more. A report shows the larger side, and goes over to the other when that changes.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from hashlib import blake2b
from itertools import pairwise

from streamhoi.core.base.arrays import Flags
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.state import State
from streamhoi.core.events.mirrors import as_they_came, mirror_of
from streamhoi.core.groups.counts.occurrences import Occurrences
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.reporting.transitions import ending_of, in_turn, last_edge
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tracking.life import Lives
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.results.changes import Ending, Transition
from streamhoi.core.results.hypergraph import Edge, symbol_order
from streamhoi.core.results.listings import OccurrenceColumns


@dataclass(frozen=True, slots=True)
class SignedDescriber(Describer):
    """Describes events that have been counted twice. If `flipped`, it turns every sign."""

    flipped: bool = False

    def names(self, sources: Iterable[int]) -> list[Symbol]:
        names = Describer.names(self, sources)
        return list(map(mirror_of, names)) if self.flipped else names

    def columns(
        self, view: View, sources: Sequence[int], found: Occurrences, chosen: Flags
    ) -> OccurrenceColumns:
        """Those of both sides, with the signs that the events really had."""
        members, times, bounds, sides = Describer.columns(self, view, sources, found, chosen)
        signed = [
            member
            for side, (start, stop) in zip(sides or (), pairwise(bounds.tolist()), strict=True)
            for member in as_they_came(members[start:stop], side)
        ]
        return OccurrenceColumns(signed, times, bounds, None)


@dataclass(slots=True)
class _Report:
    id: str
    #: The id of the side that it shows, and whether with the other signs.
    side: str
    flipped: bool
    #: What users were last told.
    members: list[Symbol]
    began: float | None = None


class MirrorReports:
    """The reports that stand, oldest first."""

    def __init__(self, describer: Describer) -> None:
        parts = describer.shared, describer.history, describer.key
        self._describers = SignedDescriber(*parts), SignedDescriber(*parts, flipped=True)
        self._reports: list[_Report] = []

    def follow(self, lives: Lives, time: int | None) -> list[Transition]:
        """Bring the reports up to date with the look at `time`, and say how they changed."""
        standing, earlier = lives.survey.standing, self._reports
        self._describers[0].identify(standing, time)
        shown = self._sides_to_show(standing)
        taken, ended = {report.side for report in earlier}, list[_Report]()
        self._reports = []
        for report in earlier:
            if report.side not in shown:
                heirs = (side for side in shown.values() if side.id not in taken)
                if (heir := self._covering(report, heirs)) is None:
                    ended.append(report)
                    continue
                report.side, report.flipped = heir[0].id, heir[1]
                taken.add(report.side)
            self._reports.append(report)
        for side in shown.values():
            if side.id not in taken:
                self._reports.append(self._new_report(side, time))
        found = [self._disappearance(report, lives, shown) for report in ended]
        return in_turn([*found, *self._news(lives.survey, shown)])

    def _new_report(self, side: TrackedGroup, time: int | None) -> _Report:
        """Its id is not its side's, which an older report may have shown before."""
        plain = self._describers[0]
        flipped = _mostly_falls(plain.sorted_names(side.sources))
        identity = json.dumps(
            [plain.key, time, self._describers[flipped].sorted_names(side.sources)]
        )
        return _Report(blake2b(identity.encode(), digest_size=6).hexdigest(), side.id, flipped, [])

    def _sides_to_show(self, standing: Iterable[TrackedGroup]) -> dict[str, TrackedGroup]:
        """Those whose mirror image is not shown: the largest first, then those shown so far."""
        before = {report.side: age for age, report in enumerate(self._reports)}
        shown: dict[str, TrackedGroup] = {}
        sides_of: dict[Symbol, list[set[Symbol]]] = {}
        for side in sorted(
            standing, key=lambda g: (-len(g.sources), before.get(g.id, len(before)))
        ):
            names, mirror = (set(each.names(side.sources)) for each in self._describers)
            if not any(_same(mirror, other) for name in mirror for other in sides_of.get(name, ())):
                shown[side.id] = side
                for name in names:
                    sides_of.setdefault(name, []).append(names)
        return shown

    def _covering(
        self, report: _Report, sides: Iterable[TrackedGroup]
    ) -> tuple[TrackedGroup, bool] | None:
        """The first side that has much the report's members, and whether with the other signs."""
        for side in sides:
            for flipped in (False, True):
                if _same(set(report.members), set(self._describers[flipped].names(side.sources))):
                    return side, flipped
        return None

    def _news(self, survey: Survey, shown: dict[str, TrackedGroup]) -> Iterator[Transition]:
        for report in self._reports:
            side, before = shown[report.side], report.members
            report.members = list(self._describers[report.flipped].sorted_names(side.sources))
            if not before:
                edge = self._edge(report, side, survey)
                report.began = edge.began
                yield Transition("appeared", edge)
            elif report.members != before:
                joined, left = _but(report.members, before), _but(before, report.members)
                yield Transition("changed", self._edge(report, side, survey), joined, left)

    def _disappearance(
        self, report: _Report, lives: Lives, shown: dict[str, TrackedGroup]
    ) -> Transition:
        side = next(g for g in (*lives.touched, *lives.survey.standing) if g.id == report.side)
        edge = last_edge(lives, side, self._describers[report.flipped])
        ending = Ending("merged", edge.last_seen)
        if side not in lives.survey.standing:
            ending = ending_of(lives, side, edge.last_seen)
        if ending.reason == "merged":
            into = self._covering(report, shown.values())
            heir = into[0].id if into else ending.into
            ending = ending._replace(into=self._id_of(heir, lives.survey))
        edge = replace(edge, group=report.id, began=report.began)
        return Transition("disappeared", edge, ending=ending)

    def _id_of(self, side: str | None, survey: Survey) -> str | None:
        """The id of the report that shows this side, or else its mirror image."""
        for report in self._reports:
            if report.side == side:
                return report.id
        for group in (group for group in survey.standing if group.id == side):
            mirror = set(self._describers[1].names(group.sources))
            for report in self._reports:
                theirs = map(mirror_of, report.members) if report.flipped else report.members
                if _same(mirror, set(theirs)):
                    return report.id
        return None

    def _edge(self, report: _Report, side: TrackedGroup, survey: Survey) -> Edge:
        edge = self._describers[report.flipped].standing_edge(side, survey)
        began = edge.began if report.began is None else report.began
        inside = edge.inside and self._id_of(edge.inside, survey)
        return replace(edge, group=report.id, began=began, inside=inside)

    def edges(self, survey: Survey) -> list[Edge]:
        """The edge of each report."""
        sides = self.sides(survey.standing)
        return [self._edge(report, sides[report.id], survey) for report in self._reports]

    def sides(self, standing: Iterable[TrackedGroup]) -> dict[str, TrackedGroup]:
        """The side that each report shows, by the report's id."""
        sides = {side.id: side for side in standing}
        return {report.id: sides[report.side] for report in self._reports}

    def state(self) -> list[State]:
        """What a checkpoint holds."""
        return list(map(asdict, self._reports))

    def restore(self, state: list[State]) -> None:
        """Go back to a `state`."""
        self._reports = [_Report(**saved) for saved in state]


def _same(members: set[Symbol], other: set[Symbol]) -> bool:
    """Whether some members are a part of the `other` set, or much the same as it."""
    return members <= other or 2 * len(members & other) > len(members | other)


def _mostly_falls(names: tuple[Symbol, ...]) -> bool:
    """Whether a group is better told with the other signs. In a tie, its first member rises."""
    signs = [str(name)[-1] for name in names]
    return (signs.count("-"), signs[0] == "-") > (signs.count("+"), False)


def _but(members: list[Symbol], others: list[Symbol]) -> tuple[Symbol, ...]:
    return tuple(sorted(set(members).difference(others), key=symbol_order))
