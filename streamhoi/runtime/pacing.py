"""A recording played by the clock: at its own pace, or at a multiple of it."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch, Source
from streamhoi.sources.base.batches import NO_EVENTS, from_state, take, to_state
from streamhoi.sources.base.wrapper import Wrapper

#: Seconds between two batches.
_TICK = 0.02


class Paced(Wrapper):
    """Yields the events of `source` as they fall due, `speed` times as fast as they happened."""

    def __init__(self, source: Source, speed: float = 1.0) -> None:
        if not 0 < speed < math.inf:
            raise InputError(f"--speed must be a positive number such as 1 or 10, not {speed}.")
        super().__init__(source)
        self._speed = speed
        #: The seconds by which the last batch was overdue.
        self.lag = 0.0
        #: The clock's time, and the event time in ns, at the first event.
        self._start: tuple[float, int] | None = None
        #: Events that were taken from the source and are not yet due.
        self._waiting = NO_EVENTS
        #: The share of the input that lies before them.
        self._share = source.progress()

    def batches(self) -> Iterator[Batch]:
        for batch in chain([self._waiting], self._source.batches()):
            self._waiting = batch
            before, after = self._share or 0.0, self._source.progress()
            for piece in self._pieces():
                left = len(self._waiting) / max(1, len(batch))
                self._share = None if after is None else after - (after - before) * left
                yield piece

    def _pieces(self) -> Iterator[Batch]:
        """The waiting events, a tick at a time."""
        due = np.maximum.accumulate(self._waiting.times.view(np.int64))
        while len(due):
            self._start = self._start or (time.monotonic(), int(due[0]))
            now = self._start[1] + int((time.monotonic() - self._start[0]) * self._speed * SECOND)
            self.lag = max(0, now - int(due[0])) / SECOND / self._speed
            if now >= int(due[-1]):
                break
            count = int(np.searchsorted(due, now, side="right"))
            piece = take(self._waiting, slice(count))
            self._waiting, due = take(self._waiting, slice(count, None)), due[count:]
            # Saying how far time has come lets edges disappear during a silence.
            yield replace(piece, until=np.array([now], piece.times.dtype)[0])
            time.sleep(_TICK)
        piece, self._waiting = self._waiting, NO_EVENTS
        yield piece

    def position(self) -> State:
        return {
            "paced": self._source.position(),
            "progress": self._share,
            **to_state(self._waiting),
        }

    def seek(self, position: State) -> None:
        self._source.seek(position.get("paced", position))
        if "paced" in position:
            self._waiting = from_state(position)
        # The source is ahead by the events that wait, unless its input has grown since.
        ahead, saved = self._source.progress(), position.get("progress")
        self._share = ahead if ahead is None or saved is None else min(ahead, saved)

    def progress(self) -> float | None:
        return self._share
