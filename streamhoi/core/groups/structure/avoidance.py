"""Pairs that act together too seldom: the troughs that are links, and when each began and ended."""

import math
from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from streamhoi.core.groups.counts.delays import delays_between
from streamhoi.core.groups.structure.links import Network
from streamhoi.core.groups.structure.peaks import Peak, PeakSearch
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import FEW, LEAST_PART, MOST_AVOIDING
from streamhoi.core.groups.window.members import Members


class Course(NamedTuple):
    """When a trough began; and when it ended, if it has plainly filled up again."""

    began: int
    ended: int | None


class Troughs:
    """Those among the busiest sources of a view. Few coincidences cannot show a lack of them."""

    def __init__(self, view: View) -> None:
        busy = np.flatnonzero(view.line.totals >= FEW)
        busiest = busy[(-view.line.totals[busy]).argsort(kind="stable")[:MOST_AVOIDING]]
        self.view, self.left_out = view, len(busy) - len(busiest)
        self._search = PeakSearch(view, busiest.tolist())
        #: The surprise that one needs to appear, and to stay.
        self.needed = view.budget.among(self._search.tries)
        self.needs_to_stay = view.budget.staying(self.needed)

    def of(self, sources: Container[int] | None) -> Iterator[Peak]:
        """The troughs that may appear; if `sources` are given, only from those."""
        for peak, *_ in Network.of(self._search, self.needed, sources).links:
            if peak.sign < 0 and score_of(peak) >= self.view.settings.threshold(2):
                yield peak

    def may_stay(self, trough: Peak) -> bool:
        """Whether one that stands goes on."""
        reaches = score_of(trough) >= self.view.settings.threshold(2, standing=True)
        return reaches and trough.surprise(trough.expected) >= self.needs_to_stay


def trough_of(view: View, pair: Members, *, at_its_lag: bool = True) -> Peak:
    """A pair's deepest trough, however shallow that is."""
    search, lags = PeakSearch(view, pair.sources), dict(zip(*pair, strict=True))
    first, second = search.sources
    search.keep_to(-1, lags[second] - lags[first] if at_its_lag else None)
    flat = np.zeros(view.bins.total)
    middle = view.bins.total // 2
    nothing = Peak(view, first, second, -1, middle, middle + 1, 0.0, 0.0, 0.0, flat)
    return next(search.peaks(0.0), nothing)


def scored_counts(trough: Peak) -> tuple[float, float]:
    """The score passes over what was never seen, but here that is the best evidence."""
    return max(trough.observed, 1e-6), trough.expected


def score_of(trough: Peak) -> float:
    """Its BJS score."""
    return trough.view.scorer(-1).score(*scored_counts(trough))


def course_of(trough: Peak, view: View) -> Course:
    """From the running likelihood ratio of chance, as a view's delays fall in it or beside it."""
    line = view.line
    low, high = (delay * trough.view.line.quantum // line.quantum for delay in trough.delays)
    delays, events = delays_between(
        line, trough.first, trough.second, 2 * low - high, 2 * high - low
    )
    times = line.times[line.rows[events]]
    order = times.argsort(kind="stable")
    inside, times = ((low <= delays) & (delays < high))[order], times[order]
    if not len(times) or trough.observed >= trough.expected:
        return Course(view.end - view.length, None)
    depth, last = trough.observed / trough.expected, len(times) - 1
    # By chance a third of them are inside. The second pass has its depth while it lasted.
    for _ in range(2):
        depth = min(max(depth, LEAST_PART**2), 1 - LEAST_PART**2)
        sums = np.append(0.0, np.cumsum(math.log((depth + 2) / 3) - inside * math.log(depth)))
        stop = int((np.maximum.accumulate(sums) - sums).argmax())
        start = int(sums[: stop + 1].argmax())
        filled = int(inside[start:stop].sum())
        depth = 2 * (filled + 1) / (stop - start - filled + 1)
    began, ended = (times.item(min(at, last)) for at in (start, stop))
    return Course(began, ended if sums[-1] - sums[stop:].min() >= FEW else None)
