"""The live symbols, numbered from 1 so that tables can be small. Numbers are reused."""

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters
from streamhoi.core.counting.hashing import HashTable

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
        letters: Floats = self._letters.values[self._letters.cells(labels.reshape(-1, 1))]
        return letters.astype(np.int32)

    def spell(self, labels: Integers) -> Letters:
        """The letter of each label. New labels take the lowest free letters."""
        letters = self.find(labels)
        if letters.all():
            return letters
        unknown = np.sort(labels[letters == 0])
        new = unknown[np.diff(unknown, prepend=_VACANT) > 0]
        vacant = len(self) - 1 - self.count
        self.labels = np.append(self.labels, np.full(max(0, len(new) - vacant), _VACANT))
        given = np.flatnonzero(self.labels == _VACANT)[1 : 1 + len(new)]
        self.labels[given] = new
        if not self._letters.fits(len(new)):
            self._letters = self._letters.rebuilt(len(new) + _spare(self.count + len(new)))
        self._insert(given)
        return self.find(labels)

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
