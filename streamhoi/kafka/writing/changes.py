"""Changes written to a topic: at once, and across restarts exactly once."""

import json
import threading
from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b
from typing import Any, TypeAlias

from streamhoi.core.base.state import State
from streamhoi.core.results.changes import Change
from streamhoi.kafka.writing.ledger import Record
from streamhoi.kafka.writing.publisher import Publisher
from streamhoi.sinks.base import Sink

#: A change, as `Change.to_dict` gives it.
Message: TypeAlias = dict[str, Any]


class KafkaSink(Sink):
    """Writes each change as a JSON record, keyed by its edge, without waiting for a checkpoint.

    If `transactional`, a resumed run holds each change once for a reader of committed records.
    A run with no checkpoints gains nothing by that. `client` holds settings for kafka-python.
    Setting `stop` ends any wait for a broker that is down.
    """

    def __init__(
        self,
        url: str,
        *,
        client: Mapping[str, Any] | None = None,
        transactional: bool = True,
        stop: threading.Event | None = None,
    ) -> None:
        self._publisher = Publisher(url, client, stop, transactional=transactional)
        self._ahead = Ahead([])

    @property
    def name(self) -> str:
        return f"The topic {self._publisher.topic}"

    def open(self, position: State | None) -> None:
        published = map(json.loads, self._publisher.open(position))
        self._ahead = Ahead([*(position["ahead"] if position else ()), *published])

    def write(self, changes: Sequence[Change]) -> None:
        news = self._ahead.news(change.to_dict() for change in changes)
        self._publisher.publish(
            [Record(_edge(each).encode(), json.dumps(each).encode()) for each in news]
        )

    def drain(self) -> None:
        self._publisher.confirm()

    def position(self) -> State:
        return self._publisher.position() | {"ahead": self._ahead.messages()}

    def close(self) -> None:
        self._publisher.close()


class Ahead:
    """The changes that a run published after its last checkpoint, and is about to make again.

    As a rule it makes the very same ones. It may not if the first time round it gave up waiting
    for a silent partition. So they are matched by edge and turn rather than by id, and one that
    does not come again is taken back: in the topic each edge still appears and disappears in
    turn, and ends as it stands in the detector.
    """

    def __init__(self, published: Iterable[Message]) -> None:
        self._by_edge: dict[str, list[Message]] = {}
        self._latest: Message = {}
        for self._latest in sorted(published, key=lambda message: message["time"]):
            self._by_edge.setdefault(_edge(self._latest), []).append(self._latest)

    def messages(self) -> list[Message]:
        """Those that have not come again yet."""
        return [message for messages in self._by_edge.values() for message in messages]

    def news(self, made: Iterable[Message]) -> list[Message]:
        """What the topic must be told, now that the detector has `made` these."""
        news = []
        for message in made:
            if self._by_edge and message["time"] > self._latest["time"]:
                news += [self._undo(left[-1]) for left in self._by_edge.values() if len(left) % 2]
                self._by_edge.clear()
            if self._by_edge and (published := self._by_edge.get(_edge(message))):
                del published[0]
            else:
                news.append(message)
        return news

    def _undo(self, message: Message) -> Message:
        when = {name: self._latest[name] for name in ("time", "datetime") if name in self._latest}
        return (message | when) | {
            "id": blake2b(message["id"].encode(), digest_size=16).hexdigest(),
            "type": "disappeared" if message["type"] == "appeared" else "appeared",
        }


def _edge(message: Message) -> str:
    return json.dumps([message.get("key"), message["members"]])
