"""The window and its recent stretches. A young group shows best in one that begins when it did."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.lazy import lazy
from streamhoi.core.base.settings import Settings
from streamhoi.core.groups.testing.budget import Shares
from streamhoi.core.groups.testing.view import WHOLE, View, Whole
from streamhoi.core.groups.tuning import (
    CROWDED,
    FEW,
    FLANKS,
    SAMPLE,
    SCANS_A_STRETCH,
    STRETCHES_A_DOUBLING,
)
from streamhoi.core.groups.window.history import EventHistory


@dataclass
class Stretches:
    """All end at `time`, so each is known by its start. Each is laid out when it is first used."""

    history: EventHistory
    #: None for a recording.
    time: int | None
    settings: Settings
    scales: tuple[int, ...]
    tied_to: Callable[[Sequence[int]], Integers]
    whole: Whole
    #: The fewest events in a stretch.
    fewest: int
    shares: Shares
    _views: dict[int, dict[int, View]] = field(default_factory=dict)

    def views(self, start: int) -> dict[int, View]:
        """A stretch at each scale, finest first."""
        if start not in self._views:
            window = self.history.window(self.time, start)
            share = self.shares.of_stretches / len(self._starts)
            # A question, which spends nothing, gets the window's limit in any stretch.
            share += self.shares.of_window * (start == WHOLE or not share)
            given, stretch = (self.settings, self.scales, self.tied_to), (start, self.time or 0)
            self._views[start] = {
                within: View(window, within, *given, *stretch, share, self.whole)
                for within in self.scales
            }
        return self._views[start]

    def long_enough(self, start: int) -> list[View]:
        """Those of its views that have room for flanks and lags."""
        views = self.views(start).values()
        return [view for view in views if start <= self._latest_start(view.within)]

    def since(self, moment: int, within: int, barrier: int = WHOLE) -> View | None:
        """The shortest stretch that holds a `moment`, but none that begins before the `barrier`."""
        if moment == WHOLE == barrier:
            return self.views(WHOLE)[within]
        starts, latest = self._starts, self._latest_start(within)
        index = bisect_right(starts, min(moment, latest)) - 1
        if len(self.history) and barrier > self.history.times.item(0):
            index = max(index, bisect_left(starts, barrier))
        usable = index < len(starts) and starts[index] <= latest
        return self.views(starts[index])[within] if usable else None

    def holding(self, moment: int, within: int) -> View:
        """The shortest stretch that holds a `moment`."""
        return self.since(moment, within) or self.views(WHOLE)[within]

    def exactly(self, moment: int, within: int) -> View:
        """The stretch that begins at a `moment`. Once much is laid out, one that holds it does."""
        view = self.holding(moment, within)
        windows = (views[within].window for views in self._views.values())
        laid_out = sum(len(window.times) + window.source_count for window in windows)
        if view.start == WHOLE or laid_out > SAMPLE * CROWDED:
            return view
        return self.views(min(moment, self._starts[-1], self._latest_start(within)))[within]

    def due_for_a_scan(self, before: int) -> list[int]:
        """Those to scan, if the last look was `before`. Each is a quarter of the last in length."""
        time, apart, times = self.time or 0, 2 * STRETCHES_A_DOUBLING, self.history.times
        # With only a few events of each source, it would show nothing that the next does not.
        # Lags spread those over many bins.
        for_each = FEW * (4 if self.settings.max_lag else 1)
        last = len(times) - for_each * min(self.whole.active, SAMPLE)
        return [
            time - length
            for length in _lengths(self.settings.span)[apart::apart]
            if SCANS_A_STRETCH * time // length != SCANS_A_STRETCH * before // length
            and time - length in self._starts
            and time - length <= times.item(max(0, last - 1))
        ]

    @lazy
    def _starts(self) -> list[int]:
        """The earliest first. One that holds nearly all of the window is the window."""
        if self.time is None:
            return [WHOLE]
        starts = np.maximum(WHOLE, self.time - np.array(_lengths(self.settings.span)))
        held = len(self.history)
        events = held - self.history.times.searchsorted(starts)
        return [WHOLE, *starts[(events >= self.fewest) & (events < held - held // 8)].tolist()]

    def _latest_start(self, within: int) -> int:
        shortest = 4 * max(FLANKS * within, self.settings.max_lag)
        return WHOLE if self.time is None else max(WHOLE, self.time - shortest)


@lru_cache(maxsize=16)
def _lengths(span: int) -> list[int]:
    steps = int(STRETCHES_A_DOUBLING * math.log2(max(1, span)))
    return [int(span / 2 ** (step / STRETCHES_A_DOUBLING)) for step in range(min(steps, 64))]
