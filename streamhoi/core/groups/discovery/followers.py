"""Who comes at a steady delay after some moments: the peaks of cross-correlograms."""

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.testing.tails import poisson_surprise
from streamhoi.core.groups.tuning import FLANKS, MOST_LEADS, SAMPLE
from streamhoi.core.groups.window.seeking import seek, seek_around
from streamhoi.core.groups.window.timeline import Timeline

#: At most this many events are read after each moment.
MOST_FOLLOWING = MOST_LEADS * SAMPLE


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
    A peak needs `enough` surprise, and more than the `fewest` events.
    """
    # A peak is as wide as a slot, and is judged against the bins on either side of it.
    width = max(1, (2 * line.within + 1) // grid)
    origin, bins = low - width * grid // 2, (high - low) // grid + width
    spans, first, total, following = np.empty((len(anchors), 2), np.uint64), 0, 0.0, 0.0
    for index, anchor in enumerate(anchors):
        first = seek_around(line.positions, first, anchor + origin)
        stop = seek(line.positions, first, anchor + origin + bins * grid)
        stop = min(stop, first + MOST_FOLLOWING)
        spans[index, 0], spans[index, 1] = first, stop
        total, following = total + weights[index], following + weights[index] * (stop - first)
    # Among many sources, most follow too seldom to have a peak. They are given no row.
    seen, rows = np.full(len(line.totals), np.inf, np.float32), len(line.totals)
    if following < fewest * rows:
        rows = _count_following(line, spans, weights, fewest, seen)
    row_of, met = np.zeros(len(line.totals), np.int32), np.empty(rows, np.int32)
    table, many, per_unit = np.empty((rows, bins + 1), np.float32), 0, 1 / grid
    for index, anchor in enumerate(anchors):
        start, weight = anchor + origin, weights[index]
        for event in range(spans[index, 0], spans[index, 1]):
            delay, source = line.positions[event] - start, np.uint64(line.sources[event])
            if not row_of[source]:
                if seen[source] < fewest:
                    continue
                row_of[source], met[many] = many + 1, source
                for column in range(bins + 1):
                    table[many, column] = 0.0
                many += 1
            table[np.uint64(row_of[source] - 1), np.uint64(np.int64(delay * per_unit))] += weight
    delays, surprises, kept = np.empty(many, np.int64), np.empty(many), 0
    # An event that is dropped anywhere is this likely to fall in a given peak.
    steady = total * line.density * grid * width
    for row in range(many):
        peak, surprise = _peak(table[row, :bins], width, steady * line.totals[met[row]], fewest)
        if surprise >= enough:
            met[kept], delays[kept], surprises[kept] = met[row], low + peak * grid, surprise
            kept += 1
    return met[:kept], delays[:kept], surprises[:kept]


@inner_kernel
def _count_following(
    line: Timeline,
    spans: NDArray[np.uint64],
    weights: Floats,
    fewest: float,
    seen: NDArray[np.float32],
) -> int:
    """Add up each source's weight in the spans of events. Returns how many reach the `fewest`."""
    reached = 0
    seen.fill(0.0)
    for index, weight in enumerate(weights):
        for event in range(spans[index, 0], spans[index, 1]):
            source = np.uint64(line.sources[event])
            below = seen[source] < fewest
            seen[source] += weight
            reached += int(below & (seen[source] >= fewest))
    return reached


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
    if best <= fewest:
        return peak, 0.0
    around, reach = 0.0, range(max(0, peak - FLANKS * width), peak + (FLANKS + 1) * width)
    for index in range(reach.start, min(reach.stop, len(counts))):
        around += counts[index]
    others = min(reach.stop, len(counts)) - reach.start - width
    local = (around - best) * width / others if others >= 2 * width else 0.0
    return peak, poisson_surprise(best, max(steady, local))
