"""A sink whose messages go to a receiver from a thread, and into the checkpoint until they have."""

import logging
import threading
from collections.abc import Iterable, Sequence

from streamhoi.core.base.errors import StreamhoiError
from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.presentation.words import counted
from streamhoi.sinks.base import AlertSink
from streamhoi.sinks.delivery.pending import Message, Pending
from streamhoi.sinks.delivery.sender import Endpoint, Sender
from streamhoi.sinks.delivery.settings import Delivery
from streamhoi.sinks.delivery.waiting import Waiter
from streamhoi.sinks.links import page_query
from streamhoi.sinks.screen import Screen

_log = logging.getLogger(__name__)


class OutboxSink(AlertSink):
    """A sink that raises alerts: it posts messages at least once, on what its `Screen` passes."""

    #: The field of a message that links to the live page.
    _link = "url"

    def __init__(
        self, receiver: Endpoint, delivery: Delivery, stop: threading.Event | None
    ) -> None:
        self._room = delivery.backlog
        self._stop = stop or threading.Event()
        self._screen, self._is_new = Screen(), True
        self._page_url: str | None = None
        self._pending = Pending()
        self._sender = Sender(
            self._pending, receiver, delivery, lambda: self._linked(self._reminders())
        )
        self._waiter = Waiter(self._pending, self._sender, delivery.grace, self._stop)

    @property
    def name(self) -> str:
        return f"{type(self).__name__} to {self._sender.receiver.name}"

    @property
    def backlog(self) -> int:
        return len(self._pending)

    def triage(self, min_size: int, page_url: str | None) -> None:
        self._screen, self._page_url = Screen(min_size), page_url

    def open(self, position: State | None) -> None:
        self._screen.restore(position or {})
        self._is_new = position is None
        # The page may have moved since these were made.
        self._pending.restore(self._linked((position or {}).get("pending", ())))
        self._sender.start()

    def resume(self, standing: Sequence[Change]) -> None:
        news = self._screen.revise(standing)
        if not self._is_new:
            self._send(news)

    def write(self, changes: Sequence[Change]) -> None:
        self._is_new = False
        self._send(list(self._screen.passing(changes)))

    def position(self) -> State:
        return self._pending.position() | self._screen.position()

    def commit(self) -> None:
        self._pending.commit()

    def drain(self) -> None:
        self._sender.hurried.set()
        self._waiter.until_at_most(0, "Waiting to deliver the last %d messages")

    def close(self) -> None:
        sender = self._sender
        if sender.stopping.is_set():
            return
        # A run that fails closes its sinks without draining them, and must not hang here.
        self._waiter.start_grace()
        with self._pending.changed:
            self.drain()
            sender.stopping.set()
            undelivered = self.backlog
        if undelivered:
            self._account_for(undelivered)
        if sender.refused:
            raise StreamhoiError(
                f"{sender.receiver.name} refused {counted(sender.refused, 'message')}, and took "
                "the others. A warning has given each of them, with the answer."
            )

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
        with self._pending.changed:
            self._pending.add(self._linked(self._messages(changes)))
        self._waiter.until_at_most(
            self._room,
            f"The detector is waiting: a backlog of %d messages is past the limit of {self._room}",
        )
        if self._sender.keeps_refusing and self.backlog > self._room:
            self._account_for(self.backlog)

    def _account_for(self, undelivered: int) -> None:
        """Fail, unless the run was stopped and the next will deliver them."""
        sender, saved = self._sender, self._pending.saved
        were = "message was" if undelivered == 1 else "messages were"
        left = f"{undelivered} {were} not delivered to {sender.receiver.name}"
        if saved and (self._stop.is_set() or not sender.keeps_refusing):
            _log.warning("%s. The checkpoint holds them for the next run.", left)
            return
        cure = "Correct the URL or the receiver, and run again"
        raise StreamhoiError(
            f"{left} ({sender.trouble or 'it is slow'}). "
            f"{cure if sender.keeps_refusing else 'Run again once it is back'}: "
            "with --checkpoint, a run resumes with what is undelivered."
        )
