"""From a table's raw cells to events, and to bad records for the rows that make none."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.batches import NO_EVENTS, take
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import (
    AmbiguityError,
    Cells,
    Faults,
    LookAhead,
    to_list,
    to_text,
)
from streamhoi.sources.parsing.labels import read_labels
from streamhoi.sources.parsing.numbers import NumberReader
from streamhoi.sources.parsing.times import TimeReader
from streamhoi.sources.tables.columns import ColumnError
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.npy import sample_times
from streamhoi.sources.tables.rows import Rows


@dataclass(frozen=True, slots=True)
class Parsed:
    """What some rows came to."""

    events: Batch
    #: The line of each event.
    lines: Sequence[int] | NDArray[np.int64]
    #: The bad records by their lines, in order.
    bad: dict[int, BadRecord]
    #: The last line that is dealt with.
    end: int


def read_table(
    read: Callable[[Origin], Iterator[Rows]], origin: Origin
) -> Iterator[Batch | BadRecord]:
    """The events and the bad records of a whole table."""
    for parsed in parse_table(read, origin):
        yield from parsed.bad.values()
        yield parsed.events


def parse_table(read: Callable[[Origin], Iterator[Rows]], origin: Origin) -> Iterator[Parsed]:
    """The events of a table. Unless it is live, `read` may be called again to look ahead."""
    converter = None
    try:
        for rows in read(origin):
            if rows.layout and rows.numbers:
                converter = converter or _Converter(rows, rows.layout, read, origin)
                yield converter.convert(rows, rows.layout)
            else:
                bad = _bad_records(rows, rows.faults, origin)
                yield Parsed(NO_EVENTS, (), bad, rows.end)
    except ColumnError as error:
        raise origin.error(str(error)) from None


def _bad_records(rows: Rows, faults: Faults, origin: Origin) -> dict[int, BadRecord]:
    return {
        line: BadRecord({"file": origin.name, rows.counted_in: line}, faults[line], rows.raw(line))
        for line in sorted(faults)
        if not rows.is_filler(line)
    }


def _time_cells(rows: Rows, layout: Layout) -> Cells:
    if len(layout.time) == 1:
        return rows.columns[layout.time[0]]
    parts = [pc.ascii_trim_whitespace(to_text(rows.columns[i])) for i in layout.time]
    return pc.binary_join_element_wise(*parts, to_text(["T"])[0])


class _Converter:
    def __init__(
        self, first: Rows, layout: Layout, read: Callable[[Origin], Iterator[Rows]], origin: Origin
    ) -> None:
        def look_ahead(columns: tuple[int, ...]) -> LookAhead | None:
            def cells() -> Iterator[object]:
                for rows in read(replace(origin, notes={})):
                    for column in columns:
                        yield from to_list(rows.columns.get(column, []))

            return None if origin.live else cells

        self._origin = origin
        reading, mark = origin.reading, first.usual_mark
        if reading.sample_rate is not None:
            # In the smallest unit, each sample's number is read as it stands.
            reading = replace(reading, time_unit="ns")
        self._times = TimeReader(reading, layout.time_unit, look_ahead(layout.time[:1]), mark)
        self._numbers = NumberReader(reading.dialect.decimal, look_ahead(layout.values), mark)

    def convert(self, rows: Rows, layout: Layout) -> Parsed:
        origin, count = self._origin, len(rows.numbers)
        try:
            times, faults = self._times.read(_time_cells(rows, layout))
            values = [self._numbers.read(rows.columns[i]) for i in layout.values]
        except AmbiguityError as error:
            place = f"{origin.name}, {rows.counted_in} {rows.numbers[error.row]}"
            raise InputError(f"{place}: {error}") from None
        if (rate := origin.reading.sample_rate) is not None:
            if times.dtype.kind == "M":
                raise origin.error("--sample-rate is for times that count samples. Leave it out.")
            times = sample_times(times.view(np.int64), rate, origin)
        origin.assume(*self._times.assumptions(), *self._numbers.assumptions())
        longest = origin.reading.limits.symbol_length
        labels = {r: read_labels(rows.columns[i], r, longest) for r, i in layout.labels.items()}
        for _, more in [*labels.values(), *values]:
            faults = more | faults

        columns = {role: column for role, (column, _) in labels.items()}
        symbols = columns.get("symbol")
        if symbols is None:
            symbols = Coded(np.zeros(count, np.int32), layout.symbols[:1])
        events = Batch(times, symbols, columns.get("context"), columns.get("key"))
        lines: Sequence[int] | NDArray[np.int64] = rows.numbers
        good = np.ones(count, np.bool_)
        good[list(faults)] = False
        if values:
            events, kept = _long(events, np.column_stack([v for v, _ in values]), good, layout)
            lines = np.take(rows.numbers, kept)
        elif faults:
            events, lines = take(events, good), np.compress(good, rows.numbers)
        faults = {rows.numbers[row]: cause for row, cause in faults.items()} | rows.faults
        return Parsed(events, lines, _bad_records(rows, faults, origin), rows.end)


def _long(
    rows: Batch, values: NDArray[np.float64], good: NDArray[np.bool_], layout: Layout
) -> tuple[Batch, NDArray[np.intp]]:
    """An entry for each value that is there, and the row that it came from."""
    row, column = np.nonzero(~np.isnan(values) & good[:, None])
    entries = replace(take(rows, row), values=values[row, column])
    if len(layout.symbols) > 1:
        codes = {symbol: code for code, symbol in enumerate(dict.fromkeys(layout.symbols))}
        of_column = np.array([codes[symbol] for symbol in layout.symbols], np.int32)
        entries = replace(entries, symbols=Coded(of_column[column], list(codes)))
    return entries, row
