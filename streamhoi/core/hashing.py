"""A hash table over flat arrays, which finds a whole batch of keys at a time."""

import numpy as np

from streamhoi.core.arrays import Floats, Integers
from streamhoi.core.compiling import kernel
from streamhoi.core.prefetch import LOOKAHEAD, prefetch

_EMPTY = -1
_FULLEST = 0.7
_ROOM = 2.5
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


class HashTable:
    """Maps keys, each a row of non-negative words, to a float that starts at zero.

    Nothing is deleted: a key whose value is back at zero is left out when the table is rebuilt.
    """

    def __init__(self, words: int, expected: int = 0) -> None:
        # A key and its value share a cache line. The last cell stays zero, for absent keys.
        self._cells = np.zeros((int(_ROOM * expected) + 9, words + 1), np.int64)
        self._cells[:, 0] = _EMPTY
        self._used = 0
        #: The value in each cell.
        self.values: Floats = self._cells.view(np.float64)[:, words]

    def fits(self, more: int) -> bool:
        """Whether `more` new keys can be inserted."""
        return self._used + more <= _FULLEST * (len(self._cells) - 1)

    def cells(self, keys: Integers, *, insert: bool = False) -> Integers:
        """The cell of each key. To `insert` them, they must fit."""
        cells, inserted = _find(self._cells, keys, insert)
        self._used += inserted
        return cells

    def keys(self, cells: Integers) -> Integers:
        """The key in each cell."""
        return np.ascontiguousarray(self._cells.take(cells, axis=0)[:, :-1])

    def rebuilt(self, more: int, above: float = 0) -> "HashTable":
        """A table of the keys whose value is `above` a floor, with room for `more`."""
        kept = np.flatnonzero(self.values > above)
        table = HashTable(self._cells.shape[1] - 1, len(kept) + more)
        table.values[table.cells(self.keys(kept), insert=True)] = self.values[kept]
        return table


@kernel
def _find(table: Integers, keys: Integers, insert: bool) -> tuple[Integers, int]:
    """Linear probing. Returns each key's cell, and the number of keys inserted."""
    count, words = keys.shape
    absent = len(table) - 1
    cells = np.empty(count, np.int64)
    for key in range(count):
        mixed = np.uint64(0)
        for word in range(words):
            mixed = (mixed ^ np.uint64(keys[key, word])) * _SPREAD
            mixed = (mixed ^ (mixed >> _HALF)) * _SPREAD
        cells[key] = ((mixed >> _HALF) * np.uint64(absent)) >> _HALF
    inserted = 0
    for key in range(count):
        prefetch(table, cells[min(key + LOOKAHEAD, count - 1)] * (words + 1))
        cell = cells[key]
        while table[cell, 0] != _EMPTY:
            difference = 0
            for word in range(words):
                difference |= table[cell, word] ^ keys[key, word]
            if difference == 0:
                break
            cell = cell + 1 if cell + 1 < absent else 0
        if table[cell, 0] == _EMPTY:
            if insert:
                for word in range(words):
                    table[cell, word] = keys[key, word]
                inserted += 1
            else:
                cell = absent
        cells[key] = cell
    return cells, inserted
