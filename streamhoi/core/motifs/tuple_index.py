"""Tuples indexed by their letters, so that an event leads straight to those it belongs to."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Letters, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel, lean_kernel
from streamhoi.core.motifs.words import holds


class TupleIndex(NamedTuple):
    """Tuples of one order: `rows[starts[a] : starts[a + 1]]` are those that hold letter a."""

    tuples: Tuples
    repeats: Flags
    starts: Letters
    rows: Letters

    @classmethod
    def of(cls, tuples: Tuples) -> "TupleIndex":
        """Index canonical tuples."""
        # The letter after the highest has no rows, and stands for all that follow.
        starts = np.zeros(max(tuples.ravel().tolist(), default=0) + 3, np.int32)
        repeats, rows = np.zeros(len(tuples), np.bool_), np.empty(tuples.size, np.int32)
        _index(tuples, repeats, starts, rows)
        return cls(tuples, repeats, starts, rows)


@lean_kernel
def _index(tuples: Tuples, repeats: Flags, starts: Letters, rows: Letters) -> None:
    """A counting sort."""
    for row in range(len(tuples)):
        for place, letter in enumerate(tuples[row]):
            again = holds(tuples[row, :place], letter)
            repeats[row] |= again
            starts[letter] += not again
    total = 0
    for letter in range(len(starts)):
        total += starts[letter]
        starts[letter] = total
    for row in range(len(tuples)):
        for place, letter in enumerate(tuples[row]):
            if not holds(tuples[row, :place], letter):
                starts[letter] -= 1
                rows[starts[letter]] = row


@inner_kernel
def entries(starts: Letters, letter: int) -> range:
    """Where in `rows` those that hold `letter` are listed."""
    place = np.uint64(min(letter, len(starts) - 2))
    return range(np.uint64(starts[place]), np.uint64(starts[place + np.uint64(1)]))


@inner_kernel
def listed(starts: Letters, letter: int) -> bool:
    """Whether any tuple holds `letter`."""
    place = np.uint64(min(letter, len(starts) - 2))
    return bool(starts[place] < starts[place + np.uint64(1)])
