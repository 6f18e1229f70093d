"""Single events that cannot bring a change, and so can wait to take the batch path together."""

import numpy as np

from streamhoi.core.base.arrays import Events
from streamhoi.core.events.clock import NEVER

MOST_VALUES = 3 * 2**15


class Buffer:
    """Holds events while each is neither late nor makes anything due.

    Its owner adds to `values` and raises `earliest` itself, since a call for each event would cost
    a tenth of the time.
    """

    __slots__ = ("_rows", "earliest", "latest", "values")

    def __init__(self, rows: int) -> None:
        self._rows = rows
        #: The events, flat.
        self.values: list[int] = []
        self.allow(NEVER, NEVER)

    def allow(self, earliest: int, latest: int) -> None:
        """Let events wait whose time is from `earliest` up to `latest`."""
        self.earliest, self.latest = earliest, latest

    def takes(self, time: int) -> bool:
        """Whether an event at this time could wait."""
        return self.earliest <= time < self.latest and len(self.values) + self._rows < MOST_VALUES

    def peek(self) -> Events:
        """The events that wait."""
        return np.array(self.values, np.int64).reshape(-1, self._rows).T.copy()

    def take(self) -> Events:
        """The events that waited, and now no longer do."""
        events, self.values = self.peek(), []
        return events
