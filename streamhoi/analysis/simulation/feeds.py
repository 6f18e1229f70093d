"""Simulated feeds: independent sources, shared changes of rate, and planted groups."""

import math
from collections.abc import Iterable, Iterator, Sequence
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
class Group:
    """Sources that also fire together, `rate` times a second and within `jitter` seconds."""

    members: Sequence[int]
    rate: float = 1.0
    start: float = 0.0
    end: float = math.inf
    jitter: float = 0.001

    def __post_init__(self) -> None:
        if len(self.members) < 2 or not (
            self.rate > 0 and self.jitter >= 0 and self.start < self.end
        ):
            raise InputError(
                f"{self}: give two members or more, a positive rate, and a start before the end."
            )


@dataclass(frozen=True, slots=True)
class Simulation:
    """Events in order of time. Iterating gives (time, symbol), as `Detector.run` takes them."""

    times: Floats
    symbols: Integers

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[tuple[float, int]]:
        return zip(self.times.tolist(), self.symbols.tolist(), strict=True)


def simulate(
    duration: float, sources: Iterable[Sources] = (), groups: Iterable[Group] = (), *, seed: int = 0
) -> Simulation:
    """`duration` seconds of events. The sources are numbered from 0, in the order given."""
    if not 0 < duration < math.inf:
        raise InputError(f"duration must be a positive number of seconds, not {duration!r}.")
    random = np.random.default_rng(seed)
    trains = list(enumerate(train for kind in sources for train in _trains(kind, duration, random)))
    for group in groups:
        firings = group.start + _poisson(
            group.rate, max(0, min(group.end, duration) - group.start), random
        )
        trains += [
            (member, firings + random.uniform(0, group.jitter, len(firings)))
            for member in group.members
        ]
    times = np.concatenate([np.empty(0), *(train for _, train in trains)])
    symbols = np.array([symbol for symbol, _ in trains], np.int64).repeat(
        [len(train) for _, train in trains]
    )
    order = times.argsort()
    order = order[slice(*times[order].searchsorted([0, duration]))]
    return Simulation(times[order], symbols[order])


def _trains(sources: Sources, duration: float, random: np.random.Generator) -> Iterator[Floats]:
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
        onsets = _poisson(rate / sources.burst_size, duration, random)
        sizes = random.geometric(1 / sources.burst_size, len(onsets))
        elapsed = random.exponential(sources.burst_gap, sizes.sum()).cumsum()
        bursts: Floats = elapsed + (onsets - elapsed[sizes.cumsum() - sizes]).repeat(sizes)
        return bursts
    if sources.kind == "switching":
        # At each toss the source is on with the chance `duty`, whatever it was before.
        tosses = np.sort(_poisson(1 / (sources.dwell * (1 - sources.duty)), duration, random))
        on = random.random(len(tosses) + 1) < sources.duty
        train = _poisson(rate / sources.duty, duration, random)
        return train[on[tosses.searchsorted(train)]]
    return _poisson(rate, duration, random)


def _poisson(rate: float, duration: float, random: np.random.Generator) -> Floats:
    return random.uniform(0, duration, random.poisson(rate * duration))
