"""Changes posted to a URL as JSON."""

import threading
from collections.abc import Mapping, Sequence

from streamhoi.core.results.changes import Change
from streamhoi.sinks.delivery import Delivery
from streamhoi.sinks.outbox import OutboxSink
from streamhoi.sinks.receiver import Receiver


class WebhookSink(OutboxSink):
    """Posts arrays of the records that `streamhoi watch` prints: in order, each at least once.

    A post is repeated until it is answered with 2xx, so a receiver may see an `id` twice.
    Setting `stop` ends any wait for a receiver that is down.
    """

    def __init__(
        self,
        url: str,
        *,
        headers: Mapping[str, str] | None = None,
        delivery: Delivery | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        delivery = delivery or Delivery()
        super().__init__(Receiver(url, delivery.timeout, headers), delivery, stop)

    def write(self, changes: Sequence[Change]) -> None:
        if changes:
            self._pending.add(change.to_dict() for change in changes)
            self._wait_for_room()
