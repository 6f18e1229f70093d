"""The groups that are planted in a simulated feed."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from streamhoi.analysis.simulation.background import poisson_times
from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.errors import InputError


@dataclass(frozen=True, slots=True)
class Group:
    """Sources that also fire together, `rate` times a second and within `jitter` seconds.

    Args:
        members: The sources' numbers. One that is listed twice has two events in an occurrence.
        start, end: The seconds between which the group is at work.
        chance: How likely each member is to take part in an occurrence.
        lags: For a sequence, each member's delay in seconds. The jitter comes on top.
    """

    members: Sequence[int]
    rate: float = 1.0
    start: float = 0.0
    end: float = math.inf
    jitter: float = 0.001
    _: KW_ONLY
    chance: float = 1.0
    lags: Sequence[float] | None = None

    def __post_init__(self) -> None:
        _check(self, "a positive rate", self.rate > 0)


@dataclass(frozen=True, slots=True)
class Ring:
    """Accounts that share `links` links of their own, each within `jitter` seconds.

    Each link is one occurrence, with a context that nobody else uses. The other arguments are
    those of `Group`.
    """

    members: Sequence[int]
    links: int = 5
    start: float = 0.0
    end: float = math.inf
    jitter: float = 50.0
    _: KW_ONLY
    chance: float = 1.0
    lags: Sequence[float] | None = None

    def __post_init__(self) -> None:
        _check(self, "one link or more", self.links >= 1)


def events_of(
    group: Group | Ring, duration: float, random: np.random.Generator
) -> tuple[Floats, Integers, Integers]:
    """The time, the member and the number of the occurrence of each of a group's events."""
    lags = np.zeros(len(group.members)) if group.lags is None else np.asarray(group.lags, float)
    span = max(0, min(group.end, duration) - group.start)
    if isinstance(group, Group):
        onsets = poisson_times(group.rate, span, random)
    else:
        # A ring has few links, so none is cut short by the end.
        latest = max(0, span - group.jitter - lags.max())
        onsets = random.uniform(0, latest, group.links if span else 0)
    shape = len(lags), len(onsets)
    times = group.start + onsets + random.uniform(0, group.jitter, shape) + lags[:, None]
    # With no draw where none is needed, a seed gives the events that it always has.
    acts = random.random(shape) < group.chance if group.chance < 1 else np.ones(shape, np.bool_)
    places, occurrences = acts.nonzero()
    return times[acts], np.array(list(group.members), np.int64)[places], occurrences


def _check(group: Group | Ring, wanted: str, given: bool) -> None:
    if len(group.members) < 2 or not (given and group.jitter >= 0 and group.start < group.end):
        raise InputError(
            f"{group}: give two members or more, {wanted}, and a start before the end."
        )
    if not 0 < group.chance <= 1:
        raise InputError(f"{group}: give a chance above 0, and at most 1.")
    if group.lags is not None and not (
        len(group.lags) == len(group.members) and all(0 <= lag < math.inf for lag in group.lags)
    ):
        raise InputError(f"{group}: give one lag for each member, of zero seconds or more.")
