"""Simulated ticks: prices that follow a market, their sectors and themselves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers

#: The seconds between two changes of the true prices.
_STEP = 1.0
#: The deviation of a typical instrument's own return in a second: 1.5 % in a day of trading.
_OWN = 1e-4


class Sector(NamedTuple):
    """Instruments that share a factor from `start` seconds on, each with a loading of 1 or -1.

    The factor is `strength` times as volatile as a member's own part.
    """

    members: Sequence[int]
    start: float = 0.0
    strength: float = 1.5
    opposed: Sequence[int] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Market:
    """`count` instruments, whose volatility drifts, each by itself and all together.

    Args:
        strength: The market's volatility, in units of a typical instrument's own.
        betas: The range of the instruments' betas.
        rate, spread: The median ticks a second, and the deviation of the rates' logarithms.
        storm: All volatility is this many times as high in the fourth fifth of the time.
        season: And this many times as high at either end as in the middle.
        jumps: How many times an hour an instrument, or the market, jumps by ten minutes' deviation.
        bounce: Half the gap between bid and ask, in deviations of a second.
    """

    count: int = 50
    strength: float = 1.5
    betas: tuple[float, float] = (0.5, 1.5)
    rate: float = 0.5
    spread: float = 0.5
    storm: float = 3.0
    season: float = 1.0
    jumps: float = 0.0
    bounce: float = 0.0


class Tape(NamedTuple):
    """Ticks in order of time: seconds, the numbers of instruments, and prices."""

    times: Floats
    symbols: Integers
    prices: Floats


def ticks_of(market: Market, sectors: Sequence[Sector], duration: float, seed: int = 0) -> Tape:
    """`duration` seconds of ticks, which come at random times."""
    random = np.random.default_rng(seed)
    rates = market.rate * random.lognormal(0, market.spread, market.count)
    symbols = np.arange(market.count).repeat(random.poisson(rates * duration))
    times = random.uniform(0, duration, len(symbols))
    order = times.argsort()
    return priced(times[order], symbols[order], market, sectors, random)


def priced(
    times: Floats,
    symbols: Integers,
    market: Market,
    sectors: Sequence[Sector],
    random: np.random.Generator,
) -> Tape:
    """Prices for ticks at these times, which are in order and begin near 0."""
    seconds = np.arange(0, times[-1] + _STEP, _STEP)
    share = seconds / seconds[-1]

    def shocks(jumps: float = 0.0) -> Floats:
        knots = random.normal(0, 0.3, 12)
        drift = np.exp(np.interp(share, np.linspace(0, 1, len(knots)), knots))
        jumped = random.random(len(seconds)) < jumps * _STEP / 3600
        steps: Floats = random.normal(0, drift) + jumped * random.normal(0, 600**0.5, len(seconds))
        return steps

    sizes = random.lognormal(0, 0.5, market.count)
    returns = np.array([shocks(market.jumps) for _ in sizes])
    for sector in sectors:
        factor = sector.strength * shocks() * (seconds >= sector.start)
        for member in sector.members:
            returns[member] += -factor if member in sector.opposed else factor
    returns *= sizes[:, None]
    returns += np.outer(
        random.uniform(*market.betas, market.count), market.strength * shocks(market.jumps)
    )
    returns *= np.where((share >= 0.6) & (share < 0.8), market.storm, 1)
    returns *= 1 + (market.season - 1) * (2 * share - 1) ** 2
    paths = returns.cumsum(axis=1)[symbols, (times // _STEP).astype(np.int64)]
    paths += market.bounce * sizes[symbols] * random.choice([-1, 1], len(times))
    return Tape(
        times, symbols, random.uniform(20, 200, market.count)[symbols] * np.exp(_OWN * paths)
    )
