"""The thread that posts pending messages in order, and tries again when a post fails."""

import json
import logging
import random
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from typing import Protocol

from streamhoi.sinks.delivery.pending import Message, Pending
from streamhoi.sinks.delivery.receiver import DeliveryError
from streamhoi.sinks.delivery.settings import Delivery
from streamhoi.sinks.delivery.throttling import ThrottledWarnings

_log = logging.getLogger(__name__)
_TICK = 0.1
#: A wrong `Retry-After` must not silence the alerts for days.
_LONGEST_RETRY_AFTER = 3_600.0
#: If this many messages in a row are refused, the fault is not theirs.
_MOST_SUSPECTS = 10


class Endpoint(Protocol):
    """Where messages go. Its `name` holds no secret."""

    name: str

    def post(self, messages: list[Message], /) -> None:
        """Return once they are accepted, or raise `DeliveryError`."""


class _StoppedError(Exception):
    """The sender was told to end while it waited."""


class Sender(threading.Thread):
    """Empties `pending` into `receiver`. When nothing is pending it asks for `reminders`."""

    def __init__(
        self,
        pending: Pending,
        receiver: Endpoint,
        delivery: Delivery,
        reminders: Callable[[], list[Message]],
    ) -> None:
        super().__init__(name="streamhoi-outbox", daemon=True)
        self.receiver = receiver
        #: Why the last post failed, if it did.
        self.trouble: str | None = None
        #: Whether the receiver keeps refusing, for a cause that waiting will not cure.
        self.keeps_refusing = False
        #: How many messages were left out, because they were refused while others were taken.
        self.refused = 0
        #: Set to post without regard to the interval; and to end the thread.
        self.hurried, self.stopping = threading.Event(), threading.Event()
        self._pending = pending
        self._delivery = delivery
        self._reminders = reminders
        self._warnings, self._warned = ThrottledWarnings(), False
        self._size, self._pause, self._refusals = delivery.batch, delivery.first_pause, 0
        self._next_post = self._asked_until = 0.0

    def run(self) -> None:
        with suppress(_StoppedError):
            self._deliver()

    def _deliver(self) -> None:
        while not self.stopping.is_set():
            self.hurried.wait(max(0, self._next_post - time.monotonic()))
            with self._pending.changed:
                if not self._pending:
                    self._pending.add(self._reminders())
            if not (batch := self._pending.first(self._size, _TICK)):
                continue
            try:
                self._post(batch)
            except DeliveryError as error:
                self._failed(batch, error)
            else:
                self._settled(len(batch))

    def _post(self, messages: list[Message]) -> None:
        """Post, but not before the time that the receiver has last asked for."""
        if self.stopping.wait(max(0, self._asked_until - time.monotonic())):
            raise _StoppedError
        try:
            self.receiver.post(messages)
        except DeliveryError as error:
            self._asked_until = time.monotonic() + min(error.retry_after, _LONGEST_RETRY_AFTER)
            raise

    def _settled(self, count: int) -> None:
        if self._warned:
            _log.warning("Delivering to %s again.", self.receiver.name)
        self.trouble, self.keeps_refusing, self._warned = None, False, False
        self._pause, self._refusals = self._delivery.first_pause, 0
        self._next_post = time.monotonic() + self._delivery.interval
        self._pending.remove(count)

    def _failed(self, batch: list[Message], error: DeliveryError) -> None:
        self.trouble = str(error)
        self._warned |= self._warnings.warn(
            "Cannot deliver to %s: %s. Retrying.", self.receiver.name, error
        )
        self._refusals = self._refusals + 1 if error.lasting else 0
        if error.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and len(batch) > 1:
            self._size, self._refusals = len(batch) // 2, 0
        if error.instead:
            self._pending.remove(len(batch), error.instead)
        if error.may_have_arrived:
            self._next_post = time.monotonic() + self._delivery.interval
        if self._refusals >= self._delivery.tries and error.blames_content:
            self._post_singly(len(batch))
        self.keeps_refusing = self._refusals >= self._delivery.tries
        # The jitter keeps many detectors from all coming back at once.
        self.stopping.wait(self._pause * random.uniform(0.75, 1))
        self._pause = min(2 * self._pause, self._delivery.longest_pause)

    def _post_singly(self, count: int) -> None:
        """Get past a message that holds up the rest. It is at fault if a later one is taken."""
        suspects: list[tuple[Message, DeliveryError]] = []
        for message in self._pending.first(count + _MOST_SUSPECTS, 0):
            try:
                self._post([message])
            except DeliveryError as error:
                suspects.append((message, error))
                if not error.blames_content or len(suspects) == _MOST_SUSPECTS:
                    return
                continue
            for suspect, answer in suspects:
                _log.warning(
                    "%s takes other messages, but not this one (%s), which is left out: %s",
                    self.receiver.name,
                    answer,
                    json.dumps(suspect),
                )
            self.refused += len(suspects)
            self._settled(len(suspects) + 1)
            suspects.clear()
