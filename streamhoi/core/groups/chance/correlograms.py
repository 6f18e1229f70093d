"""What chance gives in some bins of a correlogram.

Its own flanks show the slow changes of rate. Every other cause has a correlogram of its own, and
adds whatever that has in those bins beyond its flanks.
"""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Floats3D, Integers, Letters
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.chance.clocks import periods_of
from streamhoi.core.groups.chance.cues import assign_cues
from streamhoi.core.groups.chance.model import CUE, Model, find_shifts
from streamhoi.core.groups.chance.rates import expected_from
from streamhoi.core.groups.counts.delays import Bins, count_delays
from streamhoi.core.groups.counts.reference import reference_of
from streamhoi.core.groups.counts.tallies import NOWHERE
from streamhoi.core.groups.counts.trains import trains_of
from streamhoi.core.groups.tuning import CONTROL_SLACK, FEW, FLANKS, SAMPLE

#: A pair's correlograms: those of the model's causes up to `CUE`, the population's, and its own.
_POOL, OBSERVED = CUE + 1, CUE + 2
#: The first two rows of a table of delays take the outsiders, and the sources in no pool.
_OUTSIDERS, _IN_NO_POOL, _PARTNERS = range(3)


class Correlograms(NamedTuple):
    """Those of one source with each of its partners."""

    #: By partner and kind, the count below each bin and in all, so that a run is a difference.
    below: Floats3D
    #: By partner and kind, how many times the pair's events it was counted on; 0 if not at all.
    copies: Floats2D
    #: By partner, a bin's count at steady rates.
    steady: Floats


@kernel
def correlograms_of(
    handle: Handle[Model], source: int, partners: Integers, tied: Integers, bins: Bins, every: int
) -> Correlograms:
    """From one of a source's events in `every`. The `tied` are no part of the population."""
    model, line, rows = handle.contents, handle.contents.line, handle.contents.room.places
    events, size = line.trains[line.starts[source] : line.starts[source + 1]], len(partners)
    found = Correlograms(
        np.zeros((size, OBSERVED + 1, bins.total + 1)),
        np.zeros((size, OBSERVED + 1)),
        np.empty(size),
    )
    pooled, table = line.total - line.totals[source], np.zeros((_PARTNERS + size, bins.total))
    in_pool, shifts = np.ones(size), np.full(len(events), NOWHERE)
    for other in tied:
        rows[other], pooled = _IN_NO_POOL, pooled - line.totals[other]
    rows[source] = _IN_NO_POOL
    for index, partner in enumerate(partners):
        in_pool[index], rows[partner] = rows[partner] != _IN_NO_POOL, _PARTNERS + index
    shifts[::every] = 0
    total = count_delays(line, events, shifts, bins, rows, table)
    for index, partner in enumerate(partners):
        found.steady[index] = total * line.totals[partner] * line.density * bins.width
        for column in range(bins.total):
            table[_OUTSIDERS, column] += table[_PARTNERS + index, column] * in_pool[index]
    _keep(table, OBSERVED, 1.0, found)
    for index, partner in enumerate(partners):
        own, pool = table[_PARTNERS + index], found.below[index, _POOL]
        for column in range(bins.total):
            pool[column + 1] = (
                pool[column] + table[_OUTSIDERS, column] - own[column] * in_pool[index]
            )
        others = pooled / max(line.totals[partner], 1e-12) - in_pool[index]
        found.copies[index, _POOL] = others if model.populous and others > 1 else 0.0

    trains = trains_of(line, np.full(1, source), np.zeros(1, np.int64), partners[:0])
    periods = periods_of(line, reference_of(line, trains, 1), np.zeros(1))
    if len(model.cues.times):
        assign_cues(line, model.cues, source)
    for cause, period in enumerate((*periods, 0)):
        if period or (cause == CUE and len(model.cues.times)):
            table.fill(0.0)
            moved = _count_moved(model, events, period, every, shifts, bins, table)
            _keep(table, cause, moved / total, found)
    rows[source] = 0
    for others_seen in (tied, partners):
        for other in others_seen:
            rows[other] = 0
    return found


