"""What the market did in each bar, and what is left of each return without it.

A return is its instrument's beta times the market's, plus a residual. The market is estimated from
the same instruments, and three things keep that from tying their residuals together:

- One instrument's pull on it is bounded, so a jump does not move the rest the other way.
- The members of a large sector have little say in it: see `second_factor`.
- A mean of n returns holds a part of each, so residuals from it have a correlation of about -1/n.
  As much of the market is therefore left in as that mean's standard error, which cancels this.
  The error is taken to be larger for as long as two large parts of the market are opposed.
"""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, part_kernel
from streamhoi.sources.triggers.second_factor import SecondFactor, faint_part, opposition
from streamhoi.sources.triggers.tuning import (
    ANCHOR,
    BETA_MEMORY,
    DISPERSION_MEMORY,
    FEWEST_INSTRUMENTS,
    FIRST_BETA,
    LARGEST_PULL,
    LARGEST_RETURN,
    LEAST_OWN,
    OPPOSED,
    OPPOSITION_MEMORY,
    ROUNDING,
    STALE,
    WARM_UP,
)
from streamhoi.sources.triggers.volatility import Volatility, clip, learn

#: A normal distribution's standard deviation, in units of its mean absolute value.
_NORMAL = math.sqrt(math.pi / 2)


class Betas(NamedTuple):
    """For each series, the regression of its returns on the market's."""

    #: The returns so far, and two weighted means.
    returns: Integers
    covariance: Floats
    variance: Floats
    #: Its market's level at its last price.
    level: Floats

    @classmethod
    def fresh(cls, count: int) -> "Betas":
        """Those of `count` series that have had no price."""
        return cls(np.zeros(count, np.int64), *np.zeros((3, count)))


class Markets(NamedTuple):
    """What is remembered of each market."""

    #: The sum of its returns.
    level: Floats
    #: How large its residuals have just been, in units of their own recent deviations.
    dispersion: Floats
    #: The share of a residual's variance that no mean evens out, since most are in a few sectors.
    shared: Floats
    #: The bars that had enough instruments, and those that had too few.
    bars: Integers
    thin: Integers

    @classmethod
    def fresh(cls, count: int) -> "Markets":
        """Those of `count` markets that have had no price."""
        return cls(
            np.zeros(count), np.ones(count), np.zeros(count), *np.zeros((2, count), np.int64)
        )


class MarketModel(NamedTuple):
    """All that `without_market` remembers."""

    betas: Betas
    of_returns: Volatility
    of_residuals: Volatility
    second_factor: SecondFactor
    markets: Markets
    of_markets: Volatility


@kernel
def without_market(
    bars: Integers,
    markets: Integers,
    slots: Integers,
    returns: Floats,
    unchanged: Integers,
    scaled: bool,
    model: MarketModel,
) -> Floats:
    """The residual of each return, or NaN. The rows of one bar and market must be together.

    If `scaled`, residuals are in deviations, and NaN until those are known.
    """
    residuals, start = np.full(len(slots), np.nan), 0
    for stop in range(1, len(slots) + 1):
        if stop < len(slots) and bars[stop] == bars[start] and markets[stop] == markets[start]:
            continue
        market = markets[start]
        rows = start + np.flatnonzero(~np.isnan(returns[start:stop]))
        if len(rows) >= FEWEST_INSTRUMENTS:
            live = unchanged[rows] <= STALE
            found, deviations = _one_bar(market, slots[rows], returns[rows], live, model)
            for place, row in enumerate(rows):
                residuals[row] = found[place] / deviations[place] if scaled else found[place]
        elif len(rows):
            model.markets.thin[market] += 1
        for close in range(start, stop):
            if unchanged[close] >= 0:
                model.betas.level[slots[close]] = model.markets.level[market]
        start = stop
    return residuals


