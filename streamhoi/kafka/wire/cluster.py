"""Questions put to a cluster: which partitions it has, who leads them, which offsets they hold.

They go over kafka-python's connections, but not through its consumer, which cannot say what a
topic's id is, makes a deleted topic again, and fails on a partition that has no leader.
"""

import logging
import random
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import wait
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar
from uuid import UUID

from kafka import TopicPartition, errors
from kafka.protocol.consumer import (
    ListOffsetsRequest,
    OffsetCommitRequest,
    OffsetForLeaderEpochRequest,
)
from kafka.protocol.metadata import FindCoordinatorRequest, MetadataRequest

from streamhoi.kafka.wire.address import Address
from streamhoi.kafka.wire.connections import Node
from streamhoi.kafka.wire.outcomes import (
    BOOTSTRAP,
    DOUBT,
    WARN,
    RequestError,
    UnreachableError,
    outcome_of,
)
from streamhoi.kafka.wire.replies import answers, kind_of, name_of

log = logging.getLogger(__name__)

Offsets: TypeAlias = dict[TopicPartition, int]
Item = TypeVar("Item")

#: What `Cluster.offsets` takes in place of a timestamp.
FIRST, END = -2, -1
#: Seconds for which a trouble is taken for a leader's handover, and not reported.
GRACE = 4.0
#: Seconds: before a question is asked again, and before a warning is given again.
_PAUSE, _WARN_EVERY = 0.1, 60


class MissingTopicError(UnreachableError):
    """A topic does not exist, or not yet."""


