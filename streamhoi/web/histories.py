"""How the scores of recent edges have moved, in bounded memory."""

import threading
from array import array
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import TypeAlias

from streamhoi.core.results.hypergraph import Edge
from streamhoi.history.forms import LongestForm

#: An edge's key, and its members or its group's id. A URL can give them only as text.
Name: TypeAlias = tuple[str | None, tuple[str, ...]]


def name_of(edge: Edge) -> Name:
    key = None if edge.key is None else str(edge.key)
    return key, (edge.group,) if edge.group else tuple(map(str, edge.members))


@dataclass(slots=True)
class History:
    """An edge's latest figures, and its score at each time noted: whether it stood, too."""

    edge: Edge
    times: "array[float]" = field(default_factory=lambda: array("d"))
    scores: "array[float]" = field(default_factory=lambda: array("d"))
    stood: "array[int]" = field(default_factory=lambda: array("b"))
    form: LongestForm | None = None

    def thin(self) -> None:
        """Drop every other point of the older half, but first those that mark no change."""
        half, stood = len(self.times) // 2, self.stood
        plain = [at for at in range(1, half) if stood[at - 1] and stood[at]][::2]
        for at in reversed(plain if len(plain) >= half // 4 else range(half // 2)):
            del self.times[at], self.scores[at], stood[at]


class Histories:
    """Keeps `points` points for each of the `edges` edges that were noted last."""

    def __init__(self, edges: int = 5_000, points: int = 240) -> None:
        self.edges = edges
        self._points = points
        self._histories = OrderedDict[Name, History]()
        self._lock = threading.Lock()

    def note(self, edge: Edge, time: float, *, stands: bool) -> None:
        name = name_of(edge)
        with self._lock:
            history = self._histories.pop(name, None) or History(edge)
            if history.times and time < history.times[-1]:  # A wrong clock has been given up.
                history = History(edge)
            self._histories[name] = history
            if len(self._histories) > self.edges:
                self._histories.popitem(last=False)
            history.edge = edge
            if edge.group:
                history.form = history.form or LongestForm(edge)
                history.form.note(edge if stands else None, time)
                history.edge = edge if stands else history.form.edge
            if history.times and history.times[-1] == time:
                return
            history.times.append(time)
            history.scores.append(edge.score)
            history.stood.append(stands)
            if len(history.times) > self._points:
                history.thin()

    def find_group(self, key: str | None, group: str | None, members: set[str]) -> History | None:
        """The history of the latest whole group with this id, or else with just these members."""
        with self._lock:
            edges = [(name, each.edge) for name, each in self._histories.items() if each.edge.group]
        for name, edge in reversed(edges):
            same = edge.group == group if group else set(map(str, edge.members)) == members
            if same and key in (None, name[0]):
                return self.find(name)
        return None

    def find(self, name: Name) -> History | None:
        """A copy of the edge's history."""
        with self._lock:
            if found := self._histories.get(name):
                return History(found.edge, found.times[:], found.scores[:], found.stood[:])
        return None
