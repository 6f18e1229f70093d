"""One template's matched filter: from its members' events to its occurrences."""

from dataclasses import asdict, dataclass, field

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, TIME, Events, Integers2D
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.state import State
from streamhoi.core.events.clock import NEVER
from streamhoi.core.matching.rates import no_rates, steady_rates
from streamhoi.core.matching.ratio import GAP, MEMBER, POSITION
from streamhoi.core.matching.scanning import first_marks, scan, width_of
from streamhoi.core.matching.templates import Template
from streamhoi.core.matching.threshold import EXPECTED, THRESHOLD, no_calibration

_ARRAYS = ("events", "marks", "last_times", "rates", "calibration")


@dataclass(slots=True, eq=False)
class Match:
    """An occurrence that is being gathered, or that was reported a moment ago."""

    context: int
    moment: int = 0
    strength: float = 0.0
    #: It is reported at this time, unless a member makes it stronger before.
    due: int = 0
    members: list[Symbol] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    reported: bool = False


class MatchedFilter:
    """Looks for one template, from the time `start` on."""

    def __init__(self, template: Template, false_every: int, start: int) -> None:
        self.template, self._false_every = template, false_every
        #: The occurrences that a further event could still belong to.
        self.matches: list[Match] = []
        self.reported = 0
        size, self._longest_lag = len(template.members), max(template.lags)
        self._lags = np.array(template.lags, np.int64)
        self._events: Integers2D = np.empty((GAP + 1, 0), np.int64)
        self._marks = first_marks(0, 0)
        self._last_times, self._rates = np.full(size, start, np.int64), no_rates(size)
        self._calibration = no_calibration(template.within, false_every)

    @property
    def expected(self) -> float:
        """How many occurrences chance alone would have given."""
        return float(self._calibration[EXPECTED])

    @property
    def absent(self) -> tuple[Symbol, ...]:
        """The members that have had no event."""
        heard = zip(self.template.members, self._rates.sum(axis=1), strict=True)
        return tuple(member for member, came in heard if not came)

    @property
    def is_weak(self) -> bool:
        """Whether even a full occurrence, at the members' usual rates, is below the threshold."""
        rates, attendance = steady_rates(self._rates), self.template.attendance
        if not rates.all():
            return False
        factors = (
            1 - attendance + attendance / (rates * width_of(self._marks, self.template.within))
        )
        # On average, this share of the moments that cover its last event covers all the others.
        strength = np.log(factors).sum() + np.log(2 / (len(rates) + 1))
        return bool(strength <= self._calibration[THRESHOLD])

    def take(self, new: Events, start: int) -> list[Match]:
        """Take the members' next events, with their places for symbols. Returns the new matches.

        The stream's first event came at `start`.
        """
        template, old = self.template, self._events.shape[1]
        if not old:
            # Each template's blocks start at its own first event, so few of them end in one call.
            self._marks = first_marks(int(new[TIME, 0]), self._longest_lag)
        events = np.empty((GAP + 1, old + new.shape[1]), np.int64)
        events[:, :old], events[: CONTEXT + 1, old:] = self._events, new
        given = self._lags, template.within, template.attendance, self._false_every, start
        learned = self._marks, self._last_times, self._rates, self._calibration
        hits, strengths, needed = scan(events, old, *given, *learned)
        self._events = events[:, needed:].copy() if needed else events
        return self._gather(events, hits.tolist(), strengths.tolist()) if len(hits) else []

    def _gather(
        self, events: Integers2D, hits: list[list[int]], strengths: list[float]
    ) -> list[Match]:
        """Hits whose moments overlap are one occurrence, which is as its strongest hit says."""
        new, strongest = [], {}
        for (event, moment, width), strength in zip(hits, strengths, strict=True):
            time, context = events.item(TIME, event), events.item(CONTEXT, event)
            oldest = time - self._longest_lag - 2 * width
            self.matches = [
                each for each in self.matches if each.moment > oldest or each.due > time
            ]
            for match in self.matches:
                if match.context == context and abs(match.moment - moment) < width:
                    break
            else:
                match = Match(context, due=time + 1)
                self.matches.append(match)
                new.append(match)
            if time < match.due and strength > match.strength:
                match.moment, match.strength = moment, strength
                match.due = time + self.template.within
                strongest[match] = event, width
        for match, (event, width) in strongest.items():
            self._list_members(match, events[:, : event + 1], width)
        return new

    def _list_members(self, match: Match, events: Integers2D, width: int) -> None:
        firsts: dict[int, int] = {}
        for event in events[:, events[TIME].searchsorted(match.moment) :].T.tolist():
            if event[CONTEXT] == match.context and 0 <= event[POSITION] - match.moment < width:
                firsts.setdefault(event[MEMBER], event[TIME])
        match.members = [self.template.members[place] for place in firsts]
        match.times = list(firsts.values())

    def inherit(self, earlier: "MatchedFilter") -> None:
        """Go on from an earlier form of the group, so that no occurrence is lost or told twice."""
        ours = {member: place for place, member in enumerate(self.template.members)}
        places = np.array([ours.get(member, -1) for member in earlier.template.members])
        self.matches, stays = earlier.matches, places >= 0
        if not stays.any():
            return
        self._rates[places[stays]] = earlier._rates[stays]
        self._last_times[places[stays]] = earlier._last_times[stays]
        events = self._events = earlier._events.compress(stays[earlier._events[MEMBER]], axis=1)
        events[MEMBER] = places[events[MEMBER]]
        events[POSITION] = events[TIME] - self._lags[events[MEMBER]]
        if events.size:
            self._marks = first_marks(int(events[TIME, -1]), self._longest_lag)
        for match in self.matches:
            match.moment += int(np.median(earlier._lags[stays] - self._lags[places[stays]]))

    def restart(self) -> None:
        """Keep what was learned, and forget every time: the clock has gone back."""
        self._events, self.matches = self._events[:, :0], []
        self._last_times[:] = NEVER

    def state(self) -> State:
        """What a checkpoint holds."""
        return {name: getattr(self, f"_{name}") for name in _ARRAYS} | {
            "template": asdict(self.template),
            "matches": [asdict(match) for match in self.matches],
            "reported": self.reported,
        }

    @classmethod
    def restored(cls, state: State, false_every: int) -> "MatchedFilter":
        """The filter that gave this `state`."""
        restored = cls(Template.restored(state["template"]), false_every, 0)
        for name in _ARRAYS:
            setattr(restored, f"_{name}", state[name])
        restored.matches = [Match(**match) for match in state["matches"]]
        restored.reported = state["reported"]
        return restored
