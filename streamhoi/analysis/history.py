"""When each edge stood, from a detector's changes."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from typing import TypeAlias

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge
from streamhoi.history.forms import LongestForm

#: An edge's key, and its members or its group's id.
Name: TypeAlias = tuple[Symbol | None, tuple[Symbol, ...] | str]


def _name(edge: Edge) -> Name:
    return edge.key, edge.group or edge.members


@dataclass(slots=True)
class Life:
    """An edge as it last appeared, or a group as it stood longest; and when, in seconds.

    A group's span is from when it began to when it ended, which are known only afterwards.
    """

    edge: Edge
    spans: list[tuple[float, float]]
    appeared: float
    form: LongestForm | None = None
    previous: str | None = None
    disappearance: Change | None = None

    @property
    def stands(self) -> bool:
        """Whether its last span has yet to end."""
        return self.spans[-1][1] == math.inf

    def follow(self, change: Change) -> None:
        """Hear that the edge has changed or disappeared."""
        gone = change.type == "disappeared"
        if self.form:
            self.form.note(None if gone else change, change.time)
            self.edge = self.form.edge if gone else change
        start, end = self.spans[-1]
        if gone:
            self.disappearance, end = change, _known(change.ended, change.time)
        self.spans[-1] = min(_known(change.began, start), end), end


def _known(time: float | None, otherwise: float) -> float:
    return otherwise if time is None else time


class History:
    """A `Life` for each key and tuple or group, the most recently changed last."""

    def __init__(self, changes: Iterable[Change] = ()) -> None:
        self.lives: dict[Name, Life] = {}
        self.dated = False
        #: How many spans were dropped to bound the memory.
        self.forgotten = 0
        self._begun = 0
        self.record(changes)

    def record(self, changes: Iterable[Change]) -> None:
        """Take changes, in order. An edge that ends and was not seen to begin is passed over."""
        for change in changes if isinstance(changes, Iterable) else [changes]:
            if not isinstance(change, Change):
                raise wrong_kind("changes", changes, "the changes that a detector returned")
            self.dated |= change.datetime is not None
            if change.type == "appeared":
                self.begin(change, change.time)
            elif life := self.lives.pop(_name(change), None):
                life.follow(change)
                self.lives[_name(change)] = life

    def life_of(self, edge: Edge) -> Life | None:
        """The life of this edge, if it has stood."""
        return self.lives.get(_name(edge))

    def begin(self, edge: Edge, time: float) -> None:
        """Note that an edge stands from `time` on."""
        life = self.lives.pop(_name(edge), None)
        spans = [*(life.spans if life else ()), (_known(edge.began, time), math.inf)]
        if form := LongestForm(edge) if edge.group else None:
            form.note(edge, time)
        previous = edge.previous if isinstance(edge, Change) else None
        self.lives[_name(edge)] = Life(edge, spans, time, form, previous)
        self._begun += 1

    def refreshed(self, standing: Iterable[Edge]) -> "History":
        """A view in which the edges that stand have these figures."""
        view, latest = copy(self), {_name(edge): edge for edge in standing}
        view.lives = {
            name: replace(life, edge=latest.get(name, life.edge))
            for name, life in self.lives.items()
        }
        return view

    def forget(self, keep: int) -> None:
        """Now and then, drop the spans that have ended but for the `keep` that ended last."""
        if self._begun < keep:
            return
        ends = sorted(
            end for life in self.lives.values() for _, end in life.spans if end < math.inf
        )
        cut = ends[-keep - 1] if len(ends) > keep else -math.inf
        for life in self.lives.values():
            kept = [span for span in life.spans if span[1] > cut]
            self.forgotten += len(life.spans) - len(kept)
            life.spans = kept
        self.lives = {name: life for name, life in self.lives.items() if life.spans}
        self._begun = 0
