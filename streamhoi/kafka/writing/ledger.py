"""What a run knows it has written to a topic, and how it finds out the rest by reading back."""

import logging
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import dropwhile
from typing import Any, NamedTuple, TypeAlias

from kafka import TopicPartition

from streamhoi.core.base.state import State
from streamhoi.kafka.address import Address

log = logging.getLogger(__name__)

#: An offset for each partition's number.
Offsets: TypeAlias = dict[int, int]

_ANSWER_MS = 5_000
#: A broker that goes down may lose what it has just accepted, so that much is remembered.
_RECENT_SECONDS, _RECENT_RECORDS = 30, 5_000


class Record(NamedTuple):
    key: bytes | None
    value: bytes


class Receipt(NamedTuple):
    """A record, where it was put, and when by the clock."""

    key: bytes | None
    value: bytes
    partition: int
    offset: int
    time: float


class Ledger:
    """The writes of the run named `run`, whose records all have different values."""

    def __init__(self, address: Address, run: str, saved: State | None = None) -> None:
        self.run = run
        #: The header by which the run knows its own records.
        self.mark = ("streamhoi-run", run.encode())
        #: Records that were committed, and that the topic no longer holds.
        self.lost: list[Record] = []
        self._address, self._topic = address, address.topics[0]
        #: All that the run is known to have written lies between these.
        self._origins: Offsets = dict(saved["origins"]) if saved else self._ends()
        self._offsets: Offsets = dict(saved["offsets"] if saved else self._origins)
        receipts = map(Receipt._make, saved["recent"] if saved else ())
        self._recent = {receipt.value: receipt for receipt in receipts}

    def state(self) -> State:
        """What a checkpoint holds."""
        return {
            "run": self.run,
            "origins": sorted(self._origins.items()),
            "offsets": sorted(self._offsets.items()),
            "recent": list(self._recent.values()),
        }

    def enter(self, receipts: Sequence[Receipt]) -> None:
        """Note a transaction that was committed. It began with any records that were lost."""
        self.lost = []
        for receipt in receipts:
            self._offsets[receipt.partition] = receipt.offset + 1
        self._remember(receipts)

    def _remember(self, receipts: Iterable[Receipt]) -> None:
        """The oldest go first, so all that the run wrote after a remembered record is known too."""
        since = time.time() - _RECENT_SECONDS
        recent = dict(dropwhile(lambda item: item[1].time <= since, self._recent.items()))
        for receipt in receipts:
            recent.pop(receipt.value, None)
            recent[receipt.value] = receipt
        self._recent = dict(list(recent.items())[-_RECENT_RECORDS:])

    def read_back(self) -> list[bytes]:
        """The values that were committed unknown to the ledger. This also finds the `lost`."""
        starts = dict(self._offsets)
        for receipt in self._recent.values():
            starts[receipt.partition] = min(starts.get(receipt.partition, 0), receipt.offset)
        ends = self._ends()
        values, firsts = self._read("read_committed", starts, starts, ends)
        if self._read("read_uncommitted", starts, starts, ends)[0].keys() != values.keys():
            # Some seem aborted. After an abort, noida-db makes all later records of the same
            # producer seem so to a reader who starts past it. One who starts before it is right.
            values, _ = self._read("read_committed", self._origins, starts, ends)
        self._offsets = ends
        self.lost = [
            Record(each.key, each.value)
            for each in self._recent.values()
            # One below a partition's first offset was deleted by retention.
            if each.value not in values and each.offset >= firsts.get(each.partition, 0)
        ]
        if self.lost:
            log.warning(
                "%s has lost %d records that it had accepted. They are written again.",
                self._address,
                len(self.lost),
            )
        unknown = [value for value in values if value not in self._recent]
        # They lie among what the next reading covers, and must not be news a second time.
        known = {each[:-1] for each in self._recent.values()}
        self._remember(each for each in values.values() if each[:-1] not in known)
        return unknown

    def _read(
        self, isolation: str, seeks: Offsets, starts: Offsets, ends: Offsets
    ) -> tuple[dict[bytes, Receipt], Offsets]:
        """The run's values from `starts` to `ends`, in order, and each partition's first offset."""
        values: dict[bytes, Receipt] = {}
        firsts = {}
        with closing(self._consumer(isolation)) as consumer:
            for number, end in ends.items():
                partition, offset = TopicPartition(self._topic, number), seeks.get(number, 0)
                firsts[number] = consumer.beginning_offsets([partition], _ANSWER_MS)[partition]
                consumer.assign([partition])
                consumer.seek(partition, min(offset, end))
                while offset < end:
                    for record in consumer.poll(100).get(partition, ()):
                        if record.offset >= starts.get(number, 0) and self.mark in record.headers:
                            found = (record.key, record.value, number, record.offset)
                            values[record.value] = Receipt(*found, time.time())
                    offset = consumer.position(partition, _ANSWER_MS) or offset
        return values, firsts

    def _ends(self) -> Offsets:
        """The partitions' ends, past any transaction that is still open."""
        with closing(self._consumer("read_uncommitted")) as consumer:
            numbers = consumer.partitions_for_topic(self._topic)
            partitions = [TopicPartition(self._topic, number) for number in numbers]
            ends = consumer.end_offsets(partitions, _ANSWER_MS)
        return {each.partition: end for each, end in ends.items()}

    def _consumer(self, isolation: str) -> Any:
        fixed = {"isolation_level": isolation, "auto_offset_reset": "earliest", "group_id": None}
        return self._address.consumer(fixed)
