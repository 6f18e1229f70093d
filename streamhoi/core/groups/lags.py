"""Fitting each member's lag to where its events lie in the occurrences."""

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.measuring import median
from streamhoi.core.groups.reference import Members


def residual_lags(group: Candidate) -> Floats:
    """How much later than its lag each member comes in the occurrences, on average."""
    found, size = group.occurrences, group.members.size
    if not len(found.starts):
        return np.zeros(size)
    events = np.maximum(1, np.bincount(found.owners, minlength=size))
    residuals: Floats = np.bincount(found.owners, found.offsets, size) / events
    return residuals


def aligned(group: Candidate) -> Candidate:
    """The group with each member's lag moved to where its events lie, if that is better."""
    if not group.line.max_lag:
        return group
    grid, residuals = group.view.grid, residual_lags(group)
    moves: Integers = np.rint((residuals - median(residuals)) / grid).astype(np.int64) * grid
    lags = group.members.lags + moves
    if not np.ptp(moves) or np.ptp(lags) > group.line.max_lag:
        return group
    moved = Candidate(group.view, Members(group.letters, lags))
    return moved if moved.surprise.sum() > group.surprise.sum() else group


def without_needless_lags(group: Candidate) -> Candidate:
    """Lags cost surprise, so a group that does as well without them has none."""
    if not 0 < np.ptp(group.members.lags) <= 2 * group.line.within:
        return group
    plain = Candidate(group.view, Members.of(group.letters))
    return plain if plain.margin >= group.margin else group
