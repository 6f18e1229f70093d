"""Where the gap rule cannot see a group that `within` would, and the one warning that says so."""

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import lean_kernel
from streamhoi.core.motifs.diagnostics import BLIND, advice
from streamhoi.core.motifs.scoreboard import Scoreboard
from streamhoi.core.motifs.significance import poisson_tail

_ENOUGH_EVENTS = 2000
#: An occurrence is large if it has this many sources, and this many more for each that the rate
#: of the events on either side would put within Δt.
_LARGE, _FOR_EACH_BY_CHANCE, _EITHER_SIDE = 8, 5, 32
_LARGE_OCCURRENCES, _MOST_SOURCES = 2, 64
#: Sources are few if this many of them have this share of the events.
_FEW, _NEARLY_ALL = 12, 0.9
#: With no more than these, it says little that no edge has appeared.
_VERY_FEW, _ENOUGH_EVENTS = 4, 2000
_FEWEST_MEETINGS, _UNLIKELY = 10, 1e-6


class Blindness:
    """Looks for large occurrences and for few sources. `diagnostics` looks for a dense feed."""

    def __init__(self) -> None:
        self._events = self._large = 0
        self._warned = self._found_any = False
        self._began: int | None = None
        self._missed: set[tuple[int, ...]] = set()

    def counted(self, board: Scoreboard, count: int) -> None:
        """Look at the `count` events that the window has just taken in."""
        if self._warned:
            return
        sequence, dt = board.window.sequence, board.settings.dt
        times, letters, links = sequence.kept
        first = len(times) - count
        self._began = int(times[first]) if self._began is None else self._began
        self._large += _large_occurrences(times, letters, links, first, dt, sequence.contextual)
        self._events += count
        if self._large >= _LARGE_OCCURRENCES:
            where = "in one context" if sequence.contextual else "at once"
            self._warn(board, f"{_LARGE} sources or more act {where}, and few are neighbours")

    def review(self, board: Scoreboard, *, last: bool) -> None:
        """Once a window, and at the end: look for a pair that is missed for lack of others."""
        if self._warned:
            return
        before, self._missed = self._missed, self._missed_pairs(board)
        # A pair that is missed only once may be about to appear.
        missed = self._missed if last else self._missed & before
        self._found_any |= any(board.standing.values())
        in_vain = self._events >= _ENOUGH_EVENTS and not self._found_any
        if missed or (in_vain and len(_busiest(board.window.singles(), _VERY_FEW))):
            self._warn(board, "there are too few sources to tell a pair's own meetings from chance")

    def _missed_pairs(self, board: Scoreboard) -> set[tuple[int, ...]]:
        """Among few sources: pairs that meet far more than their rates say, yet do not stand."""
        window, settings = board.window, board.settings
        if self._began is None or settings.scoring.sign < 0 or 2 not in settings.orders:
            return set()
        if window.reported[2].total * window.scale < _FEWEST_MEETINGS:
            return set()
        events = window.singles()
        busiest = _busiest(events, _FEW)
        pairs = np.array([(a, b) for a in busiest for b in busiest if a < b], np.int32)
        pairs = pairs.reshape(-1, 2)
        duration = min(window.duration(), window.time - self._began)
        by_rates = events[pairs].prod(axis=1) * 2 * settings.dt / duration
        observed = window.observed(pairs)
        unlikely = poisson_tail(observed, by_rates, settings.scoring) < _UNLIKELY
        pairs = pairs[unlikely & (observed >= np.maximum(_FEWEST_MEETINGS, 2 * by_rates))]
        return set(map(tuple, pairs.tolist())) - set(board.standing[2])

    def _warn(self, board: Scoreboard, cause: str) -> None:
        message = f"dt may miss groups in this feed: {cause}. {advice(board.settings)}"
        board.shared.notices.add(BLIND, message, board.key)
        self._warned = True


def _busiest(events: Floats, few: int) -> Integers:
    """The `few` letters that have nearly all the events; none, if it takes more."""
    busiest = events[1:].argsort()[-few:] + 1
    return busiest if events[busiest].sum() > _NEARLY_ALL * events[1:].sum() else busiest[:0]


@lean_kernel
def _large_occurrences(
    times: Integers, letters: Letters, links: Letters, first: int, dt: int, contextual: bool
) -> int:
    """How often, from `first` on, far more sources act within Δt than chance would have."""
    large = 0
    counted_until = times[first] - 1
    for last in range(max(first, _LARGE - 1), len(times)):
        if times[last] - times[last - _LARGE + 1] >= dt or times[last] <= counted_until:
            continue
        needed = _LARGE
        if not contextual:
            before, after = last - _LARGE - _EITHER_SIDE, last + _EITHER_SIDE
            start, stop = max(before, 0), min(after, len(times) - 1)
            others = stop - start - _LARGE
            needed += int(_FOR_EACH_BY_CHANCE * others * (dt / max(dt, times[stop] - times[start])))
            reach = last + 1 - needed
            if needed > _MOST_SOURCES or reach < 0 or times[last] - times[reach] >= dt:
                continue
        sources, event = 0, last
        for _ in range(_MOST_SOURCES):
            later = last
            while letters[later] != letters[event]:
                later -= links[later]
            sources += later == event
            if not 0 < links[event] <= event or times[last] - times[event - links[event]] >= dt:
                break
            event -= links[event]
        if sources >= needed:
            large, counted_until = large + 1, times[last] + dt
    return large
