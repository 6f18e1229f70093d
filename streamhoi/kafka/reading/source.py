"""The Kafka source: fetches partitions, waits through outages, and yields their merged events."""

import gc
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from kafka import TopicPartition
from kafka.errors import KafkaError

from streamhoi.core.base.durations import Duration, Time, parse_duration
from streamhoi.core.base.errors import CheckpointError, InputError, StreamhoiError
from streamhoi.core.base.state import State
from streamhoi.kafka.reading.envelopes import Envelopes
from streamhoi.kafka.reading.headway import Headway
from streamhoi.kafka.reading.lanes import Lanes
from streamhoi.kafka.reading.merge import NEVER, merge
from streamhoi.kafka.reading.offsets import Partitions
from streamhoi.kafka.reading.patience import Patience
from streamhoi.kafka.reading.records import RecordReader
from streamhoi.kafka.reading.registry import Registry
from streamhoi.kafka.wire.address import Address
from streamhoi.kafka.wire.batches import Cursor, Fetched
from streamhoi.kafka.wire.cluster import MissingTopicError
from streamhoi.kafka.wire.outcomes import UnreachableError, is_passing
from streamhoi.sources.base import Batch, OnBadRecord, Source
from streamhoi.sources.base.reading import Reading

log = logging.getLogger(__name__)

_PLAIN = Reading()
#: Seconds: between two looks at the partitions' ends, as a rule and at most; and the longest wait
#: for a fetch.
_LOOK_EVERY, _LONGEST_REST, _POLL = 0.5, 5, 0.1
#: A topic is refused if this many of its first records, or all, are in a format that is not read.
_FOREIGN_RECORDS = 100


