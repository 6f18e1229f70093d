"""The loop that joins a source, a detector and sinks."""

from __future__ import annotations

import logging
import math
import os
import threading
import time
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

import numpy as np

from streamhoi.core.base.errors import CheckpointError
from streamhoi.core.results.changes import Change
from streamhoi.history.carried import CarriedRows
from streamhoi.runtime.counters import Counters
from streamhoi.runtime.pacing import Paced
from streamhoi.runtime.pieces import Pieces
from streamhoi.runtime.recorder import Keeping, Recorder, standing_in
from streamhoi.runtime.rejects import Rejects
from streamhoi.runtime.shutdown import PATIENCE, Interrupted, interruptibly
from streamhoi.runtime.silence import Silence
from streamhoi.runtime.watchdog import Watchdog
from streamhoi.sources.base import Batch, Source
from streamhoi.sources.base.batches import NO_EVENTS, from_state, take, to_state

if TYPE_CHECKING:
    from streamhoi.core.base.coded import Symbol
    from streamhoi.core.base.durations import Duration
    from streamhoi.core.base.state import State
    from streamhoi.core.detector import Detector
    from streamhoi.core.keys.detector import KeyedDetector
    from streamhoi.core.results.occurrences import Occurrence
    from streamhoi.core.running import Runnable
    from streamhoi.history.known import KnownGroups
    from streamhoi.history.reader import History
    from streamhoi.runtime.checkpoints import Checkpoints
    from streamhoi.sinks.base import Destination, OccurrenceSink, Sink

log = logging.getLogger(__name__)

#: What a detector or a matcher returns, and what each step of its run gives.
News = TypeVar("News")
Report = TypeVar("Report")

#: Seconds between two reports of progress to the source, where there are no checkpoints.
_COMMIT_EVERY = 5.0
#: A sparse feed is not worth a step for each event.
_MOST_PIECES = 256


@dataclass(frozen=True, slots=True)
class Step:
    """What an observer is told at the start and after each batch, just before the sinks are."""

    #: The events, which may be none.
    batch: Batch
    changes: list[Change]
    #: After a restart this is the detector that the checkpoint held, with its edges standing.
    detector: Detector | KeyedDetector
    #: The bad records so far.
    skipped: int = 0
    #: False while a live source cannot be reached.
    healthy: bool = True
    #: The share read so far, or None if there is no known end.
    progress: float | None = None
    #: True in the last step of an input that has ended.
    ended: bool = False
    #: The changes that sinks have yet to deliver.
    backlog: int = 0
    #: The records that the source has yet to read, if it knows.
    behind: int | None = None
    #: The seconds by which a paced recording has fallen behind the clock.
    lag: float | None = None
    #: When this run saved its last checkpoint, in seconds since 1970.
    saved_at: float | None = None
    #: The known groups, by which `changes` are marked: a new object after each edit of their file.
    ignore: KnownGroups | None = None
    #: Gives the run's history. If it has none, the first call starts a temporary one.
    history: Callable[[], History] | None = None
    #: What the source says of its members, such as a spike sorter's "good".
    labels: Mapping[Symbol, str] = field(default_factory=dict)
    #: The counts of the run's changes, this step's included, and of what Prometheus was served.
    counters: Counters | None = None
    #: From any thread, also later: the seconds for which the run has been stalled, or 0.
    stalled: Callable[[], float] = lambda: 0.0


Observer: TypeAlias = Callable[[Step], None]


def watch(
    source: Source,
    detector: Detector | KeyedDetector,
    sinks: Iterable[Sink] = (),
    *,
    checkpoints: Checkpoints | None = None,
    rejects: Rejects | None = None,
    observers: Iterable[Observer] = (),
    stop: threading.Event | None = None,
    ignore: KnownGroups | None = None,
    idle: Duration | None = None,
    history: str | os.PathLike[str] | None = None,
    keep: Duration | None = None,
) -> Step:
    """Run `source` through `detector` into `sinks`, and return the last step.

    The source and the sinks are closed at the end.

    Args:
        checkpoints: Where the run is saved. If they hold an earlier run, that run goes on, and
            `detector` only says which settings and callbacks it has.
        rejects: Hears of late events, as the detector's own `on_late` does. Give the source the
            same one as its `on_bad_record`.
        observers: Each is called with every `Step`.
        stop: Set it to end the run in good order before the source ends.
        ignore: Known groups, whose changes are marked and raise no alert. If they were read from
            a file, it is read again when it changes.
        idle: After this long a silence of a live source, event time follows the wall clock.
        history, keep: The file of the run's `History`, and how far back that reaches. By default
            it lies among the checkpoints.
    """
    rejects = rejects or Rejects()
    parts = source, detector, (), checkpoints, rejects, idle
    keeping = Keeping.of(history, keep, checkpoints)
    run = Run(*parts, sinks=list(sinks), observers=list(observers), ignore=ignore, keeping=keeping)
    return deque(run.steps(stop or threading.Event()), maxlen=1)[0]


