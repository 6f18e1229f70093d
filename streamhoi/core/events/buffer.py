"""Single events that cannot bring a change, and so can wait to take the batch path together."""

import numpy as np

from streamhoi.core.base.arrays import Events
from streamhoi.core.events.clock import NEVER

_MOST_VALUES = 3 * 2**15


class Buffer:
    """Holds events while each is neither late nor makes anything due."""

    __slots__ = ("_earliest", "_lateness", "_latest", "_rows", "values")

    def __init__(self, rows: int, lateness: int) -> None:
        self._rows, self._lateness = rows, lateness
        #: The events, flat.
        self.values: list[int] = []
        self.allow(NEVER, NEVER)

    def allow(self, earliest: int, latest: int) -> None:
        """Let events wait whose time is from `earliest` up to `latest`."""
        self._earliest, self._latest = earliest, latest

    def takes(self, time: int) -> bool:
        """Whether an event at this time could wait."""
        return (
            self._earliest <= time < self._latest and len(self.values) < _MOST_VALUES - self._rows
        )

    def add(self, event: tuple[int, ...]) -> bool:
        """Take an event, whose time comes first. Returns whether it can wait."""
        self.values += event
        time = event[0]
        if self._earliest <= time < self._latest and len(self.values) < _MOST_VALUES:
            if time - self._lateness > self._earliest:
                self._earliest = time - self._lateness
            return True
        return False

    def peek(self) -> Events:
        """The events that wait."""
        return np.array(self.values, np.int64).reshape(-1, self._rows).T.copy()

    def take(self) -> Events:
        """The events that waited, and now no longer do."""
        events, self.values = self.peek(), []
        return events
