"""The two ways to give each tuple a cell: by arithmetic, or by hashing."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from streamhoi.core.base.arrays import Integers, Integers2D, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.numbering.hashing import HashTable, find_cells, has_room

#: A word of a key has this many bits, and no letter needs more than that many.
_WORD_BITS, _LETTER_BITS = 63, 21

#: Either layout, as kernels see it: the most letters that it holds; the bits of a letter in a
#: hashed key, or 0; and the `rows` of the hash table, or else the dense `offsets`.
#: A plain tuple, since numba takes three times as long to be handed a named one.
Index: TypeAlias = tuple[int, int, Integers2D]


class Dense:
    """A cell for every tuple of `side` letters. Unordered tuples fill a triangle, not a square."""

    def __init__(self, order: int, side: int, *, ordered: bool, dtype: DTypeLike) -> None:
        self.side = side
        #: A tuple's cell is the sum of `offsets[column, letter]` over its columns.
        self.offsets = _offsets(order, side, ordered)
        self.values: NDArray[Any] = np.zeros(self.size(order, side, ordered=ordered), dtype)
        self.index: Index = (side, 0, self.offsets)

    @staticmethod
    def size(order: int, side: int, *, ordered: bool) -> int:
        """The number of cells."""
        return int(side**order) if ordered else math.comb(side + order - 1, order)

    def fits(self, more: int, letters: int) -> bool:
        """Whether `more` tuples over an alphabet of `letters` can be inserted."""
        return letters <= self.side

    def cells(self, tuples: Tuples, *, insert: bool = False) -> Integers:
        """The cell of each tuple."""
        return locate(self.index, tuples, insert)

    def tuples(self, cells: Integers) -> Tuples:
        """The tuple in each cell. The cells ascend."""
        return _dense_tuples(self.offsets, cells)


class Hashed:
    """A cell for each tuple that was seen. With few `letters`, its key is a single word."""

    def __init__(self, order: int, expected: int, letters: int) -> None:
        self._order = order
        self._bits = _WORD_BITS // order if letters <= 2 ** (_WORD_BITS // order) else _LETTER_BITS
        #: The most letters that its keys can hold.
        self.side: int = 2**self._bits
        self._use(HashTable(-(-order // (_WORD_BITS // self._bits)), expected))

    def _use(self, table: HashTable) -> None:
        self._table = table
        self.values: NDArray[Any] = table.values
        self.index: Index = (self.side, self._bits, table.rows)

    @property
    def used(self) -> int:
        """The cells that have a key, though its count may be back at zero."""
        return int(self._table.rows[-1, 0])

    def fits(self, more: int, letters: int) -> bool:
        """Whether `more` tuples over an alphabet of `letters` can be inserted."""
        return letters <= self.side and self._table.fits(more)

    def cells(self, tuples: Tuples, *, insert: bool = False) -> Integers:
        """The cell of each tuple."""
        return locate(self.index, tuples, insert)

    def tuples(self, cells: Integers) -> Tuples:
        """The tuple in each cell."""
        return _unpack(self._table.keys(cells), self._order, self._bits)

    def rebuild(self, more: int) -> None:
        """Leave out the tuples whose count is zero, and make room for `more`."""
        self._use(self._table.rebuilt(more))


@lru_cache(maxsize=64)
def _offsets(order: int, side: int, ordered: bool) -> Integers:
    offsets = np.empty((order, side), np.int64)
    offsets[0] = np.arange(side)
    for column in range(1, order):
        offsets[column] = offsets[column - 1] * side if ordered else offsets[column - 1].cumsum()
    return offsets


@kernel
def locate(index: Index, tuples: Tuples, insert: bool) -> Integers:
    """The cell of each tuple."""
    _, bits, grid = index
    cells = np.empty(len(tuples), np.int64)
    if bits:
        keys = np.empty((len(tuples), grid.shape[1] - 1), np.int64)
        _pack(tuples, bits, keys)
        find_cells(grid, keys, insert, cells)
    else:
        _add_offsets(grid, tuples, cells)
    return cells


@inner_kernel
def can_take(index: Index, more: int, letters: int) -> bool:
    """What `fits` says."""
    side, bits, grid = index
    return letters <= side and (not bits or has_room(grid, more))


@inner_kernel
def _add_offsets(offsets: Integers, tuples: Tuples, cells: Integers) -> None:
    for row in range(len(tuples)):
        cells[row] = tuples[row, 0]
    for column in range(1, tuples.shape[1]):
        own = offsets[column]
        for row in range(len(tuples)):
            cells[row] += own[np.uint32(tuples[row, np.uint64(column)])]


@kernel
def _dense_tuples(offsets: Integers2D, cells: Integers) -> Tuples:
    order, side = offsets.shape
    tuples = np.empty((len(cells), order), np.int32)
    for row in range(len(cells)):
        rest = cells[row]
        # As the cells ascend, the search for a letter can start from the row before.
        carries_on = row > 0
        for column in range(order - 1, 0, -1):
            letter = tuples[row - 1, column] if carries_on else 0
            while letter + 1 < side and offsets[column, letter + 1] <= rest:
                letter += 1
                carries_on = False
            tuples[row, column] = letter
            rest -= offsets[column, letter]
        tuples[row, 0] = rest
    return tuples


@inner_kernel
def _pack(tuples: Tuples, bits: int, keys: Integers) -> None:
    word = shift = 0
    for column in range(tuples.shape[1]):
        if shift + bits > _WORD_BITS:
            word, shift = word + 1, 0
        for row in range(len(tuples)):
            keys[row, word] = np.int64(tuples[row, column]) << shift | (shift and keys[row, word])
        shift += bits


def _unpack(keys: Integers, order: int, bits: int) -> Tuples:
    tuples = np.empty((len(keys), order), np.int32)
    for column in range(order):
        word, place = divmod(column, _WORD_BITS // bits)
        tuples[:, column] = (keys[:, word] >> place * bits) & (2**bits - 1)
    return tuples
