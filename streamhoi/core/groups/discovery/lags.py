"""Fitting each member's lag to where its events lie in the occurrences."""

from operator import add

import numpy as np

from streamhoi.core.base.arrays import Floats
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.window.members import Members, median


def residual_lags(group: Candidate) -> Floats:
    """How much later than its lag each member comes in the occurrences, on average."""
    found, size = group.occurrences, group.size
    if not len(found.starts):
        return np.zeros(size)
    events = np.maximum(1, np.bincount(found.owners, minlength=size))
    residuals: Floats = np.bincount(found.owners, found.offsets, size) / events
    return residuals


def aligned(group: Candidate) -> Candidate:
    """The group with each member's lag moved to where its events lie, if that is better."""
    if not group.line.max_lag:
        return group
    grid, residuals = group.view.grid, residual_lags(group).tolist()
    usual = median(residuals)
    moves = [round((residual - usual) / grid) * grid for residual in residuals]
    members = group.members.with_lags(map(add, group.members.lags, moves))
    if len(set(moves)) == 1 or members.spread > group.line.max_lag:
        return group
    moved = group.with_members(members)
    return moved if sum(moved.surprise) > sum(group.surprise) else group


def without_needless_lags(group: Candidate) -> Candidate:
    """Lags cost surprise, so a group that does as well without them has none."""
    if not 0 < group.members.spread <= 2 * group.line.within:
        return group
    plain = group.with_members(Members.of(group.sources))
    return plain if plain.margin >= group.margin else group
