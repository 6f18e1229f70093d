"""A sink whose messages go to receivers from threads, and into the checkpoint until they have."""

import threading
from collections.abc import Iterable, Sequence

from streamhoi.core.base.errors import StreamhoiError
from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.sinks.base import AlertSink
from streamhoi.sinks.delivery.outbox import Outbox
from streamhoi.sinks.delivery.pending import Message, Pending
from streamhoi.sinks.delivery.sender import Endpoint
from streamhoi.sinks.delivery.settings import Delivery
from streamhoi.sinks.links import page_query
from streamhoi.sinks.screen import Screen


class OutboxSink(AlertSink):
    """A sink that raises alerts: it posts messages at least once, on what its `Screen` passes."""

    #: The field of a message that links to the live page.
    _link = "url"

    def __init__(
        self, receiver: Endpoint, delivery: Delivery, stop: threading.Event | None
    ) -> None:
        self._stop = stop or threading.Event()
        self._screen, self._is_new = Screen(), True
        self._page_url: str | None = None
        #: Guards the queues, and whatever the messages are made from.
        self._lock = threading.Condition()
        self._outboxes: list[Outbox] = []
        self._add(receiver, delivery)

    def _add(self, receiver: Endpoint, delivery: Delivery) -> None:
        """Give `receiver` every message too, with a queue and retries of its own."""

        def reminders() -> list[Message]:
            return self._linked(self._reminders())

        pending = Pending(self._lock)
        self._outboxes.append(Outbox(pending, receiver, delivery, reminders, self._stop))

    @property
    def name(self) -> str:
        return f"{type(self).__name__} to {self._outboxes[0].name}"

    @property
    def backlog(self) -> int:
        return sum(len(outbox.pending) for outbox in self._outboxes)

    def triage(self, min_size: int, page_url: str | None) -> None:
        self._screen, self._page_url = Screen(min_size), page_url

    def open(self, position: State | None) -> None:
        self._screen.restore(position or {})
        self._is_new = position is None
        for outbox, saved in zip(self._outboxes, self._queues_in(position or {}), strict=True):
            # The page may have moved since these were made.
            outbox.open(self._linked(saved))

    def resume(self, standing: Sequence[Change]) -> None:
        news = self._screen.revise(standing)
        if not self._is_new:
            self._send(news)

    def write(self, changes: Sequence[Change]) -> None:
        self._is_new = False
        self._send(list(self._screen.passing(changes)))

    def position(self) -> State:
        queues = [outbox.pending.position() for outbox in self._outboxes]
        return self._position_of(queues) | self._screen.position()

    def commit(self) -> None:
        for outbox in self._outboxes:
            outbox.pending.commit()

    def drain(self) -> None:
        for outbox in self._outboxes:
            outbox.hurry()
        for outbox in self._outboxes:
            outbox.drain()

    def close(self) -> None:
        # A run that fails closes its sinks without draining them, and must not hang here.
        for outbox in self._outboxes:
            outbox.hurry(closing=True)
        failures = []
        for outbox in self._outboxes:
            try:
                outbox.close()
            except StreamhoiError as failure:
                failures.append(str(failure))
        if failures:
            raise StreamhoiError(" ".join(failures))

    def _position_of(self, queues: list[list[Message]]) -> State:
        """How a checkpoint holds the undelivered messages of each receiver."""
        return {"pending": queues[0]}

    def _queues_in(self, position: State) -> list[list[Message]]:
        """The reverse."""
        return [position.get("pending", [])] * len(self._outboxes)

    def _messages(self, changes: Sequence[Change]) -> Iterable[Message]:
        """What to post for these changes. Asked for under the lock."""
        return (change.to_dict() | {self._link: page_query(change)} for change in changes)

    def _reminders(self) -> list[Message]:
        """Messages to send unprompted. Asked for, under the lock, whenever nothing is pending."""
        return []

    def _linked(self, messages: Iterable[Message]) -> list[Message]:
        """The messages, with each link's query after the page's address. With no page, no link."""
        linked = [dict(message) for message in messages]
        for message in linked:
            query = message.pop(self._link, "").partition("?")[2]
            if query and self._page_url:
                message[self._link] = f"{self._page_url.rstrip('/')}/?{query}"
        return linked

    def _send(self, changes: Sequence[Change]) -> None:
        if not changes:
            return
        with self._lock:
            messages = self._linked(self._messages(changes))
            for outbox in self._outboxes:
                outbox.pending.add(messages)
        for outbox in self._outboxes:
            outbox.make_room()
