"""The streaming detector."""

from collections.abc import Iterable
from typing import Unpack

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, Duration, Time
from streamhoi.core.base.settings import (
    DetectorOptions,
    Settings,
    WindowLike,
    check_names,
)
from streamhoi.core.callbacks import OnLate, OnOccurrence, OnWarning
from streamhoi.core.events.columns import ColumnLike, events_from_columns
from streamhoi.core.events.labels import check_symbol
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.changes import Change
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.structure import Structure
from streamhoi.core.schedule import SingleSchedule
from streamhoi.core.stream import Stream


class Detector(Stream):
    """Says which groups of sources have begun or ceased to act together.

    Its output depends on the events alone: not on batch sizes, their order of arrival within
    `lateness`, or restarts. A call that is refused for bad input leaves it as it was.

    Args:
        within: Find whole groups of any size, whose events are at most this far apart. A list
            gives several scales. With neither this nor `dt`, scales are chosen from the events.
        max_lag: With `within`, also find groups whose members act at steady delays up to this.
        cues: With `within`, the symbols whose events are known causes, such as a stimulus. What
            each source does by itself around such an event is chance. A cue is never a member.
        mirrored: With `within`, a group of symbols that end in + or - is one with its mirror image,
            and has the evidence of both: {A+, B-} stands for {A-, B+} too.
        dt: Find the paper's motifs instead: events less than this far apart are neighbours.
        window: What is remembered: `"60s"`, which is `Rolling("60s")`, or `Decay(half_life="30s")`.
        every: Changes come at multiples of this. By default `dt` scores 30 times a window, and
            `within` reports as soon as it knows.
        hold: With `within`, how long a group goes on standing while its members are silent, as
            when a market is closed. By default, for as long as the window is.
        orders: With `dt`, the sizes of tuple to seek: (2, 3).
        method: With `dt`, "adaptive", which keeps to `false_alarms`, or "paper".
        threshold: The score that an edge needs, or one for each order: 0.6.
        hysteresis: How far below the threshold a standing edge may sink: 0.1.
        false_alarms: The false appearances allowed in a window's length of time: 0.01.
        ordered: With `dt`, tell a→b from b→a.
        repeats: With `dt`, report tuples that repeat a symbol.
        lateness: How long to wait for events that are out of order: 0.
        time_unit: The unit of plain numbers: "s".
        seed: Decides the order of events of equal time: 0.
        scoring, limits: The rarer options; see `Scoring` and `Limits`.
        key: A name to put on every edge and change.
        on_late: Called with a `LateEvent` for each event that is not counted.
        on_warning: Called with each warning, instead of `warnings.warn`.
        on_occurrence: Called with each `Occurrence` of a group that stands, as it happens. If it
            raises, the next call goes on with the occurrences that follow.
        false_every: How long chance takes to give it one false occurrence of a group: "60s".

    >>> from streamhoi import Detector, Group, Sources, simulate
    >>> feed = simulate(60, [Sources(30, rate=5)], [Group((3, 7), rate=2, start=20)])
    >>> detector = Detector(within="3ms", window="30s")
    >>> [(change.type, change.members) for change in detector.run(feed)]
    [('appeared', (3, 7))]
    """

    _keyed, _saved_as = False, "a Detector"
    _schedule: SingleSchedule

    def __init__(
        self,
        dt: Duration | None = None,
        window: WindowLike | None = None,
        *,
        key: Symbol | None = None,
        on_late: OnLate | None = None,
        on_warning: OnWarning | None = None,
        on_occurrence: OnOccurrence | None = None,
        false_every: Duration | None = None,
        **options: Unpack[DetectorOptions],
    ) -> None:
        check_names(options, "Detector")
        settings = Settings.of(dt, window, **options)
        if key is not None:
            key = check_symbol(key, "Detector", "key", settings.limits.symbol_length)
        self._start(settings, key)
        self.on_late, self.on_warning = on_late, on_warning
        self._ask_for_occurrences(on_occurrence, false_every)

    def _make_schedule(self) -> SingleSchedule:
        return SingleSchedule(self._shared, self._key)

    def update(self, time: Time, symbol: Symbol, context: Symbol | None = None) -> list[Change]:
        """Take one event. With a `context`, it is a neighbour only of events that share it."""
        return self._take_one(time, symbol, context)

    def update_many(
        self, times: ColumnLike, symbols: ColumnLike, contexts: ColumnLike | None = None
    ) -> list[Change]:
        """Take events in their order of arrival: lists, or numpy, pandas, polars or Arrow data."""
        unit = self.settings.unit
        events, dated = events_from_columns(
            self._names, unit, times, symbols=symbols, contexts=contexts
        )
        return self._take_many(events, dated, contexts is not None)

    @property
    def scales(self) -> tuple[float, ...]:
        """The time scales in seconds: those that were given, or else those that were chosen."""
        return tuple(scale / SECOND for scale in self._schedule.engine.scales)

    def hypergraph(self) -> Hypergraph:
        """The hyperedges that stand, with their figures at the latest scoring time."""
        return Hypergraph(self._schedule.edges())

    def explain(self, members: Iterable[Symbol]) -> Evidence:
        """Why these symbols are a hyperedge, or are not."""
        return self._schedule.engine.explain(members, self.scored_at)

    def occurrences(self, members: Iterable[Symbol]) -> list[Occurrence]:
        """Each time in the window that these symbols acted together. It needs `within`."""
        return self._schedule.engine.occurrences(members, self.scored_at)

    def structure(self, members: Iterable[Symbol]) -> Structure:
        """The links among these symbols, and what is of higher order. It needs `within`."""
        return self._schedule.engine.structure(members, self.scored_at)

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        """The shapes of the prior and posterior Beta distributions behind a tuple's score."""
        return self._schedule.engine.beliefs(members)
