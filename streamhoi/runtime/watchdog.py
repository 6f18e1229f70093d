"""The one rule for a stall: records wait, and the run makes no progress, whatever the cause."""

import logging
import threading
import time
from collections.abc import Iterator
from typing import Self

from streamhoi.core.base.state import State
from streamhoi.sources.base import Batch, Source
from streamhoi.sources.base.wrapper import Wrapper

log = logging.getLogger(__name__)

#: Seconds with no progress that make a stall.
STALLED_AFTER = 30.0


def stalled_since(moment: float | None) -> float:
    """The seconds since a moment of the monotonic clock if they make a stall, and else 0."""
    seconds = 0.0 if moment is None else time.monotonic() - moment
    return seconds if seconds >= STALLED_AFTER else 0.0


class Watchdog:
    """Gives the batches of `source`. While it is open, a thread of its own warns of a stall.

    There is no progress while the source is `stuck`, and while the loop does not come round.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._closed = source, threading.Event()
        #: Since when, if at all, the source has been stuck; has been making a batch; and has
        #: waited for the rest of the loop.
        self._stuck_at: float | None = None
        self._asked_at: float | None = None
        self._held_at: float | None = None
        self._behind: int | None = None

    def __enter__(self) -> Self:
        self.hear_progress()
        threading.Thread(target=self._watch, name="streamhoi-watchdog", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stuck_at = self._asked_at = self._held_at = None
        self._closed.set()

    def stalled(self) -> float:
        """From any thread: the seconds for which the run has been stalled, or 0."""
        return max(map(stalled_since, (self._stuck_at, self._asked_at, self._held_at)))

    def hear_progress(self) -> None:
        """Hear that the loop has got through a part of its batch."""
        self._held_at = time.monotonic()

    def batches(self, *, timed: bool = True) -> Iterator[Batch]:
        """The source's batches. If `timed`, the caller can stall the run by being slow too."""
        self._ask()
        for batch in self._source.batches():
            now = time.monotonic()
            self._stuck_at = (self._stuck_at or now) if self._source.stuck else None
            self._asked_at, self._held_at = None, now if timed else None
            yield batch
            self._ask()
        self._stuck_at = self._asked_at = None

    def _ask(self) -> None:
        self._behind, self._held_at = self._source.behind(), None
        # A source that cannot say what waits may be slow because it is quiet.
        self._asked_at = None if self._behind is None else time.monotonic()

    def _watch(self) -> None:
        told = False
        while not self._closed.wait(STALLED_AFTER / 30):
            if (seconds := self.stalled()) and not told:
                log.warning("The run has made no progress for %.0f s: %s.", seconds, self._cause())
            elif told and not seconds:
                log.info("The run makes progress again.")
            told = bool(seconds)

    def _cause(self) -> str:
        if stalled_since(self._held_at):
            return "an output, a callback or a checkpoint holds it up"
        if self._behind:
            return f"{self._behind:,} records wait, and its input gives none of them"
        return "its input does not answer"


class Watched(Wrapper):
    """A source that warns of its own stalls, for a caller that is no loop."""

    def batches(self) -> Iterator[Batch]:
        with Watchdog(self._source) as watchdog:
            yield from watchdog.batches(timed=False)

    def position(self) -> State:
        return self._source.position()

    def seek(self, position: State) -> None:
        self._source.seek(position)
