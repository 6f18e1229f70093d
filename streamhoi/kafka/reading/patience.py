"""How long a silent partition or topic is waited for. Times by the clock are in seconds."""

import statistics
from collections import deque

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.durations import SECOND
from streamhoi.kafka.reading.merge import NEVER
from streamhoi.kafka.wire.cluster import Offsets

_RECENT = 15


class Patience:
    """Waits `idle` nanoseconds, or for ever if that is None.

    It counts only from one successful look at the brokers to another, so that neither an
    outage nor a slow sink passes for silence. A time more than `leap` ahead of the recent
    ones does not move its clock.
    """

    def __init__(self, idle: int | None, leap: int = 0) -> None:
        self._leap = leap
        self._recent = deque[int](maxlen=_RECENT)
        self._idle = None if idle is None else idle / SECOND
        self._looks = deque[tuple[float, Offsets]]()
        #: How far event time has come, in ns.
        self.clock = NEVER
        #: When the present silence was first seen, and the event time then.
        self._silence: tuple[float, int] | None = None

    def overdue(self, now: float, ends: Offsets) -> Offsets:
        """Take the partitions' ends, and give those of `idle` ago if they have not been given."""
        overdue: Offsets = {}
        if self._idle is not None:
            self._looks.append((now, ends))
            while self._looks[0][0] <= now - self._idle:
                overdue = self._looks.popleft()[1]
        return overdue

    def hear(self, event_time: int | NDArray[np.int64]) -> None:
        """Events have come, at these times. The clock is the one that most recent events keep."""
        self._recent.extend(np.atleast_1d(event_time)[-_RECENT:].tolist())
        usual = statistics.median_low(self._recent)
        self.clock = max(each for each in self._recent if each - usual <= self._leap)
        self._silence = None

    def event_time(self, now: float) -> int | None:
        """The event time that a topic found silent `now` has reached, if it has moved on."""
        if self._idle is None or self.clock == NEVER:
            return None
        began, clock = self._silence = self._silence or (now, self.clock)
        reached = clock + int((now - began - self._idle) * SECOND)
        if reached <= self.clock:
            return None
        self.clock = reached
        return reached

    def reset(self) -> None:
        """The brokers were lost, so their producers get the whole wait again."""
        self._looks.clear()
        self._silence = None
