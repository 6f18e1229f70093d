"""From what `watch` is given, on the command line or in Python, to the parts of a run."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamhoi.core.base.durations import Duration
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Scoring
from streamhoi.core.results.occurrences import NO_OCCURRENCES_OF_DT
from streamhoi.pipeline.destinations import (
    STDOUT,
    Notifying,
    line_format,
    occurrence_sinks,
    remote_sink,
    text_sink,
)
from streamhoi.runtime.checkpoints import Checkpoints
from streamhoi.runtime.loop import Observer, Run, Step
from streamhoi.runtime.pacing import Paced
from streamhoi.runtime.recorder import Keeping
from streamhoi.sinks.base import Sink

if TYPE_CHECKING:
    from streamhoi.core.detector import Detector
    from streamhoi.core.keys.detector import KeyedDetector
    from streamhoi.history.known import KnownGroups
    from streamhoi.pipeline.feed import Feed
    from streamhoi.sources import Source


def check_occurring(scoring: object) -> None:
    """Refuse to list the occurrences of pairs that are sought because they have few."""
    if isinstance(scoring, Scoring) and scoring.direction == "under":
        raise InputError(
            "Pairs that avoid each other have no occurrences. "
            "Leave out --occurrences or --direction under."
        )


def check_history_name(path: Path) -> None:
    """Refuse what cannot be the file of a history."""
    if str(path) == STDOUT or ":/" in str(path)[2:] or path.is_dir():
        raise InputError(f"--history {path}: a history is a file. Name one, such as run.sqlite.")


class Pipeline:
    """A detector with `options`, and the sinks and checkpoints that the flags ask for.

    Making it checks all but the detector's options, and opens nothing.
    """

    def __init__(
        self,
        feed: Feed,
        options: dict[str, Any],
        *,
        to: Iterable[str | Sink],
        notifying: Notifying,
        ignore: KnownGroups | None,
        checkpoint: str | os.PathLike[str] | None,
        checkpoint_every: Duration,
        speed: float | None,
        format: str | None,
        every_edge: bool = False,
        occurrences: Sequence[str] = (),
        history: str | os.PathLike[str] | None = None,
        keep: Duration | None = None,
    ) -> None:
        self._feed, self._ignore, self._speed = feed, ignore, speed
        self._format, self._every_edge = format, every_edge
        self._options, self._notifying = options, notifying
        if ignore is not None and ignore.path:
            feed.outputs.spare(ignore.path)
        self._checkpoints = Checkpoints(checkpoint, checkpoint_every) if checkpoint else None
        self._keeping = Keeping.of(history, keep, self._checkpoints, feed.described)
        if self._keeping.path:
            check_history_name(self._keeping.path)
            feed.outputs.claim(self._keeping.path)
        if feed.reading.carry and options.get("dt") is not None:
            raise InputError("--carry is for occurrences, and dt finds none. Give --within.")
        targets = list(to)
        if len(set(targets)) < len(targets):
            raise InputError("--to names the same destination twice. Name each once.")
        self._sinks = [*map(self._sink, targets), *notifying.sinks(feed.stop)]
        if set(occurrences) & set(targets):
            raise InputError("--to and --occurrences name the same destination. Give each its own.")
        self._occurrence_sinks = occurrence_sinks(
            "--occurrences", occurrences, None, feed, checkpointed=bool(checkpoint)
        )
        #: Whether occurrences are asked for.
        self.matches = bool(occurrences or options.get("on_occurrence"))
        if self.matches and options.get("dt") is not None:
            raise InputError(NO_OCCURRENCES_OF_DT)
        if self.matches:
            check_occurring(options.get("scoring"))

    @cached_property
    def detector(self) -> Detector | KeyedDetector:
        """It is made on first use, since that already calls for kernels."""
        from streamhoi.core.detector import Detector
        from streamhoi.core.keys.detector import KeyedDetector

        return (KeyedDetector if self._feed.keyed else Detector)(**self._options)

    def _sink(self, target: str | Sink) -> Sink:
        if isinstance(target, Sink):
            return target
        feed = self._feed
        feed.outputs.claim(target)
        if "://" in target:
            checkpointed = bool(self._checkpoints)
            return remote_sink(
                target, client=feed.client, checkpointed=checkpointed, stop=feed.stop
            )
        ordered = bool(self._options.get("ordered"))
        lines = line_format(target, self._format, every_edge=self._every_edge, ordered=ordered)
        return text_sink(target, lines)

    def open(self) -> Source:
        """The source that the feed names."""
        return self._feed.open(settings=self.detector.settings)

    def steps(
        self, source: Source, observers: Iterable[Observer], page_url: str | None = None
    ) -> Generator[Step, None, None]:
        """Run `source`, a step at a time. Alerts link to the live page at `page_url`."""
        self._notifying.triage(self._sinks, page_url)
        return Run(
            source if self._speed is None else Paced(source, self._speed),
            self.detector,
            self._occurrence_sinks,
            self._checkpoints,
            self._feed.rejects,
            self._feed.idle,
            sinks=self._sinks,
            observers=list(observers),
            ignore=self._ignore,
            keeping=self._keeping,
        ).steps(self._feed.stop)
