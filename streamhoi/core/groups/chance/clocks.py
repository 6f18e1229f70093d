"""A clock or a calendar: an event could as well have come whole periods away.

The periods are read from the moments at which a set's members act, since a clock that they share
shows far sooner there than in any one of them. They are in units of position, and 0 is none.
"""

import math
from typing import TypeAlias

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.counts.reference import Reference, quorum_of, strength_of
from streamhoi.core.groups.tuning import (
    FEW,
    FEWEST_OCCURRENCES,
    FLANKS,
    LEAST_PART,
    RARITY,
    ROUND_PERIODS,
    SAMPLE,
)
from streamhoi.core.groups.window.seeking import seek
from streamhoi.core.groups.window.timeline import Timeline, time_of

#: A round period at which the moments keep their phase, and any other at which they repeat.
Periods: TypeAlias = tuple[int, int]
UNKNOWN: Periods = (-1, -1)
_ROUND_PERIODS = np.array(ROUND_PERIODS)


@part_kernel
def periods_of(line: Timeline, reference: Reference, shares: Floats) -> Periods:
    """The periods of a reference, which has these `shares` of the line at each quorum."""
    room = len(reference.positions)
    times, positions = np.empty(room, np.int64), np.empty(room, np.int64)
    bins, dense, rare = np.empty(SAMPLE + 1), 0, 0
    # A calendar shows in nearly all moments. Clocks that drift apart show in the fuller ones.
    for share in shares[:-1]:
        dense, rare = dense + (share > 1 / 2), rare + (share > LEAST_PART**2)
    count = _find_moments(line, reference, dense, times, positions)
    gap, longest = _pace(line, times[:count], positions[:count])
    round_period = _round_period(line, times[:count], longest, bins)
    if rare != dense:
        count = _find_moments(line, reference, rare, times, positions)
        gap, longest = _pace(line, times[:count], positions[:count])
    period = (
        _repeating_period(line, positions[:count], gap, longest, bins) if longest > line.step else 0
    )
    is_multiple = round_period and (period + line.within) % round_period <= 2 * line.within
    return round_period, 0 if is_multiple else period


