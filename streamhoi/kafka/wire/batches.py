"""The record batches of one fetch, opened a few at a time, less markers and what was aborted."""

from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from kafka import TopicPartition
from kafka.errors import CorruptRecordError
from kafka.record import MemoryRecords

from streamhoi.kafka.wire.replies import name_of

#: What a record counts for besides its value, so that many small ones reach a limit too.
_RECORD_BYTES = 32


class Cursor(NamedTuple):
    """The next offset to read in a partition, and the term of the leader that wrote the last.

    By the term, a broker can tell whether its log is still the one that was being read.
    """

    offset: int
    epoch: int = -1


class Fetched(NamedTuple):
    """A record, as it was read."""

    topic: str
    partition: int
    offset: int
    timestamp: int | None
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes]]


class Batches:
    """What a broker sent from `cursor` on. `aborted` has (first offset, producer) pairs."""

    def __init__(
        self,
        partition: TopicPartition,
        cursor: Cursor,
        data: bytes,
        aborted: Iterable[tuple[int, int]] = (),
        *,
        check_crcs: bool = True,
    ) -> None:
        self.cursor = cursor
        self._partition, self._check_crcs = partition, check_crcs
        self._batches = MemoryRecords(data)
        self._next = self._batches.next_batch()
        self._aborted = deque(sorted(aborted))
        #: The producers whose present transaction is an aborted one.
        self._aborting: set[int] = set()

    def __bool__(self) -> bool:
        return self._next is not None

    def take(self, limit: float) -> list[Fetched]:
        """The next records, up to about `limit` bytes and all of one term. The cursor moves."""
        records: list[Fetched] = []
        size, epoch = 0, _epoch(self._next)
        while self and size < limit and _epoch(self._next) == epoch:
            batch, self._next = self._next, self._batches.next_batch()
            own = self._open(batch)
            size += sum([len(record.value or b"") + _RECORD_BYTES for record in own])
            records += own
            # Compaction leaves holes at a batch's end. The formats before 2 do not say where it is.
            end = batch.next_offset if batch.magic >= 2 else own[-1].offset + 1 if own else 0
            self.cursor = Cursor(max(end, self.cursor.offset), epoch)
        return records

    def _open(self, batch: Any) -> list[Fetched]:
        (topic, number), first = self._partition, self.cursor.offset
        if self._check_crcs and not batch.validate_crc():
            raise CorruptRecordError(f"{name_of(self._partition)}, offset {first}")
        if batch.magic >= 2 and not self._holds_data(batch):
            return []
        return [
            Fetched(topic, number, offset, each.timestamp, each.key, each.value, each.headers)
            for each in batch
            # A batch comes whole, though the cursor may be in the middle of it.
            if (offset := each.offset) >= first
        ]

    def _holds_data(self, batch: Any) -> bool:
        while self._aborted and self._aborted[0][0] <= batch.last_offset:
            self._aborting.add(self._aborted.popleft()[1])
        if batch.is_control_batch:
            # Compaction can leave a marker's batch with no marker in it.
            if any(marker.abort for marker in batch):
                self._aborting.discard(batch.producer_id)
            return False
        return not (batch.is_transactional and batch.producer_id in self._aborting)


def _epoch(batch: Any) -> int:
    return int(batch.leader_epoch) if batch.magic >= 2 else -1
