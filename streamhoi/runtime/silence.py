"""Letting event time pass while a live source is silent, so that its groups can disappear."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from streamhoi.core.base.durations import SECOND, Duration, parse_duration

if TYPE_CHECKING:
    from streamhoi.core.consumer import Consumer
    from streamhoi.sources.base import Batch, Source


class Silence:
    """Once `source` has been silent for `idle`, event time follows the wall clock."""

    def __init__(self, idle: Duration, source: Source) -> None:
        self._idle, self._source = parse_duration(idle, "--idle"), source
        #: When the present silence was first seen, and the event time then, in nanoseconds.
        self._began: tuple[int, int] | None = None

    def timed(self, batch: Batch, detector: Consumer[Any]) -> Batch:
        """The batch; if it is part of a long silence, with the time that has been reached."""
        source, now = self._source, time.monotonic_ns()
        live = source.healthy and source.progress() is None and not source.behind()
        if len(batch) or batch.until is not None or not live:
            self._began = None
            return batch
        if self._began is None:
            # The detector's time, and not the last event's, which may be late or wild.
            if (last := detector.stats.last_time) is not None:
                self._began = now, max(round(last * SECOND), detector.scored_at or -(2**62))
            elif detector.scored_at is not None:  # Ticks have come, but no move yet.
                self._began = now, detector.scored_at
            return batch
        overdue = now - self._began[0] - self._idle
        until = np.timedelta64(self._began[1] + overdue, "ns")
        return source.in_silence(replace(batch, until=until)) if overdue > 0 else batch
