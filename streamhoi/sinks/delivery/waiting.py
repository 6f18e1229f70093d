"""How the loop waits for a sender: it says why, and once told to stop it waits little longer."""

import threading
import time

from streamhoi.core.base.errors import StreamhoiError
from streamhoi.sinks.delivery.pending import Pending
from streamhoi.sinks.delivery.sender import Sender
from streamhoi.sinks.delivery.throttling import ThrottledWarnings

_TICK = 0.1


class Waiter:
    """Waits for `pending` to shrink. After `stop` is set, all waits end in `grace` seconds."""

    def __init__(
        self, pending: Pending, sender: Sender, grace: float, stop: threading.Event
    ) -> None:
        self._pending = pending
        self._sender = sender
        self._grace = grace
        self._stop = stop
        self._give_up_at: float | None = None
        self._warnings = ThrottledWarnings()

    def start_grace(self) -> None:
        self._give_up_at = self._give_up_at or time.monotonic() + self._grace

    def until_at_most(self, count: int, reason: str) -> None:
        """Wait until `count` or fewer are pending, unless the receiver keeps refusing.

        `reason` has a %d for how many there are.
        """
        began, sender = time.monotonic(), self._sender
        with self._pending.changed:
            while len(self._pending) > count and not sender.keeps_refusing:
                if self._stop.is_set():
                    self.start_grace()
                if not sender.is_alive():
                    raise StreamhoiError(f"Delivery to {sender.receiver.name} is not running.")
                if self._give_up_at is not None:
                    if time.monotonic() >= self._give_up_at:
                        return
                elif sender.trouble or time.monotonic() > began + 1:
                    self._warnings.warn(
                        reason + ", as %s is not taking them (%s). Nothing is dropped.",
                        len(self._pending),
                        sender.receiver.name,
                        sender.trouble or "it is slow",
                    )
                self._pending.changed.wait(_TICK)
