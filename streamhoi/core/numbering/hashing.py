"""A hash table over flat arrays, which finds a whole batch of keys at a time."""

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Integers2D
from streamhoi.core.base.jit.kernels import inner_kernel, lean_kernel
from streamhoi.core.base.jit.prefetch import LOOKAHEAD, prefetch

_EMPTY = -1
_FULLEST = 0.7
#: The cells for each key that is expected. A small table has more, so that it is seldom rebuilt.
_ROOM, _ROOM_IF_SMALL, _SMALL = 3, 4, 2**19
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_HALF, _ONE = np.uint64(32), np.uint64(1)
_WORDS_PER_LINE = 8
#: For a kernel to pass as `insert`.
INSERT, FIND = True, False


class HashTable:
    """Maps keys, each a row of non-negative words, to a float that starts at zero.

    Nothing is deleted: a key whose value is back at zero is left out when the table is rebuilt.
    """

    def __init__(self, words: int, expected: int = 0) -> None:
        cells = max(_ROOM * expected, min(_ROOM_IF_SMALL * expected, _SMALL)) + 8
        #: A row for each cell: its key and then its value, which so share a cache line. The last
        #: row is for absent keys. Its value stays zero, and its key counts the cells in use.
        self.rows = np.empty((cells + 1, words + 1), np.int64)
        _clear(self.rows)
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
        """A table of the keys whose value is `above` a floor, with room for `more`.

        This one is spent.
        """
        kept = _gather(self.rows, float(above))
        table = HashTable(self.rows.shape[1] - 1, kept + more)
        _move(self.rows[:kept], table.rows)
        return table


@lean_kernel
def _clear(table: Integers2D) -> None:
    for row in range(len(table)):
        table[row, 0], table[row, np.uint64(table.shape[1] - 1)] = _EMPTY, 0
    table[-1, 0] = 0


@lean_kernel
def has_room(table: Integers2D, more: int) -> bool:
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


@inner_kernel
def _next(cell: np.uint64, size: np.uint64) -> np.uint64:
    return cell + _ONE if cell + _ONE < size else np.uint64(0)


@inner_kernel
def cell_of(table: Integers, key: int, insert: bool) -> np.uint64:
    """The cell of a key of one word."""
    return _probe(table, key, _home(_mix(np.uint64(0), key), np.uint64(len(table) - 1)), insert)


@lean_kernel
def _gather(table: Integers2D, above: float) -> int:
    """Move to the front the rows whose value is `above` a floor. Returns how many."""
    values, kept = table.view(np.float64)[:, -1], np.uint64(0)
    for row in range(len(table) - 1):
        stays = values[row] > above
        for word in range(table.shape[1]):
            table[kept, word] = table[row, word]
        kept += np.uint64(stays)
    return int(kept)


@lean_kernel
def _move(rows: Integers2D, table: Integers2D) -> None:
    """Put rows in an empty table, which is gone through in order."""
    words, size = rows.shape[1] - 1, np.uint64(len(table) - 1)
    for row in range(len(rows)):
        cell = _home(_hash(rows[row], words), size)
        while table[cell, 0] != _EMPTY:
            cell = _next(cell, size)
        for word in range(words + 1):
            table[cell, word] = rows[row, word]
    table[-1, 0] = len(rows)


@inner_kernel
def _hash(key: Integers, words: int) -> np.uint64:
    mixed = _mix(np.uint64(0), key[0])
    for word in range(1, words):
        mixed = _mix(mixed, key[word])
    return mixed


@lean_kernel
def find_cells(table: Integers2D, keys: Integers2D, insert: bool, cells: Integers) -> None:
    """Put each key's cell in `cells`, by linear probing in the `rows` of a table."""
    count, words = keys.shape
    for key in range(count):
        cells[key] = _home(_hash(keys[key], words), np.uint64(len(table) - 1))
    for key in range(min(count, LOOKAHEAD)):
        prefetch(table, cells[key] * (words + 1))
    for key in range(count):
        ahead = cells[np.uint64(min(key + LOOKAHEAD, count - 1))] * (words + 1)
        prefetch(table, ahead)
        prefetch(table, ahead + _WORDS_PER_LINE)
        if words == 1:
            cells[key] = _probe(table, keys[key, 0], np.uint64(cells[key]), insert)
        else:
            cells[key] = _probe_long(table, keys[key], np.uint64(cells[key]), insert)


@inner_kernel
def _probe(table: Integers, key: int, cell: np.uint64, insert: bool) -> np.uint64:
    """The cell of a key of one word, whose home is `cell`."""
    absent = np.uint64(len(table) - 1)
    # Whether a key is new is hard to predict, so only a collision makes this branch.
    while (table[cell, 0] != key) & (table[cell, 0] != _EMPTY):
        cell = _next(cell, absent)
    if not insert:
        return cell if table[cell, 0] == key else absent
    table[absent, 0] += table[cell, 0] != key
    table[cell, 0] = key
    return cell


@inner_kernel
def _probe_long(table: Integers, key: Integers, cell: np.uint64, insert: bool) -> np.uint64:
    """The cell of a key of several words, whose home is `cell`."""
    absent = np.uint64(len(table) - 1)
    while table[cell, 0] != _EMPTY:
        difference = 0
        for word in range(len(key)):
            difference |= table[cell, word] ^ key[word]
        if not difference:
            return cell
        cell = _next(cell, absent)
    for word in range(len(key) if insert else 0):
        table[cell, word] = key[word]
    table[absent, 0] += insert
    return cell if insert else absent
