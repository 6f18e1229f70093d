"""Surrogates: a recording with every true group taken out, and all else left in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import SYMBOL, TIME, Integers
from streamhoi.core.base.durations import unit_size
from streamhoi.core.base.settings import Limits
from streamhoi.core.events.columns import ColumnLike, events_from_columns
from streamhoi.core.events.labels import Names

#: Times this far apart are days, even across a change to summer time.
_DAILY = unit_size("h") * 23
_DAY = unit_size("d")
#: A recording that has this share of its calendar's days lacks only the holidays.
_ALL_BUT_HOLIDAYS = 0.9


def shift_sources(
    times: ColumnLike, symbols: ColumnLike, *, seed: int = 0, time_unit: str = "s"
) -> NDArray[Any]:
    """New times for the events, row for row, with each source shifted by its own random amount.

    A source keeps its rate, its bursts and the ticks of the clock; what passes the end of the
    recording wraps to its start. Daily data moves along the days of the week that it has:
    otherwise two sources whose weekends fell together would be a true pair.

    Dates come back as datetime64, and numbers as numbers. The rows are no longer in order of time.

    Args:
        times, symbols: The events, as columns.
        seed: Each gives other shifts.
        time_unit: The unit of plain numbers.
    """
    unit = unit_size(time_unit)
    events, dated = events_from_columns(Names(Limits().symbol_length), unit, times, symbols=symbols)
    shifted: NDArray[Any] = events[TIME]
    if len(shifted):
        shifted = _shifted(events[TIME], events[SYMBOL], np.random.default_rng(seed))
    if dated or getattr(getattr(times, "dtype", None), "kind", "") == "m":
        shifted = shifted.view("datetime64[ns]" if dated else "timedelta64[ns]")
    else:
        shifted = shifted / unit if (shifted % unit).any() else shifted // unit
    return shifted


def _shifted(times: Integers, symbols: Integers, random: np.random.Generator) -> Integers:
    sources, source = np.unique(symbols, return_inverse=True)

    def rotate(steps: Integers) -> Integers:
        count = int(steps.max()) + 1
        return (steps + random.integers(0, count, len(sources)).take(source)) % count

    moments, moment = np.unique(times, return_inverse=True)
    if (np.diff(moments) >= _DAILY).all():
        days, day = _calendar(moments)
        return days.take(rotate(day.take(moment)))
    start, tick = int(moments[0]), int(np.gcd.reduce(np.diff(moments)))
    return start + rotate((times - start) // tick) * tick


def _calendar(moments: Integers) -> tuple[Integers, Integers]:
    """The days on which daily events could have fallen, and the place of each moment among them.

    Where events are rare, many days have none. To keep all sources off those would tie them.
    """
    numbers = (moments - moments[0] + _DAY // 2) // _DAY
    every = np.arange(numbers[-1] + 1)
    every = every[np.isin(every % 7, numbers % 7)]
    monthly = (np.diff(numbers) > 7).all()
    if monthly or len(moments) >= _ALL_BUT_HOLIDAYS * len(every):
        return moments, np.arange(len(moments))
    return moments[0] + every * _DAY, every.searchsorted(numbers)
