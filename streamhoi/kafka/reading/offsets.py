"""Which partitions there are, and which offsets they hold."""

import logging
from collections.abc import Collection
from datetime import datetime
from typing import TypeAlias

from kafka import TopicPartition
from kafka.errors import KafkaError

from streamhoi.core.base.durations import Time, parse_time
from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.kafka.address import Address

log = logging.getLogger(__name__)

Offsets: TypeAlias = dict[TopicPartition, int]

#: A broker that does not answer within this is taken to be lost.
_ANSWER_MS = 4_000
_CONSUMER_DEFAULTS = {
    "isolation_level": "read_committed",
    "max_poll_records": 4_000,
    "metadata_max_age_ms": 2_000,
}


class Partitions:
    """A consumer of the address's topics, with the offsets at which a new run starts and ends."""

    def __init__(self, address: Address, start: str | Time, group: str) -> None:
        timestamp = None if start in ("earliest", "latest") else _milliseconds(start)
        self._address = address
        self.consumer = address.consumer(
            {"auto_offset_reset": "none"}, group_id=group, **_CONSUMER_DEFAULTS
        )
        try:
            self._require_topics()
            self.starts = self.added(())
            self.first_ends = self.ends(self.starts)
            if start == "latest":
                self.starts = self.first_ends
            elif timestamp is not None:
                asked = dict.fromkeys(self.starts, timestamp)
                found = self.consumer.offsets_for_times(asked, _ANSWER_MS)
                self.starts = self.first_ends | {
                    each: at.offset for each, at in found.items() if at
                }
        except BaseException as error:
            self.consumer.close()
            if isinstance(error, KafkaError):
                raise StreamhoiError(f"Cannot read {address}: {address.explain(error)}.") from None
            raise

    def _require_topics(self) -> None:
        for topic in self._address.topics:
            if not self.consumer.partitions_for_topic(topic):
                raise InputError(
                    f"{self._address}: there is no topic {topic!r}, or none that this user may "
                    "read. Check its name, or create it."
                )

    def added(self, known: Collection[TopicPartition]) -> Offsets:
        """The first offset of each partition that is not among the `known`."""
        partitions = [
            partition
            for topic in self._address.topics
            for number in sorted(self.consumer.partitions_for_topic(topic))
            if (partition := TopicPartition(topic, number)) not in known
        ]
        return self._beginnings(partitions) if partitions else {}

    def _beginnings(self, partitions: Collection[TopicPartition]) -> Offsets:
        found = self.consumer.beginning_offsets(list(partitions), _ANSWER_MS)
        return {partition: found[partition] for partition in partitions}

    def ends(self, partitions: Collection[TopicPartition]) -> Offsets:
        """The offset after the last record that can be read in each partition."""
        return dict(self.consumer.end_offsets(list(partitions), _ANSWER_MS))

    def past_losses(self, wanted: Offsets, skip: bool) -> Offsets:
        """Where to go on in each partition that no longer holds its `wanted` offset."""
        try:
            firsts, ends = self._beginnings(wanted), self.ends(wanted)
        except KafkaError as error:
            cause = self._address.explain(error)
            raise StreamhoiError(f"Cannot find the offsets of {self._address}: {cause}.") from None
        losses = {}
        for partition, offset in wanted.items():
            first, name = firsts[partition], f"{partition.topic}, partition {partition.partition}"
            if offset < first:
                losses[partition] = (
                    f"{name}: {first - offset:,} records are gone, deleted by retention before "
                    f"they were read (offsets {offset} to {first - 1})"
                )
            elif offset > ends[partition]:
                losses[partition] = (
                    f"{name}: it ends at offset {ends[partition]}, and this run had reached "
                    f"{offset}, so it was made anew or has lost records"
                )
        if losses and not skip:
            raise StreamhoiError(
                f"{'; '.join(losses.values())}. Add --skip-lost to go on from the earliest record."
            )
        for loss in losses.values():
            log.warning("%s. Going on from the earliest record.", loss)
        return {partition: firsts[partition] for partition in losses}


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
