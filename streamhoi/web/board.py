"""What the loop's thread publishes and the server's thread reads.

A detector is not thread-safe, so only the loop's thread ever touches it. The server sees frozen
snapshots and the history, and leaves its questions in a queue. The loop never waits for a reader.
"""

from __future__ import annotations

import json
import queue
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeAlias

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.keys.detector import KeyedDetector
from streamhoi.core.results.hypergraph import Edge, Hypergraph, identity
from streamhoi.history.asking import structure_of
from streamhoi.history.selection import Selection
from streamhoi.history.writer import HistoryWriter
from streamhoi.presentation.kept_warnings import KeptWarnings
from streamhoi.runtime.counters import Counters
from streamhoi.runtime.metrics import Health, HealthGauge
from streamhoi.runtime.recorder import Keeping, Recorder, standing_in
from streamhoi.runtime.watchdog import stalled_since
from streamhoi.web.cursors import Cursors

if TYPE_CHECKING:
    from streamhoi.core.base.settings import Settings
    from streamhoi.core.detector import Detector
    from streamhoi.history.known import KnownGroups
    from streamhoi.history.reader import History
    from streamhoi.runtime.loop import Step

Answer: TypeAlias = Future[Any]
Question: TypeAlias = Callable[["Detector | KeyedDetector"], object]

_EDGES_STREAMED = 2_000
#: Seconds after which the loop takes up no further question. The rest wait for its next turn.
_ANSWERING = 0.25


@dataclass(frozen=True)
class Look:
    """What stood at one scoring time. Its views are made when a reader first asks, and once."""

    time: float | None = None
    graph: Hypergraph = field(default_factory=Hypergraph)
    #: None if the feed has no keys.
    keys: tuple[Symbol, ...] | None = None
    #: The known groups by which the edges are marked.
    ignore: KnownGroups | None = None
    _streamed: dict[str | None, str] = field(default_factory=dict)

    def edges(self, key: str | None) -> list[Edge]:
        """The edges of one key, or of all, best first."""
        return [edge for edge in self.graph if key is None or str(edge.key) == key]

    def streamed(self, key: str | None) -> str:
        """The JSON of the best edges."""
        if key not in self._streamed:
            edges = self.edges(key)
            best = [edge.to_dict() for edge in edges[:_EDGES_STREAMED]]
            self._streamed[key] = json.dumps(
                {"time": self.time, "total": len(edges), "edges": best}
            )
        return self._streamed[key]

    @cached_property
    def key_names(self) -> frozenset[str]:
        return frozenset(map(str, self.keys or ()))

    @cached_property
    def edges_of_keys(self) -> Counter[Symbol]:
        return Counter(edge.key for edge in self.graph if edge.key is not None)

    @cached_property
    def by_identity(self) -> dict[str, Edge]:
        return {identity(edge): edge for edge in self.graph}


@dataclass(frozen=True, slots=True)
class Snapshot:
    """One moment: the edges are those that the changes up to `place` leave standing."""

    look: Look = field(default_factory=Look)
    place: int = 0
    health: Health = field(default_factory=Health)
    settings: Settings | None = None
    totals: Mapping[tuple[str, int], int] = field(default_factory=dict)
    labels: Mapping[Symbol, str] = field(default_factory=dict)


class Allowance:
    """Holds a task to a share of the time."""

    #: Seconds for which the allowance can be saved up, and the longest that it is ever withheld.
    _SAVINGS, _LONGEST_WAIT = 1.0, 5.0

    def __init__(self, share: float) -> None:
        self._share = share
        self.due = 0.0

    def spend(self, cost: float, now: float) -> None:
        due = max(self.due, now - self._SAVINGS) + cost / self._share
        self.due = min(due, now + self._LONGEST_WAIT)

    @contextmanager
    def spending(self, now: float) -> Iterator[None]:
        """Spend the CPU time that this thread takes in the block."""
        began = time.thread_time()
        yield
        self.spend(time.thread_time() - began, now)


