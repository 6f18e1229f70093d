"""A simulated feed in which groups start and stop, and how a detector fared on it."""

from collections import Counter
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
#: `streamhoi demo` adds a large group whose members miss occurrences, and with lags a sequence.
LARGE = Group((1, 5, 9, 14, 19, 23, 28, 35, 42, 47), 1, start=40, end=100, jitter=0.003, chance=0.8)
SEQUENCE = Group((31, 7, 44, 16), rate=2, start=60, end=120, lags=(0, 0.01, 0.025, 0.04))
NAMES = tuple(f"u{number}" for number in range(sum(sources.count for sources in SOURCES)))


def demonstration_feed(seed: int, groups: Sequence[Group] = GROUPS) -> Batch:
    """The events of the demonstration."""
    events = simulate(DURATION, SOURCES, groups, seed=seed)
    times = np.rint(events.times * SECOND / 1000).astype("m8[us]").astype("m8[ns]")
    return Batch(times, Coded(events.symbols, NAMES))


@dataclass(frozen=True, slots=True)
class Outcome:
    """When a planted group's first edge appeared, and its last disappeared. None if never.

    It was told in so many `edges`, which named so many of its members: `found`.
    """

    group: Group
    members: tuple[str, ...]
    appeared: float | None
    disappeared: float | None
    edges: int = 0
    found: int = 0


def outcomes(changes: Sequence[Change], groups: Sequence[Group] = GROUPS) -> Iterator[Outcome]:
    """What became of each planted group."""
    for group in groups:
        members = tuple(NAMES[member] for member in group.members)
        own = [change for change in changes if _is_of(change, group)]
        types = Counter(change.type for change in own)
        over = bool(own) and types["appeared"] == types["disappeared"]
        yield Outcome(
            group,
            members,
            appeared=own[0].time if own else None,
            disappeared=own[-1].time if over else None,
            edges=len({change.group or change.members for change in own}),
            found=len({member for change in own for member in change.members} & {*members}),
        )


def false_alarms(changes: Sequence[Change], groups: Sequence[Group] = GROUPS) -> int:
    """The appearances of edges that belong to no planted group."""
    appeared = [change for change in changes if change.type == "appeared"]
    return sum(not any(_is_of(change, group) for group in groups) for change in appeared)


def _is_of(change: Change, group: Group) -> bool:
    """A tuple must lie within the planted group. Of a whole group, three in four must."""
    inside = len({NAMES[member] for member in group.members} & {*change.members})
    return inside >= change.order * (1 if change.within is None else 0.75)
