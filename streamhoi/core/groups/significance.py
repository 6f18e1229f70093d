"""The test of a set as a whole. docs/groups.md has the argument."""

import math

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.chance import judge, level_sum
from streamhoi.core.groups.cover import cover
from streamhoi.core.groups.measuring import Measure
from streamhoi.core.groups.reference import reference_of
from streamhoi.core.groups.tallies import Role, tally
from streamhoi.core.groups.timeline import Timeline


def group_surprise(group: Measure) -> float:
    """How surprising it would be if the members were independent.

    The last third is tested against the rest, which is then split in the same way.
    Each member but one is tested once, and only against members that are tested later, so the
    p-values combine as independent ones do.
    """
    # The quietest show best when the group acts. Of the last two, the quieter is the sharper test.
    order = sorted(zip(group.totals, *group.members, strict=True))
    order[0], order[1] = order[1], order[0]
    _, letters, lags = zip(*order, strict=True)
    return _chain_surprise(group.line, np.array(letters, np.int64), np.array(lags, np.int64))


@kernel
def _chain_surprise(line: Timeline, letters: Integers, lags: Integers) -> float:
    total, size = 0.0, len(letters)
    while size > 1:
        cut = size - max(1, (size + 1) // 3)
        reference = reference_of(line, letters[:cut], lags[:cut])
        by_level, best, start = np.zeros(reference.levels), 0.0, cut
        while start < size:
            # Outsiders are looked for where the tested members are, after their lag.
            stop = _bring_forward(letters, lags, start, size)
            covered, tested = cover(line, reference, letters, lags[start]), letters[start:stop]
            tallies = tally(line, reference, covered, tested, lags[start:stop], Role.INSIDERS)
            surprise, start = judge(line, covered, tested, tallies).surprise, stop
            for level in range(reference.levels):
                by_level[level] += level_sum(surprise, level)
                best = max(best, by_level[level])
        total, size = total + best - math.log(reference.levels), cut
    return _gamma_surprise(total, len(letters) - 1)


@inner_kernel
def _bring_forward(letters: Integers, lags: Integers, start: int, size: int) -> int:
    """Move the members that share the lag of member `start` next to it. Returns where they end."""
    stop = start
    for member in range(start, size):
        if lags[member] == lags[start]:
            letters[stop], letters[member] = letters[member], letters[stop]
            lags[stop], lags[member] = lags[member], lags[stop]
            stop += 1
    return stop


@inner_kernel
def _gamma_surprise(total: float, terms: int) -> float:
    """The surprise of a sum of independent surprises: Fisher's method, bounded by a series."""
    if total <= terms:
        return 0.0
    last = (terms - 1) * math.log(total) - math.lgamma(terms) - total
    return max(0.0, math.log1p(-(terms - 1) / total) - last)
