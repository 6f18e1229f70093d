"""What a report hears of a run, and how it is put together."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.analysis.events import as_batch
from streamhoi.analysis.report import page, pictures
from streamhoi.analysis.report.past import Past
from streamhoi.analysis.report.recent import Recent
from streamhoi.analysis.report.runs import Run
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.files import write_whole
from streamhoi.core.events.columns import ColumnLike
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.carried import CarriedRows
from streamhoi.history.known import KnownGroups
from streamhoi.history.reader import History
from streamhoi.history.writer import HistoryWriter
from streamhoi.presentation.kept_warnings import KeptWarnings
from streamhoi.sources.base import Batch, Source
from streamhoi.sources.base.batches import NO_EVENTS, take

if TYPE_CHECKING:
    from streamhoi.runtime.loop import Step


class Report:
    """A page with a run's settings, its groups, their evidence, and pictures.

    As an observer of the loop it reads the run's history. Otherwise tell it of the events and the
    changes as they come. Then `write` it. Its memory is bounded, so the stream may be endless.

    Args:
        title: The page's heading.
        time_unit: The unit of plain numbers.
        ignore: Known groups, to be marked as ignored.
        flags: More settings to list, such as those with which the input was read.
    """

    def __init__(
        self,
        title: str = "Report",
        *,
        time_unit: str = "s",
        ignore: KnownGroups | None = None,
        flags: Mapping[str, str] | None = None,
    ) -> None:
        self._title, self._time_unit, self._ignore = title, time_unit, ignore
        self._flags, self._warnings, self._recent = flags or {}, KeptWarnings(), Recent()
        #: The loop's history; or where there is no loop, one of the report's own.
        self._history: History | None = None
        self._writer: HistoryWriter | None = None
        #: The edge that appeared last, and the events up to then, in case none stands at the end.
        self._arrival: tuple[Edge, Recent] | None = None
        self._skipped: int | None = None
        self._observing = self._warnings_lost = False

    def add(
        self,
        times: ColumnLike,
        symbols: ColumnLike,
        contexts: ColumnLike | None = None,
        keys: ColumnLike | None = None,
        *,
        changes: Iterable[Change] = (),
    ) -> None:
        """Take events, and the changes that a detector gave for them."""
        self._take(as_batch(times, symbols, contexts, keys, self._time_unit), list(changes))

    def record(self, changes: Iterable[Change]) -> None:
        """Take changes that came without events, as from `advance` or `flush`."""
        self._take(NO_EVENTS, list(changes))

    def warn(self, message: str) -> None:
        """Put a warning on the page. It can serve as a detector's `on_warning`."""
        before = self._warnings.messages
        self._warnings.add(message)
        self._warnings_lost |= not set(before) <= set(self._warnings.messages)

    def observe(self, step: Step) -> None:
        """Take a step of `streamhoi.runtime.loop.watch`: this is an observer."""
        if not self._observing:
            self._observing = True
            self._begin(step)
        self._ignore = self._ignore if step.ignore is None else step.ignore
        self._skipped = step.skipped
        self._take(step.batch, step.changes)

    def _begin(self, step: Step) -> None:
        self._history = step.history() if step.history else None
        stats, now = step.detector.stats, step.detector.scored_at
        if now is None or len(step.batch):
            return
        self.warn("This run was resumed. Warnings from before then are not listed.")
        if self._history is None:
            edges = step.detector.hypergraph()
            standing = [Change.of(edge, "changed", now, dated=stats.dated) for edge in edges]
            self._own_writer().adopt(standing, stats.scored_at)

    def _own_writer(self) -> HistoryWriter:
        self._writer = self._writer or HistoryWriter.temporary()
        return self._writer

    def _take(self, batch: Batch, changes: list[Change]) -> None:
        if not all(isinstance(change, Change) for change in changes):
            raise wrong_kind("changes", changes, "the changes that a detector returned")
        if changes and self._history is None:
            self._own_writer().record(changes)
        if appeared := [change for change in changes if change.type == "appeared"]:
            earlier = batch.times.view(np.int64) < appeared[-1].time * SECOND
            self._arrival = appeared[-1], self._recent.copy()
            self._arrival[1].add(take(batch, earlier))
        self._recent.add(batch)

    def write(
        self,
        path: str | os.PathLike[str],
        run: Run,
        *,
        source: Source | None = None,
        skipped: int | None = None,
        carried: CarriedRows | None = None,
    ) -> None:
        """Write the page about a `Recording`, a `Detector` or a `KeyedDetector`, atomically.

        Args:
            source: What was read. The page gives its assumptions, and a spike sorter's labels.
            skipped: How many of its rows were no events.
            carried: The carried values of a recording. Those of a stream are in its history.
        """
        write_whole(path, [self.html(run, source=source, skipped=skipped, carried=carried)])

    def html(
        self,
        run: Run,
        *,
        source: Source | None = None,
        skipped: int | None = None,
        carried: CarriedRows | None = None,
    ) -> str:
        """The page. It has no script, and loads nothing."""
        standing = run.hypergraph()  # This ends a recording, which may then warn.
        history = self._history or (self._writer.history if self._writer else None)
        labels = source.labels() if source else {}
        listed = self._history is not None
        lost = ["There were more warnings. These are the first and the latest."]
        past = Past(
            run,
            standing,
            history,
            listed=listed,
            ignore=self._ignore,
            labels=labels,
            carried=carried or CarriedRows(),
            warnings=[*self._warnings.messages, *lost * self._warnings_lost],
        )
        return page.render(
            self._title,
            past,
            [] if run.settings.whole_groups else self._closer_looks(past, standing),
            flags=self._flags,
            assumptions=source.assumptions() if source else [],
            skipped=self._skipped if skipped is None else skipped,
        )

    def _closer_looks(self, past: Past, standing: Hypergraph) -> list[pictures.Drawn]:
        scenes = [(edge, self._recent) for edge in standing.edges[:1]]
        scenes += [self._arrival] if self._arrival else []
        return [
            *pictures.draw_tuple(past, [(edge, kept.events()) for edge, kept in scenes]),
            *pictures.draw_sweep(self._recent.events(), past.settings),
        ]
