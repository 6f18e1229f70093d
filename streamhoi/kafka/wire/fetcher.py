"""Records fetched from the leaders of partitions, with one request under way at each broker."""

import random
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple, TypeAlias
from uuid import UUID

from kafka import TopicPartition, errors
from kafka.protocol.consumer import FetchRequest

from streamhoi.kafka.wire.address import UnreachableError, is_passing
from streamhoi.kafka.wire.batches import Batches, Cursor, Fetched
from streamhoi.kafka.wire.cluster import GRACE, Cluster, Offsets, by_topic, name_of, raise_for

Cursors: TypeAlias = Mapping[TopicPartition, Cursor]
#: Records, and the cursor after them.
Polled: TypeAlias = tuple[list[Fetched], Cursor]

#: Version 12 has the broker check a cursor's term, and 13 names each topic by its id.
_BY_NAME, _BY_ID = 12, 13
#: Seconds: before a partition that failed is asked for again, and that a nearer replica is used.
_PAUSE, _REPLICA_LEASE = 0.1, 300
#: For all partitions together. A compressed fetch can hold many times this.
_BYTES_AT_ONCE = 2**21


class _Request(NamedTuple):
    answer: Future[Any]
    cursors: Cursors
    topics: dict[UUID | None, str]


class Fetcher:
    """Fetches from wherever the caller's cursors are, so the caller alone says what was read."""

    def __init__(self, cluster: Cluster, *, committed: bool = True) -> None:
        self._cluster, self._committed = cluster, committed
        self._settings = cluster.address.consumer_settings()
        self._requests: dict[int, _Request] = {}
        self._held: dict[TopicPartition, Batches] = {}
        #: What was last given, and from which cursor. It is given again until the cursor moves.
        self._given: dict[TopicPartition, tuple[Cursor, Polled]] = {}
        #: Since when each partition has failed, when it last did, and how.
        self._troubles: dict[TopicPartition, tuple[float, float, Exception]] = {}
        #: A broker in the client's rack to read each partition from, and until when.
        self._replicas: dict[TopicPartition, tuple[int, float]] = {}
        #: The partitions whose leaders said that their log does not hold the cursor.
        self.strayed: set[TopicPartition] = set()
        #: The offset at which an open transaction holds up each partition.
        self.open_at: Offsets = {}

    def poll(self, cursors: Cursors, seconds: float) -> dict[TopicPartition, Polled]:
        """What follows some of the cursors. It waits up to `seconds` if nothing is here yet."""
        self.ask(cursors)
        if not cursors.keys() & {*self._held, *self._given}:
            if answers := [request.answer for request in self._requests.values()]:
                wait(answers, seconds, FIRST_COMPLETED)
            else:
                time.sleep(seconds)
        for broker, request in list(self._requests.items()):
            if request.answer.done():
                self._receive(self._requests.pop(broker))
        for partition, cursor in cursors.items():
            if (batches := self._held.get(partition)) and batches.cursor == cursor:
                del self._held[partition]
                records = batches.take(_BYTES_AT_ONCE / len(self._cluster.leaders))
                if batches.cursor != cursor:
                    self._given[partition] = (cursor, (records, batches.cursor))
                if batches:
                    self._held[partition] = batches
        return {each: self._given[each][1] for each in cursors if each in self._given}

    def ask(self, cursors: Cursors) -> None:
        """Send for what follows the cursors, where it is not here or on its way."""
        now = time.monotonic()
        coming = {partition for each in self._requests.values() for partition in each.cursors}
        wanted: dict[int, dict[TopicPartition, Cursor]] = defaultdict(dict)
        for partition, cursor in cursors.items():
            resting = partition in self._troubles and now < self._troubles[partition][1] + _PAUSE
            if self._has(partition, cursor) or resting or partition in coming:
                continue
            replica, until = self._replicas.get(partition, (-1, 0))
            try:
                leader = self._cluster.leader(partition)
                wanted[replica if now < until else leader][partition] = cursor
            except UnreachableError as error:
                self._fail(partition, error)
        for broker in wanted.keys() - self._requests.keys():
            self._requests[broker] = self._send(broker, wanted[broker])

    def _has(self, partition: TopicPartition, cursor: Cursor) -> bool:
        """Whether what follows the cursor is here. Anything else of the partition is dropped."""
        if partition in self._given and self._given[partition][0] == cursor:
            return True
        self._given.pop(partition, None)
        if partition in self._held and self._held[partition].cursor != cursor:
            del self._held[partition]
        return partition in self._held

    def require_progress(self, cursors: Cursors) -> None:
        """Raise the error of any of these partitions that has failed for more than a moment."""
        for partition, (since, latest, error) in self._troubles.items():
            if partition in cursors and latest - since > GRACE:
                raise error.with_traceback(None)

    def forget(self) -> None:
        """Drop all that was fetched or asked for: it may be of a log that is no more."""
        for kept in (self._requests, self._held, self._given, self._troubles, self.open_at):
            kept.clear()

    def _send(self, broker: int, cursors: Cursors) -> _Request:
        kind, ids, settings = FetchRequest.FetchTopic, self._cluster.ids, self._settings
        parts = {
            partition: kind.FetchPartition(
                partition=partition.partition,
                current_leader_epoch=self._cluster.leaders[partition][1],
                fetch_offset=cursor.offset,
                last_fetched_epoch=cursor.epoch,
                partition_max_bytes=settings["max_partition_fetch_bytes"],
            )
            # A full answer leaves out the last, so they take turns to be last.
            for partition, cursor in random.sample(list(cursors.items()), len(cursors))
        }
        request = FetchRequest(
            max_wait_ms=settings["fetch_max_wait_ms"],
            min_bytes=settings["fetch_min_bytes"],
            max_bytes=settings["fetch_max_bytes"],
            isolation_level=int(self._committed),
            topics=[
                kind(topic=name, topic_id=ids[name], partitions=own)
                for name, own in by_topic(parts).items()
            ],
            forgotten_topics_data=[],
            rack_id=settings["client_rack"],
            max_version=_BY_ID if all(ids.values()) else _BY_NAME,
        )
        names = {topic_id: name for name, topic_id in ids.items()}
        return _Request(self._cluster.send(request, broker), cursors, names)

    def _receive(self, request: _Request) -> None:
        try:
            answer = request.answer.result()
            raise_for(answer.error_code or 0, "a fetch")
        except (errors.KafkaError, UnreachableError) as error:
            for partition in request.cursors:
                self._fail(partition, error)
            return
        for topic in answer.responses:
            for part in topic.partitions:
                name = topic.topic or request.topics[topic.topic_id]
                partition = TopicPartition(name, part.partition_index)
                try:
                    self._accept(partition, request.cursors[partition], part)
                except errors.KafkaError as error:
                    self._fail(partition, error)

    def _accept(self, partition: TopicPartition, cursor: Cursor, part: Any) -> None:
        parting = part.diverging_epoch
        parted = parting is not None and parting.end_offset >= 0
        if parted or part.error_code == errors.OffsetOutOfRangeError.errno:
            # Only the leader's word counts: a replica may be behind.
            if not self._replicas.pop(partition, None):
                self.strayed.add(partition)
            raise errors.StaleMetadata(f"{name_of(partition)} lacks offset {cursor.offset}")
        raise_for(part.error_code, name_of(partition))
        self._troubles.pop(partition, None)
        self.open_at.pop(partition, None)
        if self._committed and 0 <= part.last_stable_offset < part.high_watermark:
            self.open_at[partition] = part.last_stable_offset
        if self._settings["client_rack"] and part.preferred_read_replica >= 0:
            lease = time.monotonic() + _REPLICA_LEASE
            self._replicas[partition] = (part.preferred_read_replica, lease)
        aborted = [
            (each.first_offset, each.producer_id) for each in part.aborted_transactions or ()
        ]
        data, check = part.records or b"", self._settings["check_crcs"]
        if batches := Batches(partition, cursor, data, aborted, check_crcs=check):
            self._held[partition] = batches

    def _fail(self, partition: TopicPartition, error: Exception) -> None:
        if not is_passing(error):
            raise error
        now = time.monotonic()
        self._replicas.pop(partition, None)
        self._troubles[partition] = (self._troubles.get(partition, (now,))[0], now, error)


def read_between(cluster: Cluster, begins: Offsets, ends: Offsets) -> Iterator[Fetched]:
    """The committed records between these offsets, once the transactions among them have ended."""
    fetcher = Fetcher(cluster)
    cursors = {partition: Cursor(offset) for partition, offset in begins.items()}
    while cursors := {each: at for each, at in cursors.items() if at.offset < ends[each]}:
        for partition, (records, cursor) in fetcher.poll(cursors, _PAUSE).items():
            cursors[partition] = cursor
            yield from (record for record in records if record.offset < ends[partition])
        fetcher.require_progress(cursors)
