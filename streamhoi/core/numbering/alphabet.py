"""The live symbols, numbered from 1 so that tables can be small. Numbers are reused."""

import numpy as np

from streamhoi.core.base.arrays import Flags, Integers, Integers2D, Letters
from streamhoi.core.base.errors import LimitError
from streamhoi.core.base.jit.kernels import lean_kernel
from streamhoi.core.base.settings import MAX_SYMBOLS, Settings
from streamhoi.core.numbering.hashing import FIND, INSERT, HashTable, cell_of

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
        return self._look_up(np.ascontiguousarray(labels))[0]

    def first_stranger(self, labels: Integers) -> int:
        """The first row whose label has no letter; their number, if all have one."""
        return _first_stranger(self._letters.rows, np.ascontiguousarray(labels))

    def spell(self, labels: Integers) -> Letters:
        """The letter of each label. New labels take the lowest free letters."""
        labels = np.ascontiguousarray(labels)
        letters, strangers = self._look_up(labels)
        if len(strangers):
            strangers.sort()
            self._enrol(strangers[: _drop_repeats(strangers)], labels, letters)
        return letters

    def _look_up(self, labels: Integers) -> tuple[Letters, Integers]:
        """The letters, and the labels that have none."""
        letters, strangers = np.empty(len(labels), np.int32), np.empty(len(labels), np.int64)
        return letters, strangers[: _find_letters(self._letters.rows, labels, letters, strangers)]

    def _enrol(self, new: Integers, labels: Integers, letters: Letters) -> None:
        self.count += len(new)
        if (lacking := self.count + 1 - len(self.labels)) > 0:
            self.labels = np.concatenate([self.labels, np.full(lacking, _VACANT)])
        if not self._letters.fits(len(new)):
            self._letters = self._letters.rebuilt(len(new) + _spare(self.count))
        _give_letters(self._letters.rows, self.labels, new, labels, letters)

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
        self.labels = labels
        letters = np.flatnonzero(self.taken)
        self.count = len(letters)
        self._letters = table = HashTable(1, self.count + _spare(self.count))
        table.values[table.cells(labels[letters].reshape(-1, 1), insert=True)] = letters


def too_many_symbols(settings: Settings) -> LimitError:
    """The refusal of an alphabet that has outgrown its limit."""
    limit, holder = settings.limits.symbols, "window" if settings.span else "recording"
    if limit < MAX_SYMBOLS:
        cure = f"raise limits.symbols (--max-symbols), up to {MAX_SYMBOLS}"
    else:
        fewer = "shorten the window" if settings.span else "use `watch` with a window"
        cure = f"keep fewer sources (--where), pool them (--map), or {fewer}"
    return LimitError(
        f"The {holder} holds more than {limit} distinct symbols. Check that the symbol is the "
        f"source, and not the event's own id (--symbol). If it is, {cure}."
    )


def _spare(letters: int) -> int:
    """Every event is looked up, so a table that fits the cache is kept nearly empty."""
    return max(letters, min(8 * letters, 4096))


@lean_kernel
def _find_letters(
    table: Integers2D, labels: Integers, letters: Letters, strangers: Integers
) -> int:
    """Fill `letters`, and `strangers` with the labels that have none. Returns their number."""
    values, count = table.view(np.float64), 0
    for row in range(len(labels)):
        letters[row] = values[cell_of(table, labels[row], FIND), 1]
        if not letters[row]:
            strangers[count] = labels[row]
            count += 1
    return count


@lean_kernel
def _first_stranger(table: Integers2D, labels: Integers) -> int:
    for row in range(len(labels)):
        if not table[cell_of(table, labels[row], FIND), 1]:
            return row
    return len(labels)


@lean_kernel
def _drop_repeats(ascending: Integers) -> int:
    """Move the distinct values to the front. Returns how many they are."""
    last = 0
    for value in ascending:
        last += value != ascending[last]
        ascending[last] = value
    return last + 1


@lean_kernel
def _give_letters(
    table: Integers2D, alphabet: Integers, new: Integers, labels: Integers, letters: Letters
) -> None:
    """Give the `new` labels the lowest vacant letters, and fill the gaps in `letters`."""
    values, letter = table.view(np.float64), 1
    for label in new:
        while alphabet[np.uint64(letter)] != _VACANT:
            letter += 1
        alphabet[letter], values[cell_of(table, label, INSERT), 1] = label, letter
    for row in range(len(labels)):
        if not letters[row]:
            letters[row] = values[cell_of(table, labels[row], FIND), 1]