@part_kernel
def _one_bar(
    market: int, slots: Integers, returns: Floats, live: Flags, model: MarketModel
) -> tuple[Floats, Floats]:
    """The residuals of one market's returns in a bar, and their deviations or NaN.

    Only the `live` returns are learned from.
    """
    fit, markets = model.betas, model.markets
    betas, deviations = np.ones(len(slots)), np.full(len(slots), np.nan)
    for place, slot in enumerate(slots):
        if fit.returns[slot] >= FIRST_BETA and fit.variance[slot] > 0:
            betas[place] = fit.covariance[slot] / fit.variance[slot]
        if live[place] and model.of_residuals.returns[slot] >= WARM_UP:
            deviations[place] = model.of_residuals.deviation[slot]
    # A return that spans several bars holds the market's moves in the earlier ones too.
    earlier = markets.level[market] - fit.level[slots]
    latest = returns - betas * earlier
    move, error = _market_move(slots, latest, betas, live, model)
    error *= math.sqrt(1 + markets.shared[market] * len(slots))
    usual = model.of_markets.deviation[market]
    left_in = min(error, usual) * clip(move / usual, LARGEST_PULL) if usual > 0 else 0.0
    residuals = latest - betas * (move - left_in)

    markets.level[market] += move
    markets.bars[market] += 1
    learn(model.of_markets, market, move)
    # Nothing else fixes the unit of the betas, which would drift until it overflowed.
    anchored = np.abs(betas).mean() ** ANCHOR * (earlier + move)
    for place, slot in enumerate(slots):
        if live[place]:
            _fit(model, slot, returns[place], anchored[place], latest[place] - betas[place] * move)
            if fit.returns[slot] > FIRST_BETA:
                least = ROUNDING * model.of_returns.deviation[slot]
                learn(model.of_residuals, slot, max(abs(residuals[place]), least))
    known = np.flatnonzero(deviations > 0)
    if len(known) >= FEWEST_INSTRUMENTS:
        deviations *= _dispersion(residuals[known] / deviations[known], markets, market)
        deviations = np.maximum(deviations, ROUNDING * model.of_returns.deviation[slots])
        part = faint_part(slots[known], residuals[known] / deviations[known], model.second_factor)
        for place, row in enumerate(known):
            residuals[row] -= part[place] * deviations[row]
        excess = opposition(slots[known], model.second_factor) - OPPOSED
        markets.shared[market] = max(0, min(1, markets.shared[market] + excess / OPPOSITION_MEMORY))
    return residuals, deviations


@part_kernel
def _market_move(
    slots: Integers, returns: Floats, betas: Floats, live: Flags, model: MarketModel
) -> tuple[float, float]:
    """The market's return and its standard error: Huber's regression, begun at the median."""
    voters = np.flatnonzero(live & (betas > 0))
    if len(voters) < FEWEST_INSTRUMENTS - 2:
        voters = np.flatnonzero(betas > 0)
    if not len(voters):
        return 0.0, 0.0
    implied = np.sort(returns[voters] / betas[voters])
    move, error = (implied[len(voters) // 2] + implied[(len(voters) - 1) // 2]) / 2, 0.0
    for _ in range(3):
        pull = exposure = noise = 0.0
        for place in voters:
            slot = slots[place]
            if model.of_residuals.returns[slot] >= FIRST_BETA:
                deviation = model.of_residuals.deviation[slot]
                least = LEAST_OWN * model.of_returns.deviation[slot]
                weight = model.second_factor.vote[slot] * betas[place] / max(deviation, least) ** 2
                pull += weight * clip(
                    returns[place] - betas[place] * move, LARGEST_PULL * deviation
                )
                exposure += weight * betas[place]
                noise += (weight * deviation) ** 2
        if exposure > 0:
            move, error = move + pull / exposure, math.sqrt(noise) / exposure
    return move, error


@inner_kernel
def _fit(model: MarketModel, slot: int, value: float, move: float, residual: float) -> None:
    """Take a return and the market's `move` into the regression. A jump of its own is cut short."""
    fit = model.betas
    learn(model.of_returns, slot, value)
    if model.of_residuals.returns[slot] >= FIRST_BETA:
        limit = LARGEST_RETURN * model.of_residuals.deviation[slot]
        value += clip(residual, limit) - residual
    fit.returns[slot] += 1
    weight = 1 / min(fit.returns[slot], BETA_MEMORY)
    fit.covariance[slot] += weight * (value * move - fit.covariance[slot])
    fit.variance[slot] += weight * (move**2 - fit.variance[slot])


@inner_kernel
def _dispersion(scores: Floats, markets: Markets, market: int) -> float:
    """Follow a change of everyone's volatility at once, long before each one's own shows it.

    Otherwise most instruments would move on a wild day, and would seem a group for it.
    """
    before, total = markets.dispersion[market], 0.0
    for score in scores:
        total += _NORMAL * min(abs(score), (LARGEST_RETURN - 1) * before)
    now = (DISPERSION_MEMORY * before + total) / (DISPERSION_MEMORY + len(scores))
    markets.dispersion[market] = max(now, 1 / LARGEST_RETURN**2)
    return float(markets.dispersion[market])
