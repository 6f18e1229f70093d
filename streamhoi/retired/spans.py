"""When each edge stood, from a detector's changes."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from typing import TypeAlias

from streamhoi.analysis.arguments import wrong_kind
from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge

#: An edge's key, and its members or its group's id.
Name: TypeAlias = tuple[Symbol | None, tuple[Symbol, ...] | str]


def _name(edge: Edge) -> Name:
    return edge.key, edge.group or edge.members


@dataclass(slots=True)
class Life:
    """An edge as it was last reported, and the (start, end) of each time it stood, in seconds."""

    edge: Edge
    spans: list[tuple[float, float]]

    @property
    def stands(self) -> bool:
        """Whether its last span has yet to end."""
        return self.spans[-1][1] == math.inf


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
                if change.type == "changed":
                    life.edge = change
                else:
                    life.spans[-1] = life.spans[-1][0], change.time
                self.lives[_name(change)] = life

    def life_of(self, edge: Edge) -> Life | None:
        """The life of this edge, if it has stood."""
        return self.lives.get(_name(edge))

    def begin(self, edge: Edge, time: float) -> None:
        """Note that an edge stands from `time` on."""
        life = self.lives.pop(_name(edge), None)
        spans = [*(life.spans if life else ()), (time, math.inf)]
        self.lives[_name(edge)] = Life(edge, spans)
        self._begun += 1

    def refreshed(self, standing: Iterable[Edge]) -> "History":
        """A view in which the edges that stand have these figures."""
        view, latest = copy(self), {_name(edge): edge for edge in standing}
        view.lives = {
            name: Life(latest.get(name, life.edge), life.spans) for name, life in self.lives.items()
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
