"""A hash table over flat arrays, which finds a whole batch of keys at a time."""

from typing import Any

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.compiling import inner_kernel, lean_kernel
from streamhoi.core.base.prefetch import LOOKAHEAD, prefetch

_EMPTY = -1
_FULLEST = 0.7
_ROOM = 3
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_HALF, _ONE = np.uint64(32), np.uint64(1)
_WORDS_PER_LINE = 8
#: For a kernel to pass as `insert`. For a literal, numba would compile its callee once more.
INSERT: Any = np.bool_(True)
FIND: Any = np.bool_(False)


class HashTable:
    """Maps keys, each a row of non-negative words, to a float that starts at zero.

    Nothing is deleted: a key whose value is back at zero is left out when the table is rebuilt.
    """

    def __init__(self, words: int, expected: int = 0) -> None:
        #: A row for each cell: its key and then its value, which so share a cache line. The last
        #: row is for absent keys. Its value stays zero, and its key counts the cells in use.
        self.rows = np.zeros((int(_ROOM * expected) + 9, words + 1), np.int64)
        self.rows[:-1, 0] = _EMPTY
        #: The value in each cell.
        self.values: Floats = self.rows.view(np.float64)[:, words]

    def fits(self, more: int) -> bool:
        """Whether `more` new keys can be inserted."""
        return has_room(self.rows, more)

    def cells(self, keys: Integers, *, insert: bool = False) -> Integers:
        """The cell of each key. To `insert` them, they must fit."""
        cells = np.empty(len(keys), np.int64)
        find_cells(self.rows, np.ascontiguousarray(keys), insert, cells)
        return cells

    def keys(self, cells: Integers) -> Integers:
        """The key in each cell."""
        return np.ascontiguousarray(self.rows.take(cells, axis=0)[:, :-1])

    def rebuilt(self, more: int, above: float = 0) -> "HashTable":
        """A table of the keys whose value is `above` a floor, with room for `more`."""
        kept = int(np.count_nonzero(self.values > above))
        table = HashTable(self.rows.shape[1] - 1, kept + more)
        _move(self.rows, self.values, float(above), table.rows)
        table.rows[-1, 0] = kept
        return table


@lean_kernel
def has_room(table: Integers, more: int) -> bool:
    """Whether `more` new keys can be inserted in the `rows` of a table."""
    return bool(table[-1, 0] + more <= _FULLEST * (len(table) - 1))


@inner_kernel
def _mix(mixed: np.uint64, word: int) -> np.uint64:
    bits = (mixed ^ np.uint64(word)) * _SPREAD
    return (bits ^ (bits >> _HALF)) * _SPREAD


@inner_kernel
def _home(mixed: np.uint64, size: np.uint64) -> np.uint64:
    """The first cell to try. It rises with the hash, so keys lie in one order in any table."""
    return ((mixed >> _HALF) * size) >> _HALF


@lean_kernel
def _move(old: Integers, values: Floats, above: float, new: Integers) -> None:
    """Copy the cells whose value is `above` a floor. Both tables are gone through in order."""
    words, size = old.shape[1] - 1, np.uint64(len(new) - 1)
    for row in range(len(old)):
        if values[row] > above:
            mixed = np.uint64(0)
            for word in range(words):
                mixed = _mix(mixed, old[row, word])
            cell = _home(mixed, size)
            while new[cell, 0] != _EMPTY:
                cell = cell + _ONE if cell + _ONE < size else np.uint64(0)
            for word in range(words + 1):
                new[cell, word] = old[row, word]


@lean_kernel
def find_cells(table: Integers, keys: Integers, insert: bool, cells: Integers) -> None:
    """Put each key's cell in `cells`, by linear probing in the `rows` of a table."""
    count, words = keys.shape
    absent = np.uint64(len(table) - 1)
    for key in range(count):
        mixed = _mix(np.uint64(0), keys[key, 0])
        for word in range(1, words):
            mixed = _mix(mixed, keys[key, word])
        cells[key] = _home(mixed, absent)
    inserted = 0
    for key in range(count):
        ahead = cells[np.uint64(min(key + LOOKAHEAD, count - 1))] * (words + 1)
        prefetch(table, ahead)
        prefetch(table, ahead + _WORDS_PER_LINE)
        cell, head = np.uint64(cells[key]), keys[key, 0]
        while table[cell, 0] != _EMPTY:
            if table[cell, 0] == head:
                difference = 0
                for word in range(1, words):
                    difference |= table[cell, word] ^ keys[key, word]
                if difference == 0:
                    break
            cell = cell + _ONE if cell + _ONE < absent else np.uint64(0)
        else:
            if insert:
                for word in range(words):
                    table[cell, word] = keys[key, word]
                inserted += 1
            else:
                cell = absent
        cells[key] = cell
    table[-1, 0] += inserted
