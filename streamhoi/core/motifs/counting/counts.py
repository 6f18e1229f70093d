"""Step 2 of the method: how often each tuple occurs."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from streamhoi.core.base.arrays import Cells, Flags, Floats, Integers, Stored, StridedFloats, Tuples
from streamhoi.core.base.errors import LimitError
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, lean_kernel, part_kernel
from streamhoi.core.base.jit.prefetch import LOOKAHEAD, prefetch
from streamhoi.core.motifs.counting.layouts import Dense, Hashed, Index, locate
from streamhoi.core.motifs.counting.presence import Presence
from streamhoi.core.motifs.counting.shortlist import Shortlist, search
from streamhoi.core.numbering.hashing import FIND, INSERT

#: A table is dense while it has no more cells than this, and not too many for each tuple.
MAX_DENSE_CELLS = 2**24
_CELLS_PER_TUPLE = 48
_ALWAYS_DENSE_CELLS = 1024
#: A small hash table has room for several batches, or it would be rebuilt for each.
_SPARE_BATCHES, _MOST_SPARE = 4, 1024

#: `Counts` as kernels see them: the layout; the counts, if it is dense; and the total, in an array
#: so that they can add to it. Each further array would slow every call.
Table: TypeAlias = tuple[Index, Stored, Floats]


class Counts:
    """The counts of tuples of one order, in whichever layout suits their number.

    Tuples must be `canonical`, and of letters that `reserve` has been told of.
    """

    def __init__(self, order: int, *, ordered: bool, dtype: DTypeLike, limit: int) -> None:
        self.order, self.ordered = order, ordered
        self._dtype, self._limit = dtype, limit
        self._total = np.zeros(1)
        self._presence: Presence | None = None
        self._use(Hashed(order, 0, 0) if order > 1 else Dense(1, 1, ordered=True, dtype=dtype))

    def _use(self, layout: Dense | Hashed) -> None:
        self.layout, self._shortlist = layout, Shortlist()
        dense = layout.values if isinstance(layout, Dense) else np.empty(0, self._dtype)
        self.table: Table = layout.index, dense, self._total

    @property
    def total(self) -> float:
        """The sum of all counts."""
        return self._total.item()

    @total.setter
    def total(self, total: float) -> None:
        self._total[0] = total

    def canonical(self, tuples: Tuples) -> Tuples:
        """The tuples as this table knows them: sorted, unless it is ordered."""
        return tuples if self.ordered else np.sort(tuples)

    def reserve(self, more: int, letters: int) -> None:
        """Make room for `more` tuples over an alphabet of `letters`."""
        if not self.layout.fits(more, letters):
            self._lay_out(more, letters)

    def add(self, tuples: Tuples, weights: Floats) -> Floats:
        """Add the weights, negative to evict. Returns each tuple's count just after its turn."""
        after = np.empty(len(tuples))
        add_tuples(self.table, tuples, weights, after)
        self.notice(tuples, weights, after)
        return after

    def notice(self, tuples: Tuples, weights: Floats, after: Floats) -> None:
        """Hear what `add_tuples` did, so that `frequent` and `presence` stay right."""
        self._shortlist.notice(self.layout, tuples, weights, after)
        if self._presence and tuples.max(initial=0) >= self._presence.side:
            self._presence = None
        if self._presence:
            self._presence.follow(tuples, weights, after)

    def __getitem__(self, tuples: Tuples) -> Floats:
        counts = np.empty(len(tuples))
        look_up(self.table, np.ascontiguousarray(tuples), counts)
        return counts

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
        elif not self._presence or letters > self._presence.side:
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
        values, cells = self.layout.values, len(self.layout.values)
        sparse = cells // (4 * _CELLS_PER_TUPLE) if cells > _ALWAYS_DENSE_CELLS else 0
        # The first few cells mostly show that there are tuples enough.
        if cells > self._limit or count_above(values[: cells // 16], 1.0, 0.0) < sparse:
            held = count_above(values, 1.0, 0.0)
            if held > self._limit or held < sparse:
                self._lay_out(0, letters)

    def _lay_out(self, more: int, letters: int) -> None:
        # Some letters to spare, or each new symbol would have the table laid out again.
        side, layout = letters + 1 + letters // (6 * self.order), self.layout
        # Counting the tuples takes a pass, so it is spared where a bound will do.
        held = layout.used if isinstance(layout, Hashed) else self._limit + 1
        if held > self._limit or self._may_be_dense(side, held + more):
            held = count_above(layout.values, 1.0, 0.0)
        if held > self._limit:
            raise LimitError(
                f"The window holds more than {self._limit} distinct tuples of order {self.order}. "
                "Shorten the window, lower the orders, or raise limits.tuples (--max-tuples)."
            )
        dense = self._may_be_dense(side, held + more)
        more += min(_SPARE_BATCHES * more, _MOST_SPARE)
        if not dense and isinstance(layout, Hashed) and letters <= layout.side:
            layout.rebuild(more)
            self._use(layout)
            return
        tuples, counts = self.items()
        if dense:
            self._use(Dense(self.order, side, ordered=self.ordered, dtype=self._dtype))
        else:
            self._use(Hashed(self.order, len(tuples) + more, letters))
        self.layout.values[self.layout.cells(tuples, insert=True)] = counts

    def _may_be_dense(self, side: int, tuples: int) -> bool:
        affordable = min(MAX_DENSE_CELLS, _ALWAYS_DENSE_CELLS + _CELLS_PER_TUPLE * tuples)
        return self.order == 1 or Dense.size(self.order, side, ordered=self.ordered) <= affordable


def has_repeats(tuples: Tuples) -> Flags:
    """Which tuples hold some letter twice."""
    repeats = np.zeros(len(tuples), np.bool_)
    for column in range(1, tuples.shape[1]):
        for earlier in range(column):
            repeats |= tuples[:, column] == tuples[:, earlier]
    return repeats


@kernel
def add_tuples(table: Table, tuples: Tuples, weights: Floats, after: Floats) -> None:
    """Add to the counts of canonical tuples, and put in `after` each count after its turn."""
    (_, hashed, grid), dense, total = table
    cells = locate(table[0], tuples, INSERT)
    if hashed:
        total[0] += _accumulate(grid.view(np.float64)[:, -1], cells, weights, after)
    else:
        total[0] += _accumulate(dense, cells, weights, after)


@part_kernel
def add_to_each(table: Table, tuples: Tuples, weight: float) -> None:
    """The same as `add_tuples`, sooner, where all weigh the same and no count is wanted."""
    (_, hashed, grid), dense, total = table
    cells = locate(table[0], tuples, INSERT)
    total[0] += weight * len(tuples)
    if hashed:
        _raise(grid.view(np.float64)[:, -1], cells, weight)
    else:
        _raise(dense, cells, weight)


@inner_kernel
def _raise(values: NDArray[Any], cells: Integers, weight: float) -> None:
    amount, step = values.dtype.type(weight), values.strides[0] // values.itemsize
    for row in range(len(cells)):
        prefetch(values, cells[np.uint64(min(row + LOOKAHEAD, len(cells) - 1))] * step)
        values[np.uint64(cells[row])] += amount


@inner_kernel
def _accumulate(values: NDArray[Any], cells: Integers, weights: Floats, after: Floats) -> float:
    """Returns the sum of the weights."""
    total, step = 0.0, values.strides[0] // values.itemsize
    for row in range(len(cells)):
        prefetch(values, cells[np.uint64(min(row + LOOKAHEAD, len(cells) - 1))] * step)
        cell, weight = np.uint64(cells[row]), weights[row]
        values[cell] = after[row] = values[cell] + weight
        total += weight
    return total


@kernel
def look_up(table: Table, tuples: Tuples, counts: Floats) -> None:
    """Fill `counts` with the stored count of each canonical tuple."""
    (_, hashed, grid), dense, _ = table
    cells, values = locate(table[0], tuples, FIND), grid.view(np.float64)
    for row in range(len(cells)):
        cell = np.uint64(cells[row])
        counts[row] = values[cell, -1] if hashed else dense[cell]


@lean_kernel
def count_above(counts: Cells, scale: float, weight: float) -> int:
    """How many of some stored counts weigh more than `weight`."""
    above = 0
    for cell in range(len(counts)):
        above += counts[cell] * scale > weight
    return above


@lean_kernel
def _fade(values: Floats | StridedFloats, factor: float, negligible: float) -> None:
    for cell in range(len(values)):
        faded = values[cell] * factor
        values[cell] = faded if faded >= negligible else 0.0