@inner_kernel
def _count_moved(
    model: Model,
    events: Letters,
    period: int,
    every: int,
    shifts: Integers,
    bins: Bins,
    table: Floats2D,
) -> float:
    """A clock that drifts is kept best by the nearest copies, but a few events need more."""
    moved, fewest = 0.0, 1 if period else FLANKS // 2
    for away in range(1, 1 + max(fewest, min(FEW, SAMPLE // len(events)))):
        for side in (-away, away):
            find_shifts(model, events, period, side, every, shifts)
            moved += count_delays(model.line, events, shifts, bins, model.room.places, table)
    return moved


@inner_kernel
def _keep(table: Floats2D, kind: int, copies: float, found: Correlograms) -> None:
    for index in range(len(found.copies)):
        below, found.copies[index, kind] = found.below[index, kind], copies
        for column, count in enumerate(table[_PARTNERS + index]):
            below[column + 1] = below[column] + count


@inner_kernel
def far_flanks(below: Floats, taken: Floats, start: int, stop: int) -> tuple[float, float]:
    """The count in the flanks of some bins, and how many times as wide as those they are.

    `taken` has the sign of each bin that lies in a known peak or trough. Those are left out.
    """
    count, free, reach = 0.0, 0, FLANKS * (stop - start)
    for index in range(max(0, start - reach), min(len(taken), stop + reach)):
        if not taken[index] and not start <= index < stop:
            count, free = count + below[index + 1] - below[index], free + 1
    return count, max(free, 1) / (stop - start)


@inner_kernel
def expected_in(
    found: Correlograms, partner: int, taken: Floats, start: int, stop: int, sign: int
) -> float:
    """The most that chance gives in some bins; with a `sign` of −1, the least."""
    below, width = found.below[partner, OBSERVED], stop - start
    far, copies = far_flanks(below, taken, start, stop)
    # The rim of a trough is no peak, and the gap between two peaks is no trough.
    left, right = below[start] - below[start - width], below[stop + width] - below[stop]
    has_left = _lacks(taken[start - width : start], -sign)
    has_right = _lacks(taken[stop : stop + width], -sign)
    near, sides = left * has_left + right * has_right, int(has_left) + int(has_right)
    if not sides:
        return below[stop] - below[start]  # type: ignore[no-any-return]
    # A hill has its top at the delay 0, and a valley its bottom, well beyond the nearest flanks.
    central = start <= len(taken) // 2 < stop
    if sign > 0:
        steady = found.steady[partner] * width
        level = max(steady, expected_from(far, copies, 0.0, steady))
        rise = max(0.0, (near - math.sqrt(near)) / sides - level) * central
        level = max(level, expected_from(near, sides, 0.0, level)) + rise
    else:
        # On the side of a hill, a mean of both flanks would be too high.
        lower = min(left if has_left else right, right if has_right else left)
        level = max(
            lower - math.sqrt(lower / sides),
            min(lower + math.sqrt(lower), (far - math.sqrt(far)) / copies),
        )
        slack = 1.0 if central else CONTROL_SLACK
        level -= slack * max(0.0, far / copies - lower - math.sqrt(lower))
    # With its sign, the furthest expectation is the greatest.
    most = sign * level
    for cause in range(OBSERVED):
        if found.copies[partner, cause]:
            bump = _bump(found, partner, cause, start, stop, sign, left + right)
            most = max(most, sign * level + bump)
        if found.copies[partner, cause] and cause != _POOL:
            most = max(most, _moved(found, partner, cause, start, stop, sign))
    return max(0.0, sign * most)


@inner_kernel
def _moved(
    found: Correlograms, partner: int, cause: int, start: int, stop: int, sign: int
) -> float:
    """What moved events give, with the `sign`, if that is clearly not what steady rates do."""
    below, copies = found.below[partner, cause], found.copies[partner, cause]
    count, steady = max(0.0, below[stop] - below[start]), found.steady[partner] * (stop - start)
    apart, noise = sign * (count / copies - steady), math.sqrt(count) / copies
    if apart <= 2 * noise:
        return -math.inf
    return float(sign * count / copies + noise + CONTROL_SLACK * apart * (sign > 0))


@inner_kernel
def _lacks(signs: Floats, sign: int) -> bool:
    lacks = True
    for each in signs:
        lacks &= each != sign
    return lacks


@inner_kernel
def _bump(
    found: Correlograms, partner: int, cause: int, start: int, stop: int, sign: int, near: float
) -> float:
    """How far a cause's correlogram stands out from its flanks. The pair's own hold `near`."""
    below, width = found.below[partner, cause], stop - start
    inside, copies = max(0.0, below[stop] - below[start]), found.copies[partner, cause]
    beside = max(0.0, below[stop + width] - below[start - width] - inside)
    if cause == _POOL and beside * (near - math.sqrt(near)) > 0 and near > 1:
        # A pair may be more strongly coupled to the population than the rest are.
        copies = min(copies, beside / (near - math.sqrt(near)))
    bump, noise = sign * (inside - beside / 2), math.sqrt(inside + beside / 4)
    return float((bump + min(noise, bump - 2 * noise)) * (1 + CONTROL_SLACK) / copies)