@dataclass
class Loop(ABC, Generic[News, Report]):
    """The parts of any run, as `watch` describes them, and how far it has come."""

    source: Source
    detector: Runnable[News]
    occurrence_sinks: Sequence[OccurrenceSink]
    checkpoints: Checkpoints | None
    rejects: Rejects
    idle: Duration | None
    due: float = 0.0
    saved_at: float | None = None
    #: Whether the detector is a saved one, whose input may have ended and grown since.
    resumed: bool = False
    carried: CarriedRows = field(default_factory=CarriedRows)
    #: The share of the input that the detector has had, or None if there is no known end.
    progress: float | None = None
    _pieces: Pieces = field(default_factory=Pieces)
    #: What the source has given, and a stop has kept from the detector.
    _unread: Batch = NO_EVENTS
    #: Whether the detector has been given something that the last checkpoint lacks.
    _unsaved: bool = False

    def __post_init__(self) -> None:
        self.watchdog = Watchdog(self.source)

    @abstractmethod
    def deliver(self, batch: Batch, news: list[News], *, ended: bool = False) -> Report:
        """Hand on what a batch has brought, and say how the run stands."""

    @property
    def destinations(self) -> Sequence[Destination]:
        """All its sinks."""
        return self.occurrence_sinks

    def steps(self, stop: threading.Event) -> Generator[Report, None, None]:
        """Run. No checkpoint covers a step until the next one is asked for."""
        self.detector.precompile()
        with self.source, ExitStack() as stack:
            silence = None if self.idle is None else Silence(self.idle, self.source)
            self.open(stack)
            stack.enter_context(self.watchdog)
            self.progress = self.progress if len(self._unread) else self.source.progress()
            # Without a first checkpoint, a restart would not know where this run began to write.
            self.settle()
            yield self.deliver(NO_EVENTS, [])
            # A source that was interrupted cannot say where it stands. The last checkpoint holds.
            with suppress(Interrupted):
                for arrived in self._arrivals():
                    batch = silence.timed(arrived, self.detector) if silence else arrived
                    yield from self._work_through(batch, stop)
                    if stop.is_set():
                        break
                    if time.monotonic() >= self.due:
                        self.settle()
                else:
                    self.progress = self.source.progress()
                    yield self.deliver(NO_EVENTS, self.detector.flush(), ended=True)
                for sink in self.destinations:
                    sink.drain()
                self.settle()

    def _arrivals(self) -> Iterator[Batch]:
        """The batches. A stop need not wait for a slow file, if no work would be done twice."""
        if len(self._unread):
            yield self._unread
        is_finite = self.source.progress() is not None
        yield from interruptibly(self.watchdog.batches(), lambda: is_finite and not self._unsaved)

    def _work_through(self, batch: Batch, stop: threading.Event) -> Iterator[Report]:
        """Deal with a batch. If that goes on long after `stop`, its rest is left `_unread`."""
        self._unsaved |= bool(self.checkpoints and (len(batch) or batch.until is not None))
        self._unread, done, deadline = NO_EVENTS, 0, math.inf
        before, after = self.progress or 0.0, self.source.progress()
        for piece in self._pieces.of(batch, self._cuts(batch)):
            done += len(piece)
            left = 1 - done / len(batch) if len(batch) else 0
            self.progress = after and after - (after - before) * left
            yield self.deliver(piece, self.detect(piece))
            self.watchdog.hear_progress()
            if stop.is_set():
                deadline = min(deadline, time.monotonic() + PATIENCE)
            if done < len(batch) and time.monotonic() >= deadline:
                self._unread = take(batch, slice(done, None))
                return

    def open(self, stack: ExitStack) -> None:
        """Open every part, at the place that the last checkpoint gives."""
        saved = stack.enter_context(self.checkpoints).load() if self.checkpoints else None
        if saved:
            self._resume(saved)
        self.prepare(stack, saved or {})
        self._share(stack, "on_late", self.rejects.late)
        stack.enter_context(closing(self.rejects)).open(saved["rejects"] if saved else None)
        for name, sink in self._named_sinks().items():
            stack.enter_context(closing(sink)).open(saved["sinks"].get(name) if saved else None)

    def prepare(self, stack: ExitStack, saved: State) -> None:
        """Open what may yet refuse the run, before any sink has emptied its file."""

    def _share(self, stack: ExitStack, callback: str, hear: Callable[[Any], None]) -> None:
        """Until `stack` closes, `hear` is told all that the caller's own `callback` is."""
        own = getattr(self.detector, callback)

        def tell_both(news: object) -> None:
            hear(news)
            if own:
                own(news)

        setattr(self.detector, callback, tell_both)
        stack.callback(lambda: setattr(self.detector, callback, own))

    def _resume(self, saved: State) -> None:
        place = str(self.checkpoints)
        if saved["keyed"] != self.detector.keyed:
            raise CheckpointError(
                f"{place} was made {'with' if saved['keyed'] else 'without'} keys (--key). "
                "Use the settings that it was made with, or a new folder."
            )
        self.detector, self.resumed = self.detector.resumed(saved["detector"], place), True
        if "paced" in saved["source"] and not isinstance(self.source, Paced):
            raise CheckpointError(f"{place} was made with --speed. Give it again, at any value.")
        self.source.seek(saved["source"])
        if unread := saved.get("unread"):
            self._unread = replace(from_state(unread), until=next(iter(unread["until"]), None))
            self.progress = unread["progress"]
        if "carried" in saved:
            self.carried.restore(saved["carried"])
        log.info("Resuming from %s, after %s events.", place, f"{self.detector.stats.read:,}")
        for name in self._named_sinks().keys() - saved["sinks"].keys():
            log.warning("%s is new to this run: it gets only the changes from here on.", name)
        for name in saved["sinks"].keys() - self._named_sinks().keys():
            log.warning("%s is no longer part of this run: it gets no more changes.", name)

    def _named_sinks(self) -> dict[str, Destination]:
        named, seen = {}, Counter[str]()
        for sink in self.destinations:
            seen[sink.name] += 1
            named[sink.name if seen[sink.name] == 1 else f"{sink.name} {seen[sink.name]}"] = sink
        return named

    def _cuts(self, batch: Batch) -> list[int]:
        """The rows before which a piece of the batch must end."""
        return []

    def detect(self, batch: Batch) -> list[News]:
        # `streamhoi --help` need not wait for numba.
        from streamhoi.core.running import take_batch

        if len(batch) and self.resumed:
            self.detector.reopen()
            self.resumed = False
        if batch.carried:
            self._carry(batch)
        return take_batch(self.detector, batch)

    def _carry(self, batch: Batch) -> None:
        """Keep the carried values for as long as the detector keeps their events."""
        if (now := self.detector.scored_at) is not None:
            self.carried.forget(now - self.detector.settings.memory)
        self.carried.add(batch)

    def _send(self, occurrences: Sequence[Occurrence]) -> None:
        for sink in self.occurrence_sinks:
            sink.write(occurrences)
        self.rejects.flush()

    def positions(self) -> State:
        """Make all that was written durable, and say where each part stands."""
        until = np.array([] if self._unread.until is None else [self._unread.until])
        unread = to_state(self._unread) | {"until": until, "progress": self.progress}
        return {
            **({"unread": unread} if len(self._unread) else {}),
            "sinks": {name: sink.position() for name, sink in self._named_sinks().items()},
            "rejects": self.rejects.position(),
            "source": self.source.position(),
            "keyed": self.detector.keyed,
            **({"carried": self.carried.state()} if self.carried.names else {}),
        }

    def settle(self) -> None:
        """Make the work so far safe, and only then tell the source that it is."""
        pause = _COMMIT_EVERY
        if self.checkpoints:
            state, began = self.positions(), time.monotonic()
            self.checkpoints.save(state | {"detector": self.detector.to_bytes()})
            pause = self.checkpoints.pause(time.monotonic() - began)
            self.saved_at, self._unsaved = time.time(), False
            for sink in self.destinations:
                sink.commit()
        if self.checkpoints or not len(self._unread):
            self.source.commit()
        self.due = time.monotonic() + pause


