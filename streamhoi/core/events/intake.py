"""Where events arrive: it refuses the late and the wild, and releases the rest in order."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Literal, NamedTuple

import numpy as np

from streamhoi.core.base.arrays import TIME, Events, Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.events.clock import ACCEPTED, END, LATE, NEVER, WILD, Clock, Verdicts
from streamhoi.core.events.clock_switch import Switch, SwitchEvidence
from streamhoi.core.events.forerunners import Forerunners, SourceLabels
from streamhoi.core.events.ordering import Queue, in_order

#: A clock that goes back by more than this share of a window starts the window afresh.
_WORTH_WAITING = 1 / 5
#: So many of the last accepted events are kept, to say who set a wrong time.
_LEADERS = 4


@dataclass(frozen=True, slots=True, kw_only=True)
class LateEvent:
    """An event that was not counted, with its `time` in seconds.

    It was "late" by more than `lateness`, or "wild": far ahead, with nothing to confirm it.
    """

    time: float
    symbol: Symbol
    key: Symbol | None
    cause: Literal["late", "wild"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Stats:
    """What a detector has seen. Times are in seconds.

    Attributes:
        read: The events that were handed over.
        late, wild, duplicates: Those of them that were not counted, by cause.
        first_time, last_time: The span of the events' times.
    """

    read: int
    late: int
    #: The furthest that a late event was behind the latest one.
    most_late: float
    wild: int
    duplicates: int
    first_time: float | None
    last_time: float | None
    #: The latest scoring time that has passed.
    scored_at: float | None
    #: Whether the input had dates.
    dated: bool
    #: The symbols that the window holds.
    symbols: int
    #: How often the detector went over to another clock, since most events kept that one.
    clock_switches: int = 0


@dataclass(slots=True)
class Tally:
    """The running counts behind `Stats`, with times in nanoseconds."""

    read: int = 0
    late: int = 0
    most_late: int = 0
    wild: int = 0
    duplicates: int = 0
    first_time: int | None = None
    last_time: int | None = None
    dated: bool = False
    #: Whether events have a context; None until the first one says.
    contextual: bool | None = None
    clock_switches: int = 0

    def expect_contexts(self, contextual: bool, place: str) -> None:
        """Refuse events that have a context when earlier ones had none, or the reverse."""
        if self.contextual not in (None, contextual):
            now, before = ("a", "none") if contextual else ("no", "one")
            raise InputError(
                f"{place}: this event has {now} context, but earlier ones had {before}. "
                "Give every event a context, or none."
            )
        self.contextual = contextual

    def cover(self, times: Integers) -> None:
        """Widen the span of time to hold `times`."""
        if len(times):
            first, last = int(times.min()), int(times.max())
            self.first_time = first if self.first_time is None else min(first, self.first_time)
            self.last_time = last if self.last_time is None else max(last, self.last_time)

    def stats(self, scored_at: int | None, symbols: int) -> Stats:
        """A frozen copy, in seconds."""
        first, last, scored = (
            None if time is None else time / 10**9
            for time in (self.first_time, self.last_time, scored_at)
        )
        return Stats(
            read=self.read,
            late=self.late,
            most_late=self.most_late / 10**9,
            wild=self.wild,
            duplicates=self.duplicates,
            first_time=first,
            last_time=last,
            scored_at=scored,
            dated=self.dated,
            symbols=symbols,
            clock_switches=self.clock_switches,
        )


class LeftOut(NamedTuple):
    """Events that are not counted."""

    late: Events
    wild: Events
    #: How far each wild one was ahead.
    leaps: Integers


class Intake:
    """Takes events as they arrive, and follows the clock that most of them keep.

    `on_switch` hears just before it goes over to another clock, and whether that sets time so far
    back that the window must start afresh. If so, it must `release` what waits. `on_forerunners`
    hears of sources that run ahead and make the others late.
    """

    def __init__(
        self,
        settings: Settings,
        rows: int,
        on_switch: Callable[[Switch, bool], None] = lambda switch, afresh: None,
        on_forerunners: Callable[[dict[SourceLabels, int]], None] = lambda leads: None,
    ) -> None:
        self._seed, self._on_switch = settings.seed, on_switch
        self.tally = Tally()
        self._clock = Clock(settings)
        self._evidence: SwitchEvidence | None = None
        #: It gives only warnings, so no checkpoint holds it.
        self.forerunners = Forerunners(rows, on_forerunners)
        self._held = self._leaders = self._nothing = np.empty((rows, 0), np.int64)
        self._pending = Queue(self._nothing)

    def __len__(self) -> int:
        return len(self._pending) + self._held.shape[1]

    @property
    def frontier(self) -> int:
        """The latest time that was accepted or advanced to."""
        return self._clock.frontier

    @property
    def watermark(self) -> int:
        """No event before this time can still be accepted, unless the clock is switched."""
        return self._clock.watermark

    @property
    def trusted(self) -> int:
        """An event from the watermark up to this time is accepted, and decides nothing else."""
        return NEVER if self._held.shape[1] or self._evidence else self._clock.trusted

    @property
    def events(self) -> Events:
        """The events that have not been released, in no order."""
        return np.concatenate([self._pending.events, self._held], axis=1)

    @property
    def named(self) -> Events:
        """The events whose names may yet be needed."""
        weighed = self._evidence.events if self._evidence else self._nothing
        return np.concatenate([self.events, self._leaders, weighed], axis=1)

    def admit(self, events: Events) -> list[LeftOut]:
        """Take events in their order of arrival."""
        self.tally.read += events.shape[1]
        if self._held.shape[1]:
            events = np.concatenate([self._held, events], axis=1)
        return self._judge(events, NEVER)

    def advance(self, time: int) -> list[LeftOut]:
        """Let time pass. That confirms a held event just as another event would."""
        left_out = self._judge(self._held, time)
        self._clock.frontier = max(self._clock.frontier, time)
        return left_out

    def end(self) -> list[LeftOut]:
        """Decide on the held events with no more to go by. A lone one is wild, unless first."""
        if self._held.shape[1] and self.tally.last_time is None:
            return self._judge(self._held, int(self._held[TIME].max()))
        return self._judge(self._held, END)

    def close(self, time: int) -> None:
        """Accept nothing more before `time`, whatever the lateness."""
        self._clock.closed = max(self._clock.closed, time)

    def reopen(self, every: int) -> None:
        """Accept again what follows every event so far, if the last scoring time can take it."""
        clock = self._clock
        if self.tally.last_time is not None:
            step_began = (clock.closed // every - 1) * every
            clock.closed = min(clock.closed, max(self.tally.last_time + 1, step_began))

    def release(self) -> Events:
        """The events before the watermark, in order."""
        waiting = len(self._pending)
        events = in_order(self._pending.events, self._seed)
        self.tally.duplicates += waiting - events.shape[1]
        ready = events[TIME].searchsorted(self.watermark)
        # A copy, so that a few stragglers do not keep a large batch alive.
        self._pending.replace(events[:, ready:].copy())
        return events[:, :ready]

    def _judge(self, events: Events, reached: int) -> list[LeftOut]:
        """Deal with events up to one that must be held, and hold the rest."""
        clock, left_out = self._clock, []
        self._held = self._nothing
        while events.shape[1]:
            frontier = clock.frontier
            most = self._evidence.room if self._evidence else 0
            verdicts, most_late, doubted = clock.judge(events, most, reached)
            self.tally.most_late = max(self.tally.most_late, most_late)
            if not len(verdicts):
                self._held = events.copy()
                break
            judged, events = events[:, : len(verdicts)], events[:, len(verdicts) :]
            self.forerunners.hear(judged, verdicts, any_left_out := bool(verdicts.any()))
            if any_left_out:
                left_out.append(self._sift(judged, verdicts, frontier))
            else:
                self._accept(judged)
            if self._evidence:
                self._hear(self._evidence, judged, verdicts)
            elif doubted:
                self._evidence = SwitchEvidence.opening(clock, self._leaders)
        return left_out

    def _sift(self, events: Events, verdicts: Verdicts, frontier: int) -> LeftOut:
        accepted, tally = verdicts == ACCEPTED, self.tally
        self._accept(events.compress(accepted, axis=1))
        late, wild = (events.compress(verdicts == each, axis=1) for each in (LATE, WILD))
        tally.late += late.shape[1]
        tally.wild += wild.shape[1]
        if not wild.size:
            return LeftOut(late, wild, wild[TIME])
        frontiers = np.maximum.accumulate(np.where(accepted, events[TIME], frontier))
        return LeftOut(late, wild, wild[TIME] - frontiers[verdicts == WILD])

    def _accept(self, events: Events) -> None:
        self.tally.cover(events[TIME])
        if events.shape[1] >= _LEADERS:
            self._leaders = events[:, -_LEADERS:].copy()
        elif events.shape[1]:
            self._leaders = np.concatenate([self._leaders, events], axis=1)[:, -_LEADERS:]
        self._pending.add(events)

    def _hear(self, evidence: SwitchEvidence, events: Events, verdicts: Verdicts) -> None:
        evidence.hear(events, verdicts != ACCEPTED)
        if evidence.room or (decision := evidence.decide(self._clock)) is True:
            return
        self._evidence = None
        if decision:
            self._switch(decision)

    def _switch(self, switch: Switch) -> None:
        clock, tally = self._clock, self.tally
        afresh = clock.frontier - switch.time > _WORTH_WAITING * clock.window
        self._on_switch(switch, afresh)
        clock.closed = NEVER if afresh else clock.watermark
        clock.set(switch.time, switch.gap, switch.usual)
        tally.clock_switches += 1
        if afresh:
            tally.last_time = None
            tally.cover(np.array([switch.time]))

    def state(self) -> State:
        """What a checkpoint holds."""
        return self._clock.state() | {
            "tally": asdict(self.tally),
            "held": self._held,
            "pending": self._pending.events,
            "leaders": self._leaders,
            "dispute": self._evidence and self._evidence.state(),
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`. Format 1 has no leaders, and no evidence for a switch."""
        self._clock.restore(state)
        self.tally = Tally(**state["tally"])
        self._held, self._leaders = state["held"], state.get("leaders", self._nothing)
        self._pending.replace(state["pending"])
        self._evidence = SwitchEvidence(**state["dispute"]) if state.get("dispute") else None
