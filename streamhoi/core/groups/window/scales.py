"""Choosing time scales from the events, where the user gives none."""

from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.settings import MAX_SCALES, MOST_LAG_STEPS, Settings
from streamhoi.core.groups.tuning import CONCERTED, FINEST_SCALE, SCALES, WIDEST_SCALE
from streamhoi.core.groups.window.history import EventWindow

_HOUR, _DAY = 3600 * SECOND, 86_400 * SECOND


def choose_scales(window: EventWindow, settings: Settings, before: Sequence[int]) -> set[int]:
    """Scales that suit the window, in nanoseconds.

    One that was chosen `before` stays until it is out by a factor of two. Below the clock's tick
    there is only one scale, half a tick, which joins simultaneous events.
    """
    counts = np.bincount(window.sources)
    duration = float(window.times[-1] - window.times[0])
    usual_gap = duration / np.median(counts[counts >= min(2, counts.max())])
    widest = WIDEST_SCALE * (settings.span or duration)
    if len(window.contexts) and not settings.mirrored:
        widest = min(widest, max(CONCERTED, FINEST_SCALE * widest))
    finest = min(FINEST_SCALE * usual_gap, WIDEST_SCALE * widest)
    # A day is still a day when the clocks go forward.
    tick = _DAY if _DAY - _HOUR <= window.tick < _DAY else window.tick
    least = max(1, settings.max_lag // MOST_LAG_STEPS)
    rungs = [scale for scale in SCALES if finest <= scale <= widest][:MAX_SCALES] or [SCALES[0]]
    wanted = {max(least, scale if scale >= tick else tick // 2) for scale in rungs}
    low, high = min(*wanted, max(finest, tick)), max(*wanted, min(widest, 2 * rungs[-1]))
    kept = {scale for scale in before if low < 2 * scale and scale < 2 * high}
    return kept | {new for new in wanted if not any(old < 2 * new < 4 * old for old in kept)}
