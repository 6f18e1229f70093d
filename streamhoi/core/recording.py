"""One look at a whole recording, by the engine that serves streams."""

from collections.abc import Iterable
from os import PathLike, fspath
from typing import Unpack

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, TIME, Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, TIME_LIMIT, Duration
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import RecordingOptions, Settings, check_names
from streamhoi.core.callbacks import OnWarning, warn
from streamhoi.core.describing import described_options
from streamhoi.core.engine import CHUNK, Engine, make_engine
from streamhoi.core.events.columns import ColumnLike, events_from_columns
from streamhoi.core.events.intake import Intake, Stats
from streamhoi.core.events.labels import Names
from streamhoi.core.events.notices import Notices
from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Edge, Hypergraph, best_first
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.structure import Structure


def analyze(
    times: ColumnLike,
    symbols: ColumnLike = None,
    dt: Duration | None = None,
    contexts: ColumnLike | None = None,
    *,
    on_warning: OnWarning | None = None,
    **options: Unpack[RecordingOptions],
) -> Hypergraph:
    """The hyperedges of a whole recording, whose events may be in any order.

    The options are those of `Detector` that do not concern a window.

    Args:
        times, symbols: The events, as lists, or numpy, pandas, polars or Arrow columns.
        dt: Find the paper's motifs. For whole groups leave it out, and give `within`.
        contexts: What each event is about, such as a link.
        on_warning: Called with each warning, instead of `warnings.warn`.

    >>> from streamhoi import Group, Sources, analyze, simulate
    >>> feed = simulate(60, [Sources(30, rate=5)], [Group((3, 7), rate=2)])
    >>> [edge.members for edge in analyze(feed.times, feed.symbols, within="3ms").edges]
    [(3, 7)]
    """
    if isinstance(times, str | PathLike):
        raise InputError(
            "analyze takes columns of times and symbols, not a file. Read it first: "
            f"events = read_events({fspath(times)!r}), which is in streamhoi.sources. Then call "
            "analyze(events.times, events.symbols)."
        )
    if symbols is None:
        raise InputError(
            "analyze takes two columns, and symbols is missing. For a table, name both, as in "
            'analyze(table["time"], table["symbol"]).'
        )
    recording = Recording(dt, on_warning=on_warning, **options)
    recording.add(times, symbols, contexts)
    return recording.hypergraph()


class Recording:
    """`analyze`, a piece at a time: the first question that is put to it ends the input.

    With `dt`, memory does not grow with the number of events. With `within` they are all kept.

    Args:
        key: A name to put on every edge.
        dt, on_warning, options: As in `analyze`.
    """

    def __init__(
        self,
        dt: Duration | None = None,
        *,
        key: Symbol | None = None,
        on_warning: OnWarning | None = None,
        **options: Unpack[RecordingOptions],
    ) -> None:
        check_names(options, "A whole recording")
        self.settings = Settings.of(dt, None, **options)
        self.on_warning = on_warning
        self._intake = Intake(self.settings, CONTEXT + 1)
        names = Names(self.settings.limits.symbol_length, keeps_contexts=self.settings.whole_groups)
        self._shared = Shared(self.settings, names, Notices(), self._intake.tally)
        self._engine = make_engine(self._shared, key)
        self._waiting = Queue(np.empty((CONTEXT + 1, 0), np.int64))
        self._ended = False

    def __repr__(self) -> str:
        options, read = ", ".join(described_options(self.settings)), self._intake.tally.read
        return f"<Recording({options}): {read:,} events>"

    def add(
        self, times: ColumnLike, symbols: ColumnLike, contexts: ColumnLike | None = None
    ) -> None:
        """Take events in any order, none of them earlier than those of an earlier call."""
        if self._ended:
            raise InputError("add: this recording has been scored. Add every event first.")
        names, unit, tally = self._shared.names, self.settings.unit, self._intake.tally
        events, dated = events_from_columns(names, unit, times, symbols=symbols, contexts=contexts)
        if not events.shape[1]:
            return
        if (events[TIME, 1:] < events[TIME, :-1]).any():
            events = events.take(events[TIME].argsort(kind="stable"), axis=1)
        if events[TIME, 0] < self._intake.watermark:
            raise InputError(
                f"add: the time {events[TIME, 0] / SECOND} is earlier than events that were "
                "added before. Add the pieces in order of time, or all at once."
            )
        tally.expect_contexts(contexts is not None, "add")
        tally.dated |= dated
        self._intake.admit(events)
        self._intake.advance(int(events[TIME, -1]))
        if len(self._intake) >= CHUNK:
            self._count_chunks()

    def _count_chunks(self) -> Events:
        """Count the whole chunks that are ready. Returns the events that are left."""
        self._waiting.add(self._intake.release())
        engine, events = self._engine, self._waiting.events
        counted = events.shape[1] - events.shape[1] % CHUNK
        for start in range(0, counted, CHUNK):
            engine.count(events[:, start : start + CHUNK])
        self._waiting.replace(events[:, counted:].copy())
        return self._waiting.events

    def _scored(self) -> Engine:
        if not self._ended:
            self._ended = True
            self._intake.close(TIME_LIMIT)
            self._engine.look(self._count_chunks())
            self._engine.end()
            for message in self._shared.notices.take(self._intake.tally):
                (self.on_warning or warn)(message)
        return self._engine

    @property
    def scales(self) -> tuple[float, ...]:
        """The time scales in seconds: those that were given, or else those that were chosen."""
        return tuple(scale / SECOND for scale in self._scored().scales)

    def hypergraph(self) -> Hypergraph:
        """The hyperedges."""
        return Hypergraph(self._scored().edges())

    def scores(self, order: int) -> list[Edge]:
        """Every tuple of `order` that was seen, best first, whether or not it is a hyperedge."""
        return sorted(self._scored().scores(order), key=best_first)

    def explain(self, members: Iterable[Symbol]) -> Evidence:
        """Why these symbols are a hyperedge, or are not."""
        return self._scored().explain(members, None)

    def occurrences(self, members: Iterable[Symbol]) -> list[Occurrence]:
        """Each time that these symbols acted together. It needs `within`."""
        return self._scored().occurrences(members, None)

    def structure(self, members: Iterable[Symbol]) -> Structure:
        """The links among these symbols, and what is of higher order. It needs `within`."""
        return self._scored().structure(members, None)

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        """The shapes of the prior and posterior Beta distributions behind a tuple's score."""
        return self._scored().beliefs(members)

    @property
    def stats(self) -> Stats:
        """Counts of the events so far. They are complete once the recording is scored."""
        return self._intake.tally.stats(None, self._engine.symbols())
