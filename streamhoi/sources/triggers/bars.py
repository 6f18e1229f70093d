"""Ticks, as they arrive, become the closing prices of bars.

All instruments share one clock, which is the latest tick's time. So a bar closes at the first tick
of any instrument after its end and the lateness, and bars close in order.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.jit.kernels import kernel, lean_kernel
from streamhoi.core.base.state import State
from streamhoi.sources.triggers.tuning import LONGEST_LEAP, WRONG_CLOCK

NEVER = -TIME_LIMIT
#: In place of the bar of a tick that is far ahead of all others.
_WILD = NEVER - 1
# What the clock carries from call to call: its time, the first bar that is open, the ticks in a
# row that were far behind it, and the counts of late and wild ticks.
_TIME, _OPEN, _BEHIND, _LATE, _WILDS = range(5)


class Ticks(NamedTuple):
    """Prices, each with its time, the number of its series, and that of its bar."""

    times: Integers
    slots: Integers
    prices: Floats
    bars: Integers

    def at(self, rows: slice | Integers | Flags) -> "Ticks":
        """Some of them."""
        return Ticks(self.times[rows], self.slots[rows], self.prices[rows], self.bars[rows])

    def then(self, later: "Ticks") -> "Ticks":
        """These and some more, in new arrays."""
        return Ticks._make(map(np.concatenate, zip(self, later, strict=True)))


NO_TICKS = Ticks._make(np.empty(0, kind) for kind in (np.int64, np.int64, np.float64, np.int64))


class Bars:
    """Holds the latest price of each series in each open bar. Durations are in nanoseconds.

    Args:
        length: That of a bar. With 1, the prices of one time are a bar.
        leap: A tick that is this far ahead must be confirmed by one of another series; 0 for none.
    """

    def __init__(self, length: int, lateness: int, leap: int) -> None:
        self._length, self._lateness, self._leap = length, lateness, leap
        self._clock = np.array([NEVER, NEVER, 0, 0, 0], np.int64)
        self._undecided = self._open = NO_TICKS
        #: The series of the last bar that closed.
        self._last = NO_TICKS.slots

    @property
    def settled(self) -> int | None:
        """The time up to which every bar has closed."""
        time = self._clock.item(_TIME)
        return None if time == NEVER else time - self._lateness

    @property
    def left_out(self) -> tuple[int, int]:
        """How many ticks came after their bar had closed, and how many were wild."""
        return self._clock.item(_LATE), self._clock.item(_WILDS)

    @property
    def wrong(self) -> bool:
        """Whether the ticks have long kept another clock. It takes no more until `start_afresh`."""
        return self._clock.item(_BEHIND) >= WRONG_CLOCK

    def start_afresh(self) -> None:
        """Forget the time, and the open bars."""
        self._clock[:_LATE], self._open = (NEVER, NEVER, 0), NO_TICKS

    def add(self, ticks: Ticks, until: int | None, *, believed: bool = False) -> Ticks:
        """Take ticks, and word that time has reached `until`. Returns the closes that are new."""
        ticks, clock = self._undecided.then(ticks), self._clock
        leap = 0 if believed else self._leap
        count = _assign_bars(ticks, clock, self._length, self._lateness, leap)
        self._undecided = NO_TICKS.then(ticks.at(slice(count, None)))
        if until is not None and clock[_TIME] != NEVER:
            clock[_TIME] = max(clock[_TIME], until)
            clock[_OPEN] = max(clock[_OPEN], (clock[_TIME] - self._lateness) // self._length)
        ticks = self._open.then(ticks.at(slice(count)))
        if (ticks.bars[1:] < ticks.bars[:-1]).any():
            ticks = ticks.at(ticks.bars.argsort(kind="stable"))
        self._open = ticks.at(_latest_of_each(ticks))
        return self._close()

    def end(self) -> Ticks:
        """The closes that the end of the input brings. A lone tick far ahead stays in doubt."""
        closes = self.add(NO_TICKS, None, believed=len(self._undecided.times) > 1)
        return closes.then(self._last_time())

    def _last_time(self) -> Ticks:
        """Close the prices of the last time, if they lack no series of the time before.

        Otherwise the input may have been cut among them. A longer bar is never known to be whole.
        """
        if self._length > 1 or not len(self._open.bars):
            return NO_TICKS
        last = self._clock[_OPEN] = self._open.bars[-1]
        closes = self._close()
        self._clock[_OPEN] = last + np.isin(self._last, self._open.slots).all()
        return closes.then(self._close())

    def _close(self) -> Ticks:
        count = self._open.bars.searchsorted(self._clock[_OPEN])
        closes, self._open = self._open.at(slice(count)), self._open.at(slice(count, None))
        if count:
            self._last = closes.slots[closes.bars.searchsorted(closes.bars[-1]) :]
        return closes

    def state(self) -> State:
        """What a checkpoint holds."""
        held = {"undecided": list(self._undecided), "open": list(self._open)}
        return held | {"clock": self._clock.copy(), "last": self._last}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._undecided, self._open = Ticks(*state["undecided"]), Ticks(*state["open"])
        self._clock, self._last = state["clock"].copy(), state["last"]


@lean_kernel
def _assign_bars(ticks: Ticks, clock: Integers, length: int, lateness: int, leap: int) -> int:
    """Fill in the bars, up to a tick that is yet to be confirmed. Returns how many were.

    A tick whose own bar has closed gets the first that is open. With a `leap` of 0 none is wild.
    """
    times, slots = ticks.times, ticks.slots
    for row in range(len(times)):
        time = times[row]
        if clock[_BEHIND] >= WRONG_CLOCK:
            return row
        if leap and time - leap > clock[_TIME]:
            witness, earliest = row + 1, time - lateness - (leap - lateness) // 2
            # A feed of one instrument should not have to wait at its very start.
            while clock[_TIME] != NEVER and witness < min(len(times), row + LONGEST_LEAP):
                if slots[witness] != slots[row] or times[witness] < earliest:
                    break
                witness += 1
            if witness == len(times):
                return row
            if times[witness] < earliest:
                ticks.bars[row] = _WILD
                clock[_WILDS] += 1
                continue
        if time > clock[_TIME]:
            clock[_TIME] = time
            clock[_OPEN] = max(clock[_OPEN], (time - lateness) // length)
        clock[_BEHIND] = clock[_BEHIND] + 1 if leap and time + leap < clock[_TIME] else 0
        clock[_LATE] += time // length < clock[_OPEN]
        ticks.bars[row] = max(time // length, clock[_OPEN])
    return len(times)


@kernel
def _latest_of_each(ticks: Ticks) -> Integers:
    """The row of each series' latest tick in each bar, given ticks in the order of their bars.

    Within a bar they come in the order of each series' first tick, which no batch can change.
    """
    rows, count = np.empty(len(ticks.slots), np.int64), 0
    places = np.full(ticks.slots.max() + 1 if len(rows) else 0, -1, np.int64)
    for row in range(len(rows)):
        place = places[ticks.slots[row]]
        if ticks.bars[row] == _WILD:
            continue
        if place < 0 or ticks.bars[rows[place]] != ticks.bars[row]:
            places[ticks.slots[row]], rows[count] = count, row
            count += 1
        elif ticks.times[row] >= ticks.times[rows[place]]:
            rows[place] = row
    return rows[:count]
