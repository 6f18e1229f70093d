"""What a detector tells a history besides its changes: what the edges that stand go on to do."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, to_datetime
from streamhoi.core.results.hypergraph import identity_of
from streamhoi.core.results.occurrences import Occurrence

#: An edge's score is noted up to this many times in a window.
SCORES_A_WINDOW = 8


class OccurrenceColumns(NamedTuple):
    """The events of some occurrences, one occurrence after the other, each in order of time."""

    members: list[Symbol]
    #: In nanoseconds.
    times: Integers
    #: Where each occurrence begins among the events, and where the last one ends.
    bounds: Integers
    #: One for each occurrence, if events have contexts.
    contexts: list[Symbol] | None

    def each(self, *, dated: bool) -> Iterator[Occurrence]:
        """The occurrences, as users get them."""
        times = self.times.tolist()
        for number, (start, stop) in enumerate(pairwise(self.bounds.tolist())):
            yield Occurrence(
                time=times[start] / SECOND,
                members=tuple(self.members[start:stop]),
                times=tuple(time / SECOND for time in times[start:stop]),
                context=self.contexts[number] if self.contexts else None,
                datetime=to_datetime(times[start]) if dated else None,
            )


class Listing(NamedTuple):
    """Occurrences of a group, as the look at `time` found them. Times are in nanoseconds.

    One that was under way at the last listing, or that a newcomer took part in, comes again.
    """

    time: int
    key: Symbol | None
    group: str
    #: How long one of its occurrences may last.
    reach: int
    occurrences: OccurrenceColumns

    @property
    def identity(self) -> str:
        """That of its group."""
        return identity_of(self.key, self.group)


class Score(NamedTuple):
    """The score at one look of the edge that has this `identity`."""

    time: int
    identity: str
    score: float


@dataclass(slots=True)
class Listings:
    """Where the engines leave these, while they are `wanted`."""

    wanted: bool = False
    #: Raised to have the window's past listed again, for a history that lacks it.
    round: int = 0
    waiting: list[Listing | Score] = field(default_factory=list)

    def take(self) -> list[Listing | Score]:
        """What waits, in an order that does not depend on threads or batches."""
        waiting, self.waiting = self.waiting, []
        return sorted(waiting, key=lambda each: (each.time, each.identity))
