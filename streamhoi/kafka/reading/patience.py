"""How long a silent partition or topic is waited for. Times by the clock are in seconds."""

from collections import deque

from streamhoi.core.base.durations import SECOND
from streamhoi.kafka.reading.merge import NEVER
from streamhoi.kafka.reading.offsets import Offsets


class Patience:
    """Waits `idle` nanoseconds, or for ever if that is None.

    It counts only from one successful look at the brokers to another, so that neither an
    outage nor a slow sink passes for silence.
    """

    def __init__(self, idle: int | None) -> None:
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

    def hear(self, event_time: int) -> None:
        """Events have come, up to this time."""
        self.clock, self._silence = max(self.clock, event_time), None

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
