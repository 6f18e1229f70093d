"""`streamhoi.watch`: the command of that name, as one call from Python."""

from __future__ import annotations

import os
import threading
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from streamhoi.core.base.durations import Duration, format_duration, parse_duration
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Decay
from streamhoi.history.known import KnownGroups
from streamhoi.pipeline.compiling import missing_for
from streamhoi.pipeline.destinations import Notifying
from streamhoi.pipeline.feed import Feed, build_feed, take_topic_options
from streamhoi.pipeline.run import Pipeline
from streamhoi.runtime.iterables import Iterated
from streamhoi.sinks.base import Sink
from streamhoi.sources import (
    Batch,
    Dialect,
    Held,
    Reading,
    ReadLimits,
    Source,
    Threshold,
    from_frame,
)
from streamhoi.sources.base.batches import in_time_order

if TYPE_CHECKING:
    from streamhoi.core.results.changes import Change
    from streamhoi.runtime.loop import Observer

PathLike: TypeAlias = str | os.PathLike[str]

#: The flags that say how to read a source. `threshold` and `limits` are the detector's.
_OF_READING = {
    *(field.name for group in (Reading, Dialect, Threshold) for field in fields(group)),
    *(f"max_{field.name}" for field in fields(ReadLimits)),
} - {"threshold", "limits", "dialect"}
#: Those that mean something where the events are Python's objects already.
_OF_OBJECTS = {"time", "symbol", "context", "key", "time_unit", "cue_times", "period"}


def watch(
    source: PathLike | Iterable[Any] | Source,
    *,
    to: PathLike | Sink | Iterable[PathLike | Sink] = (),
    format: Literal["table", "jsonl", "csv"] | None = None,
    occurrences: PathLike | Iterable[PathLike] = (),
    notify: str | Iterable[str] = (),
    notify_every: Duration = "30s",
    ignore: PathLike | KnownGroups | Iterable[Any] | None = None,
    min_size: int | None = None,
    page_url: str | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: Duration = "5s",
    history: PathLike | None = None,
    keep: Duration | None = None,
    speed: float | None = None,
    on_error: Literal["fail", "skip"] | None = None,
    dead_letter: PathLike | None = None,
    kafka: Mapping[str, Any] | None = None,
    observers: Iterable[Observer] = (),
    stop: threading.Event | None = None,
    **options: Any,
) -> Generator[Change, None, None]:
    """Yield the changes in a source as they happen, as `streamhoi watch` prints them.

    The options are checked at once, and nothing is opened until the first change is asked for.
    No checkpoint covers a change until the loop has come back for the next one, so after a crash
    or a `break` the last changes come again, under the same ids.

    Args:
        source: A path or a list of paths, "-", a `kafka://` URL, a dataframe, a `Batch`, a
            `Source`, or any iterable of events as `Detector.run` takes them.
        to: Files, URLs or sinks that get the changes too; "-" is standard output.
        format: How files are written, if not by their endings.
        occurrences: Files or topics that get each occurrence of a group that stands.
        notify, notify_every: Apprise URLs that are told in words, and how often at most.
        ignore: Known groups, or a file of them, which is read again when it changes. Their
            changes are marked, and raise no alert.
        min_size: No alert is sent for a group until it has this many members.
        page_url: The address at which people open the live page. Each alert links to it.
        checkpoint, checkpoint_every: A folder in which the run is saved and from which it resumes.
        history, keep: The file of the run's `History`, and how far back that reaches. By default
            it lies in the folder of `checkpoint`.
        speed: Play a recording at this multiple of its own pace.
        on_error, dead_letter: What a bad record does, and the file or topic that keeps it.
        kafka: Settings for the Kafka client.
        observers: Each is called with every `Step`, whose `detector` is the running one.
        stop: Set it to end the run in good order, with a last checkpoint.
        options: Those of `Detector`, such as `within` and `window`; `half_life`; and the command's
            flags for reading, such as `time`, `symbol`, `context`, `key`, `cue_times`, `follow`,
            `idle` or `until_end`. `period=(start, stop)` is `--start` and `--stop`, and `start` is
            `--from`. With `key`, tuples are (time, symbol, key).

    >>> import streamhoi
    >>> from streamhoi import Group, Sources, simulate
    >>> feed = simulate(60, [Sources(30, rate=5)], [Group((3, 7), rate=2, start=20)])
    >>> [change.members for change in streamhoi.watch(feed, within="3ms", window="30s")]
    [(3, 7)]
    """
    if on_error not in (None, "fail", "skip"):
        raise InputError(f"on_error must be 'fail' or 'skip', not {on_error!r}.")
    specs = _specs(source)
    flags = {name: options.pop(name) for name in _OF_READING & options.keys()}
    flags = {name: value for name, value in flags.items() if value is not None}
    if "time_unit" in flags:
        options["time_unit"] = flags["time_unit"]
    flags |= take_topic_options(options)
    if not specs:
        _refuse_what_cannot_apply(source, flags)
    letters = None if dead_letter is None else os.fspath(dead_letter)
    stop = stop or threading.Event()
    feed = build_feed(specs, dict(kafka or {}), stop, on_error, letters, **_as_flags(flags, source))
    period = format_duration(parse_duration(notify_every, "notify_every", zero=True))
    pipeline = Pipeline(
        feed,
        feed.for_detector(_with_window(options)),
        to=[each if isinstance(each, Sink) else os.fspath(each) for each in _several(to)],
        format=format,
        notifying=Notifying(tuple(_several(notify)), period, min_size, page_url),
        ignore=_known_groups(ignore),
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
        speed=speed,
        history=history,
        keep=keep,
        occurrences=list(map(os.fspath, _several(occurrences))),
    )
    settings = pipeline.detector.settings

    def changes() -> Generator[Change, None, None]:
        from streamhoi.core.base.jit.ahead import compile_ahead

        missing = missing_for(feed, settings, matching=pipeline.matches)
        compile_ahead(missing, stop=feed.stop)
        if missing and feed.stop.is_set():
            return
        opened = (
            pipeline.open()
            if specs
            else feed.around(_from_memory(source, feed, pipeline), settings)
        )
        with opened, closing(pipeline.steps(opened, observers)) as steps:
            for step in steps:
                yield from step.changes

    return changes()


