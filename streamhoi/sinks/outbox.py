"""A sink whose messages go to a receiver from a thread, and into the checkpoint until they have."""

import logging
import threading

from streamhoi.core.base.errors import StreamhoiError
from streamhoi.core.base.state import State
from streamhoi.sinks.base import Sink
from streamhoi.sinks.courier import Courier
from streamhoi.sinks.delivery import Delivery
from streamhoi.sinks.pending import Message, Pending
from streamhoi.sinks.receiver import Receiver
from streamhoi.sinks.waiting import Waiter

_log = logging.getLogger(__name__)


class OutboxSink(Sink):
    """A sink that posts arrays of messages, each at least once. Checkpoints hold the rest."""

    def __init__(
        self, receiver: Receiver, delivery: Delivery, stop: threading.Event | None
    ) -> None:
        self._room = delivery.backlog
        self._pending = Pending()
        self._courier = Courier(self._pending, receiver, delivery, self._reminders)
        stop = stop or threading.Event()
        self._waiter = Waiter(self._pending, self._courier, delivery.grace, stop)

    @property
    def name(self) -> str:
        return f"{type(self).__name__} to {self._courier.receiver.name}"

    @property
    def backlog(self) -> int:
        return len(self._pending)

    def open(self, position: State | None) -> None:
        self._pending.restore(position or {})
        self._courier.start()

    def position(self) -> State:
        return self._pending.position()

    def commit(self) -> None:
        self._pending.commit()

    def drain(self) -> None:
        self._waiter.until_at_most(0, "Waiting to deliver the last %d messages")

    def close(self) -> None:
        courier = self._courier
        if courier.dismissed.is_set():
            return
        # A run that fails closes its sinks without draining them, and must not hang here.
        self._waiter.start_grace()
        with self._pending.changed:
            self.drain()
            courier.dismissed.set()
            undelivered = self.backlog
        if not undelivered:
            return
        left = f"{undelivered} messages were not delivered to {courier.receiver.name}"
        if not self._pending.saved:
            raise StreamhoiError(
                f"{left} ({courier.trouble or 'it is slow'}). Run again once it is back: "
                "with --checkpoint, a run resumes with what is undelivered."
            )
        _log.warning("%s. The checkpoint holds them for the next run.", left)

    def _reminders(self) -> list[Message]:
        """Messages to send unprompted. Asked for, under the lock, whenever nothing is pending."""
        return []

    def _wait_for_room(self) -> None:
        self._waiter.until_at_most(
            self._room,
            f"The detector is waiting: a backlog of %d messages is past the limit of {self._room}",
        )