class Cluster:
    """The brokers of an address, and what they last said of its topics.

    Setting `stop` ends the wait for a broker that is slow to answer.
    """

    def __init__(self, address: Address, stop: threading.Event | None = None) -> None:
        self.address, self.settings = address, address.consumer_settings()
        #: Each topic's id, which is new when it is made again. None before Kafka 2.8.
        self.ids: dict[str, UUID | None] = {}
        #: The broker that leads each partition, and the number of its term.
        self.leaders: dict[TopicPartition, tuple[int, int]] = {}
        self.connections = address.connections()
        self._stop = stop or threading.Event()
        self._former_ids: set[UUID | None] = set()
        self._brokers: dict[int, Node] = {}
        #: Those that have not failed to give metadata. With none left, the URL's are next.
        self._contacts: list[Node] = []
        #: For each kind of request, the most seconds that one took, from its last success on.
        self._took: dict[str, float] = {}
        self._warn_at = 0.0
        try:
            self._reach()
        except BaseException:
            self.close()
            raise

    def _reach(self) -> None:
        """Find a first broker. Each address of the URL is tried, however long the others take."""
        deadline = time.monotonic() + self.settings["bootstrap_timeout_ms"] / 1000
        untried = len(self.connections.bootstrap)
        while True:
            try:
                self._metadata([])
                return
            except (RequestError, UnreachableError) as error:
                untried -= 1
                late = untried <= 0 and time.monotonic() >= deadline
                if late or outcome_of(error) > DOUBT or self._stop.is_set():
                    raise self.address.unreachable(error) from None
                time.sleep(_PAUSE)

    def _metadata(self, names: Collection[str]) -> list[Any]:
        """What any broker says of these topics. This also learns the brokers."""
        topics = [MetadataRequest.MetadataRequestTopic(name=name) for name in names]
        request = MetadataRequest(topics=topics, allow_auto_topic_creation=False)
        contact, *self._contacts = self._contacts or _shuffled(self.connections.bootstrap)
        (reply,) = self._ask({contact: request})
        self._brokers = {each.node_id: Node(each.host, each.port) for each in reply.brokers}
        self._contacts = _shuffled(self._brokers.values())
        return [topic for topic in reply.topics if topic.name in names]

    def refresh(self) -> None:
        """Learn the topics' ids, partitions and leaders. It never makes a topic."""
        try:
            topics = sorted(self._metadata(self.address.topics), key=lambda topic: topic.name)
        except RequestError as error:
            if error.name == "UNKNOWN_TOPIC_OR_PARTITION" and error.subject in self.address.topics:
                raise MissingTopicError(f"there is no topic {error.subject!r}") from None
            raise
        for topic in topics:
            if topic.topic_id in self._former_ids:
                raise UnreachableError(f"a broker still knows the former topic {topic.name}")
        for topic in topics:
            # Only another id makes an id a former one: a reply may lack it.
            if topic.topic_id and self.ids.get(topic.name) not in (None, topic.topic_id):
                self._former_ids.add(self.ids[topic.name])
        self.ids = {topic.name: topic.topic_id for topic in topics}
        self.leaders = {
            TopicPartition(topic.name, each.partition_index): (each.leader_id, each.leader_epoch)
            for topic in topics
            for each in sorted(topic.partitions, key=lambda each: each.partition_index)
        }

    def leader(self, partition: TopicPartition, replica: int = -1) -> Node:
        """The broker that leads a partition, or else its `replica`. Having none is an outage."""
        broker, _ = self.leaders.get(partition, (-1, -1))
        if broker not in self._brokers:
            raise UnreachableError(f"{name_of(partition)} has no leader")
        return self._brokers.get(replica) or self._brokers[broker]

    def offsets(
        self, partitions: Collection[TopicPartition], at: int, *, committed: bool = False
    ) -> Offsets:
        """Each partition's offset at FIRST, END or a timestamp, or -1 if no record is so late.

        If `committed`, a partition ends where its first open transaction begins.
        """
        kind = ListOffsetsRequest.ListOffsetsTopic

        def request(own: list[TopicPartition]) -> Any:
            parts = {p: kind.ListOffsetsPartition(partition_index=p[1], timestamp=at) for p in own}
            topics = [kind(name=name, partitions=each) for name, each in by_topic(parts).items()]
            return ListOffsetsRequest(
                replica_id=-1, isolation_level=int(committed), topics=topics, max_version=7
            )

        found = self._ask_leaders(partitions, request)
        return {partition: found[partition].offset for partition in partitions}

    def ends_of_terms(self, epochs: Mapping[TopicPartition, int]) -> Offsets:
        """Where each leader's term ends in the present leader's log, or -1 if it never heard of it.

        Brokers that cannot say are left out.
        """
        kind = OffsetForLeaderEpochRequest.OffsetForLeaderTopic

        def request(own: list[TopicPartition]) -> Any:
            parts = {
                each: kind.OffsetForLeaderPartition(
                    partition=each.partition,
                    current_leader_epoch=self.leaders[each][1],
                    leader_epoch=epochs[each],
                )
                for each in own
            }
            topics = [kind(topic=name, partitions=each) for name, each in by_topic(parts).items()]
            return OffsetForLeaderEpochRequest(replica_id=-1, topics=topics, min_version=3)

        try:
            found = self._ask_leaders(epochs, request)
        except RequestError as error:
            if error.name == "UNSUPPORTED_VERSION":
                return {}
            raise
        return {partition: found[partition].end_offset for partition in epochs}

    def commit(self, group: str, offsets: Offsets) -> None:
        """Commit offsets for a group that has no members. Any thread may call this."""
        contact = random.choice(list(self._brokers.values()) or self.connections.bootstrap)
        search = FindCoordinatorRequest(key=group, key_type=0, max_version=3)
        (found,) = self._ask({replace(contact, purpose="group"): search})
        kind = OffsetCommitRequest.OffsetCommitRequestTopic
        parts = {
            each: kind.OffsetCommitRequestPartition(partition_index=each[1], committed_offset=at)
            for each, at in offsets.items()
        }
        topics = [kind(name=name, partitions=own) for name, own in by_topic(parts).items()]
        request = OffsetCommitRequest(group_id=group, topics=topics, max_version=8)
        self._ask({Node(found.host, found.port, "group"): request})

    def _ask_leaders(
        self, partitions: Iterable[TopicPartition], request: Callable[[list[TopicPartition]], Any]
    ) -> dict[TopicPartition, Any]:
        """Send each leader the `request` for its own partitions. Gives the answer for each."""
        led = defaultdict(list)
        for partition in partitions:
            led[self.leader(partition)].append(partition)
        requests = {node: request(own) for node, own in led.items()}
        found: dict[TopicPartition, Any] = {}
        for asked, reply in zip(requests.values(), self._ask(requests), strict=True):
            found |= answers(asked, reply)
        return found

    def _ask(self, requests: Mapping[Node, Any]) -> list[Any]:
        """The replies to requests of one kind.

        A reply that is lost is given up soon, but each time later, so that a slow one can come.
        """
        if not requests:
            return []
        kind, began = kind_of(next(iter(requests.values()))), time.monotonic()
        longest = self.settings["request_timeout_ms"] / 1000
        seconds = min(longest, max(GRACE, 2 * self._took.get(kind, 0)))
        pending = [self.connections.send(each, node, seconds) for node, each in requests.items()]
        while wait(pending, GRACE).not_done:
            if self._stop.is_set():
                raise UnreachableError(f"{kind} has no reply yet")
        took = time.monotonic() - began
        self._took[kind] = max(took, self._took.get(kind, 0))
        replies = [each.result() for each in pending]
        self._took[kind] = took
        return replies

    def insist(self, ask: Callable[[], Item]) -> Item:
        """Refresh and then `ask`, over and over while leaders may be handing over."""
        deadline = time.monotonic() + GRACE
        while True:
            try:
                self.refresh()
                return ask()
            except (errors.KafkaError, UnreachableError) as error:
                self.heed(error)
                if time.monotonic() >= deadline:
                    raise
                time.sleep(_PAUSE)

    def heed(self, error: Exception) -> None:
        """Do what the table says before a request is tried again, or raise if it must not be."""
        outcome = outcome_of(error)
        if outcome > DOUBT:
            raise error
        if outcome == BOOTSTRAP:
            log.debug("%s: %s. Bootstrapping again.", self.address, self.address.explain(error))
            self._contacts = []
            self.connections.drop()
        elif outcome in (WARN, DOUBT) and time.monotonic() >= self._warn_at:
            log.warning("%s: %s. Trying again.", self.address, self.address.explain(error))
            self._warn_at = time.monotonic() + _WARN_EVERY

    def close(self) -> None:
        """Drop the connections."""
        self.connections.close()


def _shuffled(nodes: Collection[Node]) -> list[Node]:
    return random.sample(list(nodes), len(nodes))


def by_topic(items: Mapping[TopicPartition, Item]) -> dict[str, list[Item]]:
    """Items grouped as requests hold them."""
    grouped = defaultdict(list)
    for partition, item in items.items():
        grouped[partition.topic].append(item)
    return grouped
