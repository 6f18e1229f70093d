"""Events that are already in memory, as a source."""

from collections.abc import Iterator

from streamhoi.core.base.state import State
from streamhoi.sources.base.batches import take
from streamhoi.sources.base.source import Batch, Source

_ROWS = 2**16


class Held(Source):
    """Yields a batch that is sorted by time, a piece at a time.

    Args:
        events: The batch, such as `read_events` or `from_frame` gives.
    """

    def __init__(self, events: Batch) -> None:
        self._events = events
        self._row = 0

    def batches(self) -> Iterator[Batch]:
        while self._row < len(self._events):
            piece = take(self._events, slice(self._row, self._row + _ROWS))
            self._row += len(piece)
            yield piece

    def position(self) -> State:
        return {"row": self._row}

    def seek(self, position: State) -> None:
        self._row = position["row"]

    def progress(self) -> float | None:
        return self._row / max(1, len(self._events))
