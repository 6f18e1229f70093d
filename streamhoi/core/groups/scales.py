"""Choosing time scales from the events, where the user gives none."""

import numpy as np

from streamhoi.core.base.durations import SECOND
from streamhoi.core.groups.history import Held

#: Scales are chosen once there are this many events, and this many for each source that has no
#: context to wait for; or else once the window is full.
_ENOUGH_EVENTS, _ENOUGH_EACH = 2000, 8
#: At the widest scale, the median source has an event in at most one slot of six.
_GAPS_PER_WITHIN, _WITHINS_A_WINDOW = 12, 100
#: To share a context hours apart shows a common interest, not a concerted act. So with contexts no
#: scale is wider than the larger of this time and this fraction of the window.
_CONCERTED, _CONCERTED_A_WINDOW = 120 * SECOND, 5000
#: Each scale is about a fifth of the one above.
_SCALES, _SCALES_WITH_CONTEXTS, _RUNGS_APART = 3, 4, 2
#: None lies between an hour and a day, where sources that merely keep the same hours coincide.
_ROUND = np.array(
    [digit * 10**power for power in range(10) for digit in (1, 2, 5)]
    + [SECOND * seconds for seconds in (10, 30, 60, 120, 300, 600, 1800)]
    + [3600 * SECOND * hours for hours in (1, 24, 48, 168, 336, 672)]
)


def can_choose(events: int, sources: int, contextual: bool) -> bool:
    """Whether there are enough events to choose from before the window is full."""
    return events >= max(_ENOUGH_EVENTS, 0 if contextual else _ENOUGH_EACH * sources)


def choose_scales(held: Held, finest: int, span: int) -> tuple[int, ...]:
    """Round scales from `finest` up, in nanoseconds, for a window of `span` or else all events.

    The widest is set by how often a typical source acts, and by how long a typical context lasts.
    Below the clock's tick there is only one scale, half a tick, which joins simultaneous events.
    """
    counts = np.bincount(held.letters)
    usual = np.median(counts[counts >= min(2, counts.max())])
    duration = float(held.times[-1] - held.times[0])
    top = min((span or duration) / _WITHINS_A_WINDOW, duration / usual / _GAPS_PER_WITHIN)
    count = _SCALES
    if len(held.places):
        concerted = max(_CONCERTED, (span or duration) / _CONCERTED_A_WINDOW)
        top, count = min(top, concerted, _context_lifetime(held)), _SCALES_WITH_CONTEXTS
    rung = max(0, int(_ROUND.searchsorted(top, "right")) - 1)
    scales = _ROUND[rung::-_RUNGS_APART][:count].tolist()
    tick = _round_tick(held.tick)
    return tuple(sorted({max(finest, scale if scale >= tick else tick // 2) for scale in scales}))


def _context_lifetime(held: Held) -> float:
    """The time that three in four of the contexts with several events do not outlast."""
    places, times = held.places[held.by_place], held.times[held.by_place]
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    lasts = np.append(firsts[1:], len(places)) - 1
    lifetimes = (times[lasts] - times[firsts])[lasts > firsts]
    return 2 * float(np.quantile(lifetimes, 0.75)) if len(lifetimes) else np.inf


def _round_tick(tick: int) -> int:
    """A day is still a day when the clocks go forward."""
    day = 86_400 * SECOND
    return day if day - 3600 * SECOND <= tick < day else tick
