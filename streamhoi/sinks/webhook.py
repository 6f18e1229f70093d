"""Changes posted to a URL as JSON."""

import threading
from collections.abc import Mapping

from streamhoi.sinks.delivery.receiver import Receiver
from streamhoi.sinks.delivery.settings import Delivery
from streamhoi.sinks.outbox import OutboxSink


class WebhookSink(OutboxSink):
    """Posts arrays of the records that `streamhoi watch` prints: in order, each at least once.

    A post is repeated until it is answered with 2xx, so a receiver may see an `id` twice.

    Args:
        url: An http:// or https:// address.
        headers: Sent with each post.
        delivery: The times and sizes of posting.
        stop: Setting it ends any wait for a receiver that is down.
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
