"""A lane for each partition, kept in step with the cluster: new ones, their ends, their losses."""

import logging
import time
from collections.abc import Mapping
from dataclasses import asdict

from kafka import TopicPartition

from streamhoi.core.base.state import State
from streamhoi.kafka.reading.merge import Lane, Place
from streamhoi.kafka.reading.offsets import Partitions
from streamhoi.kafka.wire.batches import Cursor
from streamhoi.kafka.wire.cluster import Offsets
from streamhoi.kafka.wire.fetcher import Cursors, Fetcher
from streamhoi.kafka.wire.replies import name_of

log = logging.getLogger(__name__)

#: A partition is not fetched while its share of this many events waits to be merged.
_EVENTS_HELD = 200_000
#: Seconds before a wait for an open transaction is reported: at the end, and in a live run.
_TELL_AT_END, _TELL_LIVE = 1, 60


class Lanes(dict[TopicPartition, Lane]):
    """With `until_end`, the ends stay those of the start. `skip_lost` goes on past losses."""

    def __init__(
        self, partitions: Partitions, leap: int, *, until_end: bool, skip_lost: bool
    ) -> None:
        self.fetcher = Fetcher(partitions.cluster, committed=partitions.committed)
        self.ends: Offsets = {}
        self._partitions, self._leap = partitions, leap
        self._until_end, self._skip_lost = until_end, skip_lost
        #: When each open transaction, known by its partition and offset, is to be reported.
        self._tell_at: dict[tuple[TopicPartition, int], float | None] = {}

    def begin(self) -> None:
        """Take the places at which a new run starts."""
        self._partitions.ids.clear()
        self._partitions.made_again(skip=False)
        starts = self._partitions.starts()
        self.ends = self._partitions.ends(starts)
        self._place(starts)

    def state(self) -> State:
        """What a checkpoint holds."""
        places = [[*partition, asdict(lane.place)] for partition, lane in self.items()]
        return {"partitions": places, "topic_ids": dict(self._partitions.ids)}

    def restore(self, state: State) -> None:
        """Take the places of a checkpoint, which the next `look` must check."""
        self.clear()
        for *partition, place in state["partitions"]:
            self[TopicPartition(*partition)] = Lane(Place(**place), self._leap)
        # Format 1 has no ids.
        self._partitions.ids = dict(state.get("topic_ids", {}))

    def look(self, *, resuming: bool = False) -> None:
        """Follow what the cluster now says. A loss is an error, unless it is to be skipped."""
        if topics := self._partitions.made_again(self._skip_lost, self if resuming else ()):
            self.fetcher.forget()
            for partition in [each for each in self if each.topic in topics]:
                del self[partition]
                self.ends.pop(partition, None)
        cluster = self._partitions.cluster
        complete = {topic for topic, _ in self} == cluster.ids.keys()
        if resuming or not (self._until_end and complete):
            if added := self._partitions.added(self):
                log.info("Reading %d new partitions of %s.", len(added), cluster.address)
            self._place(added)
        if resuming or self.fetcher.strayed:
            self._pass_losses()
        unknown = [each for each in self if not (self._until_end and each in self.ends)]
        self.ends |= self._partitions.ends(unknown)

    def _place(self, offsets: Mapping[TopicPartition, int]) -> None:
        self.update({each: Lane(Place(offset), self._leap) for each, offset in offsets.items()})

    def _pass_losses(self) -> None:
        wanted = {partition: lane.fetched for partition, lane in self.items()}
        epochs = {partition: lane.epoch for partition, lane in self.items() if lane.epoch >= 0}
        onward = self._partitions.past_losses(wanted, self._skip_lost, epochs)
        self.fetcher.strayed.clear()
        for partition, offset in onward.items():
            self.fetcher.forget()
            lane = self[partition]
            if offset > lane.fetched:
                lane.reach(offset, -1)
            else:
                # What waits in the lane is fetched again, as far as the log still holds it.
                place = lane.place
                place = place if offset > place.offset else Place(offset, rank=place.rank)
                self[partition] = Lane(place, self._leap)
                self.ends.pop(partition, None)

    def wanted(self) -> Cursors:
        """Where to fetch from, in the partitions that have room and may have records."""
        roomy = {each: lane for each, lane in self.items() if self.has_room(each)}
        # A fetch of only caught-up partitions waits at the broker, and would hold up a backlog.
        behind = {each: lane for each, lane in roomy.items() if not lane.caught_up}
        held_up = all(map(self.at_transaction, behind))
        lanes = roomy if held_up and not self._until_end else behind
        return {each: Cursor(lane.fetched, lane.epoch) for each, lane in lanes.items()}

    def has_room(self, partition: TopicPartition) -> bool:
        """Whether more of a partition may be fetched before its events are merged."""
        return len(self[partition]) <= _EVENTS_HELD // len(self)

    def at_transaction(self, partition: TopicPartition) -> bool:
        """Whether an open transaction holds up the rest of a partition."""
        lane, open_at = self[partition], self.fetcher.open_at.get(partition)
        return open_at is not None and lane.fetched >= open_at and not lane.caught_up

    def mark_ends(self) -> None:
        """Tell each lane whether it has caught up, which it has not behind an open transaction."""
        for partition, lane in self.items():
            lane.caught_up = partition in self.ends and lane.fetched >= self.ends[partition]
            lane.finished = self._until_end and lane.caught_up
        self._report_transactions()

    def _report_transactions(self) -> None:
        now = time.monotonic()
        due = now + (_TELL_AT_END if self._until_end else _TELL_LIVE)
        self._tell_at = {
            (each, offset): self._tell_at.get((each, offset), due)
            for each, offset in self.fetcher.open_at.items()
            if each in self and self.at_transaction(each)
        }
        for (partition, offset), at in self._tell_at.items():
            if at is not None and now >= at:
                self._tell_at[partition, offset] = None
                log.warning(
                    "%s: a transaction is open at offset %d, and %s records wait behind it. "
                    "Waiting until its producer ends it, or the broker does.",
                    name_of(partition),
                    offset,
                    f"{self.ends.get(partition, offset) - offset:,}",
                )

    def behind(self) -> int:
        """The records that have yet to be merged."""
        ends = self.ends
        return sum(max(0, ends.get(each, 0) - lane.place.offset) for each, lane in self.items())
