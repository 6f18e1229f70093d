"""Messages on their way to a receiver: posted in order from a thread, and never dropped."""

import logging
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from http import HTTPStatus
from itertools import islice
from typing import Any, TypeAlias

from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.core.base.state import State
from streamhoi.sinks.base import Sink
from streamhoi.sinks.receiver import DeliveryError, Receiver

Message: TypeAlias = dict[str, Any]

_log = logging.getLogger(__name__)
_TICK = 0.1
_COMPLAIN_EVERY = 60.0
#: A wrong `Retry-After` must not silence the alerts for days.
_LONGEST_RETRY_AFTER = 3_600.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Delivery:
    """How patiently messages are posted. Times are in seconds."""

    #: The wait for a connection, and for an answer.
    timeout: float = 10.0
    #: The pause after a failure doubles from the first of these to the second.
    first_pause: float = 0.25
    longest_pause: float = 30.0
    #: The most messages in one post.
    batch: int = 100
    #: With more than this undelivered, writing waits.
    backlog: int = 10_000
    #: How long delivery goes on once the run has been told to stop.
    grace: float = 3.0

    def __post_init__(self) -> None:
        for name in ("timeout", "first_pause", "longest_pause", "batch", "backlog"):
            if not getattr(self, name) > 0:
                raise InputError(f"Delivery: {name} must be positive, not {getattr(self, name)}.")


class OutboxSink(Sink):
    """A sink that posts arrays of messages, each at least once. Checkpoints hold the rest."""

    def __init__(
        self, receiver: Receiver, delivery: Delivery, stop: threading.Event | None
    ) -> None:
        self._receiver = receiver
        self._delivery = delivery
        self._stop = stop or threading.Event()
        self._pending = deque[Message]()
        #: Guards `_pending`, and whatever a subclass makes its messages from.
        self._changed = threading.Condition()
        self._closed = threading.Event()
        self._give_up_at: float | None = None
        self._trouble: str | None = None
        self._quiet_until: dict[str, float] = {}
        # Messages ever queued; those of them that the last position, and checkpoint, covered.
        self._queued = self._offered = self._saved = 0
        self._thread = threading.Thread(target=self._deliver, name="streamhoi-outbox", daemon=True)

    @property
    def name(self) -> str:
        return f"{type(self).__name__} to {self._receiver.name}"

    @property
    def backlog(self) -> int:
        return len(self._pending)

    def open(self, position: State | None) -> None:
        self._queue((position or {}).get("pending", ()))
        self._offered = self._saved = self._queued
        self._thread.start()

    def position(self) -> State:
        with self._changed:
            self._offered = self._queued
            return {"pending": list(self._pending)}

    def commit(self) -> None:
        self._saved = self._offered

    def drain(self) -> None:
        self._wait_until(lambda: not self._pending, "Waiting to deliver the last {} messages")

    def close(self) -> None:
        if self._closed.is_set():
            return
        # A run that fails closes its sinks without draining them, and must not hang here.
        self._start_grace()
        with self._changed:
            self.drain()
            self._closed.set()
            undelivered = self.backlog
        if not undelivered:
            return
        left = f"{undelivered} messages were not delivered to {self._receiver.name}"
        if self._saved < self._queued:
            raise StreamhoiError(
                f"{left} ({self._trouble or 'it is slow'}). Run again once it is back: "
                "with --checkpoint, a run resumes with what is undelivered."
            )
        _log.warning("%s. The checkpoint holds them for the next run.", left)

    def _reminders(self) -> list[Message]:
        """Messages to send unprompted. Asked for, under the lock, whenever nothing is pending."""
        return []

    def _queue(self, messages: Iterable[Message]) -> None:
        with self._changed:
            for message in messages:
                self._pending.append(message)
                self._queued += 1
                self._changed.notify_all()

    def _wait_for_room(self) -> None:
        self._wait_until(
            lambda: len(self._pending) <= self._delivery.backlog,
            "The detector is waiting: a backlog of {} messages is past the limit of "
            f"{self._delivery.backlog}",
        )

    def _wait_until(self, done: Callable[[], bool], reason: str) -> None:
        began = time.monotonic()
        with self._changed:
            while not done():
                if self._stop.is_set():
                    self._start_grace()
                if not self._thread.is_alive():
                    raise StreamhoiError(f"Delivery to {self._receiver.name} is not running.")
                if self._give_up_at is not None:
                    if time.monotonic() >= self._give_up_at:
                        return
                elif (self._trouble or time.monotonic() > began + 1) and self._may_say(reason):
                    _log.warning(
                        "%s, as %s is not taking them (%s). Nothing is dropped.",
                        reason.format(self.backlog),
                        self._receiver.name,
                        self._trouble or "it is slow",
                    )
                self._changed.wait(_TICK)

    def _start_grace(self) -> None:
        self._give_up_at = self._give_up_at or time.monotonic() + self._delivery.grace

    def _may_say(self, topic: str) -> bool:
        if time.monotonic() < self._quiet_until.get(topic, 0):
            return False
        self._quiet_until[topic] = time.monotonic() + _COMPLAIN_EVERY
        return True

    def _deliver(self) -> None:
        size, pause, complained = self._delivery.batch, self._delivery.first_pause, False
        while not self._closed.is_set():
            with self._changed:
                if not self._pending:
                    self._queue(self._reminders())
                if not self._changed.wait_for(lambda: self._pending, _TICK):
                    continue
                batch = list(islice(self._pending, size))
            try:
                self._receiver.post(batch)
            except DeliveryError as error:
                self._trouble = str(error)
                if error.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
                    size = max(1, len(batch) // 2)
                if self._may_say("failure"):
                    complained = True
                    _log.warning("Cannot deliver to %s: %s. Retrying.", self._receiver.name, error)
                asked = min(error.retry_after, _LONGEST_RETRY_AFTER)
                # The jitter keeps many detectors from all coming back at once.
                self._closed.wait(max(asked, pause * random.uniform(0.75, 1)))
                pause = min(2 * pause, self._delivery.longest_pause)
                continue
            if complained:
                _log.warning("Delivering to %s again.", self._receiver.name)
            pause, complained, self._trouble = self._delivery.first_pause, False, None
            with self._changed:
                for _ in batch:
                    self._pending.popleft()
                self._changed.notify_all()
