"""How the loop waits for a courier: it says why, and once told to stop it waits little longer."""

import threading
import time

from streamhoi.core.base.errors import StreamhoiError
from streamhoi.sinks.complaints import Complaints
from streamhoi.sinks.courier import Courier
from streamhoi.sinks.pending import Pending

_TICK = 0.1


class Waiter:
    """Waits for `pending` to shrink. After `stop` is set, all waits end in `grace` seconds."""

    def __init__(
        self, pending: Pending, courier: Courier, grace: float, stop: threading.Event
    ) -> None:
        self._pending = pending
        self._courier = courier
        self._grace = grace
        self._stop = stop
        self._give_up_at: float | None = None
        self._complaints = Complaints()

    def start_grace(self) -> None:
        self._give_up_at = self._give_up_at or time.monotonic() + self._grace

    def until_at_most(self, count: int, reason: str) -> None:
        """Wait until `count` or fewer are pending, unless that is hopeless.

        `reason` has a %d for how many there are.
        """
        began, courier = time.monotonic(), self._courier
        with self._pending.changed:
            while len(self._pending) > count and not courier.hopeless:
                if self._stop.is_set():
                    self.start_grace()
                if not courier.is_alive():
                    raise StreamhoiError(f"Delivery to {courier.receiver.name} is not running.")
                if self._give_up_at is not None:
                    if time.monotonic() >= self._give_up_at:
                        return
                elif courier.trouble or time.monotonic() > began + 1:
                    self._complaints.make(
                        reason + ", as %s is not taking them (%s). Nothing is dropped.",
                        len(self._pending),
                        courier.receiver.name,
                        courier.trouble or "it is slow",
                    )
                self._pending.changed.wait(_TICK)
