"""When to score: at each multiple of `every` at which anything could have changed."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, KEY, SYMBOL, Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.engine import CHUNK, make_engine
from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.results.changes import Change, Transition
from streamhoi.core.results.hypergraph import Edge


def next_multiple(time: int, every: int) -> int:
    """The first scoring time after `time`."""
    return (time // every + 1) * every


def named_labels(events: Events, settings: Settings) -> list[int]:
    """The labels in `events` that may be reported by name: only `within` reports contexts."""
    rows = events[SYMBOL :: KEY - SYMBOL] if settings.dt else events[SYMBOL:]
    labels: list[int] = np.unique(rows).tolist()
    return labels


class Schedule(Protocol):
    """What turns ordered events into changes: for one stream, or for one for each key."""

    def run(self, events: Events, until: int, *, closing: bool = False) -> list[Change]:
        """Take the events before `until` that are new, and score at every time up to it.

        If it is `closing`, no event is left to wait for a later look.
        """

    def next_look(self) -> int | None:
        """The next scoring time that matters if no event comes; None if nothing is remembered."""

    def end(self) -> None:
        """Hear that the input has ended."""

    def edges(self) -> list[Edge]:
        """The hyperedges that stand."""

    def symbols(self) -> int:
        """The number of symbols in the window."""

    def labels(self) -> list[int]:
        """The labels whose names may yet be needed."""

    def state(self) -> State:
        """What a checkpoint holds."""

    def restore(self, state: State) -> None:
        """Go back to a `state`."""


class SingleSchedule:
    """The `Schedule` of one stream.

    What it does, and when, depends on the events alone. Once its window is empty it starts
    afresh, so dropping it then changes nothing.
    """

    def __init__(self, shared: Shared, key: Symbol | None) -> None:
        self.engine = make_engine(shared, key)
        self._settings, self._tally = shared.settings, shared.tally
        self._waiting = Queue(np.empty((CONTEXT + 1, 0), np.int64))
        #: The scoring time for which events have been counted early, if any have.
        self._begun: int | None = None

    def run(self, events: Events, until: int, *, closing: bool = False) -> list[Change]:
        self._waiting.add(events)
        looks, time, every = [], self.next_look(), self._settings.every
        last = until // every * every
        while time is not None and time <= until:
            looks.append((time, self._look(time, closing=closing and time == last)))
            time, due = time + every, self.engine.due(self._waiting)
            time = time if due is not None and due < time else self.next_look()
        if closing and self._waiting.count_before(last):
            looks.append((last, self._look(last, closing=True)))
            time = self.next_look()
        if time is not None and len(self._waiting) >= CHUNK:
            self._count_chunks(time, len(self._waiting))
        if len(self._waiting) < events.shape[1]:
            # A copy, so that a few events do not keep a large batch alive.
            self._waiting.replace(self._waiting.events.copy())
        # Changes are made several times faster all together than each after its own look.
        dated = self._tally.dated
        return [
            Change.of(edge, kind, time, dated=dated, joined=joined, left=left, ending=ending)
            for time, transitions in looks
            for kind, edge, joined, left, ending in transitions
        ]

    def next_look(self) -> int | None:
        if self._begun is not None:
            return self._begun
        first, change = self.engine.due(self._waiting), self.engine.next_change()
        if first is None or (change is not None and change < first):
            first = change
        return None if first is None else next_multiple(first, self._settings.every)

    def _count_chunks(self, time: int, available: int) -> int:
        """Count whole chunks ahead of their scoring `time`. Returns how many events are left."""
        self.engine.move(time)
        self._begun = time
        for _ in range(available // CHUNK):
            self.engine.count(self._waiting.take(CHUNK))
        return available % CHUNK

    def _look(self, time: int, *, closing: bool) -> Iterable[Transition]:
        due = self._count_chunks(time, self._waiting.count_before(time))
        self._begun = None
        return self.engine.look(self._waiting.take(due), closing=closing)

    def end(self) -> None:
        self.engine.end()

    def edges(self) -> list[Edge]:
        return self.engine.edges()

    def symbols(self) -> int:
        return self.engine.symbols()

    def labels(self) -> list[int]:
        return [*self.engine.labels(), *named_labels(self._waiting.events, self._settings)]

    def state(self) -> State:
        return self.engine.state() | {"waiting": self._waiting.events, "begun": self._begun}

    def restore(self, state: State) -> None:
        self.engine.restore(state)
        self._waiting.replace(state["waiting"])
        self._begun = state["begun"]
