"""The live symbols, numbered from 1 so that tables can be small. Numbers are reused."""

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters
from streamhoi.core.base.compiling import kernel
from streamhoi.core.counting.hashing import FIND, HashTable, find_cells

_VACANT = -1


class Alphabet:
    """Gives each label a letter. Letter 0 is the space."""

    #: The label behind each letter.
    labels: Integers
    #: The number of symbols.
    count: int
    _letters: HashTable

    def __init__(self, labels: Integers | None = None) -> None:
        self._index(np.full(1, _VACANT) if labels is None else labels)

    def __len__(self) -> int:
        """One more than the highest letter."""
        return len(self.labels)

    def find(self, labels: Integers) -> Letters:
        """The letter of each label, or 0 where it has none."""
        return self._look_up(labels)[0]

    def spell(self, labels: Integers) -> Letters:
        """The letter of each label. New labels take the lowest free letters."""
        letters, unknown = self._look_up(labels)
        if not unknown:
            return letters
        rows = (letters == 0).nonzero()[0]
        strangers = labels[rows]
        new = _distinct(np.sort(strangers))
        given = self._free_letters(len(new))
        self.labels[given] = new
        if not self._letters.fits(len(new)):
            self._letters = self._letters.rebuilt(len(new) + _spare(self.count + len(new)))
        self._insert(given)
        letters[rows] = self.find(strangers)
        return letters

    def _look_up(self, labels: Integers) -> tuple[Letters, int]:
        letters, table = np.empty(len(labels), np.int32), self._letters
        keys = np.ascontiguousarray(labels).reshape(-1, 1)
        return letters, _find_letters(table.rows, table.values, keys, letters)

    def _free_letters(self, count: int) -> Integers:
        """The lowest letters that are vacant. The alphabet grows if there are too few."""
        vacant = len(self) - 1 - self.count
        if count > vacant:
            self.labels = np.concatenate([self.labels, np.full(count - vacant, _VACANT)])
        free: Integers = (self.labels == _VACANT).nonzero()[0]
        return free[1 : 1 + count]

    def keep(self, letters: Flags) -> None:
        """Forget every letter that is not flagged."""
        labels = np.where(letters, self.labels, _VACANT)
        self._index(labels[: 1 + np.flatnonzero(labels != _VACANT).max(initial=0)])

    @property
    def taken(self) -> Flags:
        """Which letters stand for a symbol."""
        taken: Flags = self.labels != _VACANT
        return taken

    def _index(self, labels: Integers) -> None:
        self.labels, self.count = labels, 0
        letters = np.flatnonzero(self.taken)
        self._letters = HashTable(1, len(letters) + _spare(len(letters)))
        self._insert(letters)

    def _insert(self, letters: Integers) -> None:
        cells = self._letters.cells(self.labels[letters].reshape(-1, 1), insert=True)
        self._letters.values[cells] = letters
        self.count += len(letters)


def _spare(letters: int) -> int:
    """Every event is looked up, so a table that fits the cache is kept nearly empty."""
    return max(letters, min(8 * letters, 4096))


def _distinct(ascending: Integers) -> Integers:
    differs = np.ones(len(ascending), np.bool_)
    np.not_equal(ascending[1:], ascending[:-1], out=differs[1:])
    return ascending[differs]


@kernel
def _find_letters(table: Integers, values: Floats, keys: Integers, letters: Letters) -> int:
    """Fill `letters`. Returns how many are 0."""
    cells, unknown = np.empty(len(keys), np.int64), 0
    find_cells(table, keys, FIND, cells)
    for row in range(len(cells)):
        letters[row] = values[np.uint64(cells[row])]
        unknown += letters[row] == 0
    return unknown
