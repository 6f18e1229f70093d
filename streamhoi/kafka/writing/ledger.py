"""What a run knows it has written to a topic, and how it finds out the rest by reading back."""

import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from itertools import dropwhile
from typing import NamedTuple, TypeAlias

from kafka import TopicPartition

from streamhoi.core.base.state import State
from streamhoi.kafka.wire.address import Address
from streamhoi.kafka.wire.cluster import END, FIRST, Cluster
from streamhoi.kafka.wire.fetcher import read_between

log = logging.getLogger(__name__)

#: An offset for each partition's number.
Offsets: TypeAlias = dict[int, int]

#: A crash or an unclean election can lose what was just accepted, so that much is remembered.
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
        self._address = address
        #: All that the run is known to have written lies below these.
        self._offsets: Offsets = dict(saved["offsets"]) if saved else self._read(None)[2]
        receipts = map(Receipt._make, saved["recent"] if saved else ())
        self._recent = {receipt.value: receipt for receipt in receipts}

    def state(self) -> State:
        """What a checkpoint holds."""
        return {
            "run": self.run,
            "offsets": sorted(self._offsets.items()),
            "recent": list(self._recent.values()),
        }

    def enter(self, receipts: Sequence[Receipt]) -> None:
        """Note a transaction that was committed. It began with any records that were lost."""
        self.lost = []
        for receipt in receipts:
            self._offsets[receipt.partition] = receipt.offset + 1
        # Only now can any be forgotten: an outage may keep the lost ones waiting for long.
        since = time.time() - _RECENT_SECONDS
        self._recent = dict(dropwhile(lambda item: item[1].time <= since, self._recent.items()))
        self._remember(receipts)

    def _remember(self, receipts: Iterable[Receipt]) -> None:
        """The oldest go first, so all that the run wrote after a remembered record is known too."""
        recent = self._recent
        for receipt in receipts:
            recent.pop(receipt.value, None)
            recent[receipt.value] = receipt
        self._recent = dict(list(recent.items())[-_RECENT_RECORDS:])

    def read_back(self) -> list[bytes]:
        """The values that were committed unknown to the ledger. This also finds the `lost`."""
        starts = dict(self._offsets)
        for receipt in self._recent.values():
            starts[receipt.partition] = min(starts.get(receipt.partition, 0), receipt.offset)
        values, firsts, self._offsets = self._read(starts)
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

    def _read(self, starts: Offsets | None) -> tuple[dict[bytes, Receipt], Offsets, Offsets]:
        """The run's values from `starts` on, in order, and where each partition begins and ends."""
        with closing(Cluster(self._address)) as cluster:
            firsts, ends = cluster.insist(
                lambda: [cluster.offsets(cluster.leaders, at) for at in (FIRST, END)]
            )
            begins = {
                each: end if starts is None else max(starts.get(each.partition, 0), firsts[each])
                for each, end in ends.items()
            }
            values = {
                each.value: Receipt(each.key, each.value, each.partition, each.offset, time.time())
                for each in read_between(cluster, begins, ends)
                if each.value and self.mark in each.headers
            }
        return values, _by_number(firsts), _by_number(ends)


def _by_number(offsets: Mapping[TopicPartition, int]) -> Offsets:
    return {partition.partition: offset for partition, offset in offsets.items()}
