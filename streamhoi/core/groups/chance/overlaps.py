"""The groups that stand: a set's own evidence is its events outside their occurrences."""

import numpy as np

from streamhoi.core.base.arrays import Flags, Integers
from streamhoi.core.groups.counts.occurrences import Occurrences


def rows_beyond(found: Occurrences, inner: Flags) -> Integers:
    """The rows of those of a group's occurrences that are not just of its `inner` members."""
    if not len(found.starts):
        return found.rows
    others = np.add.reduceat(~inner[found.owners], found.starts, dtype=np.int64)
    rows: Integers = found.rows[(others >= max(1, others.mean() / 2)).repeat(found.sizes)]
    return rows


def taken(rows: Integers, by: Integers) -> Flags:
    """Which `rows` are among others, which are in order."""
    if not len(by):
        return np.zeros(len(rows), np.bool_)
    found: Flags = by.take(by.searchsorted(rows), mode="clip") == rows
    return found
