"""What a detector and a matcher share: the path from events as they arrive to events in order."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, Self, TypeVar

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, KEY, SYMBOL, TIME, Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import Time, parse_time
from streamhoi.core.base.errors import CheckpointError, InputError, StreamhoiError
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.callbacks import OnLate, OnWarning, late_events, warn
from streamhoi.core.events.buffer import MOST_VALUES, Buffer
from streamhoi.core.events.clock import NEVER
from streamhoi.core.events.clock_switch import Switch
from streamhoi.core.events.clock_warnings import ClockWarnings
from streamhoi.core.events.forerunners import SourceLabels
from streamhoi.core.events.intake import Intake, LeftOut, Stats
from streamhoi.core.events.labels import Names
from streamhoi.core.events.notices import Notices
from streamhoi.core.events.shared import Shared
from streamhoi.core.saving import Saveable
from streamhoi.core.schedule import next_multiple

#: What its calls return: changes, or occurrences.
News = TypeVar("News")


class Consumer(Saveable, Generic[News]):
    """Events go through a buffer and the intake, and a subclass makes news of them."""

    _noun = "detector"
    #: So many events that wait are consumed though they bring no news.
    _backlog: float = math.inf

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
        self._intake = Intake(settings, rows, self._switch_clock, self._ran_ahead)
        names = saved["names"] if saved else ()
        self._names = Names(settings.limits.symbol_length, names, keeps_contexts=not settings.dt)
        if saved:
            self._intake.restore(saved["intake"])
        self._shared = Shared(settings, self._names, Notices(), self._intake.tally)
        self._begin(saved)
        self._clock_warnings = ClockWarnings(self._names, self._shared.notices, key)
        #: What no call has returned yet.
        self._news: list[News] = []
        self._interrupted = self._compiled = False
        self._plan()

    @abstractmethod
    def _begin(self, saved: State | None) -> None:
        """Make what takes the events: empty, or as it was saved."""

    @abstractmethod
    def _consume(self, events: Events, until: int, *, closing: bool) -> None:
        """Take the new events before `until`, and add to the news. If `closing`, none follows."""

    @abstractmethod
    def _quiet_until(self, time: int) -> int:
        """The first time at which there could be news, once it has every event before `time`."""

    @abstractmethod
    def _start_afresh(self) -> None:
        """Hear that time goes far back."""

    @abstractmethod
    def _end(self) -> None:
        """Hear that the input has ended."""

    @abstractmethod
    def _symbols(self) -> int:
        """The number of symbols that it knows."""

    @abstractmethod
    def precompile(self) -> None:
        """Compile all that it needs, and set `_compiled`."""

    @property
    def keyed(self) -> bool:
        """Whether its events have keys."""
        return self._keyed

    def advance(self, time: Time) -> list[News]:
        """Say that event time has reached `time`, though no event does."""
        nanoseconds, dated = parse_time(time, "advance", self.settings.unit)

        def pass_time() -> list[LeftOut]:
            self._intake.tally.dated |= dated
            return self._admit_waiting() + self._intake.advance(nanoseconds)

        return self._proceed(pass_time)

    def flush(self) -> list[News]:
        """Say that the input has ended: release every event, and score once more."""

        def end() -> list[LeftOut]:
            left_out = self._admit_waiting() + self._intake.end()
            self._close()
            self._end()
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
        return tally.stats(self.scored_at, self._symbols())

    @property
    def scored_at(self) -> int | None:
        """The latest scoring time that has passed, in nanoseconds."""
        watermark, every = self._intake.watermark, self.settings.every
        return None if watermark == NEVER else watermark // every * every

    def resumed(self, data: bytes, place: str) -> Self:
        """The one that `to_bytes` saved, with the callbacks and limits of this one.

        It must have been made with the same settings. `place` names the data in errors.
        """
        saved = self.from_bytes(data, place, limits=self.settings.limits)
        if differences := saved._differences(self):
            raise CheckpointError(
                f"{place} was made with other settings: {'; '.join(differences)}. "
                "Use the settings that it was made with, or a new folder."
            )
        saved._take_over(self)
        return saved

    def _differences(self, other: Self) -> list[str]:
        return self.settings.differences(other.settings)

    def _take_over(self, other: Self) -> None:
        """Take from `other` what is never saved."""
        self.on_late, self.on_warning = other.on_late, other.on_warning

    def _take_one(
        self, time: Time, symbol: Symbol, context: Symbol | None, key: tuple[int, ...] = ()
    ) -> list[News]:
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

    def _take_many(self, events: Events, dated: bool, contextual: bool) -> list[News]:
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
        """Empty the buffer, whose events bring no news."""
        self._check_whole()
        if self._buffer.values:
            self._news = self._proceed(self._admit_waiting)

    def _proceed(self, take_in: Callable[[], list[LeftOut]]) -> list[News]:
        """Take something in, score at every time that has become due, and tell the user.

        If this is cut short, the detector refuses to go on. Only an error in a callback leaves it
        whole, and the next call then returns the news.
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
                self._names.prune(self._labels() + self._intake.forerunners.labels)
            due = self._boundary + self.settings.lateness
            self._buffer.allow(self._intake.watermark, min(due, self._intake.trusted))
            news, self._news = self._news, []
            return news
        except BaseException as error:
            self._interrupted |= not isinstance(error, Exception)
            self._buffer.allow(NEVER, NEVER)
            raise

    def _score(self, *, closing: bool = False) -> None:
        intake = self._intake
        if closing or intake.watermark >= self._boundary or len(intake) >= self._backlog:
            self._consume(intake.release(), intake.watermark, closing=closing)
            self._plan()

    def _close(self) -> None:
        """Score at the time after the last event."""
        intake = self._intake
        if (last := intake.tally.last_time) is not None:
            intake.close(max(next_multiple(last, self.settings.every), intake.frontier))
        self._score(closing=last is not None)

    def _switch_clock(self, switch: Switch, afresh: bool) -> None:
        """Say why. If time goes far back, score once more and begin again."""
        self._clock_warnings.switched(switch, afresh)
        if afresh:
            self._close()
            self._start_afresh()
            self._boundary = NEVER

    def _ran_ahead(self, leads: dict[SourceLabels, int]) -> None:
        self._clock_warnings.ran_ahead(leads, self.settings.leap)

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
        """Note when the events must next be consumed."""
        self._boundary = self._quiet_until(self._intake.watermark)
        self._buffer.allow(NEVER, NEVER)

    def _check_whole(self) -> None:
        if self._interrupted:
            raise StreamhoiError(
                f"This {self._noun} was stopped in mid-count, by a limit or an interrupt, so its "
                "counts cannot be trusted. Make a new one, or load the last one that was saved."
            )

    def _labels(self) -> list[int]:
        waiting = self._intake.named[SYMBOL :: 1 if self._names.keeps_contexts else KEY - SYMBOL]
        labels: list[int] = np.unique(waiting).tolist()
        return labels

    def _state(self) -> State:
        self._drain()
        return {
            "key": self._key,
            "names": self._names.among(self._labels()),
            "intake": self._intake.state(),
        }
