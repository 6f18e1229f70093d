"""The thread that posts pending messages in order, and tries again when a post fails."""

import logging
import random
import threading
from collections.abc import Callable
from http import HTTPStatus

from streamhoi.sinks.complaints import Complaints
from streamhoi.sinks.delivery import Delivery
from streamhoi.sinks.pending import Message, Pending
from streamhoi.sinks.receiver import DeliveryError, Receiver

_log = logging.getLogger(__name__)
_TICK = 0.1
#: A wrong `Retry-After` must not silence the alerts for days.
_LONGEST_RETRY_AFTER = 3_600.0


class Courier(threading.Thread):
    """Empties `pending` into `receiver`. When nothing is pending it asks for `reminders`."""

    def __init__(
        self,
        pending: Pending,
        receiver: Receiver,
        delivery: Delivery,
        reminders: Callable[[], list[Message]],
    ) -> None:
        super().__init__(name="streamhoi-outbox", daemon=True)
        self.receiver = receiver
        #: Why the last post failed, if it did.
        self.trouble: str | None = None
        #: Set to end the thread.
        self.dismissed = threading.Event()
        self._pending = pending
        self._delivery = delivery
        self._reminders = reminders
        self._complaints, self._complained = Complaints(), False
        self._size, self._pause = delivery.batch, delivery.first_pause

    def run(self) -> None:
        while not self.dismissed.is_set():
            with self._pending.changed:
                if not self._pending:
                    self._pending.add(self._reminders())
            if not (batch := self._pending.first(self._size, _TICK)):
                continue
            try:
                self.receiver.post(batch)
            except DeliveryError as error:
                self._failed(batch, error)
            else:
                self._delivered(batch)

    def _delivered(self, batch: list[Message]) -> None:
        if self._complained:
            _log.warning("Delivering to %s again.", self.receiver.name)
        self._pause, self._complained, self.trouble = self._delivery.first_pause, False, None
        self._pending.remove(len(batch))

    def _failed(self, batch: list[Message], error: DeliveryError) -> None:
        self.trouble = str(error)
        if error.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            self._size = max(1, len(batch) // 2)
        self._complained |= self._complaints.make(
            "Cannot deliver to %s: %s. Retrying.", self.receiver.name, error
        )
        asked = min(error.retry_after, _LONGEST_RETRY_AFTER)
        # The jitter keeps many detectors from all coming back at once.
        self.dismissed.wait(max(asked, self._pause * random.uniform(0.75, 1)))
        self._pause = min(2 * self._pause, self._delivery.longest_pause)
