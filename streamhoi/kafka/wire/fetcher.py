"""Records fetched from the leaders of partitions, with one request under way at each broker."""

import logging
import math
import random
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from kafka import TopicPartition
from kafka.protocol.consumer import FetchRequest

from streamhoi.kafka.wire.batches import Batches, Cursor, Fetched
from streamhoi.kafka.wire.cluster import GRACE, Cluster, Offsets, by_topic
from streamhoi.kafka.wire.connections import Node
from streamhoi.kafka.wire.outcomes import CHECK_LOG, RequestError, UnreachableError, outcome_of
from streamhoi.kafka.wire.replies import answers, faults, name_of

log = logging.getLogger(__name__)

Cursors: TypeAlias = Mapping[TopicPartition, Cursor]
#: Records, and the cursor after them.
Polled: TypeAlias = tuple[list[Fetched], Cursor]

#: Version 12 has the broker check a cursor's term, and 13 names each topic by its id.
_BY_NAME, _BY_ID = 12, 13
#: Seconds: before a partition that failed is asked for again, and that a nearer replica is used.
_PAUSE, _REPLICA_LEASE = 0.1, 300
#: For all partitions together. A compressed fetch can hold many times this.
_BYTES_AT_ONCE = 2**21
#: The longest that a fetch may wait at a broker, unless all partitions are asked for.
_SHORT_WAIT_MS = 100


class _Request(NamedTuple):
    sent: Any
    answer: Future[Any]
    cursors: Cursors


class Fetcher:
    """Fetches from wherever the caller's cursors are, so the caller alone says what was read."""

    def __init__(self, cluster: Cluster, *, committed: bool = True) -> None:
        self._cluster, self._committed = cluster, committed
        self._settings = cluster.settings
        self._requests: dict[Node, _Request] = {}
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
        self._throttled = False

    def poll(self, cursors: Cursors, seconds: float) -> dict[TopicPartition, Polled]:
        """What follows some of the cursors. It waits up to `seconds` if nothing is here yet."""
        self.ask(cursors)
        if not cursors.keys() & {*self._held, *self._given}:
            if pending := [request.answer for request in self._requests.values()]:
                wait(pending, seconds, FIRST_COMPLETED)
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
        """Send for what follows the cursors, where it is not here and the broker is not busy.

        A partition's new leader is asked at once, though the old one may never answer.
        """
        now = time.monotonic()
        wanted: dict[Node, dict[TopicPartition, Cursor]] = defaultdict(dict)
        for partition, cursor in cursors.items():
            resting = partition in self._troubles and now < self._troubles[partition][1] + _PAUSE
            if self._has(partition, cursor) or resting:
                continue
            replica, until = self._replicas.get(partition, (-1, 0))
            try:
                broker = self._cluster.leader(partition, replica if now < until else -1)
                wanted[broker][partition] = cursor
            except UnreachableError as error:
                self._fail(partition, error)
        for broker in wanted.keys() - self._requests.keys():
            # While a fetch waits at a broker, a partition that it leaves out must wait too.
            whole = len(cursors) == len(self._cluster.leaders) and not (self._given or self._held)
            self._requests[broker] = self._send(
                broker, wanted[broker], whole and not self._troubles
            )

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

    def _send(self, broker: Node, cursors: Cursors, may_wait: bool) -> _Request:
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
        wait_ms = min(settings["fetch_max_wait_ms"], math.inf if may_wait else _SHORT_WAIT_MS)
        request = FetchRequest(
            max_wait_ms=wait_ms,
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
        node, seconds = replace(broker, purpose="fetches"), settings["request_timeout_ms"] / 1000
        answer = self._cluster.connections.send(request, node, seconds + wait_ms / 1000)
        return _Request(request, answer, cursors)

    def _receive(self, request: _Request) -> None:
        try:
            reply = request.answer.result()
            parts, found = answers(request.sent, reply), faults(request.sent, reply)
        except RequestError as error:
            parts, found = {}, {None: error}
        else:
            if reply.throttle_time_ms and not self._throttled:
                self._throttled = True
                log.info("A quota slows the reading of %s.", self._cluster.address)
        for partition, cursor in request.cursors.items():
            part = parts.get(partition)
            if fault := found.get(None) or found.get(partition) or _parting(partition, part):
                self._fail(partition, fault)
            else:
                self._troubles.pop(partition, None)
                # A reply that is throttled has no parts.
                if part is not None:
                    self._accept(partition, cursor, part)

    def _accept(self, partition: TopicPartition, cursor: Cursor, part: Any) -> None:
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
        self._cluster.heed(error)
        # Only the leader's word counts: a replica may be behind.
        if not self._replicas.pop(partition, None) and outcome_of(error) == CHECK_LOG:
            self.strayed.add(partition)
        now = time.monotonic()
        self._troubles[partition] = (self._troubles.get(partition, (now,))[0], now, error)


def _parting(partition: TopicPartition, part: Any) -> RequestError | None:
    """A log that has parted from the one that was read lacks the cursor, though no code says so."""
    if part is None or part.diverging_epoch is None or part.diverging_epoch.end_offset < 0:
        return None
    return RequestError("Fetch", "OFFSET_OUT_OF_RANGE", name_of(partition))


def read_between(cluster: Cluster, begins: Offsets, ends: Offsets) -> Iterator[Fetched]:
    """The committed records between these offsets, once the transactions among them have ended."""
    fetcher = Fetcher(cluster)
    cursors = {partition: Cursor(offset) for partition, offset in begins.items()}
    while cursors := {each: at for each, at in cursors.items() if at.offset < ends[each]}:
        for partition, (records, cursor) in fetcher.poll(cursors, _PAUSE).items():
            cursors[partition] = cursor
            yield from (record for record in records if record.offset < ends[partition])
        fetcher.require_progress(cursors)