def _specs(source: object) -> tuple[str, ...]:
    """The paths or the URL that `source` names; none if it holds the events itself."""
    named = [source] if isinstance(source, str | os.PathLike) else source
    if isinstance(named, Sequence) and all(isinstance(each, str | os.PathLike) for each in named):
        return tuple(map(os.fspath, named))
    return ()


def _several(one_or_more: Any) -> list[Any]:
    alone = isinstance(one_or_more, str | os.PathLike | Sink)
    return [one_or_more] if alone else list(one_or_more or ())


def _is_frame(source: object) -> bool:
    return hasattr(source, "columns")


def _refuse_what_cannot_apply(source: object, flags: Mapping[str, Any]) -> None:
    if hasattr(source, "__aiter__"):
        raise InputError("source is asynchronous. Use `async for change in detector.arun(source)`.")
    if not (isinstance(source, Iterable | Source) or _is_frame(source)):
        raise InputError(f"source is {source!r:.60}. Give a path, a Kafka URL or an iterable.")
    usable = _OF_READING - {"follow"} if _is_frame(source) else _OF_OBJECTS
    if unusable := sorted(
        flags.keys() - usable - ({"idle"} if isinstance(source, Source) else set())
    ):
        raise InputError(
            f"{unusable[0]} is for a file, a pipe or a topic, and not for events in memory. "
            "Leave it out."
        )


def _as_flags(flags: Mapping[str, Any], source: object) -> dict[str, Any]:
    """The flags as the command line gives them. A batch's own keys need no flag."""
    own = {"key": "key"} if isinstance(source, Batch) and source.keys is not None else {}
    given = {
        name: str(flags[name]) for name in ("time", "symbol", "context", "key") if name in flags
    }
    never = {"idle": "never"} if flags.get("idle", "") is None else {}
    return own | dict(flags) | given | never


def _with_window(options: dict[str, Any]) -> dict[str, Any]:
    if (half_life := options.pop("half_life", None)) is None:
        return options
    if options.get("window") is not None:
        raise InputError("window and half_life are both given. Keep one.")
    return options | {"window": Decay(half_life)}


def _known_groups(ignore: PathLike | KnownGroups | Iterable[Any] | None) -> KnownGroups | None:
    if ignore is None or isinstance(ignore, KnownGroups):
        return ignore
    return (
        KnownGroups.read(ignore) if isinstance(ignore, str | os.PathLike) else KnownGroups(ignore)
    )


def _from_memory(source: Any, feed: Feed, pipeline: Pipeline) -> Source:
    if isinstance(source, Source):
        return source
    if isinstance(source, Batch):
        return Held(in_time_order(source))
    if _is_frame(source):
        return Held(from_frame(source, feed.reading, feed.rejects))
    settings = pipeline.detector.settings
    return Iterated(source, settings, feed.reading, feed.rejects, at_once=pipeline.matches)