class KafkaSource(Source):
    """The events of `kafka://host:9092/topic[,topic…]`, merged by event time.

    Args:
        url: The brokers, the topics, and any settings of the client.
        reading: The fields of a record, and how to read them.
        on_bad: Hears of each record that holds no event. By default they go to the log.
        start: Where a new run begins: "earliest", "latest", or a time among the timestamps.
        until_end: Stop at what is now the end, once the transactions before it have ended.
        idle: No event waits longer for a silent partition, and after so long a silence event
            time follows the clock. None waits for ever.
        leap: A time that is further than this from its neighbours' holds up nothing.
        group: The consumer group to which progress is committed, for lag tools.
        skip_lost: Go on where retention, a truncated log or a topic made again has lost records.
        schema_registry: The URL of the registry that has the records' schemas.
        avro_schema: A file with the schema of Avro records, where there is no registry.
        client: Settings for kafka-python.
        stop: Ends the wait for a partition that has no leader at the start.
    """

    def __init__(
        self,
        url: str,
        reading: Reading = _PLAIN,
        on_bad: OnBadRecord | None = None,
        *,
        start: str | Time = "earliest",
        until_end: bool = False,
        idle: Duration | None = "10s",
        leap: Duration = "1h",
        group: str = "streamhoi",
        skip_lost: bool = False,
        schema_registry: str | None = None,
        avro_schema: str | Path | None = None,
        client: Mapping[str, Any] | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self._address = Address(url, client)
        registry = Registry(schema_registry, self._address.settings) if schema_registry else None
        self._envelopes = Envelopes(registry, avro_schema)
        self._reader = RecordReader(reading)
        self._on_bad = on_bad or (lambda bad: log.warning("Skipped %s: %s.", bad.place, bad.cause))
        self._until_end, self._stop = until_end, stop or threading.Event()
        far = parse_duration(leap, "leap")
        longest = None if idle is None else parse_duration(idle, "--idle")
        self._patience, self._headway = Patience(longest, far), Headway(longest)
        self._looked_at = self._look_at = 0.0
        self._at_start = 0
        self._partitions = Partitions(self._address, start, group, self._stop)
        self._cluster = self._partitions.cluster
        self._lanes = Lanes(self._partitions, far, until_end=until_end, skip_lost=skip_lost)
        with ExitStack() as unless_begun:
            unless_begun.callback(self.close)
            self._wait_for(self._lanes.begin)
            unless_begun.pop_all()

    def _wait_for(self, step: Callable[[], None]) -> None:
        """Take a step without which the run cannot start."""
        while not self._attempt(lambda: self._cluster.insist(step)):
            if self._stop.is_set():
                raise StreamhoiError(f"Stopped while {self._address} could not be read.")
        # After a seek, what was read before the restart still counts.
        self._at_start = max(self._at_start, self.behind())

    def _attempt(self, step: Callable[[], None]) -> bool:
        """Take a step, and say whether it worked. An outage is reported, and is no error."""
        try:
            step()
        except (KafkaError, UnreachableError) as error:
            cause = self._address.explain(error)
            if isinstance(error, MissingTopicError) and not self._partitions.ids:
                raise InputError(
                    f"{self._address}: {cause}. Check its name, or create it."
                ) from None
            if not is_passing(error):
                raise StreamhoiError(f"Cannot read {self._address}: {cause}.") from None
            if self.healthy:
                log.warning("Lost %s (%s). Retrying until it is back.", self._address, cause)
            self.healthy = False
            self._patience.reset()
            time.sleep(_POLL)
            return False
        if not self.healthy:
            log.info("%s is back.", self._address)
        self.healthy = True
        return True

    def batches(self) -> Iterator[Batch]:
        lanes = self._lanes
        while not (lanes and all(lane.finished for lane in lanes.values())):
            if not self._attempt(self._fetch):
                self.stuck = self._headway.is_stuck(lanes)
                yield self._no_events()
                continue
            events, bad = merge(list(lanes.values()))
            for record in bad:
                self._on_bad(record)
            if len(events):
                self._patience.hear(events.times.view(np.int64))
            self.stuck = self._headway.is_stuck(lanes, merged=len(events) > 0)
            # The brokers can answer while the detector works.
            lanes.fetcher.ask(lanes.wanted())
            yield events if len(events) else self._no_events()
        self._reader.finish()

    def _fetch(self) -> None:
        lanes = self._lanes
        if (began := time.monotonic()) >= self._look_at or not self.healthy:
            self._cluster.insist(self._look)
            # Looks that are slow must leave time, and any quota of requests, to the fetches.
            rest = _LOOK_EVERY + 4 * (self._looked_at - began)
            self._look_at = self._looked_at + min(rest, _LONGEST_REST)
        lanes.mark_ends()
        self._envelopes.begin_turn()
        with _no_collections():
            if cursors := lanes.wanted():
                for partition, (records, cursor) in lanes.fetcher.poll(cursors, _POLL).items():
                    self._take(partition, records, cursor)
            elif not self._until_end:
                time.sleep(_POLL)
        lanes.fetcher.require_progress(cursors)
        lanes.mark_ends()
        self._refuse_a_foreign_format()

    def _look(self) -> None:
        """Find the partitions' ends, which also shows that their leaders are there."""
        asked_at = time.monotonic()
        self._lanes.look()
        self._looked_at = time.monotonic()
        if not self._until_end:
            overdue = self._patience.overdue(asked_at, dict(self._lanes.ends))
            for partition in overdue.keys() & self._lanes.keys():
                self._lanes[partition].overdue = overdue[partition]

    def _take(self, partition: TopicPartition, records: list[Fetched], cursor: Cursor) -> None:
        lane, reached = self._lanes[partition], cursor.offset
        if self._until_end and reached > self._lanes.ends[partition]:
            reached = self._lanes.ends[partition]
            records = [each for each in records if each.offset < reached]
        read, count = self._envelopes.read(records, self._reader)
        if count or not records:
            lane.add(*read)
            lane.reach(records[count].offset if count < len(records) else reached, cursor.epoch)

    def _refuse_a_foreign_format(self) -> None:
        count, cause = self._envelopes.foreign
        lanes = self._lanes.values()
        if not count or self._patience.clock != NEVER or any(map(len, lanes)):
            return
        enough = count >= _FOREIGN_RECORDS and not self._envelopes.deferred
        if enough or all(lane.caught_up for lane in lanes):
            raise InputError(f"{self._address}: no record can be read. For one, {cause}.")

    def _no_events(self) -> Batch:
        """An empty batch, which says how far time has come if the topic is silent."""
        kind = "M8[ns]" if self._reader.dated else "m8[ns]"
        drained = all(lane.caught_up and not len(lane) for lane in self._lanes.values())
        now = self._patience.event_time(self._looked_at) if drained and self.healthy else None
        until = None if now is None else np.int64(now).view(kind)
        return Batch(np.empty(0, kind), np.empty(0, np.int64), until=until)

    def position(self) -> State:
        return self._lanes.state() | {
            "topics": self._address.topics,
            "fields": self._reader.fields,
            "times": self._reader.times.state(),
            "dated": self._reader.dated,
            "clock": self._patience.clock,
        }

    def seek(self, position: State) -> None:
        for name, now in (("topics", self._address.topics), ("fields", self._reader.fields)):
            if position.get(name) != now:
                raise CheckpointError(
                    f"The checkpoint was made from another input: its {name} were "
                    f"{position.get(name)}, not {now}. Use the same, or a new folder."
                )
        self._lanes.restore(position)
        self._wait_for(lambda: self._lanes.look(resuming=True))
        self._reader.times.restore(position["times"])
        self._reader.dated = position["dated"]
        if position["clock"] != NEVER:
            self._patience.hear(position["clock"])

    def commit(self) -> None:
        places = {partition: lane.place.offset for partition, lane in self._lanes.items()}
        self._partitions.group.commit(places)

    def behind(self) -> int:
        return self._lanes.behind()

    def progress(self) -> float | None:
        return 1 - self.behind() / max(1, self._at_start) if self._until_end else None

    def assumptions(self) -> list[str]:
        return self._reader.assumptions()

    def close(self) -> None:
        self._partitions.close()


@contextmanager
def _no_collections() -> Iterator[None]:
    """Pause the garbage collector, which would keep scanning a poll's short-lived records."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
