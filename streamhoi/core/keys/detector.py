"""An independent detector for each key."""

from collections.abc import Iterable
from typing import Self, Unpack

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import Duration, Time
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import DetectorOptions, Settings, WindowLike, check_names
from streamhoi.core.callbacks import OnLate, OnOccurrence, OnWarning
from streamhoi.core.events.columns import ColumnLike, events_from_columns
from streamhoi.core.events.labels import check_symbol, label_of
from streamhoi.core.keys.schedule import KeyedSchedule
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.changes import Change
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Hypergraph, symbol_order
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.structure import Structure
from streamhoi.core.schedule import SingleSchedule
from streamhoi.core.stream import Stream


class KeyedDetector(Stream):
    """A `Detector` for each key. The keys share one clock, and nothing else.

    Changes come in order of time, then of key. `workers` is the most threads to use: by
    default, one for each core. The other options are those of `Detector`.
    """

    _keyed, _saved_as = True, "a KeyedDetector"
    _schedule: KeyedSchedule

    def __init__(
        self,
        dt: Duration | None = None,
        window: WindowLike | None = None,
        *,
        workers: int | None = None,
        on_late: OnLate | None = None,
        on_warning: OnWarning | None = None,
        on_occurrence: OnOccurrence | None = None,
        false_every: Duration | None = None,
        **options: Unpack[DetectorOptions],
    ) -> None:
        check_names(options, "KeyedDetector")
        self._start(Settings.of(dt, window, **options), None)
        self.on_late, self.on_warning = on_late, on_warning
        self._ask_for_occurrences(on_occurrence, false_every)
        if workers is not None:
            self.workers = workers

    def _make_schedule(self) -> KeyedSchedule:
        schedule = KeyedSchedule(self._shared)
        if hasattr(self, "_schedule"):
            schedule.workers = self.workers
        return schedule

    def _take_over(self, other: Self) -> None:
        super()._take_over(other)
        self.workers = other.workers

    @property
    def workers(self) -> int:
        """The most threads that count at once. It has no effect on the result."""
        return self._schedule.workers

    @workers.setter
    def workers(self, workers: int) -> None:
        if not isinstance(workers, int) or workers < 1:
            raise InputError(f"workers must be a positive integer, not {workers!r}.")
        self._schedule.workers = workers

    def update(
        self, time: Time, symbol: Symbol, key: Symbol, context: Symbol | None = None
    ) -> list[Change]:
        """Take one event."""
        return self._take_one(time, symbol, context, (self._names.label(key, "update", "key"),))

    def update_many(
        self,
        times: ColumnLike,
        symbols: ColumnLike,
        keys: ColumnLike,
        contexts: ColumnLike | None = None,
    ) -> list[Change]:
        """Take events in their order of arrival."""
        events, dated = events_from_columns(
            self._names, self.settings.unit, times, symbols=symbols, contexts=contexts, keys=keys
        )
        return self._take_many(events, dated, contexts is not None)

    def keys(self) -> list[Symbol]:
        """The keys that have a detector now, sorted. A key gets one after its first few events."""
        labels = self._schedule.keys()
        return sorted((self._names[label] for label in labels), key=symbol_order)

    def hypergraph(self, key: Symbol | None = None) -> Hypergraph:
        """The hyperedges of one key, or of all."""
        return Hypergraph((self._schedule if key is None else self._schedule_of(key)).edges())

    def explain(self, members: Iterable[Symbol], key: Symbol) -> Evidence:
        """Why these symbols are a hyperedge under `key`, or are not."""
        return self._schedule_of(key).engine.explain(members, self.scored_at)

    def occurrences(self, members: Iterable[Symbol], key: Symbol) -> list[Occurrence]:
        """Each time in the window that these symbols acted together. It needs `within`."""
        return self._schedule_of(key).engine.occurrences(members, self.scored_at)

    def structure(self, members: Iterable[Symbol], key: Symbol) -> Structure:
        """The links among these symbols, and what is of higher order. It needs `within`."""
        return self._schedule_of(key).engine.structure(members, self.scored_at)

    def beliefs(self, members: Iterable[Symbol], key: Symbol) -> tuple[Beta, Beta]:
        """The shapes of the prior and posterior Beta distributions behind a tuple's score."""
        return self._schedule_of(key).engine.beliefs(members)

    def _schedule_of(self, key: Symbol) -> SingleSchedule:
        label = label_of(check_symbol(key, "key", "key", self._names.longest))
        return self._schedule.of(label, key)
