"""The input of a run, with the options that say how to open it."""

from __future__ import annotations

import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from streamhoi.core.base.durations import Duration, format_duration
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings, cue_symbols
from streamhoi.pipeline.outputs import Outputs, is_kafka
from streamhoi.runtime.rejects import DeadLetters, Rejects
from streamhoi.runtime.shutdown import interruptible
from streamhoi.runtime.watchdog import Watched
from streamhoi.sinks.files import OutputFile
from streamhoi.sources import (
    Batch,
    Dialect,
    Reading,
    ReadLimits,
    Source,
    Threshold,
    open_source,
    sorted_by_time,
    transformed,
)
from streamhoi.sources.base.batches import NO_EVENTS, coded
from streamhoi.sources.base.origin import check_paths
from streamhoi.sources.cued import with_cues
from streamhoi.sources.periods import Period, in_period, period_of
from streamhoi.sources.transforms import cues_of


@dataclass(frozen=True)
class Feed:
    """What the options say about the input."""

    specs: tuple[str, ...]
    reading: Reading
    rejects: Rejects
    #: Settings for every Kafka client, and arguments for `KafkaSource`.
    client: dict[str, Any]
    topic_options: dict[str, Any]
    #: Set when the run is asked to end.
    stop: threading.Event
    outputs: Outputs
    #: Those of --cue-times. The `reading` no longer names them, so that they are read once.
    cues: Batch = NO_EVENTS
    #: Nor does it name this, since only the detector's lateness says when a period is over.
    period: Period | None = None

    @property
    def name(self) -> str:
        """The input as it was named, less any client settings."""
        return ", ".join(spec.split("?")[0] if is_kafka(spec) else spec for spec in self.specs)

    @property
    def described(self) -> dict[str, Any]:
        """Its name, and the options of reading that were given, as JSON's values."""
        given, usual = asdict(self.reading), asdict(Reading())
        options = {name: value for name, value in given.items() if value != usual[name]}
        return {"name": self.name, **json.loads(json.dumps(options, default=str))}

    @property
    def keyed(self) -> bool:
        return self.reading.key is not None

    @property
    def idle(self) -> Duration | None:
        """What --idle says of a pipe or a followed file. A topic sees to its own silences."""
        return None if any(map(is_kafka, self.specs)) else self.topic_options.get("idle")

    def check_paths(self) -> None:
        """Refuse a file that is not there, and open none."""
        check_paths(Path(spec) for spec in self.specs if not is_kafka(spec))

    @property
    def mirrored(self) -> bool:
        """Whether a group is one with its mirror image: no side is special without the market."""
        return self.reading.signed and self.reading.relative

    def for_detector(self, options: dict[str, Any]) -> dict[str, Any]:
        """A detector's options, with what the input implies: `mirrored`, and its `cues`."""
        seeks_a_lack = getattr(options.get("scoring"), "direction", None) == "under"
        if self.mirrored and options.get("dt") is None and not seeks_a_lack:
            options = {"mirrored": True} | options
        if not len(self.cues):
            return options
        symbols = coded(self.cues.symbols).values
        return options | {"cues": (*cue_symbols(options.get("cues")), *symbols)}

    def open(self, *, whole: bool = False, settings: Settings | None = None) -> Source:
        """The source, for a detector with these `settings`. Read `whole`, it ends and is sorted."""
        return self.around(self._open_events(whole, settings), settings)

    def around(self, events: Source, settings: Settings | None) -> Source:
        """The period of some events, with the cues among them."""
        return with_cues(in_period(events, self.period, settings), self.cues, settings)

    def _open_events(self, whole: bool, settings: Settings | None) -> Source:
        if not is_kafka(self.specs[0]):
            with interruptible():
                return open_source(
                    self.specs, self.reading, self.rejects, whole=whole, settings=settings
                )
        from streamhoi.kafka import KafkaSource

        options = dict(self.topic_options)
        if settings:
            options["leap"] = format_duration(settings.leap)
        options["until_end"] = whole or options.get("until_end", False)
        topics = KafkaSource(
            self.specs[0], self.reading, self.rejects, client=self.client, stop=self.stop, **options
        )
        events = sorted_by_time(Watched(topics)) if whole else topics
        return transformed(events, self.reading, (), settings)

    @contextmanager
    def whole(self) -> Iterator[Source]:
        """The source as a finite recording, with its dead letters open."""
        with self.open(whole=True) as source, closing(self.rejects):
            self.rejects.open(None)
            yield source


def build_feed(
    source: tuple[str, ...],
    client: dict[str, Any],
    stop: threading.Event,
    on_error: str | None = None,
    dead_letter: str | None = None,
    **flags: Any,
) -> Feed:
    """The `Feed` that these flags describe."""
    topic_options = take_topic_options(flags)
    from_kafka = any(map(is_kafka, source))
    if from_kafka and len(source) > 1:
        raise InputError("Give one Kafka URL as INPUT. It can name several topics: /one,two")
    if "start" in topic_options and not from_kafka:
        raise InputError(
            "--from is for a kafka:// source. To choose a period of any input, give --start "
            "(in Python, period)."
        )

    letters: DeadLetters | None = None
    if dead_letter and is_kafka(dead_letter):
        from streamhoi.kafka import DeadLetterTopic

        letters = DeadLetterTopic(dead_letter, client=client, stop=stop)
    elif dead_letter and "://" in dead_letter:
        raise InputError("--dead-letter takes a file or a kafka:// topic, and no other URL.")
    elif dead_letter:
        letters = OutputFile(dead_letter)
    strict = on_error == "fail" if on_error else not (from_kafka or dead_letter)
    rejects = Rejects(letters, strict=strict)
    reading = build_reading(flags)
    if reading.cue_times:
        # A mistyped NWB file would be taken for a mistyped column.
        check_paths(Path(spec) for spec in source if not is_kafka(spec))
    cues = cues_of(reading, () if from_kafka else source)
    tables = (path for spec in reading.cue_specs for path in (spec, spec.rpartition(":")[0]))
    outputs = Outputs((*source, *tables))
    period, reading = period_of(reading), replace(reading, cue_times=(), period=None)
    feed = Feed(source, reading, rejects, client, topic_options, stop, outputs, cues, period)
    if dead_letter:
        feed.outputs.claim(dead_letter)
    return feed


def take_topic_options(flags: dict[str, Any]) -> dict[str, Any]:
    """Remove the flags that are arguments of `KafkaSource`, and give those that were set."""
    names = ("start", "until_end", "idle", "group", "skip_lost", "schema_registry", "avro_schema")
    options = {name: value for name in names if (value := flags.pop(name, None))}
    return options | {"idle": None} if options.get("idle") == "never" else options


def build_reading(flags: Mapping[str, Any]) -> Reading:
    """The `Reading` that a command's flags describe. Other flags among them are ignored."""
    # --threshold is the detector's, and has nothing to do with a signal's.
    given = {name: v for name, v in flags.items() if v is not None and name != "threshold"}

    def of(group: type, prefix: str = "") -> dict[str, Any]:
        return {f.name: given[prefix + f.name] for f in fields(group) if prefix + f.name in given}

    crossing = of(Threshold)
    if crossing and not crossing.keys() & {"above", "below"}:
        raise InputError("--dead-time and --baseline need a level. Add --above or --below.")
    return Reading(
        **of(Reading),
        threshold=Threshold(**crossing) if crossing else None,
        dialect=Dialect(**of(Dialect)),
        limits=ReadLimits(**of(ReadLimits, "max_")),
    )
