"""The form by which a group that has gone is remembered."""

from dataclasses import dataclass

from streamhoi.core.results.hypergraph import Edge


@dataclass(slots=True)
class LongestForm:
    """Finds the members with which a group stood longest: not a passing merger, nor its remains."""

    edge: Edge
    _lasted: float = 0.0
    _present: tuple[Edge, float] | None = None

    def note(self, edge: Edge | None, time: float) -> None:
        """Hear how the group stands from `time` on; None if it has gone."""
        since = time
        if self._present:
            present, began = self._present
            if time - began >= self._lasted:
                self.edge, self._lasted = present, time - began
            if edge and set(edge.members) == set(present.members):
                edge, since = present, began
        self._present = None if edge is None else (edge, since)
