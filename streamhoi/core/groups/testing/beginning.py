"""The running test of a set that does not stand: has it begun? docs/groups.md has the argument.

It is the statistic of Shiryaev and Roberts: the likelihood ratio of a group against chance, added
up over the moments at which the group might have begun.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.chance.clocks import bunching
from streamhoi.core.groups.chance.model import CLUMP, STEADY
from streamhoi.core.groups.counts.reference import Reference, reference_of
from streamhoi.core.groups.counts.trains import trains_of
from streamhoi.core.groups.testing.members import EXPECTED
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import FLANKS, GROUPS_TRIED
from streamhoi.core.groups.window.timeline import Timeline, slot_chance, time_of

_ATTENDANCES, _ACTIVITIES = map(np.array, GROUPS_TRIED)


def log_ratio(
    view: View,
    members: tuple[Integers, Integers],
    left_out: Integers,
    parts: Floats,
    causes: Floats,
    most: float,
) -> float:
    """The logarithm of the statistic, with time in windows.

    Args:
        members: Their sources and lags.
        parts: Each one's hits beyond chance.
        causes: The sums of their figures.
        most: What one occurrence may add. A lower ratio is as valid, and no artefact then passes.
    """
    line, times = view.line, view.window.times
    events = view.usual_events(members[0], parts)
    # The most that any control expects is above the steady count by about its noise alone.
    expected = causes.item(EXPECTED) - math.sqrt(causes.item(EXPECTED) / (2 * FLANKS * len(parts)))
    # A cause may put what it adds at the very same moment, where that has twice the ratio.
    rise = max(1.0, 2 * expected / max(causes.item(STEADY), 1e-300) - 1)
    moments, strengths = _strengths(line, *members, left_out, events, rise)
    # A decaying window's counts are short by its mean weight. Here each event counts in full.
    order, weight = moments.argsort(kind="stable"), line.total / len(line.positions)
    moments, strengths = moments[order] - times.item(0), strengths[order] * weight
    occurrences = line.totals[members[0]].min() / weight * _ACTIVITIES
    ratio = max(1e-300, _add_up(moments / view.length, strengths, occurrences, most))
    return math.log(ratio) / causes.item(CLUMP) + math.log(view.length / view.settings.span)


@kernel
def _strengths(
    line: Timeline,
    sources: Integers,
    lags: Integers,
    left_out: Integers,
    events: Floats,
    rise: float,
) -> tuple[Integers, Floats2D]:
    """The time of each cluster of the members' events, and its ratio at each attendance.

    That is the ratio of one occurrence, dropped anywhere on the line, against none. By
    chance, each member after the first is there `rise` times as often as its `events` suggest.
    """
    reference = reference_of(line, trains_of(line, sources, lags, left_out), len(sources))
    positions, ticks = reference.positions, line.within // line.tick
    # On a coarse clock an occurrence spans a whole number of ticks.
    width, share = (ticks + 1) * line.tick, slot_chance(line) * (ticks + 1) / (2 * ticks + 1)
    rise = max(rise, bunching(positions, width))
    moments = np.empty(len(positions) // 2, np.int64)
    strengths, count = np.empty((len(moments), len(_ATTENDANCES))), 0
    present, first = np.zeros(len(sources), np.int64), 0
    for stop in range(1, len(positions) + 1):
        if stop < len(positions) and positions[stop] - positions[stop - 1] < width:
            continue
        if stop - first > 1:
            for column, attendance in enumerate(_ATTENDANCES):
                odds = attendance / (1 - attendance) / share / rise
                total = _integral(reference, first, stop, width, odds, events, attendance, present)
                strengths[count, column] = total * rise * share / width
            moments[count], count = time_of(line, reference.events[first]), count + 1
        first = stop
    return moments[:count], strengths[:count]


@inner_kernel
def _integral(
    reference: Reference,
    first: int,
    end: int,
    width: int,
    odds: float,
    events: Floats,
    attendance: float,
    present: Integers,
) -> float:
    """Slide an occurrence of two members or more across the events from `first` up to `end`."""
    positions, size, stop = reference.positions, len(present), first
    nobody = size * math.log(1 - attendance)
    several = 1 - math.exp(nobody) * (1 + size * attendance / (1 - attendance))
    total = log_product = singly = 0.0
    start, members = positions[first] - width, 0
    while first < end:
        enters = stop < end and positions[stop] - width < positions[first]
        until = positions[stop] - width if enters else positions[first]
        if members > 1:
            product = math.exp(min(nobody + log_product, 300.0))
            total += (until - start) * (product - math.exp(nobody) * (1 + singly))
        owner, step = reference.owners[stop if enters else first], 1 if enters else -1
        present[owner] += step
        if present[owner] == enters:
            members, singly = members + step, singly + step * odds / events[owner]
            log_product += step * math.log1p(odds / events[owner])
        start, first, stop = until, first + (not enters), stop + enters
    return max(0.0, total) / several


@kernel
def _add_up(moments: Floats, strengths: Floats2D, occurrences: Floats, most: float) -> float:
    """The mean ratio over the groups, added up over starts. `moments` run from 0 to 1.

    Starts lie in the first half. A later one is for a shorter stretch, with the rates of its time.
    """
    total, highest = 0.0, math.exp(min(most, 300.0))
    for rate in occurrences:
        for column in range(strengths.shape[1]):
            ratio = before = 0.0
            for index in range(len(moments) + 1):
                now = moments[index] if index < len(moments) else 1.0
                fading = math.exp(rate * (before - now))
                begun = math.exp(rate * (min(now, 0.5) - now)) - fading if before < 0.5 else 0.0
                ratio, before = ratio * fading + begun / rate, now
                if index < len(moments):
                    ratio = min(1e150, ratio * min(highest, 1 + rate * strengths[index, column]))
            total += ratio
    return float(total / len(occurrences) / strengths.shape[1])
