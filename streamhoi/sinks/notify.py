"""Changes told in words, through Apprise: to a chat, by mail or to a pager."""

import logging
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from streamhoi.core.base.durations import SECOND, Duration, parse_duration
from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import identity
from streamhoi.presentation.sentences import headline, sentence
from streamhoi.presentation.words import counted
from streamhoi.sinks.delivery.pending import Message
from streamhoi.sinks.delivery.settings import Delivery
from streamhoi.sinks.links import page_query
from streamhoi.sinks.outbox import OutboxSink
from streamhoi.sinks.services.digests import Digests
from streamhoi.sinks.services.incidents import Incidents, incident_of, pagers_of
from streamhoi.sinks.services.targets import Target, apart, services_in

_log = logging.getLogger(__name__)
_DELIVERY = Delivery(batch=1, backlog=100_000, grace=10, tries=3)


class NotifySink(OutboxSink):
    """Sends a sentence for each change, to each target of the URL apart.

    A chat gets those that come in quick succession in one message. A pager gets an incident for
    each group, at once.

    Args:
        url: An Apprise URL, such as slack://…, mailtos://… or pagerduty://….
        every: The least time between two messages, but for those to a pager.
        stop: Setting it ends any wait for the service.
    """

    def __init__(
        self, url: str, *, every: Duration = "30s", stop: threading.Event | None = None
    ) -> None:
        interval = parse_duration(every, "--notify-every", zero=True) / SECOND
        of_digests = replace(_DELIVERY, interval=interval, batch=_DELIVERY.backlog)
        services = services_in(url)
        receivers = [each for service in services for each in _receivers_of(service)]
        first, *others = (
            (each, of_digests if isinstance(each, Digests) else _DELIVERY) for each in receivers
        )
        super().__init__(*first, stop)
        for other in others:
            self._add(*other)
        self._name = f"{type(self).__name__} to {services[0].name}"
        self._keys = list(_distinct(each.key for each in receivers))

    @property
    def name(self) -> str:
        return self._name

    def _messages(self, changes: Sequence[Change]) -> Iterator[Message]:
        for change in changes:
            yield {
                "type": change.type,
                "title": headline(change),
                "text": sentence(change),
                "url": page_query(change),
                "incident": incident_of(identity(change)),
            }

    def _position_of(self, queues: list[list[Message]]) -> State:
        return {"targets": dict(zip(self._keys, queues, strict=True))}

    def _queues_in(self, position: State) -> list[list[Message]]:
        if "targets" not in position:  # Format 2 had one queue for all.
            return super()._queues_in(position)
        saved: dict[str, list[Message]] = position["targets"]
        # A new target may be the correction of one that has gone, and so takes its place.
        gone = iter([queue for key, queue in saved.items() if key not in self._keys and queue])
        queues = [saved[key] if key in saved else next(gone, []) for key in self._keys]
        for queue in gone:
            _log.warning(
                "%s has lost a target, for which %s waited. Those are not sent.",
                self.name,
                counted(len(queue), "message"),
            )
        return queues


def _receivers_of(service: Target) -> Sequence[Incidents | Digests]:
    return pagers_of(service) or list(map(Digests, apart(service)))


def _distinct(keys: Iterable[str]) -> Iterator[str]:
    """Two services in one list may have the same target."""
    seen = Counter[str]()
    for key in keys:
        seen[key] += 1
        yield f"{key} {seen[key]}"
