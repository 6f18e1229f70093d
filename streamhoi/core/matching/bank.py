"""A filter for each template, and their occurrences in one order."""

from typing import Any, TypeAlias

from streamhoi.core.base.arrays import TIME, Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, format_duration, to_datetime
from streamhoi.core.base.state import State
from streamhoi.core.events.clock import END
from streamhoi.core.events.mirrors import as_they_came, with_copies
from streamhoi.core.events.shared import Shared
from streamhoi.core.matching.filter import Match, MatchedFilter
from streamhoi.core.matching.routing import Router
from streamhoi.core.matching.templates import Template
from streamhoi.core.matching.tuning import FALSE_EVERY
from streamhoi.core.results.counts import TemplateCount
from streamhoi.core.results.hypergraph import symbol_order
from streamhoi.core.results.occurrences import Occurrence

#: A group's key and its id.
Identity: TypeAlias = tuple[Symbol | None, Symbol | None]

#: Events are routed so many at a time, since one may go to many templates.
_CHUNK = 2**14


class FilterBank:
    """Takes events in order, and gives each occurrence `within` after its last event.

    Set `false_every`, in nanoseconds, before the first template. `keyed` and `lenient` are as in
    `Router`.
    """

    def __init__(self, shared: Shared, *, keyed: bool, lenient: bool) -> None:
        self.false_every = FALSE_EVERY
        self.filters: dict[Identity, MatchedFilter] = {}
        self._shared, self._keyed, self._lenient = shared, keyed, lenient
        #: The time of the first event.
        self.start: int | None = None
        self._pending: list[tuple[MatchedFilter, Match]] = []
        #: The filters as the router numbers them. None while it is out of date.
        self._listed: list[MatchedFilter] | None = None

    @property
    def templates(self) -> list[Template]:
        """What it looks for."""
        return [each.template for each in self.filters.values()]

    def differences(self, other: "FilterBank") -> list[str]:
        """Its options that are not those of `other`, as `Settings.differences` gives them."""
        ours, theirs = format_duration(self.false_every), format_duration(other.false_every)
        return [f"false_every: {ours}, not {theirs}"] * (ours != theirs)

    def put(self, template: Template, time: int) -> None:
        """Look for a template from `time` on, in place of any earlier form of its group."""
        new = MatchedFilter(template, self.false_every, time)
        if earlier := self.filters.get((template.key, template.group)):
            new.inherit(earlier)
            self._pending = [(new if own is earlier else own, each) for own, each in self._pending]
        self.filters[template.key, template.group], self._listed = new, None

    def remove(self, identity: Identity, time: int) -> None:
        """Look no further for a group. What it has gathered is due by `time`."""
        if gone := self.filters.pop(identity, None):
            self._listed = None
            for own, match in self._pending:
                match.due = min(match.due, time) if own is gone else match.due

    def restart(self) -> None:
        """Hear that the clock has gone back. Nothing may be pending."""
        self.start = None
        for each in self.filters.values():
            each.restart()

    def _prepare(self) -> list[MatchedFilter]:
        """Bring the router up to date."""
        if self._listed is None:
            self._listed, templates = list(self.filters.values()), self.templates
            self._router = Router(templates, keyed=self._keyed, lenient=self._lenient)
            self._shortest = min((each.within for each in templates), default=END)
        return self._listed

    def take(self, events: Events) -> None:
        """Take the next events."""
        if self.filters and self._shared.settings.mirrored:
            events = with_copies(events, self._shared)
        for first in range(0, events.shape[1] if self.filters else 0, _CHUNK):
            if self.start is None:
                self.start = int(events[TIME, 0])
            filters = self._prepare()
            for number, own in self._router.split(events[:, first : first + _CHUNK]):
                for match in filters[number].take(own, self.start):
                    self._pending.append((filters[number], match))

    @property
    def first_due(self) -> int | None:
        """When the next of the occurrences that are being gathered is due."""
        return min((match.due for _, match in self._pending), default=None)

    def quiet_until(self, time: int) -> int:
        """The first time at which anything could be due, if it has every event before `time`."""
        soonest = time + self._shortest if self._prepare() else END
        return min([soonest, *(match.due for _, match in self._pending)])

    def due(self, until: int) -> list[Occurrence]:
        """The occurrences that are due by `until`, in the order in which they fell due."""
        if not (due := [each for each in self._pending if each[1].due <= until]):
            return []
        self._pending = [each for each in self._pending if each[1].due > until]
        return [self._reported(*each) for each in sorted(due, key=_in_turn)]

    def _reported(self, own: MatchedFilter, match: Match) -> Occurrence:
        match.reported, own.reported = True, own.reported + 1
        tally, mirrored = self._shared.tally, self._shared.settings.mirrored
        return Occurrence(
            time=match.times[0] / SECOND,
            members=as_they_came(match.members, match.context if mirrored else None),
            times=tuple(time / SECOND for time in match.times),
            context=self._shared.names[match.context] if tally.contextual else None,
            datetime=to_datetime(match.times[0]) if tally.dated else None,
            group=own.template.group,
            key=own.template.key,
            strength=round(match.strength, 3),
        )

    def counts(self, seconds: float) -> list[TemplateCount]:
        """How often each template has occurred, in a stream that has lasted so many `seconds`."""
        return [
            TemplateCount(
                group=each.template.group,
                key=each.template.key,
                members=each.template.members,
                within=each.template.within / SECOND,
                observed=each.reported,
                expected=round(each.expected, 6),
                seconds=seconds,
                absent=each.absent,
                weak=each.is_weak,
            )
            for each in self.filters.values()
        ]

    def labels(self) -> list[int]:
        """The labels whose names may yet be needed."""
        return [match.context for _, match in self._pending]

    def state(self) -> State:
        """What a checkpoint holds."""
        filters = [each.state() for each in self.filters.values()]
        return {"false_every": self.false_every, "start": self.start, "filters": filters}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.false_every, self.start = state["false_every"], state["start"]
        filters = [MatchedFilter.restored(each, self.false_every) for each in state["filters"]]
        self.filters = {(each.template.key, each.template.group): each for each in filters}
        self._pending = [
            (own, each) for own in filters for each in own.matches if not each.reported
        ]
        self._listed = None


def _in_turn(pending: tuple[MatchedFilter, Match]) -> tuple[Any, ...]:
    template, match = pending[0].template, pending[1]
    names = symbol_order(template.key), symbol_order(template.group)
    return match.due, names, match.times, match.context
