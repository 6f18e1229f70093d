"""Occurrences written to a topic: at once, and across restarts exactly once."""

import json
import threading
from collections.abc import Mapping, Sequence
from typing import Any

from streamhoi.core.base.state import State
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.kafka.writing.ledger import Record
from streamhoi.kafka.writing.publisher import Publisher
from streamhoi.sinks.base import OccurrenceSink


class OccurrenceTopic(OccurrenceSink):
    """Writes each as a JSON record, under its group's id. The arguments are `KafkaSink`'s."""

    def __init__(
        self,
        url: str,
        *,
        client: Mapping[str, Any] | None = None,
        transactional: bool = True,
        stop: threading.Event | None = None,
    ) -> None:
        self._publisher = Publisher(url, client, stop, transactional=transactional)
        #: Those that were published after the last checkpoint, and are about to be made again.
        self._ahead: set[str] = set()

    @property
    def name(self) -> str:
        return f"The topic {self._publisher.topic}"

    def open(self, position: State | None) -> None:
        published = (_identity(json.loads(each)) for each in self._publisher.open(position))
        self._ahead = {*(position["ahead"] if position else ()), *published}

    def write(self, occurrences: Sequence[Occurrence]) -> None:
        records = []
        for message in map(Occurrence.to_dict, occurrences):
            if self._ahead and (identity := _identity(message)) in self._ahead:
                self._ahead.remove(identity)
            else:
                records.append(Record(str(message["group"]).encode(), json.dumps(message).encode()))
        self._publisher.publish(records)

    def drain(self) -> None:
        self._publisher.confirm()

    def position(self) -> State:
        return self._publisher.position() | {"ahead": sorted(self._ahead)}

    def close(self) -> None:
        self._publisher.close()


def _identity(message: Mapping[str, Any]) -> str:
    """Not its strength, which may differ if the first run gave up on a silent partition."""
    return json.dumps([message.get(name) for name in ("key", "group", "time", "context")])
