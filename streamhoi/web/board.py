"""What the loop's thread publishes and the server's thread reads.

A detector is not thread-safe, so only the loop's thread ever touches it. The server sees frozen
snapshots, and leaves its questions in a queue. The loop never waits for a reader.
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

from streamhoi.core.base.errors import InputError
from streamhoi.core.keys.detector import KeyedDetector
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.archive import Archive
from streamhoi.history.asking import structure_of
from streamhoi.presentation.kept_warnings import KeptWarnings
from streamhoi.runtime.metrics import Health, HealthGauge
from streamhoi.web.histories import Histories
from streamhoi.web.journal import Journal

if TYPE_CHECKING:
    from streamhoi.core.base.coded import Symbol
    from streamhoi.core.base.settings import Settings
    from streamhoi.core.detector import Detector
    from streamhoi.core.results.changes import Change
    from streamhoi.runtime.loop import Step

Answer: TypeAlias = Future[Any]
Question: TypeAlias = Callable[["Detector | KeyedDetector"], object]

_EDGES_STREAMED = 2_000
_KEYS_LISTED = 500
#: Seconds after which the loop takes up no further question. The rest wait for its next turn.
_ANSWERING = 0.25


@dataclass(frozen=True)
class Look:
    """What stood at one scoring time. Its views are made when a reader first asks, and once."""

    time: float | None = None
    graph: Hypergraph = field(default_factory=Hypergraph)
    #: None if the feed has no keys.
    keys: tuple[Symbol, ...] | None = None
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
    def busiest_keys(self) -> list[dict[str, Any]] | None:
        if self.keys is None:
            return None
        edges = Counter(dict.fromkeys(self.keys[:_KEYS_LISTED], 0))
        edges.update(edge.key for edge in self.graph if edge.key is not None)
        return [{"key": key, "edges": count} for key, count in edges.most_common(_KEYS_LISTED)]


@dataclass(frozen=True, slots=True)
class Snapshot:
    """One moment: the edges are those that the changes up to `place` leave standing."""

    look: Look = field(default_factory=Look)
    place: int = 0
    health: Health = field(default_factory=Health)
    settings: Settings | None = None
    totals: Mapping[tuple[str, int], int] = field(default_factory=dict)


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
        self.journal = Journal()
        self.histories = Histories()
        self.cautions = KeptWarnings()
        self._archive = Archive()
        self._gauge = HealthGauge()
        self._questions = queue.Queue[tuple[Question, Answer]](maxsize=16)
        self._unpublished: list[Change] = []
        self._step: Step | None = None
        self._heard_at = time.monotonic()
        self._while_busy, self._while_idle = Allowance(0.02), Allowance(0.2)
        self._for_archive = Allowance(0.1)

    def __call__(self, step: Step) -> None:
        """Hear of a step. A loop that runs flat out publishes only some of its steps."""
        self._archive.follow(step.detector.hypergraph() if self._step is None else ())
        self._archive.follow(step.changes)
        turned = self._step is None or step.ended or step.healthy != self._step.healthy
        self._step, self._heard_at = step, time.monotonic()
        self._unpublished += step.changes
        if self._heard_at >= self._for_archive.due:
            with self._for_archive.spending(self._heard_at):
                self._archive.collect(step.detector)
        allowance = self._while_busy if len(step.batch) else self._while_idle
        if turned or self._heard_at >= allowance.due:
            with allowance.spending(self._heard_at):
                self._publish(step)
                self.answer()

    def health(self) -> Health:
        """The health at this moment, from any thread."""
        return self.snapshot.health.after(time.monotonic() - self._heard_at)

    def ask(self, edge: Edge) -> Answer:
        """From any thread: the detector's evidence on an edge, or None if it cannot be had."""
        return self._ask(partial(_explain, edge))

    def ask_activity(self, edge: Edge, *, stands: bool) -> Answer:
        """From any thread: a whole group's `Activity`, or None if it cannot be had."""
        return self._ask(partial(self._archive.recall, edge, stands=stands))

    def ask_structure(self, edge: Edge) -> Answer:
        """From any thread: a whole group's `Structure`, or None if it cannot be had."""
        return self._ask(partial(structure_of, edge))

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
        changes, self._unpublished = self._unpublished, []
        self.journal.extend(changes)
        for change in changes:
            self.histories.note(change, change.time, stands=change.type != "disappeared")
        scored_at = detector.stats.scored_at
        if changes or scored_at is None or scored_at != look.time or step.ended:
            keys = tuple(detector.keys()) if isinstance(detector, KeyedDetector) else None
            graph = detector.hypergraph()
            if step.ignore is not None:
                graph = Hypergraph(step.ignore.mark(graph))
            look = Look(scored_at, graph, keys)
            for edge in reversed(look.graph.edges[: self.histories.edges]):
                self.histories.note(edge, scored_at or 0.0, stands=True)
        health, totals = self._gauge.measure(step), dict(self.journal.totals)
        self.snapshot = Snapshot(look, self.journal.end, health, detector.settings, totals)


def _explain(edge: Edge, detector: Detector | KeyedDetector) -> dict[str, Any]:
    if isinstance(detector, KeyedDetector):
        assert edge.key is not None
        return detector.explain(edge.members, edge.key).to_dict()
    return detector.explain(edge.members).to_dict()
