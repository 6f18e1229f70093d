"""Who comes at a steady delay after some moments: the peaks of cross-correlograms."""

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.compiling import inner_kernel, kernel
from streamhoi.core.groups.partners import surprise_of
from streamhoi.core.groups.seeking import seek, seek_around
from streamhoi.core.groups.timeline import FLANKS, Timeline

#: At most this many events are read after each moment.
MOST_FOLLOWING = 2**14


@kernel
def followers(
    line: Timeline,
    anchors: Integers,
    weights: Floats,
    low: int,
    high: int,
    grid: int,
    enough: float,
    fewest: float,
) -> tuple[Letters, Integers, Floats]:
    """The sources that come at a steady delay after the anchors: each, its delay and surprise.

    Delays lie between `low` and `high`, on a grid of this width.
    A peak needs `enough` surprise, and the `fewest` events.
    """
    # A peak is as wide as a slot, and is judged against the bins on either side of it.
    width = max(1, (2 * line.within + 1) // grid)
    origin, bins = low - width * grid // 2, (high - low) // grid + width
    row_of, met = np.zeros(len(line.totals), np.int32), np.empty(len(line.totals), np.int32)
    table, many, per_unit = np.empty((len(line.totals), bins + 1), np.float32), 0, 1 / grid
    first, total, following = 0, 0.0, 0.0
    for index, anchor in enumerate(anchors):
        start, weight = anchor + origin, weights[index]
        first, total = seek_around(line.positions, first, start), total + weight
        stop = min(seek(line.positions, first, start + bins * grid), first + MOST_FOLLOWING)
        following += weight * (stop - first)
        for event in range(np.uint64(first), np.uint64(stop)):
            delay, letter = line.positions[event] - start, np.uint64(line.letters[event])
            if not row_of[letter]:
                row_of[letter], met[many] = many + 1, letter
                for column in range(bins + 1):
                    table[many, column] = 0.0
                many += 1
            table[np.uint64(row_of[letter] - 1), np.uint64(np.int64(delay * per_unit))] += weight
    delays, surprises, kept = np.empty(many, np.int64), np.empty(many), 0
    # An event of any source is this likely to fall in a given peak.
    steady = max(total * line.density * grid, following / bins / line.total) * width
    for row in range(many):
        peak, surprise = _peak(table[row, :bins], width, steady * line.totals[met[row]], fewest)
        if surprise >= enough:
            met[kept], delays[kept], surprises[kept] = met[row], low + peak * grid, surprise
            kept += 1
    return met[:kept], delays[:kept], surprises[:kept]


@inner_kernel
def _peak(
    counts: NDArray[np.float32], width: int, steady: float, fewest: float
) -> tuple[int, float]:
    """Where the highest run of `width` bins begins, and its surprise."""
    best, peak, run = 0.0, 0, 0.0
    for index in range(len(counts)):
        run += counts[index] - (counts[index - width] if index >= width else 0.0)
        if index >= width - 1 and run > best:
            best, peak = run, index - width + 1
    if best < fewest:
        return peak, 0.0
    around, reach = 0.0, range(max(0, peak - FLANKS * width), peak + (FLANKS + 1) * width)
    for index in range(reach.start, min(reach.stop, len(counts))):
        around += counts[index]
    others = min(reach.stop, len(counts)) - reach.start - width
    local = (around - best) * width / others if others >= 2 * width else 0.0
    return peak, surprise_of(best, max(steady, local))
