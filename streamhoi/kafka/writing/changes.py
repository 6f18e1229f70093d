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
    """Writes each change as a JSON record, without waiting for a checkpoint.

    Its key is the id of its group, or with `dt` its edge.

    If `transactional`, a resumed run holds each change once for a reader of committed records.
    A run with no checkpoints gains nothing by that. `client` holds settings for kafka-python.
    Setting `stop` ends any wait for a broker that is down.
    `url` names the topic, as in "kafka://host:9092/topic".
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
        self._publisher.publish([Record(_key(each), json.dumps(each).encode()) for each in news])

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
    does not come again is put right: in the topic each edge still appears and disappears in
    turn, and ends as it stands in the detector. `published` has each edge's changes in order.
    """

    def __init__(self, published: Iterable[Message]) -> None:
        self._by_edge: dict[str, list[Message]] = {}
        for message in published:
            self._by_edge.setdefault(_edge(message), []).append(message)
        self._latest = max(self.messages(), key=lambda message: message["time"], default={})

    def messages(self) -> list[Message]:
        """Those that have not come again yet."""
        return [message for messages in self._by_edge.values() for message in messages]

    def news(self, made: Iterable[Message]) -> list[Message]:
        """What the topic must be told, now that the detector has `made` these."""
        news = []
        for message in made:
            if self._by_edge and message["time"] > self._latest["time"]:
                for left in filter(None, self._by_edge.values()):
                    news += self._undo(left)
                self._by_edge.clear()
            if not (self._by_edge and (published := self._by_edge.get(_edge(message)))):
                news.append(message)
            elif _after(published[0]) == _after(message):
                del published[0]
            else:
                news += _correction(_after(published[-1]), _after(message), message)
                published.clear()
        return news

    def _undo(self, published: list[Message]) -> list[Message]:
        when = {name: self._latest[name] for name in ("time", "datetime") if name in self._latest}
        return _correction(_after(published[-1]), _before(published[0]), published[-1] | when)


def _key(message: Message) -> bytes:
    return str(message.get("group") or _edge(message)).encode()


def _edge(message: Message) -> str:
    return json.dumps([message.get("key"), message.get("group") or message["members"]])


def _after(message: Message) -> list[Any]:
    """The members that stand after a change: none, if it is a disappearance."""
    return [] if message["type"] == "disappeared" else list(message["members"])


def _before(message: Message) -> list[Any]:
    """The members that stood before a change."""
    kept = [member for member in message["members"] if member not in message.get("joined", ())]
    return [] if message["type"] == "appeared" else kept + message.get("left", [])


def _correction(told: list[Any], true: list[Any], like: Message) -> list[Message]:
    """The change, if any is needed, from the members that the topic was `told` to the `true`."""
    if set(told) == set(true):
        return []
    members = true or told
    # These go with the members and their order, which may no longer be the same.
    of_members = ("lags", "lag_errors", "leaders", "higher_order")
    stale = {"joined", "left", *(of_members if members != like["members"] else ())}
    message = {name: value for name, value in like.items() if name not in stale} | {
        "id": blake2b(like["id"].encode(), digest_size=16).hexdigest(),
        "type": "changed" if told and true else "appeared" if true else "disappeared",
        "members": members,
        "order": len(members),
    }
    if told and true:
        message["joined"] = [member for member in true if member not in told]
        message["left"] = [member for member in told if member not in true]
    return [message]
