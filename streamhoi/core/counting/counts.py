"""Step 2 of the method: how often each tuple occurs."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from streamhoi.core.base.arrays import Flags, Floats, Integers, Tuples
from streamhoi.core.base.compiling import kernel
from streamhoi.core.base.errors import LimitError
from streamhoi.core.base.prefetch import LOOKAHEAD, prefetch
from streamhoi.core.counting.layouts import Dense, Hashed
from streamhoi.core.counting.presence import Presence
from streamhoi.core.counting.shortlist import Shortlist, search

#: A table is dense while it has no more cells than this, and not too many for each tuple.
MAX_DENSE_CELLS = 2**24
_CELLS_PER_TUPLE = 48
_ALWAYS_DENSE_CELLS = 1024


class Counts:
    """The counts of tuples of one order, in whichever layout suits their number.

    Tuples must be `canonical`, and of letters that `reserve` has been told of.
    """

    def __init__(self, order: int, *, ordered: bool, dtype: DTypeLike, limit: int) -> None:
        self.order, self.ordered = order, ordered
        #: The sum of all counts.
        self.total = 0.0
        self.layout: Dense | Hashed = Hashed(order, 0, 0)
        self._dtype, self._limit = dtype, limit
        self._shortlist = Shortlist()
        self._presence: Presence | None = None

    def canonical(self, tuples: Tuples) -> Tuples:
        """The tuples as this table knows them: sorted, unless it is ordered."""
        return tuples if self.ordered else _sort_rows(tuples)

    def reserve(self, more: int, letters: int) -> None:
        """Make room for `more` tuples over an alphabet of `letters`."""
        if not self.layout.fits(more, letters):
            self._lay_out(more, letters)
        if self._presence and letters > self._presence.side:
            self._presence = None

    def add(self, tuples: Tuples, weights: Floats) -> Floats:
        """Add the weights, negative to evict. Returns each tuple's count just after its turn."""
        self.total += float(weights.sum())
        cells = self.layout.cells(tuples, insert=True)
        after = _accumulate(self.layout.values, cells, weights)
        self._shortlist.notice(cells, weights, after)
        if self._presence:
            self._presence.follow(tuples, weights, after)
        return after

    def __getitem__(self, tuples: Tuples) -> Floats:
        counts = self.layout.values[self.layout.cells(np.ascontiguousarray(tuples))]
        return counts.astype(np.float64, copy=False)

    def items(self, at_least: float = 0) -> tuple[Tuples, Floats]:
        """The tuples that were seen `at_least` so often, and their counts, in no set order."""
        return self._items_in(search(self.layout.values, at_least))

    def frequent(self, at_least: float) -> tuple[Tuples, Floats]:
        """The same as `items`, for a caller that asks again and again: it seldom has to search."""
        return self._items_in(self._shortlist.cells(self.layout.values, at_least))

    def presence(self, letters: int) -> Presence | None:
        """Unordered triples with whole counts as bits, which then follow them; if that pays."""
        if not Presence.pays(letters, self.total):
            self._presence = None
        elif not self._presence:
            tuples, counts = self.items()
            self._presence = Presence(letters)
            self._presence.follow(tuples, counts, counts)
        return self._presence

    def _items_in(self, cells: Integers) -> tuple[Tuples, Floats]:
        return self.layout.tuples(cells), self.layout.values[cells].astype(np.float64, copy=False)

    def fade(self, factor: float, negligible: float) -> None:
        """Multiply every count by `factor`, and drop those that are then `negligible`."""
        self.total *= factor
        self._shortlist = Shortlist()
        _fade(self.layout.values, factor, negligible)

    def tidy(self, letters: int) -> None:
        """Give back memory if most of it is no longer needed."""
        cells = len(self.layout.values)
        if cells > _ALWAYS_DENSE_CELLS or cells > self._limit:
            held = np.count_nonzero(self.layout.values > 0)
            if held > self._limit or cells > 4 * _CELLS_PER_TUPLE * held:
                self._lay_out(0, letters)

    def _lay_out(self, more: int, letters: int) -> None:
        held = int(np.count_nonzero(self.layout.values > 0))
        if held > self._limit:
            raise LimitError(
                f"The window holds more than {self._limit} distinct tuples of order {self.order}. "
                "Shorten the window, lower the orders, or raise limits.tuples (--max-tuples)."
            )
        self._shortlist = Shortlist()
        # Some letters to spare, or each new symbol would have the table laid out again.
        side = letters + 1 + letters // (6 * self.order)
        affordable = min(MAX_DENSE_CELLS, _ALWAYS_DENSE_CELLS + _CELLS_PER_TUPLE * (held + more))
        dense = Dense.size(self.order, side, ordered=self.ordered) <= affordable
        if not dense and isinstance(self.layout, Hashed) and letters <= self.layout.side:
            self.layout.rebuild(more)
            return
        tuples, counts = self.items()
        if dense:
            self.layout = Dense(self.order, side, ordered=self.ordered, dtype=self._dtype)
        else:
            self.layout = Hashed(self.order, held + more, letters)
        self.layout.values[self.layout.cells(tuples, insert=True)] = counts


def has_repeats(tuples: Tuples) -> Flags:
    """Which tuples hold some letter twice."""
    repeats = np.zeros(len(tuples), np.bool_)
    for column in range(1, tuples.shape[1]):
        for earlier in range(column):
            repeats |= tuples[:, column] == tuples[:, earlier]
    return repeats


@kernel
def _sort_rows(tuples: Tuples) -> Tuples:
    """A sorting network, one comparison at a time down all the rows: it never branches."""
    rows = tuples.copy()
    for unsorted in range(rows.shape[1] - 1, 0, -1):
        for column in range(unsorted):
            for row in range(len(rows)):
                left, right = rows[row, column], rows[row, column + 1]
                rows[row, column], rows[row, column + 1] = min(left, right), max(left, right)
    return rows


@kernel
def _accumulate(values: NDArray[Any], cells: Integers, weights: Floats) -> Floats:
    after = np.empty(len(cells))
    stride = values.strides[0] // values.itemsize
    for row in range(len(cells)):
        prefetch(values, cells[min(row + LOOKAHEAD, len(cells) - 1)] * stride)
        cell = np.uint64(cells[row])
        after[row] = values[cell] + weights[row]
        values[cell] = after[row]
    return after


@kernel
def _fade(values: Floats, factor: float, negligible: float) -> None:
    for cell in range(len(values)):
        faded = values[cell] * factor
        values[cell] = faded if faded >= negligible else 0.0
