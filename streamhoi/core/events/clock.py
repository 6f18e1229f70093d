"""How far event time has come, and the verdict on each event: in time, late or wild.

An event far ahead of the frontier makes a *leap*. The events that arrive after it say whether
time has really passed, so it is held, and they behind it, until enough of them have come.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from streamhoi.core.base.arrays import SYMBOL, TIME, Bytes, Events, Integers
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.jit.kernels import inner_kernel, lean_kernel
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State

Verdicts: TypeAlias = Bytes

#: The frontier before any event has been accepted.
NEVER = -TIME_LIMIT
#: What event time has reached once the input has ended.
END = TIME_LIMIT
ACCEPTED, LATE, WILD, _HELD = range(4)

#: The clock is doubted once the events left out outnumber the accepted ones by this many, and
#: by this share of a window's.
_DOUBT, _DOUBT_SHARE = 16, 1 / 64
#: This many events that fall back behind a leap refute it, if fewer than that follow it.
_REFUTE = 16
#: A wary clock gives this weight to each of those that it could accept, and wants this many
#: events to follow a leap.
_WARY_WEIGHT, _WARY_SUPPORT = 8, 8
#: It is wary until this many windows have had events, and none that was wild.
_WARY_WINDOWS = 10
_MOST_HELD = 4096

# What the kernel carries from call to call. Accepted events are counted window by window. The
# tolerance is the longest step that is no leap while the clock is wary, and else 0.
_TOLERANCE, _WINDOW_ENDS, _IN_WINDOW, _IN_LAST_WINDOW, _CALM, _DEFICIT = range(6)
_LATENESS, _LEAP, _WINDOW = range(3)


class Judged(NamedTuple):
    """What the clock says of some events."""

    verdicts: Verdicts
    #: The most that one was late by.
    most_late: int
    #: Whether they end here because the latest were mostly left out.
    doubted: bool


class Clock:
    """Judges each event by its neighbours in order of arrival, so batches make no difference."""

    def __init__(self, settings: Settings) -> None:
        self._lateness, self._leap = settings.lateness, settings.leap
        #: The window's length, or the half-life.
        self.window = max(settings.span, settings.every) or TIME_LIMIT - 1
        self._rules = np.array([self._lateness, self._leap, self.window], np.int64)
        #: The latest time that was accepted or advanced to.
        self.frontier = NEVER
        #: Nothing before this is accepted, whatever the lateness.
        self.closed = NEVER
        self._marks = np.array([0, NEVER, 0, 0, 0, 0], np.int64)

    @property
    def watermark(self) -> int:
        """No event before this time can still be accepted."""
        return max(self.frontier - self._lateness, self.closed)

    @property
    def trusted(self) -> int:
        """An event before this time makes no leap."""
        step = int(self._marks[_TOLERANCE]) or self._leap
        return NEVER if self.frontier == NEVER else self.frontier + step

    @property
    def usual(self) -> int:
        """About how many events a window has lately held."""
        return int(max(self._marks[_IN_WINDOW], self._marks[_IN_LAST_WINDOW]))

    def judge(self, events: Events, most: int, reached: int) -> Judged:
        """The verdicts on the first events, up to one that must be held.

        There are `most` at most. With 0 for that, they end where the clock is doubted.
        Event time is known to have `reached` a time after these events, or else that is `NEVER`.
        """
        verdicts = np.zeros(min(most or events.shape[1], events.shape[1]), np.uint8)
        times = self.frontier, self.closed, reached
        count, frontier, most_late, doubted = _judge(
            events[TIME], events[SYMBOL], verdicts, self._marks, self._rules, *times, not most
        )
        self.frontier = int(frontier)
        if most:
            self._marks[_DEFICIT] = 0
        return Judged(verdicts[:count], int(most_late), doubted)

    def set(self, time: int, gap: int, usual: int) -> None:
        """Go over to a clock that shows `time`, and be wary of the one that is `gap` from it."""
        tolerance = min(gap // 4, int(self._marks[_TOLERANCE]) or self._leap)
        self._marks[:] = max(tolerance, self._lateness, 1), time + self.window, 0, usual, 0, 0
        self.frontier = time

    def state(self) -> State:
        """What a checkpoint holds."""
        return {
            "frontier": self.frontier,
            "closed": self.closed,
            "marks": self._marks.tolist(),
        }

    def restore(self, state: State) -> None:
        """Go back to a `state`. Format 1 has no marks."""
        self.frontier, self.closed = state["frontier"], state["closed"]
        if "marks" in state:
            self._marks[:] = state["marks"]


@lean_kernel
def _judge(
    times: Integers,
    symbols: Integers,
    verdicts: Verdicts,
    marks: Integers,
    rules: Integers,
    frontier: int,
    closed: int,
    reached: int,
    stops_in_doubt: bool,
) -> tuple[int, int, int, bool]:
    """Fill `verdicts` as far as can be. Returns how far, the frontier, and the rest of `Judged`."""
    most_late, event = 0, -1
    while (event := event + 1) < len(verdicts):
        if frontier >= closed and frontier != NEVER and not marks[_DEFICIT]:
            step = marks[_TOLERANCE] or rules[_LEAP]
            calm = _in_step(times[event : len(verdicts) - 1], frontier, step, marks[_WINDOW_ENDS])
            if calm:
                marks[_IN_WINDOW] += calm
                event += calm
                frontier = times[event - 1]
        time, verdict = times[event], ACCEPTED
        if frontier == NEVER or time - frontier > (marks[_TOLERANCE] or rules[_LEAP]):
            verdict = _weigh_leap(times[event:], symbols[event:], marks, rules, frontier, reached)
            if verdict == _HELD:
                return event, frontier, most_late, False
        if verdict == WILD:
            marks[_CALM] = 0
        elif frontier - time > rules[_LATENESS] or time < closed:
            verdict, most_late = LATE, max(most_late, frontier - time)
            if marks[_TOLERANCE]:
                # A clock that was set back a little runs on until it reaches what is still open.
                frontier = max(frontier, time)
        else:
            frontier = max(frontier, time)
            if time >= marks[_WINDOW_ENDS]:
                _begin_window(marks, time, rules[_WINDOW])
            marks[_IN_WINDOW] += 1
            if marks[_DEFICIT]:
                marks[_DEFICIT] -= 1
            continue
        verdicts[event] = verdict
        marks[_DEFICIT] += 1
        usual = max(marks[_IN_WINDOW], marks[_IN_LAST_WINDOW])
        if stops_in_doubt and marks[_DEFICIT] >= max(_DOUBT, _DOUBT_SHARE * usual):
            return event + 1, frontier, most_late, True
    return len(verdicts), frontier, most_late, False


@inner_kernel
def _in_step(times: Integers, frontier: int, longest_step: int, until: int) -> int:
    """How many of the first `times` ascend from the frontier with no leap, and precede `until`."""
    for event in range(len(times)):
        if not (0 <= times[event] - frontier <= longest_step and times[event] < until):
            return event
        frontier = times[event]
    return len(times)


@lean_kernel
def _begin_window(marks: Integers, time: int, window: int) -> None:
    follows_on = time - marks[_WINDOW_ENDS] < window
    marks[_IN_LAST_WINDOW] = marks[_IN_WINDOW] if follows_on else 0
    marks[_WINDOW_ENDS], marks[_IN_WINDOW] = time + window, 0
    marks[_CALM] += 1
    if marks[_CALM] > _WARY_WINDOWS:
        marks[_TOLERANCE] = 0


@lean_kernel
def _weigh_leap(
    times: Integers,
    symbols: Integers,
    marks: Integers,
    rules: Integers,
    frontier: int,
    reached: int,
) -> int:
    """The verdict on the first of these events, which makes a leap.

    Another source confirms it at once, and its own source by going on for half a window. A wary
    clock has seen several sources agree on a wrong time, and takes no one's word.
    """
    wary = marks[_TOLERANCE] > 0
    tolerance, wait = marks[_TOLERANCE] if wary else rules[_LEAP], rules[_WINDOW] // 2
    if wary and tolerance < wait // 4:
        wait = 4 * tolerance
    support = against = 0
    for later in range(1, min(len(times), _MOST_HELD)):
        if times[0] - times[later] > tolerance:
            in_time = frontier - times[later] <= rules[_LATENESS]
            against += _WARY_WEIGHT if wary and in_time else 1
            if (later == 1 and not wary) or (against >= _REFUTE and against > support):
                return WILD
            continue
        support += 1
        lasts = times[later] - times[0] >= wait
        if wary and lasts and support >= _WARY_SUPPORT:
            return ACCEPTED
        if not wary and (lasts or symbols[later] != symbols[0] or frontier == NEVER):
            return ACCEPTED
    if len(times) >= _MOST_HELD or (against and reached != NEVER):
        return WILD if against > support else ACCEPTED
    if reached == END:
        lone = not support and frontier != NEVER and times[0] - frontier > rules[_LEAP]
        return WILD if lone else ACCEPTED
    return ACCEPTED if reached != NEVER and times[0] - reached <= tolerance else _HELD
