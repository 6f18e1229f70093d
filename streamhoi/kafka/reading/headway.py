"""Whether reading gets anywhere while records wait, whatever may hinder it."""

import time

from streamhoi.core.base.durations import SECOND
from streamhoi.kafka.reading.lanes import Lanes
from streamhoi.kafka.wire.cluster import Offsets

#: Seconds with no new record after which a topic is quiet.
_QUIET = 10


class Headway:
    """Follows the records that wait. A silent partition may hold them for `idle` ns, or for ever.

    Only those that waited at the last progress count, so that a partition which goes on
    cannot hide one that does not.
    """

    def __init__(self, idle: int | None) -> None:
        self._idle = idle
        self._waiting: Offsets = {}
        self._reached = self._written = 0
        self._moved_at = self._written_at = 0.0
        self._excused = True

    def is_stuck(self, lanes: Lanes, *, merged: bool = False) -> bool:
        """Whether records wait for no good reason, and none has moved since the last call."""
        now = time.monotonic()
        if (written := sum(lanes.ends.values())) != self._written:
            self._written, self._written_at = written, now
        moved = merged or self._reach(lanes) != self._reached
        if moved or self._excused:
            self._waiting, self._moved_at = dict(lanes.ends), now
            self._reached = self._reach(lanes)
        unfetched = [each for each, lane in lanes.items() if not lane.caught_up]
        owed = any(lanes.has_room(each) and not lanes.at_transaction(each) for each in unfetched)
        self._excused = not owed and (not lanes.behind() or any(map(lanes.at_transaction, lanes)))
        if moved or self._excused:
            return False
        if owed:
            return True
        # All that is left is the wait for a silent partition.
        if self._idle is None:
            return bool(unfetched) or now - self._written_at < _QUIET
        return now - self._moved_at > self._idle / SECOND

    def _reach(self, lanes: Lanes) -> int:
        """A sum that changes whenever one of the waiting records is fetched or merged."""
        return sum(
            min(lanes[each].fetched, end) + min(lanes[each].place.offset, end)
            for each, end in self._waiting.items()
            if each in lanes
        )
