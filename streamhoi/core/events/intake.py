"""Where events arrive: it refuses the late and the wild, and releases the rest in order."""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import TIME, Events, Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.compiling import kernel
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.events.ordering import Queue, in_order

#: The frontier before any event has been accepted.
NEVER = -TIME_LIMIT
_ACCEPTED, _LATE, _WILD, _HELD = range(4)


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
    """What a detector has seen. Times are in seconds."""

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
        )


class Intake:
    """Decides on each event from those that arrived before it, so batches make no difference."""

    def __init__(self, settings: Settings, rows: int) -> None:
        self._lateness, self._leap, self._seed = settings.lateness, settings.leap, settings.seed
        self.tally = Tally()
        #: The latest time that was accepted or advanced to.
        self.frontier = NEVER
        self._closed = NEVER
        self._held = self._nothing = np.empty((rows, 0), np.int64)
        self._pending = Queue(self._nothing)

    def __len__(self) -> int:
        return len(self._pending) + self._held.shape[1]

    @property
    def watermark(self) -> int:
        """No event before this time can still be accepted."""
        return max(self.frontier - self._lateness, self._closed)

    @property
    def trusted(self) -> int:
        """An event before this time is accepted without waiting for the next."""
        return (
            NEVER if self._held.shape[1] or self.frontier == NEVER else self.frontier + self._leap
        )

    @property
    def events(self) -> Events:
        """The events that have not been released, in no order."""
        return np.concatenate([self._pending.events, self._held], axis=1)

    def admit(self, events: Events) -> tuple[Events, Events]:
        """Take events in their order of arrival. Returns those that were late, and the wild."""
        self.tally.read += events.shape[1]
        if self._held.shape[1]:
            events = np.concatenate([self._held, events], axis=1)
        rules = (self._closed, self._lateness, self._leap)
        verdicts, frontier, most_late = _judge(events[TIME], self.frontier, *rules)
        self.frontier = int(frontier)
        self.tally.most_late = max(self.tally.most_late, int(most_late))
        self._held = events[:, -1:][:, verdicts[-1:] == _HELD]
        if not verdicts.any():
            self._accept(events)
            return self._nothing, self._nothing
        self._accept(events.compress(verdicts == _ACCEPTED, axis=1))
        late, wild = events[:, verdicts == _LATE], events[:, verdicts == _WILD]
        self.tally.late += late.shape[1]
        self.tally.wild += wild.shape[1]
        return late, wild

    def advance(self, time: int) -> None:
        """Let time pass. That confirms a held event just as another event would."""
        if self._held.shape[1] and time >= int(self._held[TIME, 0]) - self._leap:
            self._accept_held()
        self.frontier = max(self.frontier, time)

    def end(self) -> Events:
        """No event will confirm a held one now. Returns it as wild, unless it is the only one."""
        if self._held.shape[1] and self.tally.last_time is None:
            self._accept_held()
        wild, self._held = self._held, self._nothing
        self.tally.wild += wild.shape[1]
        return wild

    def close(self, time: int) -> None:
        """Accept nothing more before `time`, whatever the lateness."""
        self._closed = max(self._closed, time)

    def reopen(self, every: int) -> None:
        """Accept again what follows every event so far, if the last scoring time can take it."""
        if self.tally.last_time is not None:
            step_began = (self._closed // every - 1) * every
            self._closed = min(self._closed, max(self.tally.last_time + 1, step_began))

    def release(self) -> Events:
        """The events before the watermark, in order."""
        waiting = len(self._pending)
        events = in_order(self._pending.events, self._seed)
        self.tally.duplicates += waiting - events.shape[1]
        ready = events[TIME].searchsorted(self.watermark)
        # A copy, so that a few stragglers do not keep a large batch alive.
        self._pending.replace(events[:, ready:].copy())
        return events[:, :ready]

    def _accept_held(self) -> None:
        self.frontier = max(self.frontier, int(self._held[TIME, 0]))
        self._accept(self._held)
        self._held = self._nothing

    def _accept(self, events: Events) -> None:
        self.tally.cover(events[TIME])
        self._pending.add(events)

    def state(self) -> State:
        """What a checkpoint holds."""
        return {
            "tally": asdict(self.tally),
            "frontier": self.frontier,
            "closed": self._closed,
            "held": self._held,
            "pending": self._pending.events,
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.tally = Tally(**state["tally"])
        self.frontier, self._closed, self._held = state["frontier"], state["closed"], state["held"]
        self._pending.replace(state["pending"])


@kernel
def _judge(
    times: Integers, frontier: int, closed: int, lateness: int, leap: int
) -> tuple[NDArray[np.uint8], int, int]:
    """A verdict on each time, the frontier after them all, and the most that one was late by."""
    verdicts, most_late = np.zeros(len(times), np.uint8), 0
    for event in range(len(times)):
        time = times[event]
        leaps = frontier == NEVER or time - frontier > leap
        if leaps and event + 1 == len(times):
            verdicts[event] = _HELD
        elif leaps and time - times[event + 1] > leap:
            verdicts[event] = _WILD
        elif frontier - time > lateness or time < closed:
            verdicts[event], most_late = _LATE, max(most_late, frontier - time)
        else:
            frontier = max(frontier, time)
    return verdicts, frontier, most_late
