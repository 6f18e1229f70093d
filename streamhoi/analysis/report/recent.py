"""The latest events of a run, in bounded memory."""

import numpy as np

from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import concatenate, take

KEPT_EVENTS = 200_000
_MOST_PARTS = 256


class Recent:
    """Takes batches, and remembers their last `KEPT_EVENTS` events."""

    def __init__(self) -> None:
        self._parts: list[Batch] = []
        self._count = 0

    def add(self, batch: Batch) -> None:
        """Take the next events."""
        if len(batch):
            self._parts.append(batch)
            self._count += len(batch)
        if self._count > 2 * KEPT_EVENTS or len(self._parts) > _MOST_PARTS:
            self._parts = [self.events()]
            self._count = len(self._parts[0])

    def copy(self) -> "Recent":
        """What is remembered now. The arrays are shared, so this is cheap."""
        twin = Recent()
        twin._parts, twin._count = list(self._parts), self._count
        return twin

    def events(self) -> Batch:
        """The events, as one batch that holds on to no larger array."""
        whole = concatenate(self._parts)
        return take(whole, np.arange(max(0, len(whole) - KEPT_EVENTS), len(whole)))
