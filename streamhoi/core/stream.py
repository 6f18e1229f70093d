"""What `Detector` and `KeyedDetector` share: the path from ordered events to changes."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Self

import numpy as np

from streamhoi.core.base.arrays import TIME, Events
from streamhoi.core.base.durations import Duration, parse_duration
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.jit.ahead import compile_ahead
from streamhoi.core.base.state import State
from streamhoi.core.callbacks import OnOccurrence
from streamhoi.core.describing import described_options, described_state
from streamhoi.core.engine import CHUNK
from streamhoi.core.events.intake import LeftOut
from streamhoi.core.matching.standing import StandingTemplates
from streamhoi.core.matching.tuning import FALSE_EVERY
from streamhoi.core.matching.warnings import warnings_on
from streamhoi.core.needs import load_matching, missing_kernels
from streamhoi.core.results.changes import Change, Ending
from streamhoi.core.results.earlier import EarlierGroups
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.core.results.listings import Listings
from streamhoi.core.results.occurrences import NO_OCCURRENCES_OF_DT
from streamhoi.core.running import Runnable
from streamhoi.core.schedule import Schedule, next_multiple


class Stream(Runnable[Change]):
    """Events go through a schedule, and come out as changes. Occurrences go to a callback."""

    _schedule: Schedule
    _on_occurrence: OnOccurrence | None = None
    _false_every = FALSE_EVERY

    def _begin(self, saved: State | None) -> None:
        self.listings.round = saved.get("listing_round", 0) if saved else 0
        self._schedule = self._make_schedule()
        if saved:
            self._schedule.restore(saved["schedule"])
        self._earlier = EarlierGroups(saved.get("earlier", ()) if saved else ())
        #: There only while occurrences are asked for.
        self._matching: StandingTemplates | None = None
        if saved and "matching" in saved:
            self._matching = StandingTemplates(self._shared, keyed=self._keyed)
            self._matching.restore(saved["matching"])
            self._false_every = self._matching.bank.false_every

    @abstractmethod
    def _make_schedule(self) -> Schedule:
        """An empty schedule."""

    def __repr__(self) -> str:
        options = described_options(self.settings)
        options += [] if self._key is None else [f"key={self._key!r}"]
        if self._interrupted:
            state = ["stopped in mid-count"]
        else:
            state = described_state(self.stats, len(Hypergraph(self._schedule.edges()).groups()))
        return f"<{type(self).__name__}({', '.join(options)}): {', '.join(state)}>"

    def precompile(self) -> None:
        """Compile all that its settings need. Otherwise its first event does, and no later one."""
        compile_ahead(missing_kernels(self.settings))
        if self._matching:
            load_matching()
        self._compiled = True

    @property
    def listings(self) -> Listings:
        """What a history takes besides the changes."""
        return self._shared.listings

    @property
    def on_occurrence(self) -> OnOccurrence | None:
        """Called once with each occurrence of a group that stands. Set it again after `load`."""
        return self._on_occurrence

    @on_occurrence.setter
    def on_occurrence(self, callback: OnOccurrence | None) -> None:
        if callback is not None and self._matching is None:
            self._start_matching()
        self._on_occurrence = callback

    def _ask_for_occurrences(
        self, callback: OnOccurrence | None, false_every: Duration | None
    ) -> None:
        if false_every is not None:
            self._false_every = parse_duration(false_every, "false_every", self.settings.unit)
        self.on_occurrence = callback

    def _start_matching(self) -> None:
        if not self.settings.whole_groups:
            raise InputError(NO_OCCURRENCES_OF_DT)
        if self.settings.scoring.sign < 0:
            raise InputError(
                "With direction 'under' a pair is known by what it does not do, so it has no "
                "occurrences to match. Leave out on_occurrence (--occurrences)."
            )
        # Events that have only waited for a scoring time are past.
        self._drain()
        self._consume(self._intake.release(), self._intake.watermark, closing=False)
        self._matching = StandingTemplates(self._shared, keyed=self._keyed)
        self._matching.bank.false_every = self._false_every
        for edge in self._schedule.edges():
            self._matching.put(edge, self._intake.watermark)
        self._compiled = False
        self._plan()

    @property
    def idle(self) -> bool:
        """Whether nothing waits, is remembered or stands: a new detector would do as well."""
        return self.next_due is None

    @property
    def next_due(self) -> int | None:
        """The next scoring time that matters if no event comes, in nanoseconds.

        `advance` to it, plus the lateness, has it scored.
        """
        looks = [self._schedule.next_look()]
        waiting = np.concatenate([self._intake.events[TIME], self._buffer.peek()[TIME]])
        if len(waiting):
            looks.append(next_multiple(int(waiting.min()), self.settings.every))
        if self._matching and (due := self._matching.bank.first_due) is not None:
            looks.append(next_multiple(due - 1, self.settings.every))
        return min((look for look in looks if look is not None), default=None)

    def _consume(self, events: Events, until: int, *, closing: bool) -> None:
        changes = self._schedule.run(events, until, closing=closing)
        self._announce(changes)
        if self._on_occurrence is None:
            self._matching = None
        elif self._matching:
            self._matching.take(events, changes, until, closing=closing)

    def _announce(self, changes: Iterable[Change]) -> None:
        self._news += map(self._earlier.follow, changes) if self.settings.whole_groups else changes

    def _quiet_until(self, time: int) -> int:
        look = next_multiple(time, self.settings.every)
        return min(look, self._matching.bank.quiet_until(time)) if self._matching else look

    def _plan(self) -> None:
        super()._plan()
        self._backlog = 2 * len(self._intake) + CHUNK

    def _start_afresh(self) -> None:
        """Let every edge go."""
        time = next_multiple(self._intake.watermark, self.settings.every)
        dated, edges = self._intake.tally.dated, Hypergraph(self._schedule.edges())
        for edge in edges:
            ending = None if edge.group is None else Ending("reset", edge.last_seen)
            self._announce([Change.of(edge, "disappeared", time, dated=dated, ending=ending)])
        self._schedule = self._make_schedule()
        if self._matching:
            self._matching.clear()

    def _end(self) -> None:
        self._schedule.end()
        if self._matching and (weak := warnings_on(self._matching.bank.counts(0)).get("weak")):
            self._shared.notices.add("weak", weak)

    def _symbols(self) -> int:
        return self._schedule.symbols()

    def _report(self, left_out: list[LeftOut]) -> None:
        super()._report(left_out)
        # One at a time, so that those behind a call that raises wait for the next.
        while self._on_occurrence is not None and self._matching and self._matching.undelivered:
            self._on_occurrence(self._matching.undelivered.popleft())

    def _differences(self, other: Self) -> list[str]:
        differences = super()._differences(other)
        if self._matching and other._matching:
            differences += self._matching.bank.differences(other._matching.bank)
        return differences

    def _take_over(self, other: Self) -> None:
        super()._take_over(other)
        self._false_every, self.on_occurrence = other._false_every, other.on_occurrence

    def _labels(self) -> list[int]:
        matched = self._matching.bank.labels() if self._matching else []
        return [*self._schedule.labels(), *matched, *super()._labels()]

    def _state(self) -> State:
        return super()._state() | {
            "schedule": self._schedule.state(),
            **({"earlier": earlier} if (earlier := self._earlier.state()) else {}),
            **({"listing_round": self.listings.round} if self.listings.wanted else {}),
            **({"matching": self._matching.state()} if self._matching else {}),
        }
