"""The peaks and troughs of the correlograms among some sources, beyond every cause."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers2D
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.base.lazy import lazy
from streamhoi.core.groups.chance.acts import clump_of
from streamhoi.core.groups.chance.correlograms import (
    OBSERVED,
    Correlograms,
    correlograms_of,
    expected_in,
)
from streamhoi.core.groups.counts.delays import Bins, delays_between
from streamhoi.core.groups.structure.lags import Lag, lag_between
from streamhoi.core.groups.testing.tails import two_sided_surprise
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import (
    HILL_DISPERSION,
    MOST_DELAYS,
    PEAK_WIDTHS,
    PEAKS_A_PAIR,
    SAMPLE,
)


@dataclass(eq=False)
class Peak:
    """Some bins in which the `second` source follows the `first` too often, or too seldom."""

    view: View
    first: int
    second: int
    #: 1 for a peak, and −1 for a trough.
    sign: int
    start: int
    stop: int
    observed: float
    #: What chance gives there, and what steady rates alone would.
    expected: float
    steady: float
    #: The count of every bin.
    counts: Floats

    @property
    def delays(self) -> tuple[int, int]:
        """Those at which it begins and ends."""
        return self.view.bins.delay(self.start), self.view.bins.delay(self.stop)

    @lazy
    def lag(self) -> Lag:
        """The second's usual delay after the first. It may be negative."""
        low, high = self.delays
        return lag_between(self.view, self.first, self.second, low, high, self.sign)

    @lazy
    def clump(self) -> float:
        """How many coincidences come in one act. A trough has too few to show it."""
        line, (low, high) = self.view.line, self.delays
        asides = [0] if self.sign > 0 else [low - high, high - low]
        events = (
            delays_between(line, self.first, self.second, low + aside, high + aside)[1]
            for aside in asides
        )
        return max(clump_of(line, line.times[line.rows[each]]) for each in events)

    def surprise(self, expected: float) -> float:
        """That of its count, if so many are `expected`."""
        hill = max(0.0, 1 - self.steady / self.expected) if self.expected else 0.0
        at_the_top = self.start <= self.view.bins.total // 2 < self.stop
        dispersion = self.clump * (1 + HILL_DISPERSION[at_the_top] * hill)
        return two_sided_surprise(self.observed / dispersion, expected / dispersion, self.sign)


class PeakSearch:
    """Tries runs of bins of a few widths, at every delay, between each two of some sources."""

    def __init__(self, view: View, sources: Sequence[int]) -> None:
        self.view = view
        # A pair is counted from its quieter source. That is quicker, and a hub is no population.
        self.sources = sorted(sources, key=lambda source: (view.line.totals[source], source))
        self._runs = _runs_of(view.bins)
        #: How many runs of bins are tried, among all the pairs.
        self.tries = len(self._runs) * math.comb(len(sources), 2)
        #: One event in so many is counted, which bounds the work.
        self.every = 1 + self._delays() // MOST_DELAYS

    def _delays(self) -> int:
        line, bins = self.view.line, self.view.bins
        if len(self.sources) < 2 or len(line.positions) ** 2 < MOST_DELAYS:
            return 0
        events = np.hstack([line.events_of(source) for source in self.sources])
        sample = line.positions[events[:: 1 + len(events) // SAMPLE]]
        ends = line.positions.searchsorted([sample + bins.origin, sample - bins.origin])
        return int((ends[1] - ends[0]).sum()) * (1 + len(events) // SAMPLE)

    def keep_to(self, sign: int, delay: int | None) -> None:
        """Try only the runs of one sign, and perhaps only those nearest to a delay."""
        bins, runs = self.view.bins, self._runs[self._runs[:, 2] == sign]
        if delay is not None:
            index = (delay - bins.origin) // bins.width
            apart = np.maximum(runs[:, 0] - index, index + 1 - runs[:, 1]).clip(0)
            runs = runs[apart == apart.min()]
        self._runs = runs

    def peaks(self, needed: float, only: Container[int] | None = None) -> Iterator[Peak]:
        """Those that have the surprise that is `needed`, perhaps `only` from some first sources."""
        view, sources = self.view, np.array(self.sources, np.int64)
        for index, source in enumerate(self.sources[:-1]):
            if not view.line.totals[source] or (only is not None and source not in only):
                continue
            partners, tied = sources[index + 1 :], view.tied_to([source])
            found = correlograms_of(view.model, source, partners, tied, view.bins, self.every)
            rows = _find_peaks(found, self._runs, needed)
            for *place, observed, expected in rows.tolist():
                partner, sign, start, stop = map(int, place)
                below, steady = found.below[partner, OBSERVED], found.steady.item(partner)
                figures = observed, expected, steady * (stop - start), below[1:] - below[:-1]
                peak = Peak(view, source, partners.item(partner), sign, start, stop, *figures)
                if peak.surprise(expected) >= needed:
                    yield peak


@lru_cache(maxsize=32)
def _runs_of(bins: Bins) -> Integers2D:
    """The first bin of each, the one after its last, and its sign.

    One that is wider than a slot must lie to one side, as the effect of one source on another does.
    But a trough is judged by its lower flank, so it may be centred up to twice as wide.
    """
    runs, middle, margin = [], bins.total // 2, bins.flank + bins.slot
    for width in sorted({math.ceil(bins.slot * slots) for slots in PEAK_WIDTHS}):
        for start in range(margin, bins.total - margin - width + 1):
            if width <= bins.slot or not start < middle < start + width - 1:
                runs += [(start, start + width, sign) for sign in (1, -1)]
        if bins.slot < width <= 2 * bins.slot:
            runs.append((middle - width // 2, middle + width // 2 + 1, -1))
    return np.array(runs, np.int64)


@kernel
def _find_peaks(found: Correlograms, runs: Integers2D, needed: float) -> Floats2D:
    """A row for each: its partner, sign, first bin and end, its count and what is expected."""
    rows, count = np.empty((PEAKS_A_PAIR * len(found.steady), 6)), 0
    taken = np.empty(found.below.shape[2] - 1)
    for partner in range(len(found.steady)):
        taken.fill(0.0)
        for _ in range(PEAKS_A_PAIR if found.below[partner, OBSERVED, -1] > 1 else 0):
            row = rows[count]
            if _best_run(found, partner, runs, taken, needed, row) < needed:
                break
            taken[int(row[2]) : int(row[3])].fill(row[1])
            count += 1
    return rows[:count]


@inner_kernel
def _best_run(
    found: Correlograms, partner: int, runs: Integers2D, taken: Floats, needed: float, row: Floats
) -> float:
    """Fill in the `row` of the most surprising run that is not `taken`. Returns its surprise."""
    below, best = found.below[partner, OBSERVED], -1.0
    for index in range(len(runs)):
        start, stop, sign = runs[index, 0], runs[index, 1], runs[index, 2]
        observed, width = below[stop] - below[start], stop - start
        # No expectation is further from the count than this, and most runs fail even so.
        furthest = found.steady[partner] * width
        if sign < 0:
            beside = max(below[start] - below[start - width], below[stop + width] - below[stop])
            furthest = beside + math.sqrt(beside)
        if (
            two_sided_surprise(observed, furthest, sign) < max(needed, best)
            or taken[start:stop].any()
        ):
            continue
        expected = expected_in(found, partner, taken, start, stop, sign)
        surprise = two_sided_surprise(observed, expected, sign)
        if surprise > best:
            best, row[0], row[1], row[2], row[3] = surprise, partner, sign, start, stop
            row[4], row[5] = observed, expected
    return best
