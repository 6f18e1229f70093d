"""What a report remembers of a run, and how it is put together."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from streamhoi.analysis.events import as_batch
from streamhoi.analysis.history import History
from streamhoi.analysis.report import page, pictures
from streamhoi.analysis.report.groups import list_groups
from streamhoi.analysis.report.recent import Recent
from streamhoi.analysis.report.runs import Run
from streamhoi.core.base.durations import SECOND
from streamhoi.core.events.columns import ColumnLike
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.activity import Activity
from streamhoi.history.archive import Archive
from streamhoi.history.asking import structure_of
from streamhoi.history.known import AnyEdge, KnownGroups
from streamhoi.presentation.kept_warnings import KeptWarnings
from streamhoi.presentation.words import numbered
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import NO_EVENTS, take

if TYPE_CHECKING:
    from streamhoi.runtime.loop import Step

_KEPT_SPANS = 5_000


class Report:
    """A page with a run's settings, its groups, their evidence, and pictures.

    Tell it of the events and the changes as they come, then `write` it. It keeps only the latest
    of each, so it can follow a stream that never ends.

    Args:
        title: The page's heading.
        time_unit: The unit of plain numbers.
        ignore: Known groups, to be marked as ignored.
    """

    def __init__(
        self, title: str = "Report", *, time_unit: str = "s", ignore: KnownGroups | None = None
    ) -> None:
        self._title, self._time_unit, self._ignore = title, time_unit, ignore
        self._archive, self._warnings = Archive(), KeptWarnings()
        self._recent, self._history = Recent(), History()
        #: The edge that appeared last, and the events up to then, in case none stands at the end.
        self._arrival: tuple[Edge, Recent] | None = None
        self._begun = False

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
        self._warnings.add(message)

    def observe(self, step: Step) -> None:
        """Take a step of `streamhoi.runtime.loop.watch`: this is an observer."""
        if not self._begun:  # After a restart, edges stand already.
            self._begun = True
            self._ignore = self._ignore if step.ignore is None else step.ignore
            for edge in self._marked(step.detector.hypergraph()):
                self._history.begin(edge, step.detector.stats.scored_at or 0.0)
                self._archive.follow([edge])
        self._take(step.batch, step.changes)
        self._archive.follow(step.changes)
        self._archive.collect(step.detector)

    def _marked(self, edges: Iterable[AnyEdge]) -> list[AnyEdge]:
        return list(edges) if self._ignore is None else self._ignore.mark(edges)

    def _take(self, batch: Batch, changes: list[Change]) -> None:
        self._history.record(self._marked(changes))
        self._history.forget(_KEPT_SPANS)
        if appeared := [change for change in changes if change.type == "appeared"]:
            earlier = batch.times.view(np.int64) < appeared[-1].time * SECOND
            self._arrival = appeared[-1], self._recent.copy()
            self._arrival[1].add(take(batch, earlier))
        self._recent.add(batch)

    def write(self, path: str | os.PathLike[str], run: Run) -> None:
        """Write the page about a `Recording`, a `Detector` or a `KeyedDetector`."""
        Path(path).write_text(self.html(run), encoding="utf-8")

    def html(self, run: Run) -> str:
        """The page. It has no script, and loads nothing."""
        standing, settings, stats = (
            Hypergraph(self._marked(run.hypergraph())),
            run.settings,
            run.stats,
        )
        history = self._history.refreshed(standing)
        history.dated |= stats.dated
        graph = Hypergraph({*standing, *(life.edge for life in history.lives.values())})
        about = self._title, settings, stats, graph, len(standing), history
        warnings = self._warnings.messages
        if not settings.whole_groups:
            drawn = self._pictures_of_tuples(run, standing, graph, history)
            return page.render(*about, drawn, warnings=warnings)

        def activity_of(group: Edge) -> Activity:
            return self._archive.recall(group, run, stands=group in standing.edges)

        asks = activity_of, partial(structure_of, run=run)
        listing = "".join(list_groups(numbered(graph), *asks, settings, stats, history))
        drawn = list(pictures.draw_groups(run, graph, history))
        return page.render(*about, drawn, listing=listing, warnings=warnings)

    def _pictures_of_tuples(
        self, run: Run, standing: Hypergraph, graph: Hypergraph, history: History
    ) -> list[pictures.Drawn]:
        scenes = [(edge, self._recent) for edge in standing.edges[:1]]
        scenes += [self._arrival] if self._arrival else []
        return [
            *pictures.draw(run, graph, history, [(e, kept.events()) for e, kept in scenes]),
            *pictures.draw_sweep(self._recent.events(), run.settings),
        ]
