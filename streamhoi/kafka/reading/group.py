"""Progress committed to a consumer group, for lag tools. Reading never waits for it."""

import logging
import threading
import time
from queue import SimpleQueue

from streamhoi.kafka.wire.cluster import Cluster, Offsets
from streamhoi.kafka.wire.outcomes import RequestError, UnreachableError, is_passing

log = logging.getLogger(__name__)

#: Seconds: for which a commit is tried, between two tries, and that the last one is waited for.
_PATIENCE, _PAUSE, _LAST_COMMIT = 10, 0.1, 3


class ConsumerGroup:
    """Commits in a thread of its own, since the group's coordinator may be down for good."""

    def __init__(self, cluster: Cluster, name: str) -> None:
        self._cluster, self._name = cluster, name
        #: None ends the thread.
        self._queue = SimpleQueue[Offsets | None]()
        self._thread = threading.Thread(target=self._work, name="streamhoi-group", daemon=True)
        self._failing = self._closed = False
        self._thread.start()

    def commit(self, offsets: Offsets) -> None:
        """Commit these soon, unless later ones come first."""
        self._queue.put(offsets)

    def close(self) -> None:
        """Give the last commit a moment."""
        self._queue.put(None)
        self._thread.join(_LAST_COMMIT)
        self._closed = True

    def _work(self) -> None:
        waiting: list[Offsets | None] = []
        while None not in waiting:
            waiting = [self._queue.get()]
            waiting += [self._queue.get() for _ in range(self._queue.qsize())]
            if offsets := next(filter(None, reversed(waiting)), None):
                self._insist(offsets)

    def _insist(self, offsets: Offsets) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not self._closed:
            try:
                self._cluster.commit(self._name, offsets)
            except (RequestError, UnreachableError) as error:
                if not is_passing(error) or time.monotonic() >= deadline:
                    self._report(error)
                    return
                time.sleep(_PAUSE)
            else:
                self._failing = False
                return

    def _report(self, error: Exception) -> None:
        if not (self._failing or self._closed):
            cure = "" if is_passing(error) else " Give it a --group of its own."
            log.warning(
                "Reading goes on, but lag tools will not see it: the group %r took no offsets "
                "(%s).%s",
                self._name,
                self._cluster.address.explain(error),
                cure,
            )
        self._failing = True
