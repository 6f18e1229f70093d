"""From each price of an instrument to its next: a step that can be a move, or a gap."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.sources.triggers.bars import NEVER, Ticks
from streamhoi.sources.triggers.tuning import (
    DAILY,
    FIRST_STEPS,
    GAP,
    HOLIDAY,
    NIGHT,
    PACE_MEMORY,
)

# The columns of a pace: the steps so far, their mean length, and its mean deviation.
_COUNT, _MEAN, _DEVIATION = range(3)


class Series(NamedTuple):
    """What is remembered of each series. A session is a time at which its market had prices."""

    #: Its last price, and that price's time, bar and session.
    price: Floats
    time: Integers
    bar: Integers
    session: Integers
    #: The pace of its steps in nanoseconds, and in sessions.
    time_pace: Floats2D
    session_pace: Floats2D
    #: How many of its last steps left the price unchanged, and how many were nights.
    unchanged: Integers
    nights: Integers

    @classmethod
    def fresh(cls, count: int) -> "Series":
        """Those of `count` series that have had no price."""
        time, bar, session, unchanged, nights = np.zeros((5, count), np.int64)
        paces = np.zeros((count, 3)), np.zeros((count, 3))
        return cls(np.zeros(count), time + NEVER, bar, session, *paces, unchanged, nights)


class Calendars(NamedTuple):
    """For each market, the bar of its last session, and how many sessions it has had."""

    bar: Integers
    sessions: Integers

    @classmethod
    def fresh(cls, count: int) -> "Calendars":
        """Those of `count` markets that have had no price."""
        return cls(np.full(count, NEVER), np.zeros(count, np.int64))


@kernel
def take_steps(
    closes: Ticks, markets: Integers, length: int, series: Series, calendars: Calendars
) -> tuple[Floats, Integers]:
    """For each close the price before it, and for how many steps it has stood still.

    That price is NaN for a first price and after a gap. A price that is older than its series'
    last is not taken, and has -1 steps. `length` is that of a bar, or 1 if there are none.
    """
    before, unchanged = np.full(len(markets), np.nan), np.zeros(len(markets), np.int64)
    for row, slot in enumerate(closes.slots):
        bar, price, market = closes.bars[row], closes.prices[row], markets[row]
        if (
            float(series.time[slot]) - closes.times[row]
            > NIGHT + HOLIDAY * series.time_pace[slot, _MEAN]
        ):
            series.time[slot] = NEVER  # One of the two times is wild, so it begins again.
        if closes.times[row] < series.time[slot]:
            unchanged[row] = -1
            continue
        if bar != calendars.bar[market]:
            calendars.bar[market] = bar
            calendars.sessions[market] += 1
        if series.time[slot] != NEVER:
            elapsed = float(bar - series.bar[slot]) * length
            sessions = calendars.sessions[market] - series.session[slot]
            if not (elapsed and _is_gap(series, slot, elapsed, sessions, length)):
                before[row] = series.price[slot]
            series.unchanged[slot] = (series.unchanged[slot] + 1) * (price == series.price[slot])
        unchanged[row] = series.unchanged[slot]
        series.price[slot], series.time[slot] = price, closes.times[row]
        series.bar[slot], series.session[slot] = bar, calendars.sessions[market]
    return before, unchanged


@inner_kernel
def _is_gap(series: Series, slot: int, elapsed: float, sessions: int, length: int) -> bool:
    """Whether a step is too long for its series, whose pace it also updates."""
    known = series.time_pace[slot, _COUNT] > 0
    usual = series.time_pace[slot, _MEAN] if known else float(length) if length > 1 else elapsed
    night = usual < DAILY and elapsed >= usual + NIGHT
    series.nights[slot] = (series.nights[slot] + 1) * night
    if series.nights[slot] == 1:
        return True  # It says nothing of the pace, unless every step is one.
    slow = _is_slow(series.time_pace, slot, elapsed, usual)
    absent = _is_slow(series.session_pace, slot, float(sessions), 1.0)
    # By the clock a weekend would be a gap, so daily prices go by the sessions that they missed.
    return (absent or elapsed > HOLIDAY * usual) if usual >= DAILY else (slow or night)


@inner_kernel
def _is_slow(paces: Floats2D, slot: int, step: float, first_guess: float) -> bool:
    count = paces[slot, _COUNT] = paces[slot, _COUNT] + 1
    mean = paces[slot, _MEAN] if count > 1 else first_guess
    longest = GAP[0] * mean + GAP[1] * paces[slot, _DEVIATION]
    offset = (min(step, longest) if count > FIRST_STEPS else step) - mean
    weight = 1 / min(count, PACE_MEMORY)
    paces[slot, _MEAN] = mean + weight * offset
    if count > 1:
        paces[slot, _DEVIATION] += weight * (abs(offset) - paces[slot, _DEVIATION])
    return bool(step > longest)