@dataclass(kw_only=True)
class Run(Loop[Change, Step]):
    """The run of a detector."""

    detector: Detector | KeyedDetector = field(kw_only=False)
    sinks: Sequence[Sink]
    observers: Sequence[Observer]
    ignore: KnownGroups | None
    keeping: Keeping = field(default_factory=Keeping)
    _recorder: Recorder | None = None
    _counters: Counters = field(default_factory=Counters)
    #: Those that the sinks have yet to be given.
    occurrences: list[Occurrence] = field(default_factory=list)

    @property
    def destinations(self) -> Sequence[Destination]:
        return [*self.sinks, *self.occurrence_sinks]

    def open(self, stack: ExitStack) -> None:
        if self.occurrence_sinks:
            self._share(stack, "on_occurrence", self.occurrences.append)
        if hear := self.detector.on_occurrence:
            self.detector.on_occurrence = lambda each: hear(self.carried.attach(each))
            stack.callback(lambda: setattr(self.detector, "on_occurrence", hear))
        super().open(stack)
        if self.resumed:
            self._remind_sinks()

    def prepare(self, stack: ExitStack, saved: State) -> None:
        self._opened = stack
        self._counters = Counters(self.checkpoints.folder if self.checkpoints else None, saved)
        if self.keeping.path:
            self._history(saved.get("history"))

    def detect(self, batch: Batch) -> list[Change]:
        if self.ignore is not None and (edited := self.ignore.latest()) is not self.ignore:
            # A checkpoint follows at once, as no replay could tell when the edit came.
            self.ignore, self.due = edited, 0.0
            self._remind_sinks()
        return super().detect(batch)

    def _standing(self) -> list[Change]:
        return self._marked(standing_in(self.detector))

    def _remind_sinks(self) -> None:
        """Tell the sinks what stands, since other groups than before may now deserve an alert."""
        if self.detector.scored_at is not None:
            standing = self._standing()
            for sink in self.sinks:
                sink.resume(standing)

    def _history(self, position: State | None = None) -> History:
        """It starts when it is first asked for."""
        if self._recorder is None:
            self._recorder = Recorder(self.keeping, self.detector, position, self._standing())
            self._opened.callback(self._recorder.close)
        return self._recorder.history

    def positions(self) -> State:
        lasting = self.keeping.path and self._recorder
        history = {"history": lasting.position()} if lasting else {}
        return super().positions() | history | self._counters.state()

    def _marked(self, changes: list[Change]) -> list[Change]:
        return changes if self.ignore is None else self.ignore.mark(changes)

    def _cuts(self, batch: Batch) -> list[int]:
        """Observers can then ask about a group while the window holds it."""
        settings = self.detector.settings
        if not (settings.whole_groups and self.observers):
            return []
        reached = np.maximum.accumulate(batch.times.view(np.int64))
        halves = reached // max(1, settings.span // 2)
        cuts: list[int] = (np.flatnonzero(np.diff(halves)) + 1).tolist()
        return cuts[:: len(cuts) // _MOST_PIECES + 1]

    def deliver(self, batch: Batch, news: list[Change], *, ended: bool = False) -> Step:
        changes = self._marked(news)
        self._counters.count(changes)
        if self._recorder:
            self._recorder.record(changes, self.carried, ended=ended)
        step = Step(
            batch,
            changes,
            self.detector,
            skipped=self.rejects.skipped,
            healthy=self.source.healthy,
            progress=self.progress,
            ended=ended,
            backlog=sum(sink.backlog for sink in self.sinks),
            behind=self.source.behind(),
            lag=self.source.lag if isinstance(self.source, Paced) else None,
            saved_at=self.saved_at,
            ignore=self.ignore,
            history=self._history,
            labels=self.source.labels(),
            counters=self._counters,
            stalled=self.watchdog.stalled,
        )
        for observer in self.observers:
            observer(step)
        for sink in self.sinks:
            sink.write(changes)
        self._send(self.occurrences)
        self.occurrences.clear()
        return step
