"""What the reader of each format yields: some rows of a table, as columns of raw cells."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from streamhoi.sources.parsing.cells import Cells, Faults, take_cells
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.lines import Lines


@dataclass(frozen=True, slots=True, kw_only=True)
class Rows:
    """With no arguments, it says only that a live input is silent."""

    layout: Layout | None = None
    #: The cells of each of the layout's columns.
    columns: Mapping[int, Cells] = field(default_factory=dict)
    #: Those of each carried column, by the name that it was asked for.
    carried: Mapping[str, Cells] = field(default_factory=dict)
    #: The line of each row, or its number in a table that has no lines.
    #: A message of several events has a row for each.
    numbers: Sequence[int] | NDArray[np.int64] = ()
    #: What the numbers count, if not what the origin says.
    counted_in: str | None = None
    #: Lines that did not even make a row, by their numbers.
    faults: Faults = field(default_factory=dict)
    #: The number of the last line that is dealt with.
    end: int = 0
    #: The text of a line, by its number.
    raw: Callable[[int], bytes | None] = lambda number: None
    #: Whether a line that is no event is no loss either, like a header that is repeated.
    is_filler: Callable[[int], bool] = lambda number: False
    #: Whether a message that lacks a time or a symbol is no event at all, like a ping.
    is_no_event: Callable[[int], bool] | None = None
    #: The decimal mark, if the numbers leave it open.
    usual_mark: str | None = None

    def lines(self) -> NDArray[np.int64]:
        """The `numbers` as an array."""
        if isinstance(self.numbers, range):
            return np.arange(self.numbers.start, self.numbers.stop)
        return np.asarray(self.numbers, np.int64)

    def take(self, rows: NDArray[np.int64]) -> "Rows":
        """Some of the rows, which may repeat."""
        columns = {i: take_cells(cells, rows) for i, cells in self.columns.items()}
        carried = {name: take_cells(cells, rows) for name, cells in self.carried.items()}
        return replace(self, columns=columns, carried=carried, numbers=self.lines()[rows])


def refused(line: Lines) -> Rows:
    """No rows, but the fault of a line that could not be read."""
    return Rows(faults={line.first: line.fault or ""}, end=line.first, raw=lambda _: line.text[:-1])
