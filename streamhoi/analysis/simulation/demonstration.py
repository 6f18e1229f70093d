"""A simulated feed in which groups start and stop, and how a detector fared on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from streamhoi.analysis.simulation.background import Sources, SpeedUp
from streamhoi.analysis.simulation.feeds import simulate
from streamhoi.analysis.simulation.planted import Group
from streamhoi.core.base.coded import Coded
from streamhoi.core.base.durations import SECOND
from streamhoi.core.results.changes import Change
from streamhoi.sources.base import Batch

DURATION, DT, WINDOW = 150, "3ms", "20s"
#: Twelve of the sources speed up together, which is no group and must raise no alarm.
SOURCES = (
    Sources(48, rate=4, spread=0.3),
    Sources(12, rate=2, speed_up=SpeedUp(factor=10, length=1, period=10)),
)
GROUPS = (
    Group((4, 17), rate=3, start=0, end=70),
    Group((8, 21, 33), rate=3, start=10, end=90),
    Group((2, 11, 26, 39, 45), rate=4, start=30, end=110),
    Group((13, 30), rate=2, start=50, end=120),
    Group((6, 24, 41), rate=3, start=80, end=DURATION),
)
NAMES = tuple(f"u{number}" for number in range(sum(sources.count for sources in SOURCES)))


def demonstration_feed(seed: int) -> Batch:
    """The events of the demonstration."""
    events = simulate(DURATION, SOURCES, GROUPS, seed=seed)
    times = np.rint(events.times * SECOND / 1000).astype("m8[us]").astype("m8[ns]")
    return Batch(times, Coded(events.symbols, NAMES))


@dataclass(frozen=True, slots=True)
class Outcome:
    """When a planted group's first edge appeared, and its last disappeared. None if never."""

    group: Group
    members: tuple[str, ...]
    appeared: float | None
    disappeared: float | None


def outcomes(changes: Sequence[Change]) -> Iterator[Outcome]:
    """What became of each planted group."""
    for group in GROUPS:
        members = tuple(NAMES[member] for member in group.members)
        own = [change for change in changes if set(change.members) <= set(members)]
        over = bool(own) and 2 * sum(change.type == "disappeared" for change in own) == len(own)
        yield Outcome(group, members, own[0].time if own else None, own[-1].time if over else None)


def false_alarms(changes: Sequence[Change]) -> int:
    """The appearances of edges that lie within no planted group."""
    planted = [{NAMES[member] for member in group.members} for group in GROUPS]
    appeared = [set(change.members) for change in changes if change.type == "appeared"]
    return sum(not any(members <= group for group in planted) for members in appeared)
