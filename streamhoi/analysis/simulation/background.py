"""What a simulated feed holds besides its groups: independent sources, and a crowd."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.errors import InputError


@dataclass(frozen=True, slots=True)
class SpeedUp:
    """Sources run at `factor` times their rate, all together, for `length` s of each `period`."""

    factor: float
    length: float
    period: float

    def __post_init__(self) -> None:
        if not (self.factor > 0 and 0 < self.length <= self.period):
            raise InputError(f"{self}: give a positive factor, and a length within the period.")

    @property
    def _work(self) -> float:
        """The seconds at the plain rate that one period is worth."""
        return self.period + (self.factor - 1) * self.length

    def plain_duration(self, duration: float) -> float:
        """Seconds at the plain rate that cover `duration`."""
        return math.ceil(duration / self.period) * self._work

    def warp(self, times: Floats) -> Floats:
        """Where events at the plain rate fall. The fast stretch ends each period."""
        periods, within = np.divmod(times, self._work)
        slow = self.period - self.length
        fast = slow + (within - slow) / self.factor
        warped: Floats = periods * self.period + np.where(within < slow, within, fast)
        return warped


@dataclass(frozen=True, slots=True)
class Sources:
    """`count` independent sources of `rate` events a second on average.

    Args:
        kind: "poisson"; "regular", whose intervals vary by a quarter; "bursty", in bursts of
            `burst_size` events on average, `burst_gap` seconds apart; or "switching", each on
            for a share `duty` of the time, `dwell` seconds at a stretch on average.
        spread: The standard deviation of the logarithm of the sources' rates.
        speed_up: A change of rate that these sources share.
    """

    count: int
    rate: float = 5.0
    _: KW_ONLY
    kind: Literal["poisson", "regular", "bursty", "switching"] = "poisson"
    spread: float = 0.0
    burst_size: float = 5.0
    burst_gap: float = 0.004
    dwell: float = 2.0
    duty: float = 0.25
    speed_up: SpeedUp | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("poisson", "regular", "bursty", "switching"):
            raise InputError(f"kind is {self.kind!r}. Use poisson, regular, bursty or switching.")
        positive = min(self.count, self.rate, self.burst_gap, self.dwell, self.duty) > 0
        if not positive or self.burst_size < 1 or self.duty >= 1 or self.spread < 0:
            raise InputError(
                f"{self}: give positive numbers, a burst_size of 1 or more and a duty below 1."
            )


@dataclass(frozen=True, slots=True)
class Crowd:
    """`count` accounts that share `links` links of their own accord. Each link is a context.

    A link comes out at a random time, and reaches 1 + `reach` × Pareto(`tail`) accounts. So most
    reach a few, and now and then one goes viral.

    Args:
        spread: The standard deviation of the logarithm of the accounts' activity.
        largest: The most accounts that one link reaches.
        delay: The mean of the exponential delay from a link's coming out to a share, in seconds.
    """

    count: int = 20_000
    links: int = 3_000
    _: KW_ONLY
    spread: float = 1.5
    reach: float = 5.0
    tail: float = 1.1
    largest: int = 5_000
    delay: float = 1800.0

    def __post_init__(self) -> None:
        positive = min(self.count, self.links, self.tail, self.largest, self.delay) > 0
        if not positive or min(self.spread, self.reach) < 0:
            raise InputError(f"{self}: give positive numbers.")


def shares_of(
    crowd: Crowd, duration: float, random: np.random.Generator
) -> tuple[Floats, Integers, Integers]:
    """The time, the account and the link of each share. An account shares a link once at most."""
    activity = random.lognormal(0, crowd.spread, crowd.count)
    activity /= activity.sum()
    reaches = 1 + crowd.reach * random.pareto(crowd.tail, crowd.links)
    sizes = reaches.clip(max=min(crowd.largest, crowd.count)).astype(np.int64)
    accounts = [random.choice(crowd.count, size, replace=False, p=activity) for size in sizes]
    links = np.arange(crowd.links).repeat(sizes)
    times = random.uniform(0, duration, crowd.links)[links]
    return times + random.exponential(crowd.delay, len(links)), np.concatenate(accounts), links


def trains_of(sources: Sources, duration: float, random: np.random.Generator) -> Iterator[Floats]:
    """The times of each source, which may run past either end."""
    rates = random.lognormal(0, sources.spread, sources.count)
    speed_up = sources.speed_up
    for rate in rates * sources.rate / rates.mean():
        train = _train(
            sources, rate, speed_up.plain_duration(duration) if speed_up else duration, random
        )
        yield speed_up.warp(train) if speed_up else train


def _train(sources: Sources, rate: float, duration: float, random: np.random.Generator) -> Floats:
    if sources.kind == "regular":
        intervals = random.gamma(16, 1 / (16 * rate), int(1.2 * rate * duration) + 30)
        # Begun early, so that the sources are out of step by time 0.
        ticks: Floats = intervals.cumsum() - random.uniform(10, 20) / rate
        return ticks
    if sources.kind == "bursty":
        onsets = poisson_times(rate / sources.burst_size, duration, random)
        sizes = random.geometric(1 / sources.burst_size, len(onsets))
        elapsed = random.exponential(sources.burst_gap, sizes.sum()).cumsum()
        bursts: Floats = elapsed + (onsets - elapsed[sizes.cumsum() - sizes]).repeat(sizes)
        return bursts
    if sources.kind == "switching":
        # At each toss the source is on with the chance `duty`, whatever it was before.
        tosses = np.sort(poisson_times(1 / (sources.dwell * (1 - sources.duty)), duration, random))
        on = random.random(len(tosses) + 1) < sources.duty
        train = poisson_times(rate / sources.duty, duration, random)
        return train[on[tosses.searchsorted(train)]]
    return poisson_times(rate, duration, random)


def poisson_times(rate: float, duration: float, random: np.random.Generator) -> Floats:
    """The times of a Poisson process, in no order."""
    return random.uniform(0, duration, random.poisson(rate * duration))
