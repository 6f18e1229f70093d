"""The seam between the path that all events take and a way of finding hyperedges in them."""

from collections.abc import Iterable
from typing import Protocol

from streamhoi.core.base.arrays import Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.state import State
from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.groups.avoidance import AvoidanceEngine
from streamhoi.core.groups.engine import GroupEngine
from streamhoi.core.groups.mirrored import MirroredEngine
from streamhoi.core.motifs.engine import MotifEngine
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.changes import Transition
from streamhoi.core.results.evidence import Evidence
from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.structure import Structure

#: Events are counted this many at a time, wherever the batches were cut.
CHUNK = 2**17


class Engine(Protocol):
    """Takes the events of one stream in order, and scores them when it is told to.

    For each scoring time it hears `move`, `count` for each whole chunk, and `look` with the rest.
    A whole recording has one look, and no `move`.
    """

    @property
    def scales(self) -> tuple[int, ...]:
        """The time scales in use, in nanoseconds; none while they are yet to be chosen."""

    def due(self, waiting: Queue) -> int | None:
        """When the events that wait call for a look. It comes at the next scoring time."""

    def move(self, time: int) -> None:
        """Hear that the events which follow will be scored at `time`."""

    def count(self, events: Events) -> None:
        """Take a chunk of events ahead of their scoring time."""

    def look(self, events: Events, *, closing: bool = False) -> Iterable[Transition]:
        """Take the last events before the scoring time, and decide anew which edges stand.

        The transitions may be read after further looks, or not at all. If the look is
        `closing`, nothing is left for a later one.
        """

    def next_change(self) -> int | None:
        """When an edge could next change if no event comes; None if nothing is remembered."""

    def end(self) -> None:
        """Hear that the input has ended."""

    def edges(self) -> list[Edge]:
        """The hyperedges that stand."""

    def scores(self, order: int) -> list[Edge]:
        """Every set of `order` symbols that was scored, whether or not it stands."""

    def explain(self, members: Iterable[Symbol], time: int | None) -> Evidence:
        """The evidence on some symbols, at a `time` up to which the window has lost nothing."""

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        """The shapes of the prior and posterior Beta distributions behind their score."""

    def occurrences(self, members: Iterable[Symbol], time: int | None) -> list[Occurrence]:
        """When those symbols acted together, in the window that ends at `time`."""

    def structure(self, members: Iterable[Symbol], time: int | None) -> Structure:
        """The links and the tuples among those symbols, in the same window."""

    def symbols(self) -> int:
        """The number of symbols in the window."""

    def labels(self) -> list[int]:
        """The labels whose names may yet be needed."""

    def state(self) -> State:
        """What a checkpoint holds."""

    def restore(self, state: State) -> None:
        """Go back to a `state`."""


def make_engine(shared: Shared, key: Symbol | None) -> Engine:
    """An empty engine of the kind that the settings ask for."""
    if not shared.settings.whole_groups:
        return MotifEngine(shared, key)
    if shared.settings.mirrored:
        return MirroredEngine(shared, key)
    return (GroupEngine if shared.settings.scoring.sign > 0 else AvoidanceEngine)(shared, key)
