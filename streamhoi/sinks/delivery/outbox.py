"""One receiver's messages and their sender, as the loop sees them: it adds, waits and accounts."""

import logging
import threading
import time
from collections.abc import Callable

from streamhoi.core.base.errors import StreamhoiError
from streamhoi.presentation.words import counted
from streamhoi.sinks.delivery.pending import Message, Pending
from streamhoi.sinks.delivery.sender import Endpoint, Sender
from streamhoi.sinks.delivery.settings import Delivery
from streamhoi.sinks.delivery.throttling import ThrottledWarnings

_log = logging.getLogger(__name__)
_TICK = 0.1


class Outbox:
    """Delivers `pending` to `receiver`. After `stop` is set, all waits end within the grace."""

    def __init__(
        self,
        pending: Pending,
        receiver: Endpoint,
        delivery: Delivery,
        reminders: Callable[[], list[Message]],
        stop: threading.Event,
    ) -> None:
        self.name = receiver.name
        self.pending = pending
        self._sender = Sender(pending, receiver, delivery, reminders)
        self._delivery = delivery
        self._stop = stop
        self._give_up_at: float | None = None
        self._warnings = ThrottledWarnings()

    def open(self, saved: list[Message]) -> None:
        """Start to deliver, first what a checkpoint held."""
        self.pending.restore(saved)
        self._sender.start()

    def make_room(self) -> None:
        """Wait while the backlog is past its limit. Fail if the receiver keeps refusing."""
        room = self._delivery.backlog
        self._wait(
            room, f"The detector is waiting: a backlog of %d messages is past the limit of {room}"
        )
        if self._sender.keeps_refusing and len(self.pending) > room:
            self._account_for(len(self.pending))

    def hurry(self, *, closing: bool = False) -> None:
        """Post without regard to the interval. If the run is stopped or `closing`, not for long."""
        self._sender.hurried.set()
        if closing or self._stop.is_set():
            self._start_grace()

    def drain(self) -> None:
        """Wait until all is delivered, unless the receiver keeps refusing."""
        self._wait(0, "Waiting to deliver the last %d messages")

    def close(self) -> None:
        """End the delivery, and say what it has left undone."""
        sender = self._sender
        if sender.stopping.is_set():
            return
        with self.pending.changed:
            self.drain()
            sender.stopping.set()
            undelivered = len(self.pending)
        if undelivered:
            self._account_for(undelivered)
        if sender.refused:
            raise StreamhoiError(
                f"{self.name} refused {counted(sender.refused, 'message')}, and took "
                "the others. A warning has given each of them, with the answer."
            )

    def _start_grace(self) -> None:
        self._give_up_at = self._give_up_at or time.monotonic() + self._delivery.grace

    def _wait(self, count: int, reason: str) -> None:
        """Wait until `count` or fewer are pending. `reason` has a %d for how many there are."""
        began, sender = time.monotonic(), self._sender
        with self.pending.changed:
            while len(self.pending) > count and not sender.keeps_refusing:
                if self._stop.is_set():
                    self._start_grace()
                if not sender.is_alive():
                    raise StreamhoiError(f"Delivery to {self.name} is not running.")
                if self._give_up_at is not None:
                    if time.monotonic() >= self._give_up_at:
                        return
                elif sender.trouble or time.monotonic() > began + 1:
                    self._warnings.warn(
                        reason + ", as %s is not taking them (%s). Nothing is dropped.",
                        len(self.pending),
                        self.name,
                        sender.trouble or "it is slow",
                    )
                self.pending.changed.wait(_TICK)

    def _account_for(self, undelivered: int) -> None:
        """Fail, unless the run was stopped and the next will deliver them."""
        sender = self._sender
        were = "message was" if undelivered == 1 else "messages were"
        left = f"{undelivered} {were} not delivered to {self.name}"
        if self.pending.saved and (self._stop.is_set() or not sender.keeps_refusing):
            _log.warning("%s. The checkpoint holds them for the next run.", left)
            return
        cure = "Correct the URL or the receiver, and run again"
        raise StreamhoiError(
            f"{left} ({sender.trouble or 'it is slow'}). "
            f"{cure if sender.keeps_refusing else 'Run again once it is back'}: "
            "with --checkpoint, a run resumes with what is undelivered."
        )
