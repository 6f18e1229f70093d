"""Which column of a table holds what."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from streamhoi.core.errors import InputError
from streamhoi.sources.cells import quoted
from streamhoi.sources.dates import is_date
from streamhoi.sources.numbers import MISSING, is_number
from streamhoi.sources.origin import Origin
from streamhoi.sources.tables.names import (
    columns_named,
    is_pair,
    plain,
    ticker_in,
    unit_in,
    usual_columns,
)
from streamhoi.sources.times import is_time


class ColumnError(InputError):
    """A column is missing, or several would do. The message has no place."""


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
    return _Chooser(names, sample, origin).choose()


class _Chooser:
    def __init__(
        self, names: Sequence[str] | None, sample: Sequence[Sequence[str]], origin: Origin
    ) -> None:
        self._headed = names is not None
        self._names = [str(i + 1) for i in range(len(sample[0]))] if names is None else names
        self._cells = [
            [c for row in sample if i < len(row) and (c := row[i].strip()).lower() not in MISSING]
            for i in range(len(self._names))
        ]
        self._origin, self._reading = origin, origin.reading
        self._taken: set[int] = set()

    def choose(self) -> Layout:
        reading = self._reading
        flags = {"symbol": reading.symbol, "context": reading.context, "key": reading.key}
        labels = {role: self._named(name, role) for role, name in flags.items() if name}
        time = self._time()
        if reading.needs_values:
            values, symbols = self._series(labels)
        elif "symbol" in labels:
            values, symbols = (), ()
        elif self._origin.among_others and len(self._names) == len(time):
            values, symbols = (), self._file_symbol()
        else:
            values, symbols = (), ()
            labels["symbol"] = self._symbol()
        name = self._names[time[0]]
        if (unit := unit_in(name)) and not reading.time_unit:
            self._origin.assume(f"numbers in {quoted(name)} are in {unit}")
        return Layout(time, labels, values, symbols, unit)

    def _time(self) -> tuple[int, ...]:
        if self._reading.time:
            return self._several(self._reading.time, "time")
        found = self._usual("time")
        if self._reading.needs_values:
            # In a wide table of prices, T and TS are tickers.
            found = [i for i in found if self._names[i] not in ("T", "TS")] or found
        if not found and not self._headed:
            found = self._likeliest_times()
        elif not found:
            # A dataframe's index is saved with no name.
            unnamed = [i for i in self._free() if plain(self._names[i]) in ("", "indexlevel0")]
            found = [i for i in unnamed if self._all(i, is_date) and not self._all(i, is_number)]
        days = [i for i in self._free() if plain(self._names[i]) in ("date", "day", "tradedate")]
        clocks = [i for i in self._free() if self._all(i, _is_clock)]
        if len(found) == 1 and not self._headed and found[0] + 1 in clocks:
            days = found
        if len(days) == 1 and len(clocks) == 1 and found in (clocks, days):
            return self._guess(days, "date", "time"), self._guess(clocks, "time of day", "time")
        time = self._guess(found, "time")
        self._refuse_serial_dates(time)
        if (others := self._usual("time")) and self._all(others[0], is_time):
            chosen, other = (quoted(self._names[i]) for i in (time, others[0]))
            self._origin.assume(f"the time is {chosen} and not {other} (--time chooses)")
        return (time,)

    def _likeliest_times(self) -> list[int]:
        """Of columns with no names, the first with dates, or else fractions, or else numbers."""
        times = [i for i in self._free() if self._all(i, is_time)]
        dates = [i for i in times if not self._all(i, is_number)]
        uneven = [i for i in times if not all(c.isdigit() and len(c) < 9 for c in self._cells[i])]
        if self._reading.needs_values:
            return (dates or times)[:1]
        return (dates or uneven or times)[:1]

    def _refuse_serial_dates(self, column: int) -> None:
        def serial(cell: str) -> bool:
            return len(whole := cell.replace(",", ".").partition(".")[0]) == 5 and whole.isdigit()

        name = self._names[column]
        if "date" in plain(name) and not self._reading.time_unit and self._all(column, serial):
            raise ColumnError(
                f"{quoted(name)} holds numbers like {self._cells[column][0]}, which may be a "
                "spreadsheet's count of days. Format them as dates, or give --time-unit d or s."
            )

    def _symbol(self) -> int:
        if self._headed:
            return self._guess(self._usual("symbol"), "symbol")
        words = [i for i in self._free() if not self._all(i, is_number)]
        return self._guess(words[:1] or self._free(), "symbol")

    def _series(self, labels: dict[str, int]) -> tuple[tuple[int, ...], tuple[str, ...]]:
        """The value columns and their symbols. A long table's symbols are added to `labels`."""
        wanted = self._reading.value
        words = [i for i in self._free() if self._cells[i] and not self._any(i, is_number)]
        if "symbol" not in labels:
            found = self._usual("symbol") if self._headed else words[:1]
            # In a wide table, NODE or UNIT may be a ticker.
            if found and (wanted or self._usual("value") or set(found) & set(words)):
                labels["symbol"] = self._guess(found, "symbol")
        if "symbol" in labels:
            if wanted:
                return (self._named(wanted, "value"),), ()
            numbers = [i for i in self._free() if i not in words]
            return (self._guess(self._usual("value") or numbers, "value"),), ()

        if not (wanted and columns_named(wanted, self._names)):
            tickers = {i: ticker_in(self._names[i], wanted or "Close") for i in self._free()}
            if series := {i: ticker for i, ticker in tickers.items() if ticker}:
                if not wanted:
                    self._origin.assume("the values are the Close columns")
                return tuple(series), tuple(series.values())
        if wanted:
            values = self._several(wanted, "value")
        elif found := self._usual("value"):
            values = (self._guess(found, "value"),)
        else:
            values = tuple(i for i in self._free() if self._is_channel(i) and i not in words)
            if not values:
                raise self._missing("value", "no column holds values")
            self._origin.assume("each column of numbers is a symbol")
        if words and not self._origin.among_others and (len(values) == 1 or not wanted):
            raise self._missing("symbol", "no column has a usual name for the symbol")
        if len(values) == 1:
            return values, self._file_symbol()
        return values, tuple(self._names[i] for i in values)

    def _is_channel(self, column: int) -> bool:
        name = self._names[column]
        return not is_pair(name) and plain(name) not in ("", "index", "indexlevel0", "unnamed0")

    def _file_symbol(self) -> tuple[str]:
        self._origin.assume("each file holds one symbol, and is named after it")
        return (self._origin.stem,)

    def _several(self, wanted: str, role: str) -> tuple[int, ...]:
        parts = [wanted] if columns_named(wanted, self._names) else wanted.split(",")
        return tuple(self._named(part.strip(), role) for part in parts)

    def _named(self, wanted: str, role: str) -> int:
        found = columns_named(wanted, self._names)
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(self._names):
            found = [int(wanted) - 1]
        if not found:
            raise self._missing(role, f"there is no column {quoted(wanted)}")
        return self._only(found, role, role)

    def _guess(self, found: list[int], role: str, flag: str | None = None) -> int:
        if not found:
            raise self._missing(role, f"no column has a usual name for the {role}")
        column = self._only(found, role, flag or role)
        name = self._names[column]
        if plain(name) != role:
            where = quoted(name) if self._headed and name else column + 1
            self._origin.assume(f"the {role} is in column {where}")
        return column

    def _only(self, found: list[int], role: str, flag: str) -> int:
        if len(found) > 1:
            names = [self._names[i] for i in found]
            alike = len(set(names)) < len(names)
            listed = " or ".join(str(i + 1) if alike else quoted(self._names[i]) for i in found[:8])
            raise ColumnError(f"the {role} may be in column {listed}. Choose with --{flag}.")
        self._taken.add(found[0])
        return found[0]

    def _missing(self, role: str, cause: str) -> ColumnError:
        listed = ", ".join(map(quoted, self._names[:20])) + ", ..." * (len(self._names) > 20)
        cure = f"Name one with --{role}"
        if role == "symbol" and not self._reading.needs_values and len(self._names) > 2:
            cure += "; or, for prices, give --value and --change"
        return ColumnError(f"{cause}; there are {listed or 'none'}. {cure}.")

    def _usual(self, role: str) -> list[int]:
        return usual_columns(
            role, ["" if i in self._taken else n for i, n in enumerate(self._names)]
        )

    def _free(self) -> list[int]:
        return [i for i in range(len(self._names)) if i not in self._taken]

    def _all(self, column: int, test: Callable[[str], bool]) -> bool:
        return bool(self._cells[column]) and all(map(test, self._cells[column]))

    def _any(self, column: int, test: Callable[[str], bool]) -> bool:
        return any(map(test, self._cells[column]))


def _is_clock(text: str) -> bool:
    return ":" in text and not is_date(text) and is_date(f"2000-01-01 {text}")
