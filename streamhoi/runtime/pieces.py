"""A batch as pieces that are quickly dealt with, so that the loop soon sees a request to stop."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import take

#: The seconds that a piece should take.
_AIM = 0.5
_FEWEST, _FIRST, _GROWTH = 64, 2_048, 4


class Pieces:
    """Sizes each piece by the time that those before it took. No result depends on the cuts."""

    def __init__(self) -> None:
        self._size = _FIRST

    def of(self, batch: Batch, cuts: Iterable[int] = ()) -> Iterator[Batch]:
        """The pieces, which also end at the `cuts`. Only the last says how far time has come."""
        start = 0
        for end in [*cuts, len(batch)]:
            while True:
                stop, began = min(end, start + self._size), time.monotonic()
                piece = batch if stop - start == len(batch) else take(batch, slice(start, stop))
                yield piece if stop == len(batch) else replace(piece, until=None)
                self._took(stop - start, time.monotonic() - began)
                if (start := stop) == end:
                    break

    def _took(self, events: int, seconds: float) -> None:
        if events == self._size or (events and seconds > _AIM):
            growth = _AIM / max(seconds, _AIM / _GROWTH)
            self._size = max(_FEWEST, int(events * growth))
