"""Dead letters kept in a topic."""

import threading
from collections.abc import Mapping
from typing import Any

from streamhoi.core.base.state import State
from streamhoi.kafka.writing.ledger import Record
from streamhoi.kafka.writing.publisher import Publisher


class DeadLetterTopic:
    """Writes each dead letter as a record, at least once. Give it to `Rejects`."""

    def __init__(
        self,
        url: str,
        *,
        client: Mapping[str, Any] | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self._publisher = Publisher(url, client, stop)

    def open(self, position: State | None) -> None:
        self._publisher.open()

    def append(self, text: str) -> None:
        self._publisher.publish([Record(None, line) for line in text.encode().splitlines()])

    def position(self) -> State:
        return {}

    def close(self) -> None:
        self._publisher.close()
