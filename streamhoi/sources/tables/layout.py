"""Which column of a table holds what."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.parsing.dates import is_date
from streamhoi.sources.parsing.numbers import is_number
from streamhoi.sources.parsing.times import is_time
from streamhoi.sources.tables.columns import ColumnError, Columns
from streamhoi.sources.tables.names import (
    BAR_FIELDS,
    columns_named,
    is_pair,
    plain,
    ticker_in,
    unit_in,
    usual_columns,
)

#: What a dataframe's index is saved as, in `plain` form.
_INDEX_NAMES = ("", "index", "indexlevel0", "unnamed0")


@dataclass(frozen=True, slots=True)
class Layout:
    """Columns by their number from 0."""

    #: One column, or a date and a time of day.
    time: tuple[int, ...]
    #: The columns of the symbol, the context and the key, as far as there are any.
    labels: dict[str, int]
    values: tuple[int, ...]
    #: Where no column holds symbols: that of each value column, or else of the whole table.
    symbols: tuple[str, ...]
    time_unit: str | None

    @property
    def columns(self) -> list[int]:
        """Every column that is needed."""
        return sorted({*self.time, *self.labels.values(), *self.values})


def choose_layout(
    names: Sequence[str] | None, sample: Sequence[Sequence[str]], origin: Origin
) -> Layout:
    """The layout of a table with these column names, if it has any, and these first rows."""
    columns, reading = Columns(names, sample, origin), origin.reading
    flags = {"symbol": reading.symbol, "context": reading.context, "key": reading.key}
    labels = {role: columns.take_named(name, role) for role, name in flags.items() if name}
    time = columns.take_listed(reading.time, "time") if reading.time else _time(columns)
    series: dict[int, str] = {}
    if "symbol" not in labels and (symbol := _symbol(columns)) is not None:
        labels["symbol"] = symbol
    if reading.needs_values:
        series = {_long_value(columns): ""} if "symbol" in labels else _wide_values(columns)

    symbols = () if "symbol" in labels else tuple(series.values()) or (_file_symbol(origin),)
    name = columns.names[time[0]]
    if (unit := unit_in(name)) and not reading.time_unit:
        origin.assume(f"numbers in {quoted(name)} are in {unit}")
    return Layout(time, labels, tuple(series), symbols, unit)


def _time(columns: Columns) -> tuple[int, ...]:
    names, free = columns.names, columns.free()
    found = columns.usual("time") if columns.headed else _unnamed_times(columns)
    if columns.origin.reading.needs_values:
        # In a wide table of prices, T and TS are tickers.
        found = [i for i in found if names[i] not in ("T", "TS")] or found
    indexes = [i for i in free if plain(names[i]) in _INDEX_NAMES]
    found = found or [i for i in indexes if columns.mostly(i, _is_written_date)]

    days = [i for i in free if plain(names[i]) in ("date", "day", "tradedate")]
    clocks = [i for i in free if columns.mostly(i, _is_clock)]
    if not columns.headed and len(found) == 1 and clocks == [found[0] + 1]:
        days = found
    if len(days) == len(clocks) == 1 and found in (clocks, days):
        columns.origin.assume("the date and the time of day are in two columns")
        return columns.take_only(days, "time"), columns.take_only(clocks, "time")

    time = columns.take_guessed(found, "time")
    serial = "date" in plain(names[time]) and columns.mostly(time, _is_serial_date)
    if serial and not columns.origin.reading.time_unit:
        raise ColumnError(
            f"{quoted(names[time])} holds numbers like {quoted(columns.cells[time][0])}, which may "
            "be a spreadsheet's count of days. Format them as dates, or give --time-unit d or s."
        )
    if (others := columns.usual("time")) and columns.mostly(others[0], is_time):
        chosen, other = (quoted(names[i]) for i in (time, others[0]))
        columns.origin.assume(f"the time is {chosen} and not {other} (--time chooses)")
    return (time,)


def _unnamed_times(columns: Columns) -> list[int]:
    """The first column with dates, or else fractions or epochs, or else numbers."""
    times = [i for i in columns.free() if columns.mostly(i, is_time)]
    dates = [i for i in times if not columns.mostly(i, is_number)]
    if dates or columns.origin.reading.needs_values:
        return (dates or times)[:1]
    found = [i for i in times if re.search(r"[.,]\d|\d{9}", " ".join(columns.cells[i]))] or times
    # Unit numbers before sample numbers look like times before unit numbers.
    rising = [i for i in found if _rises(columns.cells[i])]
    return found[:1] if not rising or found[0] in rising else [found[0], rising[0]]


def _symbol(columns: Columns) -> int | None:
    """The column of symbols, unless the names of columns or of the file are the symbols."""
    origin, words = columns.origin, _words(columns)
    found = columns.usual("symbol") if columns.headed else words[:1]
    if origin.reading.needs_values:
        # In a wide table, NODE or UNIT may be a ticker.
        long = origin.reading.value or columns.usual("value") or set(found) & set(words)
        return columns.take_guessed(found, "symbol") if found and long else None
    if origin.among_others and not columns.free():
        return None
    return columns.take_guessed(found if columns.headed else found or columns.free(), "symbol")


def _long_value(columns: Columns) -> int:
    if wanted := columns.origin.reading.value:
        return columns.take_named(wanted, "value")
    return columns.take_guessed(columns.usual("value") or _channels(columns), "value")


def _wide_values(columns: Columns) -> dict[int, str]:
    """The value columns of a table that has no column of symbols, and the symbol of each."""
    origin, wanted = columns.origin, columns.origin.reading.value
    if not (wanted and columns_named(wanted, columns.names)):
        tickers = {i: ticker_in(columns.names[i], wanted or "Close") for i in columns.free()}
        if series := {i: ticker for i, ticker in tickers.items() if ticker}:
            if not wanted:
                origin.assume("the values are the Close columns")
            return series
        wanted = None if wanted and _describes_all(columns, wanted) else wanted

    if wanted:
        values = columns.take_listed(wanted, "value")
    elif found := columns.usual("value"):
        values = (columns.take_guessed(found, "value"),)
    elif values := tuple(_channels(columns)):
        origin.assume("each column of numbers is a symbol")
    else:
        raise columns.missing("value", "no column holds values")
    # Text beside them may be the symbols of a long table, which must not be run together.
    if _words(columns) and not origin.among_others and (len(values) == 1 or not wanted):
        raise columns.missing("symbol")
    if len(values) == 1:
        return {values[0]: _file_symbol(origin)}
    series = {i: columns.names[i] for i in values}
    name, count = Counter(series.values()).most_common(1)[0]
    if count > 1:
        raise ColumnError(
            f"{count} columns of values are called {quoted(name)}. Give each series its own name."
        )
    return series


def _describes_all(columns: Columns, wanted: str) -> bool:
    """Whether --value Close is said of a wide table of closes, and names no one column."""
    fields = [name for name in columns.names if is_pair(name) or plain(name) in BAR_FIELDS]
    usual = bool(usual_columns("value", [wanted])) and not columns.usual("value")
    return usual and not fields and columns.headed and len(columns.free()) > 1


def _file_symbol(origin: Origin) -> str:
    origin.assume("each file holds one symbol, and is named after it")
    return origin.stem


def _words(columns: Columns) -> list[int]:
    """The free columns of text."""
    return [
        i for i in columns.free() if columns.mostly(i, lambda c: not is_number(c.rstrip("%KMB")))
    ]


def _channels(columns: Columns) -> list[int]:
    """The free columns that may each be a series of numbers."""
    names, words = columns.names, set(_words(columns))
    own = [
        i for i in columns.free() if plain(names[i]) not in _INDEX_NAMES and not is_pair(names[i])
    ]
    return [i for i in own if i not in words]


def _is_written_date(text: str) -> bool:
    return is_date(text) and not is_number(text)


def _is_serial_date(text: str) -> bool:
    return bool(re.fullmatch(r"\d{5}(?:[.,]\d*)?", text))


def _is_clock(text: str) -> bool:
    return ":" in text and not is_date(text) and is_date(f"2000-01-01 {text}")


def _rises(numbers: list[str]) -> bool:
    """Whether numbers that are written alike go up, as times do."""
    keys = [(len(number), number) for number in numbers]
    return keys == sorted(keys) and 2 * len(set(keys)) > len(keys)
