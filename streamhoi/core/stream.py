"""What `Detector` and `KeyedDetector` share: taking events in, and saving and loading."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from streamhoi.core import state as checkpoint
from streamhoi.core.arrays import KEY, SYMBOL, TIME, Events
from streamhoi.core.changes import Change
from streamhoi.core.coded import Symbol
from streamhoi.core.diagnostics import Notices
from streamhoi.core.durations import SECOND, Time, parse_time
from streamhoi.core.engine import CHUNK, Shared
from streamhoi.core.errors import CheckpointError, InputError, StreamhoiError, StreamhoiWarning
from streamhoi.core.intake import NEVER, Intake, LateEvent, Stats
from streamhoi.core.labels import Names, check_symbol, label_of
from streamhoi.core.schedule import Schedule, next_multiple
from streamhoi.core.settings import Limits, Settings

OnLate = Callable[[LateEvent], None]
OnWarning = Callable[[str], None]

_BUFFERED_VALUES = 3 * 2**15


def warn(message: str) -> None:
    """What a detector does with a warning, unless it is given `on_warning`."""
    warnings.warn(message, StreamhoiWarning, stacklevel=2)


class Stream(ABC):
    """Events go through a buffer, the intake and a schedule, and come out as changes."""

    #: The rows of `Events` that this kind of detector has.
    _rows: ClassVar[int]
    _schedule: Schedule
    #: A single event from `_earliest` up to `_latest` is neither late nor makes anything due.
    _earliest: int
    _latest: int

    #: Called with each event that is late or wild.
    on_late: OnLate | None = None
    #: Called with each warning. Without it they go to `warnings.warn`.
    on_warning: OnWarning | None = None

    def _start(
        self, settings: Settings, key: Symbol | None, saved: checkpoint.State | None = None
    ) -> None:
        if not settings.span:
            raise InputError("window is None. Give Rolling('60s') or Decay(half_life='30s').")
        self.settings, self._key = settings, key
        self._intake = Intake(settings, self._rows)
        self._names = Names(settings.limits.symbol_length, saved["names"] if saved else ())
        if saved:
            self._intake.restore(saved["intake"])
        self._shared = Shared(settings, self._names, Notices(), self._intake.tally)
        self._schedule = self._make_schedule()
        if saved:
            self._schedule.restore(saved["schedule"])
        #: Single events, flat, that cannot bring a change and so can wait for others.
        self._buffer: list[int] = []
        self._interrupted = False
        self._plan()

    @abstractmethod
    def _make_schedule(self) -> Schedule: ...

    def advance(self, time: Time) -> list[Change]:
        """Say that event time has reached `time`, though no event does."""
        nanoseconds, dated = parse_time(time, "advance", self.settings.unit)
        changes = self._drain()
        self._intake.tally.dated |= dated
        self._intake.advance(nanoseconds)
        return changes + self._proceed()

    def flush(self) -> list[Change]:
        """Say that the input has ended: release every event, and score once more."""
        changes = self._drain()
        intake, every = self._intake, self.settings.every
        wild = intake.end()
        if intake.tally.last_time is not None:
            intake.close(max(next_multiple(intake.tally.last_time, every), intake.frontier))
        self._report(wild[:, :0], wild)
        changes += self._proceed()
        self._schedule.end()
        self._give_warnings()
        return changes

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
        self._drain()
        return self._intake.tally.stats(self.scored_at, self._schedule.symbols())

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
        self._drain()
        looks = [self._schedule.next_look()]
        if len(self._intake):
            looks.append(next_multiple(int(self._intake.events[TIME].min()), self.settings.every))
        return min((look for look in looks if look is not None), default=None)

    def _take_one(
        self, time: Time, symbol: Symbol, context: Symbol | None, key: tuple[int, ...] = ()
    ) -> list[Change]:
        nanoseconds, dated = parse_time(time, "update", self.settings.unit)
        label = self._names.label(symbol, "update")
        tally, place = self._intake.tally, 0
        if context is not None:
            place = label_of(check_symbol(context, "update", "context", self._names.longest))
        if tally.contextual is not (context is not None):
            tally.expect_contexts(context is not None, "update")
        if dated:
            tally.dated = True
        self._buffer += (nanoseconds, label, place, *key)
        if self._earliest <= nanoseconds < self._latest and len(self._buffer) < _BUFFERED_VALUES:
            if nanoseconds - self._lateness > self._earliest:
                self._earliest = nanoseconds - self._lateness
            return []
        return self._drain()

    def _take_many(self, events: Events, dated: bool, contextual: bool) -> list[Change]:
        if not events.shape[1]:
            return []
        self._intake.tally.expect_contexts(contextual, "update_many")
        self._intake.tally.dated |= dated
        if self._buffer:
            events = np.concatenate([self._take_buffer(), events], axis=1)
        return self._admit(events)

    def _take_buffer(self) -> Events:
        buffer, self._buffer = self._buffer, []
        return np.array(buffer, np.int64).reshape(-1, self._rows).T.copy()

    def _drain(self) -> list[Change]:
        return self._admit(self._take_buffer()) if self._buffer else []

    def _admit(self, events: Events) -> list[Change]:
        self._report(*self._intake.admit(events))
        return self._proceed()

    def _report(self, late: Events, wild: Events) -> None:
        if self.on_late is None:
            self._shared.notices.left_out(late.shape[1], wild.shape[1])
            return
        for events in (late, wild):
            for event in events.T.tolist():
                self.on_late(
                    LateEvent(
                        time=event[TIME] / SECOND,
                        symbol=self._names[event[SYMBOL]],
                        key=self._names[event[KEY]] if len(event) > KEY else self._key,
                        cause="late" if events is late else "wild",
                    )
                )

    def _proceed(self) -> list[Change]:
        """Score at every time that has become due."""
        self._check_whole()
        changes = []
        intake = self._intake
        if intake.watermark >= self._boundary or len(intake) >= self._backlog:
            self._interrupted = True
            changes = self._schedule.run(intake.release(), intake.watermark)
            self._interrupted = False
            self._plan()
        self._earliest = intake.watermark
        self._latest = min(self._boundary + self._lateness, intake.trusted)
        if self._names.crowded:
            self._names.prune(self._labels())
        self._give_warnings()
        return changes

    def _plan(self) -> None:
        """Note when the schedule must next be run."""
        self._boundary = next_multiple(self._intake.watermark, self.settings.every)
        self._backlog = 2 * len(self._intake) + CHUNK
        self._lateness = self.settings.lateness
        self._earliest = self._latest = NEVER

    def _check_whole(self) -> None:
        if self._interrupted:
            raise StreamhoiError(
                "This detector was stopped in mid-count, by a limit or an interrupt, so its counts "
                "cannot be trusted. Make a new one, or load the last one that was saved."
            )

    def _give_warnings(self) -> None:
        for message in self._shared.notices.take(self._intake.tally):
            (self.on_warning or warn)(message)

    def _labels(self) -> list[int]:
        waiting = self._intake.events[SYMBOL :: KEY - SYMBOL]
        return [*self._schedule.labels(), *np.unique(waiting).tolist()]

    def to_bytes(self) -> bytes:
        """The whole state, in the versioned checkpoint format. Callbacks are not part of it."""
        self._drain()
        self._check_whole()
        return checkpoint.encode(
            {
                "keyed": self._rows > KEY,
                "key": self._key,
                "settings": self.settings.to_dict(),
                "names": self._names.among(self._labels()),
                "intake": self._intake.state(),
                "schedule": self._schedule.state(),
            }
        )

    @classmethod
    def from_bytes(
        cls, data: bytes, place: str = "The saved detector", *, limits: Limits | None = None
    ) -> Self:
        """The detector that `to_bytes` saved. `place` names the data in errors.

        The limits on size in `limits` replace the saved ones.
        """
        saved = checkpoint.decode(bytes(data), place)
        if saved.get("keyed") != (cls._rows > KEY):
            holds = {True: "a KeyedDetector", False: "a Detector", None: "no detector"}
            raise CheckpointError(
                f"{place} holds {holds[saved.get('keyed')]}, not a {cls.__name__}. "
                "Load it with what saved it."
            )
        detector = cls.__new__(cls)
        settings = Settings.from_dict(saved["settings"])
        if limits is not None:
            settings = replace(settings, limits=replace(limits, leap=settings.limits.leap))
        detector._start(settings, saved["key"], saved)
        return detector

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state to a file, atomically."""
        checkpoint.write_atomically(Path(path), self.to_bytes())

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, limits: Limits | None = None) -> Self:
        """The detector that `save` wrote. It goes on exactly as the saved one would have."""
        return cls.from_bytes(Path(path).read_bytes(), str(path), limits=limits)
