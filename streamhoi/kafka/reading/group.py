"""Progress committed to a consumer group, for lag tools. Reading never waits for it."""

import logging
import threading
from queue import SimpleQueue

from kafka import OffsetAndMetadata
from kafka.errors import KafkaError

from streamhoi.core.base.errors import StreamhoiError
from streamhoi.kafka.wire.address import Address, is_passing
from streamhoi.kafka.wire.cluster import Offsets

log = logging.getLogger(__name__)

_COMMIT_MS, _LAST_COMMIT_SECONDS = 10_000, 3


class ConsumerGroup:
    """Commits in a thread of its own, since the group's coordinator may be down for good."""

    def __init__(self, address: Address, name: str) -> None:
        self._address, self._name = address, name
        #: None ends the thread.
        self._queue = SimpleQueue[Offsets | None]()
        self._thread = threading.Thread(target=self._work, name="streamhoi-group", daemon=True)
        self._failing = False
        self._thread.start()

    def commit(self, offsets: Offsets) -> None:
        """Commit these soon, unless later ones come first."""
        self._queue.put(offsets)

    def close(self) -> None:
        """Give the last commit a moment."""
        self._queue.put(None)
        self._thread.join(_LAST_COMMIT_SECONDS)

    def _work(self) -> None:
        consumer, closed = None, False
        while not closed:
            waiting = [self._queue.get()]
            waiting += [self._queue.get() for _ in range(self._queue.qsize())]
            closed = None in waiting
            if offsets := next(filter(None, reversed(waiting)), None):
                try:
                    consumer = consumer or self._address.consumer(group_id=self._name)
                    marks = {each: OffsetAndMetadata(at, "", -1) for each, at in offsets.items()}
                    consumer.commit(marks, _COMMIT_MS)
                    self._failing = False
                except (KafkaError, StreamhoiError) as error:
                    self._report(error)
        if consumer:
            consumer.close(timeout_ms=_COMMIT_MS)

    def _report(self, error: Exception) -> None:
        if not self._failing:
            cure = "" if is_passing(error) else " Give it a --group of its own."
            log.warning(
                "Reading goes on, but lag tools will not see it: the group %r took no offsets "
                "(%s).%s",
                self._name,
                self._address.explain(error),
                cure,
            )
        self._failing = True
