"""The Kafka source: fetches partitions, watches their ends, and yields their merged events."""

import gc
import logging
import math
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from kafka import OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaError, OffsetOutOfRangeError

from streamhoi.core.base.durations import Duration, Time, parse_duration
from streamhoi.core.base.errors import CheckpointError, StreamhoiError
from streamhoi.core.base.state import State
from streamhoi.kafka.address import Address, is_passing
from streamhoi.kafka.reading.merge import Lane, Place, merge
from streamhoi.kafka.reading.offsets import Partitions
from streamhoi.kafka.reading.patience import Patience
from streamhoi.kafka.reading.records import RecordReader
from streamhoi.sources.base import Batch, OnBadRecord, Source
from streamhoi.sources.base.reading import Reading

log = logging.getLogger(__name__)

_PLAIN = Reading()
#: Seconds between two looks at the partitions' ends.
_LOOK_EVERY = 0.5
#: A partition is not fetched while its share of this many events waits to be merged.
_EVENTS_HELD = 200_000
_EVENTS_AT_ONCE = 50_000
_POLL_MS, _COMMIT_MS = 100, 2_000


class KafkaSource(Source):
    """The events of `kafka://host:9092/topic[,topic…]`, merged by event time.

    A new run begins at `start`: "earliest", "latest", or a time among the records' timestamps.
    With `until_end` it stops at what is now the end. No event waits longer than `idle` for a
    silent partition, and after that long a silence event time follows the clock; None waits
    for ever. A lone event more than `leap` ahead of its neighbours holds up nothing. Progress is
    committed to `group`. `skip_lost` goes on past records that retention has deleted. `client`
    holds settings for kafka-python. Bad records go to `on_bad`, or else to the log.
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
        client: Mapping[str, Any] | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self._address = Address(url, client)
        self._reader = RecordReader(reading)
        self._on_bad = on_bad or (lambda bad: log.warning("Skipped %s: %s.", bad.place, bad.cause))
        self._until_end = until_end
        self._leap = parse_duration(leap, "leap")
        self._skip_lost = skip_lost
        self._patience = Patience(None if idle is None else parse_duration(idle, "--idle"))
        self._partitions = Partitions(self._address, start, group)
        self._consumer = self._partitions.consumer
        self._ends = self._partitions.first_ends
        self._lanes: dict[TopicPartition, Lane] = {}
        self._place({each: Place(offset) for each, offset in self._partitions.starts.items()})
        self._at_start = self.behind()
        self._looked_at = 0.0
        self._records_at_once = 1
        self._commit_failed = False

    def batches(self) -> Iterator[Batch]:
        while not all(lane.finished for lane in self._lanes.values()):
            self._fetch()
            for partition, lane in self._lanes.items():
                lane.caught_up = lane.fetched >= self._ends.get(partition, math.inf)
                lane.finished = self._until_end and lane.caught_up
            events, bad = merge(list(self._lanes.values()))
            for record in bad:
                self._on_bad(record)
            if len(events):
                self._patience.hear(max(lane.place.rank for lane in self._lanes.values()))
            yield events if len(events) else self._no_events()

    def _fetch(self) -> None:
        try:
            if time.monotonic() >= self._looked_at + _LOOK_EVERY or not self.healthy:
                self._look()
            with _no_collections():
                self._poll()
        except OffsetOutOfRangeError:
            self._pass_losses()
        except KafkaError as error:
            cause = self._address.explain(error)
            if not is_passing(error):
                raise StreamhoiError(f"Cannot read {self._address}: {cause}.") from None
            if self.healthy:
                log.warning("Lost %s (%s). Retrying until it is back.", self._address, cause)
            self.healthy = False
            self._patience.reset()
            time.sleep(_POLL_MS / 1000)

    def _look(self) -> None:
        """Find the partitions' ends, which also shows that the brokers are there."""
        if not self._until_end and (added := self._partitions.added(self._lanes)):
            log.info("Reading %d new partitions of %s.", len(added), self._address)
            self._place({each: Place(offset) for each, offset in added.items()})
        asked_at = time.monotonic()
        ends = self._partitions.ends(self._lanes)
        if not self.healthy:
            log.info("%s is back.", self._address)
        self.healthy, self._looked_at = True, time.monotonic()
        if not self._until_end:
            self._ends = ends
            for partition, offset in self._patience.overdue(asked_at, ends).items():
                self._lanes[partition].overdue = offset

    def _poll(self) -> None:
        share = _EVENTS_HELD // len(self._lanes)
        roomy = {each for each, lane in self._lanes.items() if len(lane) <= share}
        # A fetch of only caught-up partitions waits at the broker, and would hold up a backlog.
        wanted = {each for each in roomy if not self._lanes[each].caught_up}
        wanted = wanted or (set() if self._until_end else roomy)
        self._consumer.pause(*self._lanes.keys() - wanted)
        self._consumer.resume(*wanted)
        # Just after a pause the client finds nothing once, and would sleep on what it holds.
        poll = partial(self._consumer.poll, max_records=self._records_at_once)
        polled = poll(0) or poll(_POLL_MS if wanted else 10)
        for partition, records in polled.items():
            self._take(partition, records)
        # Markers and compaction leave holes, so only the client knows how far it has come.
        for partition in wanted:
            lane = self._lanes[partition]
            reached = self._consumer.position(partition, _POLL_MS) or lane.fetched
            lane.fetched = min(reached, self._ends[partition]) if self._until_end else reached

    def _take(self, partition: TopicPartition, records: list[Any]) -> None:
        if self._until_end and records[-1].offset >= self._ends[partition]:
            records = [each for each in records if each.offset < self._ends[partition]]
        events, offsets, bad = self._reader.read(records)
        lane = self._lanes[partition]
        lane.add(events, offsets, bad)
        lane.fetched = records[-1].offset + 1 if records else lane.fetched
        # A record may hold one event or thousands.
        fitting = _EVENTS_AT_ONCE * len(records) // max(1, len(events))
        self._records_at_once = max(1, min(fitting, self._consumer.config["max_poll_records"]))

    def _no_events(self) -> Batch:
        """An empty batch, which says how far time has come if the topic is silent."""
        kind = "M8[ns]" if self._reader.dated else "m8[ns]"
        drained = all(lane.caught_up and not len(lane) for lane in self._lanes.values())
        now = self._patience.event_time(self._looked_at) if drained and self.healthy else None
        until = None if now is None else np.int64(now).view(kind)
        return Batch(np.empty(0, kind), np.empty(0, np.int64), until=until)

    def _place(self, places: Mapping[TopicPartition, Place]) -> None:
        """Begin to read these partitions, or begin again, at these places."""
        self._lanes |= {each: Lane(place, self._leap) for each, place in places.items()}
        self._consumer.assign(list(self._lanes))
        for partition, lane in self._lanes.items():
            self._consumer.seek(partition, lane.fetched)

    def _pass_losses(self) -> None:
        wanted = {partition: lane.fetched for partition, lane in self._lanes.items()}
        for partition, offset in self._partitions.past_losses(wanted, self._skip_lost).items():
            self._lanes[partition].fetched = offset
            self._consumer.seek(partition, offset)

    def position(self) -> State:
        return {
            "topics": self._address.topics,
            "fields": self._reader.fields,
            "partitions": [[*each, asdict(lane.place)] for each, lane in self._lanes.items()],
            "times": self._reader.times.state(),
            "dated": self._reader.dated,
            "clock": self._patience.clock,
        }

    def seek(self, position: State) -> None:
        for name, now in (("topics", self._address.topics), ("fields", self._reader.fields)):
            if position.get(name) != now:
                raise CheckpointError(
                    f"The checkpoint was made from another source: its {name} were "
                    f"{position.get(name)}, not {now}. Use the same, or a new folder."
                )
        saved = {TopicPartition(*each): Place(**place) for *each, place in position["partitions"]}
        added = {each: Place(offset) for each, offset in self._partitions.added(saved).items()}
        self._lanes = {}
        self._place(saved | added)
        self._pass_losses()
        self._reader.times.restore(position["times"])
        self._reader.dated = position["dated"]
        self._patience.hear(position["clock"])
        self._at_start = self.behind()

    def commit(self) -> None:
        if not self.healthy:
            return
        offsets = {
            partition: OffsetAndMetadata(lane.place.offset, "", -1)
            for partition, lane in self._lanes.items()
        }
        try:
            self._consumer.commit(offsets, _COMMIT_MS)
        except KafkaError as error:
            if not (self._commit_failed or is_passing(error)):
                log.warning(
                    "Lag tools will not see this run: its group took no offsets (%s). "
                    "Give it a --group of its own.",
                    self._address.explain(error),
                )
                self._commit_failed = True

    def behind(self) -> int:
        places = {each: lane.place.offset for each, lane in self._lanes.items()}
        return sum(max(0, end - places[each]) for each, end in self._ends.items())

    def progress(self) -> float | None:
        return 1 - self.behind() / max(1, self._at_start) if self._until_end else None

    def assumptions(self) -> list[str]:
        return self._reader.times.assumptions()

    def close(self) -> None:
        self._consumer.close(timeout_ms=_COMMIT_MS)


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
