"""Dead letters kept in a topic."""

import threading
from collections.abc import Mapping
from typing import Any

from streamhoi.core.base.state import State
from streamhoi.kafka.writing.ledger import Record
from streamhoi.kafka.writing.publisher import Publisher


class DeadLetterTopic:
    """Writes each dead letter as a record, at least once. Give it to `Rejects`.

    Args:
        url: The topic, as in "kafka://host:9092/topic".
        client: Settings for kafka-python.
        stop: Set it to end any wait for a broker that is down.
    """

    def __init__(
        self,
        url: str,
        *,
        client: Mapping[str, Any] | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self._publisher = Publisher(url, client, stop)

    def open(self, position: State | None) -> None:
        """Connect. A topic has no `position` to go back to."""
        self._publisher.open()

    def append(self, text: str) -> None:
        """Write each line of `text` as a record."""
        self._publisher.publish([Record(None, line) for line in text.encode().splitlines()])

    def position(self) -> State:
        """What a checkpoint holds of it, which is nothing."""
        return {}

    def close(self) -> None:
        """Disconnect."""
        self._publisher.close()
