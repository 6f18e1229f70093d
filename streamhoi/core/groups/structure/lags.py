"""Lags with their errors, from the events as they came and at the width of their own peak.

The scale that found a peak only says where to begin, so a lag does not depend on it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.counts.delays import delays_between
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import FEW, FEWEST_OCCURRENCES, FLANKS, SURE
from streamhoi.core.groups.window.members import Members
from streamhoi.core.groups.window.timeline import Timeline, slot_width, weight_of

#: A peak is fitted with a reach of up to this many times the width at which it was found.
_WIDEST = 4
_STEP = math.sqrt(2)


class Lag(NamedTuple):
    """A usual delay and its standard error, in units of position."""

    delay: float
    error: float
    #: The part of the error that is no noise: a skewed peak has no one middle.
    skew: float = 0.0

    def after(self, other: "Lag") -> "Lag":
        """How much later it is."""
        return Lag(self.delay - other.delay, *map(math.hypot, self[1:], other[1:]))

    def order(self, line: Timeline) -> int:
        """Its sign, or 0 if that is not known. A clock shows none far below its tick."""
        noise = math.sqrt(max(0.0, self.error**2 - self.skew**2))
        known = abs(self.delay) >= max(SURE * noise, self.skew, line.tick / 2)
        return known * (1 if self.delay > 0 else -1)

    def tied_at(self, delay: float) -> "Lag":
        """The same, given as another delay that it cannot be told from."""
        return Lag(delay, math.hypot(self.error, self.delay - delay))


def lag_between(view: View, first: int, second: int, low: int, high: int, sign: int = 1) -> Lag:
    """The middle of the peak, or the trough, that lies at about the delays from `low` to `high`."""
    line, reach = view.unthinned, _WIDEST * (high - low)
    delays, events = delays_between(line, first, second, low - reach, high + reach)
    return Lag(*_fit(line, delays, events, low, high, sign))


def lags_of(view: View, members: Members, parts: Sequence[float]) -> list[Lag]:
    """Each member's delay after the first. Those whose order is not known have the same."""
    line, places = view.line, range(members.size)
    first = min(places, key=lambda place: (members.lags[place], -parts[place]))
    lags = _lags_after(view, members, first)
    earliest = min(places, key=lambda place: (lags[place].order(line) >= 0, lags[place].delay))
    if lags[earliest].order(line) < 0:
        first, lags = earliest, _lags_after(view, members, earliest)
    runs = [[place for place in places if lags[place].order(line) <= 0]]
    for place in sorted(set(places).difference(runs[0]), key=lags.__getitem__):
        if len(runs) > 1 and not lags[place].after(lags[runs[-1][0]]).order(line):
            runs[-1].append(place)
        else:
            runs.append([place])
    for run in runs:
        shared = 0.0 if run is runs[0] else lags[min(run, key=lambda at: lags[at].error)].delay
        for place in run:
            lags[place] = lags[place].tied_at(shared)
    # Whichever of the first few is listed first, the others' errors are against it.
    lags[first] = Lag(0.0, min((lags[at].error for at in runs[0] if at != first), default=0.0))
    return lags


def _lags_after(view: View, members: Members, first: int) -> list[Lag]:
    leader, start, half = members.sources[first], members.lags[first], slot_width(view.line) // 2
    return [
        Lag(0.0, 0.0)
        if source == leader
        else lag_between(view, leader, source, lag - start - half, lag - start + half + 1)
        for source, lag in zip(*members, strict=True)
    ]


@kernel
def _fit(
    line: Timeline, delays: Integers, events: Integers, low: int, high: int, sign: int
) -> tuple[float, float, float]:
    """Tukey's biweight estimate of location, whose reach is widened or narrowed to suit the peak.

    A flat background pulls it neither way. The reach is one step above that at which the peak is
    densest, which is some four standard deviations, and leaves out a hill beneath it.
    """
    weights, width = np.empty(len(events)), high - low
    for index, event in enumerate(events):
        weights[index] = sign * weight_of(line.weights, event)
    # Reaches lie on one ladder, wherever the climb begins.
    finest = 2.0 * line.tick
    reach = finest * _STEP ** max(0, round(math.log(width / finest) / math.log(_STEP)))
    middle, height, _ = _locate(delays, weights, (low + high) / 2, reach)
    for factor in (1 / _STEP, _STEP):
        while finest <= 1.01 * reach * factor <= _WIDEST * width / _STEP:
            moved, new_height, noise = _locate(delays, weights, middle, reach * factor)
            # A few delays may lie close together by chance.
            too_few = factor < 1 and new_height < SURE * noise
            if too_few or not low <= moved <= high or new_height <= height * factor:
                break
            middle, height, reach = moved, new_height, reach * factor
    core, core_error = middle, _error(line, delays, events, weights, middle, reach)
    middle = _locate(delays, weights, middle, reach * _STEP)[0]
    error = _error(line, delays, events, weights, middle, reach * _STEP)
    if error > width or not low - width <= middle <= high + width:
        return (low + high - 1) / 2, width / 2, width / 2
    # In a skewed peak, a wider reach finds the middle further out.
    skew = 2 * math.sqrt(max(0.0, (middle - core) ** 2 - core_error**2))
    return middle, math.hypot(error, skew), skew


@inner_kernel
def _locate(
    delays: Integers, weights: Floats, middle: float, reach: float
) -> tuple[float, float, float]:
    """Newton's method. Returns the middle, the weight above the background, and its noise."""
    height = variance = 0.0
    for _ in range(FEW):
        pull = height = variance = 0.0
        for index, delay in enumerate(delays):
            offset = (delay - middle) * (1 / reach)
            near = max(0.0, 1 - offset * offset)
            pull += weights[index] * offset * near * near
            slope = weights[index] * near * (5 * near - 4)
            height, variance = height + slope, variance + slope * slope
        step = pull / max(height, FLANKS * abs(pull), 1e-12)
        middle += step * reach
        if abs(step) < 1e-4:
            break
    return middle, height, math.sqrt(variance)


@inner_kernel
def _error(
    line: Timeline, delays: Integers, events: Integers, weights: Floats, middle: float, reach: float
) -> float:
    """The sandwich estimate, widened where acts are few. The delays of one burst err together."""
    variance, pull, height, acts, began = 0.0, 0.0, 0.0, 0, 0
    for index, delay in enumerate(delays):
        offset, position = (delay - middle) / reach, line.positions[events[index]]
        near = 1 - offset * offset
        if near > 0:
            if not acts or position - began > 2 * reach:
                variance, pull, acts, began = variance + pull * pull, 0.0, acts + 1, position
            pull += weights[index] * offset * near * near
            height += weights[index] * near * (5 * near - 4)
    if acts < FEWEST_OCCURRENCES or height <= 0:
        return math.inf
    error = reach * math.sqrt(variance + pull * pull) / height * acts / (acts - 2)
    return max(error, line.tick / math.sqrt(FEW * acts))
