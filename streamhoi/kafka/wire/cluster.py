"""Questions put to a cluster: which partitions it has, who leads them, which offsets they hold.

They go over kafka-python's connections, but not through its consumer, which cannot say what a
topic's id is, makes a deleted topic again, and fails on a partition that has no leader.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar
from uuid import UUID

from kafka import TopicPartition, errors
from kafka.protocol.consumer import ListOffsetsRequest, OffsetForLeaderEpochRequest
from kafka.protocol.metadata import MetadataRequest

from streamhoi.kafka.wire.address import Address, UnreachableError, is_passing

Offsets: TypeAlias = dict[TopicPartition, int]
Item = TypeVar("Item")

#: What `Cluster.offsets` takes in place of a timestamp.
FIRST, END = -2, -1
#: Seconds for which a trouble is taken for a leader's handover, and not reported.
GRACE = 4.0
_PAUSE = 0.1


class MissingTopicError(UnreachableError):
    """A topic does not exist, or not yet."""


class Cluster:
    """The brokers of an address, and what they last said of its topics."""

    def __init__(self, address: Address) -> None:
        self.address = address
        #: Each topic's id, which is new when it is made again. None before Kafka 2.8.
        self.ids: dict[str, UUID | None] = {}
        #: The broker that leads each partition, and the number of its term.
        self.leaders: dict[TopicPartition, tuple[int, int]] = {}
        self._former_ids: set[UUID | None] = set()
        self._loop, self._connections = address.network()

    def refresh(self) -> None:
        """Learn the topics' ids, partitions and leaders. It never makes a topic."""
        topics = [MetadataRequest.MetadataRequestTopic(name=name) for name in self.address.topics]
        request = MetadataRequest(topics=topics, allow_auto_topic_creation=False)
        (answer,) = _answers([self.send(request)])
        for topic in answer.topics:
            if topic.error_code == errors.UnknownTopicOrPartitionError.errno:
                raise MissingTopicError(f"there is no topic {topic.name!r}")
            raise_for(topic.error_code, f"the topic {topic.name}")
            if topic.topic_id in self._former_ids:
                raise UnreachableError(f"a broker still knows the former topic {topic.name}")
        ids = {topic.name: topic.topic_id for topic in answer.topics}
        self._former_ids |= set(self.ids.values()) - {None, *ids.values()}
        self.ids = ids
        self.leaders = {
            TopicPartition(topic.name, each.partition_index): (each.leader_id, each.leader_epoch)
            for topic in sorted(answer.topics, key=lambda topic: topic.name)
            for each in sorted(topic.partitions, key=lambda each: each.partition_index)
        }

    def leader(self, partition: TopicPartition) -> int:
        """The broker that leads a partition. It is an outage if there is none."""
        broker, _ = self.leaders.get(partition, (-1, -1))
        if broker < 0:
            raise UnreachableError(f"{name_of(partition)} has no leader")
        return broker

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

        found = {}
        for topic in self._ask_leaders(partitions, request):
            for each in topic.partitions:
                partition = TopicPartition(topic.name, each.partition_index)
                raise_for(each.error_code, name_of(partition))
                found[partition] = each.offset
        return {partition: found[partition] for partition in partitions}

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

        found = {}
        with suppress(errors.IncompatibleBrokerVersion):
            for topic in self._ask_leaders(epochs, request):
                for each in topic.partitions:
                    partition = TopicPartition(topic.topic, each.partition)
                    raise_for(each.error_code, name_of(partition))
                    found[partition] = each.end_offset
        return found

    def _ask_leaders(
        self, partitions: Iterable[TopicPartition], request: Callable[[list[TopicPartition]], Any]
    ) -> list[Any]:
        """Send each leader the `request` for its own partitions. Gives the topics they answer."""
        led = defaultdict(list)
        for partition in partitions:
            led[self.leader(partition)].append(partition)
        answers = _answers([self.send(request(own), broker) for broker, own in led.items()])
        return [topic for answer in answers for topic in answer.topics]

    def insist(self, ask: Callable[[], Item]) -> Item:
        """Refresh and then `ask`, over and over while leaders may be handing over."""
        deadline = time.monotonic() + GRACE
        while True:
            try:
                self.refresh()
                return ask()
            except (errors.KafkaError, UnreachableError) as error:
                if not is_passing(error) or time.monotonic() >= deadline:
                    raise
                time.sleep(_PAUSE)

    def send(self, request: Any, broker: int | None = None) -> Future[Any]:
        """Send a request to a broker, or to any."""
        answer = Future[Any]()
        sent = self._connections.call_soon(self._send, request, broker)
        sent.add_callback(answer.set_result).add_errback(answer.set_exception)
        return answer

    async def _send(self, request: Any, broker: int | None) -> Any:
        connections = self._connections
        if broker is None and connections.least_loaded_node() is None:
            # All the brokers that were known may have come back at other addresses.
            connections.bootstrap_async(GRACE * 1000)
        try:
            return await connections.send(request, broker)
        # A connection that is closing just then raises RuntimeError.
        except (errors.UnknownBrokerIdError, errors.NodeNotReadyError, OSError, RuntimeError):
            connections.cluster.request_update()
            who = "no broker answers" if broker is None else f"broker {broker} does not answer"
            raise UnreachableError(who) from None

    def close(self) -> None:
        """Drop the connections."""
        self._loop.stop()
        self._connections.close()
        self._loop.close()


def name_of(partition: TopicPartition) -> str:
    """A partition, as messages call it."""
    return f"{partition.topic}, partition {partition.partition}"


def by_topic(items: Mapping[TopicPartition, Item]) -> dict[str, list[Item]]:
    """Items grouped as requests hold them."""
    grouped = defaultdict(list)
    for partition, item in items.items():
        grouped[partition.topic].append(item)
    return grouped


def raise_for(code: int, subject: str) -> None:
    """Raise the error that a broker's code stands for, if it stands for one."""
    if code:
        raise errors.for_code(code)(subject)


def _answers(pending: Collection[Future[Any]]) -> Iterable[Any]:
    if wait(pending, GRACE).not_done:
        raise UnreachableError(f"a broker has not answered in {GRACE:g} s")
    return [each.result() for each in pending]
