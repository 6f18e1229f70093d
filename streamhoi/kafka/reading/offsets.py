"""Which partitions there are, where a run starts and ends in them, and what they have lost."""

import logging
import threading
from collections.abc import Collection, Mapping
from datetime import datetime

from kafka import TopicPartition

from streamhoi.core.base.durations import Time, parse_time
from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.kafka.reading.group import ConsumerGroup
from streamhoi.kafka.wire.address import Address
from streamhoi.kafka.wire.cluster import END, FIRST, Cluster
from streamhoi.kafka.wire.cluster import Offsets as Offsets
from streamhoi.kafka.wire.replies import name_of

log = logging.getLogger(__name__)


class Partitions:
    """The partitions of the address's topics, for a run that begins at `start`.

    Its progress goes to the consumer group named `group`. Its methods go by what the cluster
    said when it was last refreshed.
    """

    def __init__(
        self, address: Address, start: str | Time, group: str, stop: threading.Event | None = None
    ) -> None:
        self._start = {"earliest": FIRST, "latest": END}.get(str(start)) or _milliseconds(start)
        #: Whether only committed records are read.
        self.committed = address.settings.get("isolation_level") != "read_uncommitted"
        self.cluster = Cluster(address, stop)
        self.group = ConsumerGroup(self.cluster, group)
        #: The id of each topic that is being read, where it is known.
        self.ids: dict[str, str] = {}

    def starts(self) -> Offsets:
        """The offsets at which a new run begins."""
        partitions, committed = self.cluster.leaders, self.committed
        ends = self.cluster.offsets(partitions, END, committed=committed)
        found = self.cluster.offsets(partitions, self._start, committed=committed)
        return ends | {partition: offset for partition, offset in found.items() if offset >= 0}

    def added(self, known: Collection[TopicPartition]) -> Offsets:
        """The first offset of each partition that is not among the `known`."""
        return self.cluster.offsets([p for p in self.cluster.leaders if p not in known], FIRST)

    def ends(self, partitions: Collection[TopicPartition]) -> Offsets:
        """The offset after each partition's last record, be that in an open transaction or not."""
        return self.cluster.offsets(partitions, END)

    def made_again(self, skip: bool, saved: Collection[TopicPartition] = ()) -> list[str]:
        """The topics that have a new id, or lack a `saved` partition. Unless `skip`, it raises."""
        ids = {topic: str(each) for topic, each in self.cluster.ids.items() if each}
        changed = {topic for topic in ids if self.ids.get(topic, ids[topic]) != ids[topic]}
        shrunk = {each.topic for each in saved if each not in self.cluster.leaders}
        # Where its id is the same, a broker has yet to hear of a partition that was added.
        topics = sorted(changed | (shrunk - (ids.keys() & self.ids.keys())))
        cause = "was deleted and made again, so what it held and was not yet read is lost"
        _stop_or_skip([f"The topic {topic} {cause}" for topic in topics], skip)
        self.ids |= ids
        return topics

    def past_losses(
        self, wanted: Offsets, skip: bool, epochs: Mapping[TopicPartition, int] | None = None
    ) -> Offsets:
        """Where to go on in each partition that no longer holds its `wanted` offset.

        `epochs` has the term of the leader that wrote the last record read, where it is known.
        """
        firsts, ends = self.cluster.offsets(wanted, FIRST), self.ends(wanted)
        forks = self.cluster.ends_of_terms(epochs or {})
        losses, onward = [], {}
        for partition, offset in wanted.items():
            first, end, name = firsts[partition], ends[partition], name_of(partition)
            fork = forks.get(partition, offset)
            if 0 <= fork < offset:
                onward[partition] = max(first, fork)
                losses.append(
                    f"{name}: its log was truncated at offset {fork}, as after an unclean "
                    f"election, and this run had reached {offset}, so records are lost"
                )
            elif offset < first:
                onward[partition] = first
                losses.append(
                    f"{name}: {first - offset:,} records are gone, deleted by retention before "
                    f"they were read (offsets {offset} to {first - 1})"
                )
            elif offset > end or fork < 0:
                onward[partition] = first
                losses.append(
                    f"{name}: it ends at offset {end}, and lacks what this run had read up to "
                    f"{offset}, so it was made again or has lost records"
                )
        _stop_or_skip(losses, skip)
        return onward

    def close(self) -> None:
        """Drop the connections."""
        self.group.close()
        self.cluster.close()


def _stop_or_skip(losses: list[str], skip: bool) -> None:
    if losses and not skip:
        raise StreamhoiError(f"{'; '.join(losses)}. Add --skip-lost to go on with what is there.")
    for loss in losses:
        log.warning("%s. Going on with what is there.", loss)


def _milliseconds(start: str | Time) -> int:
    """A time as Kafka counts it."""
    try:
        if isinstance(start, str):
            number = start.replace(".", "", 1).isdigit()
            start = float(start) if number else datetime.fromisoformat(start)
        return max(0, parse_time(start, "--from")[0] // 10**6)
    except ValueError:
        raise InputError(
            f"--from: {start!r} is not earliest, latest or a time. "
            "Write a time like 2024-03-01T09:30:00Z, or as seconds since 1970."
        ) from None
