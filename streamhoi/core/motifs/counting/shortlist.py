"""Finding the few cells of a large table whose counts are high."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Cells, Floats, Integers, Tuples
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.motifs.counting.layouts import Dense, Hashed

_BLOCK = 128
#: Keeping a cell on a shortlist costs as much as searching this many.
_CELLS_SEARCHED_FOR_ONE_LISTED = 64
_TINY, _ROUNDING = 1e-300, 1 + 1e-6


class Shortlist:
    """Keeps track of the cells that have reached the count which was last asked for."""

    def __init__(self) -> None:
        self._floor = math.inf
        self._parts: list[Integers] = []
        self._room = 0

    def notice(
        self, layout: Dense | Hashed, tuples: Tuples, weights: Floats, after: Floats
    ) -> None:
        """Hear of `weights` that were added to tuples, and their counts `after` that."""
        if self._floor < math.inf:
            rows = np.flatnonzero(after >= self._floor)
            rows = rows[after[rows] - weights[rows] < self._floor * _ROUNDING]
            self._parts.append(layout.cells(tuples.take(rows, axis=0)))
            self._room -= len(self._parts[-1])
            if self._room < 0:
                self._floor, self._parts = math.inf, []

    def cells(self, values: NDArray[Any], at_least: float) -> Integers:
        """The same as `search`."""
        if at_least < self._floor:
            cells = search(values, at_least)
        else:
            cells = np.sort(np.concatenate(self._parts))
            cells = cells[(np.diff(cells, prepend=-1) > 0) & (values[cells] >= at_least)]
        self._floor, self._parts = max(at_least, _TINY), [cells]
        self._room = len(values) // _CELLS_SEARCHED_FOR_ONE_LISTED - len(cells)
        return cells


def search(values: NDArray[Any], at_least: float) -> Integers:
    """The cells, ascending, whose value is above zero and `at_least` so much."""
    least = max(at_least, _TINY)
    return _cells_from(
        values, least if values.dtype.kind == "f" else min(np.ceil(least), 2**31 - 1.0)
    )


@kernel
def _cells_from(values: Cells, at_least: float) -> Integers:
    """The cells that hold `at_least` so much. Most blocks have none, and are passed over fast."""
    # An integer table would be converted whole, to be compared with a float.
    least = values.dtype.type(at_least)
    cells = np.empty(len(values) + 1, np.int64)
    count = 0
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        any_in_block = False
        for cell in range(len(block)):
            any_in_block |= block[cell] >= least
        for cell in range(len(block) if any_in_block else 0):
            cells[count] = start + cell
            count += block[cell] >= least
    return cells[:count].copy()
