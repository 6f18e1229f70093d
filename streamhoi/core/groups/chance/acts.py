"""One post, one sitting or one burst is one act, however many hits it makes.

Hits then come in *clumps*, and every count is divided by the size of a clump.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.counts.reference import accumulate
from streamhoi.core.groups.tuning import FLANKS
from streamhoi.core.groups.window.seeking import seek
from streamhoi.core.groups.window.timeline import Timeline


@part_kernel
def count_sittings(
    line: Timeline, events: Letters, weights: Floats, quorums: Integers, sittings: Floats
) -> None:
    """Count the sittings among the hits at each quorum.

    A sitting is a run of them, in any contexts, with no gap longer than a step. It ends after as
    many steps as the flanks have, so that a source that never pauses has many.
    """
    hits, count, step = np.empty(len(events), np.int64), 0, line.step * line.quantum
    for index, event in enumerate(events):
        hits[count], count = (
            (np.int64(line.rows[event]) << 32) + index,
            count + (quorums[index] >= 0),
        )
    hits[:count].sort()
    for quorum in range(len(sittings)):
        began = latest = 0
        for hit in hits[:count]:
            index, time = hit & 0xFFFFFFFF, line.times[hit >> 32]
            if quorums[index] >= quorum:
                if not sittings[quorum] or max(time - latest, (time - began) // FLANKS) > step:
                    sittings[quorum], began = sittings[quorum] + weights[index], time
                latest = time


@inner_kernel
def count_burst_pairs(
    line: Timeline, positions: Integers, weights: Floats, quorums: Integers, pairs: Floats
) -> float:
    """Count the pairs of hits that lie within the flanks of each other, at each quorum.

    Returns how many such pairs all the events have.
    """
    first, close = 0, 0.0
    for index, position in enumerate(positions):
        first, weight = seek(positions, first, position - FLANKS * line.step), weights[index] ** 2
        close += weight * (index - first)
        for before in range(first, index if quorums[index] >= 0 else first):
            if quorums[before] >= 0:
                pairs[min(quorums[before], quorums[index])] += weight
    accumulate(pairs)
    return close


def clump_of(line: Timeline, times: Integers) -> float:
    """The size of a clump among moments, if more of them lie close in time than by chance."""
    if (count := len(times)) < 2:
        return 1.0
    times, close = np.sort(times), line.step * line.quantum
    pairs = int(times.searchsorted(times + close, "right").sum()) - count * (count + 1) // 2
    usual = count * count * close / (line.times.item(-1) - line.times.item(0) + 2 * close)
    return 1 + 2 * max(0.0, pairs - usual - math.sqrt(usual)) / count


@inner_kernel
def burst_clump(line: Timeline, hits: float, pairs: float, usual_pairs: float) -> float:
    """The size of a clump, if hits have more burst `pairs` than is usual for as many of its own."""
    usual = max(usual_pairs, hits * hits * line.density * FLANKS * line.step)
    return 1 + 2 * max(0.0, pairs - usual - math.sqrt(usual)) / max(hits, 1.0)
