"""Whether the events that are being left out keep a clock of their own, and are the most.

They are heard in rounds of a fixed number of events, so batches make no difference. They win if
they come in order of time for most of a window, and are about as dense as the accepted ones were.
Stragglers, a backlog of a few sources, and mere disorder do not win.
"""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np

from streamhoi.core.base.arrays import KEY, SYMBOL, TIME, Events, Flags, Integers
from streamhoi.core.base.state import State
from streamhoi.core.events.clock import Clock

#: A round has this share of the events so far, or of a window's, within these bounds.
_ROUND_SHARE, _SHORTEST_ROUND, _LONGEST_ROUND = 1 / 12, 32, 4096
#: The share of a window for which the events that are left out must keep their clock.
_LONG_ENOUGH = 0.7
#: While both clocks run, they must be this many times as dense, so that a tie changes nothing.
_MAJORITY = 1.2
#: Once the accepted clock has stopped, they may be this thin, or else fill this many windows.
_THINNEST, _WINDOWS_IF_THINNER = 0.5, 4
#: The clocks must be this many times further apart than those events are out of order.
_CLEAR_GAP = 8
#: A clock with less than this share of a window's events was never the feed's own.
_FEW = 0.25
#: A message names this many sources.
NAMED_SOURCES = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class Switch:
    """The decision to go over to the clock that most events keep."""

    #: What that clock shows, and how far the other was from it, in nanoseconds.
    time: int
    gap: int
    #: How many of its events a window holds.
    usual: int
    #: The `sources` ran "ahead" of it or "behind" it; or they keep it, and it "stepped" back.
    cause: Literal["ahead", "behind", "stepped"]
    #: An event of each of a few sources.
    sources: Events


@dataclass(slots=True, kw_only=True)
class SwitchEvidence:
    """The evidence since the events that are left out became the most."""

    #: The events that this round still lacks, those that it has, and which were left out.
    room: int
    heard: Events
    left_out: Flags
    #: The last events that were accepted before it began, and those since that were far off.
    leaders: Events
    suspects: Events
    #: The frontier when the count began, and when this round did.
    first_frontier: int
    frontier: int
    #: What the other clock showed when the count began, if it has, and at the last round.
    began: int | None = None
    time: int = 0
    gap: int = 0
    lost: int = 0
    kept: int = 0
    #: The events accepted since the last round in which most were not.
    calm: int = 0

    @classmethod
    def opening(cls, clock: Clock, leaders: Events) -> "SwitchEvidence":
        """No evidence yet, against the frontier that these events set."""
        return cls(
            room=_round(clock.usual),
            heard=leaders[:, :0],
            left_out=np.empty(0, np.bool_),
            leaders=leaders,
            suspects=leaders[:, :0],
            first_frontier=clock.frontier,
            frontier=clock.frontier,
        )

    @property
    def events(self) -> Events:
        """Those whose names may yet be needed."""
        return np.concatenate([self.heard, self.leaders, self.suspects], axis=1)

    def hear(self, events: Events, left_out: Flags) -> None:
        """Take the next events, for which there is `room`."""
        self.room -= len(left_out)
        self.heard = np.concatenate([self.heard, events], axis=1)
        self.left_out = np.concatenate([self.left_out, left_out])

    def decide(self, clock: Clock) -> Switch | bool:
        """End a round. Returns the switch if one is due, or else whether to go on weighing."""
        lost, kept = self.heard[:, self.left_out], self.heard[:, ~self.left_out]
        size, stands = len(self.left_out), clock.frontier == self.frontier
        self.heard, self.left_out = self.heard[:, :0], self.left_out[:0]
        mostly_lost = lost.shape[1] > kept.shape[1]
        disorderly = mostly_lost and not self._follow(lost[TIME], clock)
        self.frontier = clock.frontier
        self.lost += lost.shape[1]
        self.kept += kept.shape[1]
        self.room = _round(max(self.lost + self.kept, clock.usual))
        if disorderly and stands:
            # Shuffled input is not worth a close look.
            self.room = min(2 * size, _LONGEST_ROUND)
        self.calm = 0 if mostly_lost else self.calm + kept.shape[1]
        if not mostly_lost:
            return self.lost > self.kept and self.calm <= clock.usual
        self.suspects = _a_few(self.suspects, self._far_off(kept, clock))
        return self._switch(lost, clock) or True

    def _follow(self, times: Integers, clock: Clock) -> bool:
        """Read the other clock, and say whether these times keep one. If it is new, count anew."""
        ordered = np.sort(times)
        low, high = int(ordered[len(times) // 4]), int(ordered[3 * len(times) // 4])
        reach = 2 * (high - low)
        typical = ordered[(ordered >= low - reach) & (ordered <= high + reach)]
        time = int(typical[-1])
        gap = abs(clock.frontier - time)
        disorder = int(np.sort(abs(times - ordered))[len(times) // 2])
        self.gap = max(self.gap, gap)
        in_order = _CLEAR_GAP * disorder <= self.gap
        goes_on = _CLEAR_GAP * (self.time - time) <= min(self.gap, clock.window)
        self.time = time
        if self.began is None or not (in_order and goes_on):
            self.began, self.gap = int(typical[0]) if in_order else time, gap
            self.first_frontier, self.lost, self.kept = self.frontier, 0, 0
            self.leaders, self.suspects = self._far_off(self.leaders, clock), self.suspects[:, :0]
        return in_order

    def _far_off(self, events: Events, clock: Clock) -> Events:
        """Those that are nearer to the frontier than to the other clock."""
        side = 1 if clock.frontier >= self.time else -1
        return events[:, side * (events[TIME] - self.time) > self.gap // 2]

    def _switch(self, lost: Events, clock: Clock) -> Switch | None:
        lasted = 0 if self.began is None else self.time - self.began
        if lasted < _LONG_ENOUGH * clock.window:
            return None
        usual, moved = self.lost * clock.window // lasted, clock.frontier - self.first_frontier
        both_run = moved >= clock.window // 2
        if both_run:
            wins = self.lost * moved > _MAJORITY * self.kept * lasted
        else:
            wins = usual > _THINNEST * clock.usual or self.lost > _WINDOWS_IF_THINNER * clock.usual
        if not wins:
            return None
        cause: Literal["ahead", "behind", "stepped"] = "ahead"
        sources = _a_few(self.suspects, self.leaders)
        if self.time > clock.frontier:
            cause, sources = "behind", self.suspects
        elif self.leaders.size and not self.suspects.size and clock.usual > _FEW * usual:
            cause, sources = "stepped", _a_few(lost)
        return Switch(time=self.time, gap=self.gap, usual=usual, cause=cause, sources=sources)

    def state(self) -> State:
        """What a checkpoint holds: the arguments that make it again."""
        return asdict(self)


def _round(events: int) -> int:
    return min(max(int(events * _ROUND_SHARE), _SHORTEST_ROUND), _LONGEST_ROUND)


def _a_few(*parts: Events) -> Events:
    """The first event of each source, for one source more than a message names."""
    events = np.concatenate(parts, axis=1)
    firsts: dict[tuple[int, ...], int] = {}
    for column, source in enumerate(events[SYMBOL :: KEY - SYMBOL].T.tolist()):
        firsts.setdefault(tuple(source), column)
        if len(firsts) > NAMED_SOURCES:
            break
    return events[:, list(firsts.values())]
