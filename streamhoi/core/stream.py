"""What `Detector` and `KeyedDetector` share: the path from events to changes."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, KEY, SYMBOL, TIME, Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import Time, parse_time
from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.core.base.jit.ahead import compile_ahead
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.callbacks import OnLate, OnWarning, late_events, warn
from streamhoi.core.describing import described_options, described_state
from streamhoi.core.engine import CHUNK
from streamhoi.core.events.buffer import MOST_VALUES, Buffer
from streamhoi.core.events.clock import NEVER
from streamhoi.core.events.clock_switch import Switch
from streamhoi.core.events.clock_warnings import ClockWarnings
from streamhoi.core.events.intake import Intake, LeftOut, Stats
from streamhoi.core.events.labels import Names
from streamhoi.core.events.notices import Notices
from streamhoi.core.events.shared import Shared
from streamhoi.core.needs import missing_kernels
from streamhoi.core.results.changes import Change, Ending
from streamhoi.core.results.earlier import EarlierGroups
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.core.saving import Saveable
from streamhoi.core.schedule import Schedule, next_multiple


class Stream(Saveable):
    """Events go through a buffer, the intake and a schedule, and come out as changes."""

    _schedule: Schedule

    #: Called with each event that is late or wild.
    on_late: OnLate | None = None
    #: Called with each warning. Without it they go to `warnings.warn`.
    on_warning: OnWarning | None = None

    def _start(self, settings: Settings, key: Symbol | None, saved: State | None = None) -> None:
        if not settings.span:
            raise InputError(
                "window is None. Say how much of the past to remember, as in window='60s' or "
                "window=Decay(half_life='30s')."
            )
        self.settings, self._key = settings, key
        rows = 1 + (KEY if self._keyed else CONTEXT)
        self._buffer = Buffer(rows)
        self._intake = Intake(settings, rows, self._switch_clock)
        names = saved["names"] if saved else ()
        self._names = Names(settings.limits.symbol_length, names, keeps_contexts=not settings.dt)
        if saved:
            self._intake.restore(saved["intake"])
        self._shared = Shared(settings, self._names, Notices(), self._intake.tally)
        self._schedule = self._make_schedule()
        if saved:
            self._schedule.restore(saved["schedule"])
        self._earlier = EarlierGroups(saved.get("earlier", ()) if saved else ())
        self._clock_warnings = ClockWarnings(self._names, self._shared.notices, key)
        #: Changes that no call has returned yet.
        self._news: list[Change] = []
        self._interrupted = self._compiled = False
        self._plan()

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
        self._compiled = True

    def advance(self, time: Time) -> list[Change]:
        """Say that event time has reached `time`, though no event does."""
        nanoseconds, dated = parse_time(time, "advance", self.settings.unit)

        def pass_time() -> list[LeftOut]:
            self._intake.tally.dated |= dated
            return self._admit_waiting() + self._intake.advance(nanoseconds)

        return self._proceed(pass_time)

    def flush(self) -> list[Change]:
        """Say that the input has ended: release every event, and score once more."""

        def end() -> list[LeftOut]:
            left_out = self._admit_waiting() + self._intake.end()
            self._close()
            self._schedule.end()
            return left_out

        return self._proceed(end)

    def reopen(self) -> None:
        """Say that more input follows a `flush`, so that it is not late for the closing look.

        If events do come before that scoring time, it is scored again.
        """
        self._drain()
        self._intake.reopen(self.settings.every)
        self._plan()

    @property
    def stats(self) -> Stats:
        """Counts of the events so far. Duplicates are found at the next scoring time."""
        waiting = self._buffer.peek()[TIME]
        tally = replace(self._intake.tally, read=self._intake.tally.read + len(waiting))
        tally.cover(waiting)
        return tally.stats(self.scored_at, self._schedule.symbols())

    @property
    def scored_at(self) -> int | None:
        """The latest scoring time that has passed, in nanoseconds."""
        watermark, every = self._intake.watermark, self.settings.every
        return None if watermark == NEVER else watermark // every * every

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
        return min((look for look in looks if look is not None), default=None)

    def _take_one(
        self, time: Time, symbol: Symbol, context: Symbol | None, key: tuple[int, ...] = ()
    ) -> list[Change]:
        settings, buffer, tally = self.settings, self._buffer, self._intake.tally
        nanoseconds, dated = parse_time(time, "update", settings.unit)
        label = self._names.label(symbol, "update")
        context_label = 0 if context is None else self._names.context_label(context, "update")
        if tally.contextual is not (context is not None):
            tally.expect_contexts(context is not None, "update")
        if dated:
            tally.dated = True
        values = buffer.values
        values += (
            (nanoseconds, label, context_label, *key)
            if key
            else (nanoseconds, label, context_label)
        )
        if buffer.earliest <= nanoseconds < buffer.latest and len(values) < MOST_VALUES:
            if (watermark := nanoseconds - settings.lateness) > buffer.earliest:
                buffer.earliest = watermark
            return []
        return self._proceed(self._admit_waiting)

    def _take_many(self, events: Events, dated: bool, contextual: bool) -> list[Change]:
        if not events.shape[1]:
            return []
        self._intake.tally.expect_contexts(contextual, "update_many")

        def admit() -> list[LeftOut]:
            self._intake.tally.dated |= dated
            return self._admit_waiting() + self._intake.admit(events)

        return self._proceed(admit)

    def _admit_waiting(self) -> list[LeftOut]:
        return self._intake.admit(self._buffer.take()) if self._buffer.values else []

    def _drain(self) -> None:
        """Empty the buffer, whose events bring no change."""
        self._check_whole()
        if self._buffer.values:
            self._news = self._proceed(self._admit_waiting)

    def _proceed(self, take_in: Callable[[], list[LeftOut]]) -> list[Change]:
        """Take something in, score at every time that has become due, and tell the user.

        If this is cut short, the detector refuses to go on. Only an error in a callback leaves it
        whole, and the next call then returns the changes.
        """
        self._check_whole()
        if not self._compiled:
            self.precompile()
        try:
            self._interrupted = True
            self._buffer.allow(NEVER, NEVER)
            left_out = take_in()
            self._score()
            self._interrupted = False
            self._report(left_out)
            if self._names.crowded:
                self._names.prune(self._labels())
            due = self._boundary + self.settings.lateness
            self._buffer.allow(self._intake.watermark, min(due, self._intake.trusted))
            changes, self._news = self._news, []
            return changes
        except BaseException as error:
            self._interrupted |= not isinstance(error, Exception)
            self._buffer.allow(NEVER, NEVER)
            raise

    def _score(self, *, closing: bool = False) -> None:
        intake = self._intake
        if closing or intake.watermark >= self._boundary or len(intake) >= self._backlog:
            self._announce(self._schedule.run(intake.release(), intake.watermark, closing=closing))
            self._plan()

    def _announce(self, changes: Iterable[Change]) -> None:
        self._news += map(self._earlier.follow, changes) if self.settings.whole_groups else changes

    def _close(self) -> None:
        """Score at the time after the last event."""
        intake = self._intake
        if (last := intake.tally.last_time) is not None:
            intake.close(max(next_multiple(last, self.settings.every), intake.frontier))
        self._score(closing=last is not None)

    def _switch_clock(self, switch: Switch, afresh: bool) -> None:
        """Say why. If time goes far back, score once more, let every edge go, and begin again."""
        self._clock_warnings.switched(switch, afresh)
        if not afresh:
            return
        self._close()
        time = next_multiple(self._intake.watermark, self.settings.every)
        dated, edges = self._intake.tally.dated, Hypergraph(self._schedule.edges())
        for edge in edges:
            ending = None if edge.group is None else Ending("reset", edge.last_seen)
            self._announce([Change.of(edge, "disappeared", time, dated=dated, ending=ending)])
        self._schedule = self._make_schedule()
        self._boundary = NEVER

    def _report(self, left_out: list[LeftOut]) -> None:
        notices = self._shared.notices
        for some in left_out:
            self._clock_warnings.leapt(some.wild, some.leaps)
            if self.on_late is None:
                notices.left_out(some.late.shape[1], some.wild.shape[1])
                continue
            for event in late_events(some, self._names, self._key):
                self.on_late(event)
        for message in notices.take(self._intake.tally):
            (self.on_warning or warn)(message)

    def _plan(self) -> None:
        """Note when the schedule must next be run."""
        self._boundary = next_multiple(self._intake.watermark, self.settings.every)
        self._backlog = 2 * len(self._intake) + CHUNK
        self._buffer.allow(NEVER, NEVER)

    def _check_whole(self) -> None:
        if self._interrupted:
            raise StreamhoiError(
                "This detector was stopped in mid-count, by a limit or an interrupt, so its counts "
                "cannot be trusted. Make a new one, or load the last one that was saved."
            )

    def _labels(self) -> list[int]:
        waiting = self._intake.named[SYMBOL :: 1 if self._names.keeps_contexts else KEY - SYMBOL]
        return [*self._schedule.labels(), *np.unique(waiting).tolist()]

    def _state(self) -> State:
        self._drain()
        return {
            "key": self._key,
            "names": self._names.among(self._labels()),
            "intake": self._intake.state(),
            "schedule": self._schedule.state(),
            **({"earlier": earlier} if (earlier := self._earlier.state()) else {}),
        }
