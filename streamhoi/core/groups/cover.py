"""What lies near a reference: how much of the line, and whose events."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.reference import Reference, level_of, strength_of
from streamhoi.core.groups.seeking import seek, seek_around
from streamhoi.core.groups.timeline import (
    AHEAD,
    Timeline,
    era_of,
    fetch_around,
    half_slot,
    weight_between,
    weight_of,
)

#: A source gets a row of the table when it first comes near. All insiders share the one before.
_INSIDERS, _FIRST_STRANGER = 1, 2


class Cover(NamedTuple):
    """What lies near a reference. Each level includes those above it."""

    #: The share of the line at each level.
    shares: Floats
    #: For each era, the weight of outsiders' events at each level, and in all.
    era_hits: Floats2D
    era_outsiders: Floats
    outsiders: float
    #: The outsiders that come near, and the weight of their events at each level.
    strangers: Letters
    stranger_hits: Floats2D


@part_kernel
def cover(line: Timeline, reference: Reference, insiders: Integers, lag: int) -> Cover:
    """Walk the stretches near the reference, moved on by `lag`."""
    levels, sources = reference.levels, len(line.totals)
    shares, era_hits = np.zeros((1, levels)), np.zeros((len(line.era_totals), levels))
    era_outsiders, outsiders = line.era_totals.copy(), line.total
    row_of, strangers = np.zeros(sources, np.int32), np.empty(sources + _FIRST_STRANGER, np.int32)
    hits = np.empty((sources + _FIRST_STRANGER, levels))
    for letter in insiders:
        row_of[letter] = _INSIDERS
        outsiders -= line.totals[letter]
        for event in line.trains[line.starts[letter] : line.starts[letter + 1]]:
            era_outsiders[era_of(line, event)] -= weight_of(line.weights, event)
    everyone = Cover(shares[0], era_hits, era_outsiders, outsiders, strangers, hits)
    met = _walk(line, reference, lag, row_of, everyone)
    strangers, hits = strangers[_FIRST_STRANGER:met], hits[_FIRST_STRANGER:met]
    for table in (shares, era_hits, hits):
        accumulate(table)
    return Cover(shares[0], era_hits, era_outsiders, outsiders, strangers, hits)


@inner_kernel
def _walk(line: Timeline, reference: Reference, lag: int, row_of: Letters, covered: Cover) -> int:
    """Add each stretch to its level. Returns how many rows are in use."""
    positions, hits, met = reference.positions, covered.stranger_hits, _FIRST_STRANGER
    for column in range(reference.levels):
        hits[_INSIDERS, column] = 0.0
    # The events from `first` up to `stop` are near every position from `start` up to `end`.
    first = stop = start = event = 0
    half = half_slot(line)
    while first < len(positions):
        if first == stop:
            fetch_around(line, reference.events[min(stop + AHEAD, len(positions) - 1)], half)
            start, stop = positions[stop] - line.within, stop + 1
            event = seek_around(line.positions, reference.events[first] - half, start + lag)
        end = positions[first] + line.within + 1
        enters = stop < len(positions) and positions[stop] - line.within < end
        end = positions[stop] - line.within if enters else end
        level = np.uint64(level_of(reference, strength_of(reference, first, stop)))
        weight = weight_of(line.weights, reference.events[first])
        covered.shares[level] += (end - start) * line.density * weight
        # Rows rise along a stretch, so an era's events lie together in it.
        after = seek(line.positions, event, end + lag)
        while event < after:
            era, until = era_of(line, event), after
            while era_of(line, until - 1) != era:
                until -= 1
            before = hits[_INSIDERS, level]
            met = _add_hits(line, event, until, level, row_of, covered, met)
            weight = weight_between(line.weights, event, until)
            covered.era_hits[era, level] += weight - (hits[_INSIDERS, level] - before)
            event = until
        start, first, stop = end, first + (not enters), stop + enters
    return met


@inner_kernel
def _add_hits(
    line: Timeline,
    first: int,
    stop: int,
    level: np.uint64,
    row_of: Letters,
    covered: Cover,
    met: int,
) -> int:
    hits = covered.stranger_hits
    for event in range(np.uint64(first), np.uint64(stop)):
        letter = np.uint64(line.letters[event])
        if not row_of[letter]:
            row_of[letter], covered.strangers[met] = met, letter
            for column in range(hits.shape[1]):
                hits[met, column] = 0.0
            met += 1
        hits[np.uint64(row_of[letter]), level] += weight_of(line.weights, event)
    return met


@inner_kernel
def accumulate(table: Floats) -> None:
    """Let each level of each row include those above it."""
    for row in range(len(table)):
        for level in range(table.shape[1] - 2, -1, -1):
            table[row, level] += table[row, level + 1]