class Board:
    """An observer of the loop."""

    def __init__(self) -> None:
        self.snapshot = Snapshot()
        self.cursors = Cursors()
        self.cautions = KeptWarnings()
        #: An empty one serves until the first step.
        self.history, self._run = HistoryWriter.temporary().history, 1
        self._recorder: Recorder | None = None
        self._gauge = HealthGauge()
        self._questions = queue.Queue[tuple[Question, Answer]](maxsize=16)
        self.counters = Counters()
        self._step: Step | None = None
        #: When the run began to open its input and its sinks, by the monotonic clock.
        self.opening_at: float | None = None
        self._heard_at = time.monotonic()
        self._while_busy, self._while_idle = Allowance(0.02), Allowance(0.2)

    def __call__(self, step: Step) -> None:
        """Hear of a step. A loop that runs flat out publishes only some of its steps."""
        if (history := step.history() if step.history else self._record(step)) is not self.history:
            self.history, self._run = history, history.runs()[-1].number
        turned = self._step is None or step.ended or step.healthy != self._step.healthy
        self._step, self._heard_at = step, time.monotonic()
        if step.counters:
            self.counters = step.counters
        else:
            self.counters.count(step.changes)
        allowance = self._while_busy if len(step.batch) else self._while_idle
        if turned or self._heard_at >= allowance.due:
            with allowance.spending(self._heard_at):
                self._publish(step)
                self.answer()

    def _record(self, step: Step) -> History:
        """A step that comes from no loop has no history."""
        detector = step.detector
        self._recorder = self._recorder or Recorder(
            Keeping(), detector, None, standing_in(detector)
        )
        self._recorder.record(step.changes, None, ended=step.ended)
        return self._recorder.history

    def health(self) -> Health:
        """The health at this moment, from any thread."""
        stalled = self._step.stalled() if self._step else stalled_since(self.opening_at)
        return self.snapshot.health.after(time.monotonic() - self._heard_at, stalled)

    def records(self, key: str | None, start: int, end: int, limit: int) -> list[tuple[int, str]]:
        """From any thread: the number and the JSON of this run's changes between two places."""
        records = self.history.records(Selection(key=key, run=self._run), start, limit)
        return [each for each in records if each[0] <= end]

    def ask(self, edge: Edge) -> Answer:
        """From any thread: the evidence on an edge and its time, or None if it cannot be had."""
        return self._ask(partial(_explain, edge))

    def ask_structure(self, edge: Edge) -> Answer:
        """From any thread: a group's `Structure` and its time, or None if it cannot be had."""
        return self._ask(lambda detector: (structure_of(edge, detector), detector.stats.scored_at))

    def _ask(self, question: Question) -> Answer:
        answer: Answer = Future()
        try:
            self._questions.put_nowait((question, answer))
        except queue.Full:
            answer.set_result(None)
        return answer

    def answer(self, wait: float = 0) -> None:
        """In the loop's thread: answer the questions that are there, or come within `wait`."""
        deadline = time.monotonic() + wait + _ANSWERING
        with suppress(queue.Empty):
            for turn in range(self._questions.maxsize):
                question, answer = self._questions.get(block=wait > 0 and turn == 0, timeout=wait)
                if answer.set_running_or_notify_cancel():
                    assert self._step is not None
                    try:
                        answer.set_result(question(self._step.detector))
                    except InputError as error:  # It is the reader's, and must not end the run.
                        answer.set_exception(error)
                if time.monotonic() > deadline:
                    return

    def _publish(self, step: Step) -> None:
        detector, look = step.detector, self.snapshot.look
        scored_at, place = detector.stats.scored_at, self.snapshot.place
        totals = dict(self.counters.changes)
        if changed := totals != self.snapshot.totals or self.snapshot.settings is None:
            place = self.history.change_numbers()[1]
        as_before = (scored_at, step.ignore) == (look.time, look.ignore) and scored_at is not None
        if changed or step.ended or not as_before:
            keys = tuple(detector.keys()) if isinstance(detector, KeyedDetector) else None
            graph = detector.hypergraph()
            if step.ignore is not None:
                graph = Hypergraph(step.ignore.mark(graph))
            look = Look(scored_at, graph, keys, step.ignore)
        health = self._gauge.measure(step)
        self.snapshot = Snapshot(look, place, health, detector.settings, totals, step.labels)


def _explain(edge: Edge, detector: Detector | KeyedDetector) -> tuple[dict[str, Any], float | None]:
    if isinstance(detector, KeyedDetector):
        assert edge.key is not None
        return detector.explain(edge.members, edge.key).to_dict(), detector.stats.scored_at
    return detector.explain(edge.members).to_dict(), detector.stats.scored_at