@part_kernel
def bunching(positions: Integers, width: int) -> float:
    """How many times as often as by chance two moments lie the same distance apart, to a `width`.

    It is 1 without a clock. One whose period is a few widths, too short for `periods_of`, puts
    events that coincide at the very same moment, and it is then that period in widths.
    """
    bins, pairs, same = np.zeros(FLANKS * FEW), 0.0, 0.0
    for first in range(1, len(positions), 1 + len(positions) // SAMPLE):
        if positions[first] - positions[first - 1] < width:
            continue
        for later in range(first + 1, len(positions)):
            # Round periods fall mid-bin. The nearest bins are thinned by the gap before a moment.
            apart = (positions[later] - positions[first] + width // 2) // width - 3
            if apart >= len(bins):
                break
            if apart >= 0 and positions[later] - positions[later - 1] >= width:
                same, pairs = same + bins[apart], pairs + 1
                bins[apart] += 1
    by_chance = pairs * (pairs - 1) / 2 / len(bins)
    return max(1.0, (same - math.sqrt(same)) / by_chance) if same else 1.0


@inner_kernel
def _find_moments(
    line: Timeline, reference: Reference, quorum: int, times: Integers, moments: Integers
) -> int:
    """List when it reaches a quorum. Returns how often it does."""
    positions = reference.positions
    count = first = stop = latest = 0
    for index, position in enumerate(positions):
        if quorum:
            first = seek(positions, first, position - line.within)
            stop = seek(positions, stop, position + line.within + 1)
        if not quorum or quorum_of(reference, strength_of(reference, first, stop)) >= quorum:
            event = reference.events[index]
            times[count], moments[count] = time_of(line, event) - line.times[0], position
            count, latest = count + (not count or position - latest > line.within), position
    return count


@inner_kernel
def _pace(line: Timeline, times: Integers, positions: Integers) -> tuple[float, int]:
    """The mean gap between moments, and the longest period that fits often into a context's."""
    gaps, lifetimes, first = 0.0, 0.0, 0
    for stop in range(1, len(times) + 1):
        # From one context to the next, positions move on by a window more than times do.
        if stop == len(times) or (
            positions[stop] - positions[first] - (times[stop] - times[first]) / line.quantum
            > line.max_lag + line.step
        ):
            extent = float(positions[stop - 1] - positions[first])
            gaps, lifetimes, first = gaps + extent, lifetimes + extent * (stop - first), stop
    return gaps / max(1, len(times)), int(lifetimes / max(1, len(times)) / FEWEST_OCCURRENCES)


@inner_kernel
def _round_period(line: Timeline, times: Integers, longest: int, bins: Floats) -> int:
    """The longest at which events share their phase more often than a shorter period explains."""
    found, rise = 0, 1.0
    for nanoseconds in _ROUND_PERIODS:
        period = nanoseconds // line.quantum
        if line.step < period <= longest:
            phases = min(SAMPLE, period // max(line.within, line.tick))
            shared, expected = _shared_phases(times, nanoseconds, bins[:phases])
            if _surprise(shared, rise * expected) >= math.log(SAMPLE * FEW):
                found, rise = period, shared / expected
    return found


@inner_kernel
def _shared_phases(times: Integers, period: int, phases: Floats) -> tuple[float, float]:
    """The pairs of events at one phase of different periods, and how many chance would give."""
    phases.fill(0.0)
    per_unit, shared, count, before = len(phases) / period, 0.0, 0, -1
    for time in times[:: 1 + min(FEW, len(times) // SAMPLE)]:
        # The half keeps a time that is on the period clear of the edge of a bin.
        place = int(time * per_unit + 0.5)
        phase = np.uint64(place - int((place + 0.5) / len(phases)) * len(phases))
        if place != before:
            shared, count, before = shared + phases[phase], count + 1, place
            phases[phase] += 1
    return shared, count * (count - 1) / 2 / len(phases)


@inner_kernel
def _repeating_period(
    line: Timeline, positions: Integers, gap: float, longest: int, bins: Floats
) -> int:
    """The highest peak of the autocorrelogram, or the part of it at whose multiples peaks lie."""
    followers = max(FLANKS, SAMPLE // len(positions))
    reach = min(longest, int(gap * followers))
    width = (max(line.within, reach // SAMPLE) // line.tick + 1) * line.tick
    count, shortest = reach // width, FLANKS * line.step // width + 1
    # Each bin holds the delays of all before it too, so that a run of bins is a difference.
    below = bins[: count + 1]
    below.fill(0.0)
    if _add_delays(positions, 0, count * width, width, followers, below[1:]) < FEWEST_OCCURRENCES:
        return 0
    for index in range(count):
        below[index + 1] += below[index]
    peak, height, usual = _highest_peak(below, shortest)
    parts, most = 1, _surprise(height, usual) - math.log(count * FEW)
    # Where events are sparse, no single peak is high enough to tell.
    for tried in range(
        1, (peak + 1) // max(shortest // FEWEST_OCCURRENCES, FLANKS) * (height < FEW) + 1
    ):
        comb = _comb_surprise(below, (peak + 1) / tried, tried) - math.log(SAMPLE * RARITY)
        parts, most = (tried, comb) if comb > max(0.0, most) else (parts, most)
    if most <= 0:
        return 0
    # Shifts are multiples of the period, so it must be known far more finely than a bin.
    low, span = peak * width, 2 * width
    width = span // SAMPLE + 1
    bins.fill(0.0)
    half = _add_delays(positions, low, low + span, width, followers, bins) / 2
    for weight in bins:
        half, low = half - weight, low + width * (weight < half)
    return low // parts


@inner_kernel
def _highest_peak(below: Floats, shortest: int) -> tuple[int, float, float]:
    """The two bins that stand highest above their flanks: the first, their count, and the usual."""
    count, best, found = len(below) - 1, 0.0, (0, 0.0, 1.0)
    for start in range(shortest, count - 2):
        inside = below[start + 2] - below[start]
        if inside * inside > best * inside and inside > 2 * below[count] / count:
            low, high = max(0, start - 2 * FLANKS), min(count, start + 2 + 2 * FLANKS)
            beside = (below[high] - below[low] - inside) / (high - low - 2)
            usual = 2 * max(below[count] / count, beside)
            if inside > usual and (inside - usual) ** 2 > best * (inside + usual):
                best, found = (inside - usual) ** 2 / (inside + usual), (start, inside, usual)
    return found


@inner_kernel
def _comb_surprise(below: Floats, spacing: float, chosen: int) -> float:
    """Of the delays at the first multiples of a `spacing`, but for the one that was `chosen`."""
    teeth, on = min(FEW * FEW // 2, int((len(below) - 3) / spacing)), 0.0
    for tooth in range(1, teeth + 1):
        middle = int(tooth * spacing + 0.5)
        on += (below[middle + 1] - below[middle - 1]) * (tooth != chosen)
    return _surprise(on, below[min(len(below) - 1, int((teeth + 0.5) * spacing))] * 2 / spacing)


@inner_kernel
def _add_delays(
    positions: Integers, low: int, high: int, width: int, usual: int, bins: Floats
) -> int:
    """Count the delays from `low` up to `high`. An event has the `usual` number of followers."""
    per_unit, added = 1 / width, 0
    for index in range(0, len(positions), 1 + min(FEW, len(positions) // SAMPLE)):
        position = positions[index]
        for later in positions[index + 1 : index + 1 + FLANKS * usual]:
            if later - position >= high:
                break
            if later - position >= low:
                bins[np.uint64(int((later - position - low + 0.5) * per_unit))] += 1
                added += 1
    return added


@inner_kernel
def _surprise(count: float, expected: float) -> float:
    """Chernoff's bound on the Poisson tail."""
    return count * math.log(count / expected) - count + expected if count > expected else 0.0
