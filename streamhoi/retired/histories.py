"""How the scores of recent edges have moved, in bounded memory."""

import threading
from array import array
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import TypeAlias

from streamhoi.core.results.hypergraph import Edge

#: An edge's key and members as text, which is all that a URL can say of them.
Name: TypeAlias = tuple[str | None, tuple[str, ...]]


@dataclass(slots=True)
class History:
    """An edge's latest figures, and its score at each time noted: whether it stood, too."""

    edge: Edge
    times: "array[float]" = field(default_factory=lambda: array("d"))
    scores: "array[float]" = field(default_factory=lambda: array("d"))
    stood: "array[int]" = field(default_factory=lambda: array("b"))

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
        name = None if edge.key is None else str(edge.key), tuple(map(str, edge.members))
        with self._lock:
            history = self._histories.pop(name, None) or History(edge)
            self._histories[name] = history
            if len(self._histories) > self.edges:
                self._histories.popitem(last=False)
            history.edge = edge
            if history.times and history.times[-1] == time:
                return
            history.times.append(time)
            history.scores.append(edge.score)
            history.stood.append(stands)
            if len(history.times) > self._points:
                history.thin()

    def find(self, name: Name) -> History | None:
        """A copy of the edge's history."""
        with self._lock:
            if found := self._histories.get(name):
                return History(found.edge, found.times[:], found.scores[:], found.stood[:])
        return None
