"""Surrogates: a recording with every true group taken out, and all else left in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.arrays import SYMBOL, TIME
from streamhoi.core.columns import Column, read_events
from streamhoi.core.durations import unit_size
from streamhoi.core.labels import Names
from streamhoi.core.settings import Limits


def shift_sources(
    times: Column, symbols: Column, *, seed: int = 0, time_unit: str = "s"
) -> NDArray[Any]:
    """New times for the events, row for row, with each source shifted by its own random amount.

    A source keeps its rate, its bursts and the ticks of the clock; what passes the end of the
    recording wraps to its start. Dates come back as datetime64, and numbers as numbers. The
    rows are no longer in order of time.
    """
    unit = unit_size(time_unit)
    events, dated = read_events(Names(Limits().symbol_length), unit, times, symbols=symbols)
    shifted = events[TIME]
    if len(shifted):
        start = shifted.min()
        tick = max(1, int(np.gcd.reduce(shifted - start)))
        ticks = (shifted - start) // tick
        sources, source = np.unique(events[SYMBOL], return_inverse=True)
        shifts = np.random.default_rng(seed).integers(0, ticks.max() + 1, len(sources))
        shifted = start + (ticks + shifts[source]) % (ticks.max() + 1) * tick
    if dated or getattr(getattr(times, "dtype", None), "kind", "") == "m":
        return shifted.view("datetime64[ns]" if dated else "timedelta64[ns]")
    return shifted / unit if (shifted % unit).any() else shifted // unit
