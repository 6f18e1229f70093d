"""Which column of a table holds what."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from streamhoi.sources.base.flags import note_unused
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.reading import COLUMN_NAME
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.parsing.dates import is_date
from streamhoi.sources.parsing.numbers import is_number
from streamhoi.sources.tables.columns import ColumnError, Columns, Part
from streamhoi.sources.tables.conditions import Condition, conditions_of
from streamhoi.sources.tables.names import (
    BAR_FIELDS,
    CUE_KINDS,
    DAY_NAMES,
    columns_named,
    is_pair,
    is_unsure,
    is_witness,
    plain,
    ticker_in,
    unit_in,
    usual_columns,
    zone_in,
)
from streamhoi.sources.tables.time_columns import choose_time, trains

#: A column with no other values than such a pair says how, and not who.
_TWO_WAYS = [{"true", "false"}, {"buy", "sell"}, {"bid", "ask"}, {"yes", "no"}]
_UNIT_WORDS = ("unit", "cluster", "cell", "neuron")


@dataclass(frozen=True, slots=True)
class Layout:
    """Columns by their number from 0."""

    #: One column; or a day, a time of day and perhaps a zone.
    time: tuple[Part, ...]
    #: The parts of the symbol, the key, the text and each of the `kinds`, as far as there are any.
    labels: dict[str, tuple[Part, ...]]
    values: tuple[int, ...]
    #: Where no column holds symbols: that of each value column or train.
    symbols: tuple[str, ...]
    time_unit: str | None
    names: Sequence[str] = ()
    #: How to read a time of day that is a number: see `TimeReader`.
    clock: str | None = None
    #: The columns that each list the times of one symbol.
    trains: tuple[int, ...] = ()
    conditions: tuple[tuple[Part, Condition], ...] = ()
    #: The kinds of context: each one's role, which is "context" unless it is pooled, and name.
    kinds: tuple[tuple[str, str], ...] = ()
    #: The roles that were guessed on little evidence.
    unsure: frozenset[str] = frozenset()
    #: The columns by which the guesses are checked.
    witnesses: dict[str, int] = field(default_factory=dict)
    #: What says that the dates are in a zone of their own: the time's name, or another column's.
    zone_hint: str | None = None

    @property
    def columns(self) -> list[int]:
        """Every column that is needed."""
        return _indices([*self.time, *self.values, *self.trains, *self.texts])

    @property
    def texts(self) -> list[int]:
        """The columns that are only compared, and never read as numbers."""
        labels = [part for parts in self.labels.values() for part in parts]
        parts = {*labels, *self.witnesses.values(), *(part for part, _ in self.conditions)}
        return _indices(parts - {*self.time, *self.values, *self.trains})

    @property
    def essential(self) -> list[int]:
        """The columns that every event has."""
        return _indices([*self.time, *self.labels.get("symbol", ())[:1]])

    def name(self, part: Part) -> str:
        """What a flag would call a column."""
        return self.names[part] if isinstance(part, int) else part


def choose_layout(
    names: Sequence[str] | None, sample: Iterable[Sequence[str]], origin: Origin
) -> Layout:
    """The layout of a table with these column names, if it has any, and these first rows."""
    columns, reading = Columns(names, sample, origin), origin.reading
    if origin.holds_cues:
        return _layout_of_cues(columns)
    note_unused(origin, "this table", "units", *["split"] * (not reading.context_kinds))
    conditions = tuple((columns.find(c.field, "where"), c) for c in conditions_of(reading))
    flags = {"symbol": reading.symbol, "key": reading.key, "text": reading.text}
    labels = {
        role: columns.take_parts(name, role)
        for role, name in flags.items()
        if name and (role, name) != ("symbol", COLUMN_NAME)
    }
    kinds = tuple(
        (f"context {kind}" if reading.pools_contexts else "context", kind)
        for kind in reading.context_kinds
    )
    for role, kind in kinds:
        flag = "context" if kind == reading.context else "also-context"
        labels[role] = columns.take_parts(kind, flag)
    if listing := _trains(columns):
        own = tuple(columns.names[i] for i in listing)
        units = set(map(unit_in, own))
        unit = units.pop() if len(units) == 1 else None
        prefix = f"{origin.stem}/" * origin.among_others
        symbols = tuple(prefix + name for name in own)
        return Layout(
            listing[:1], labels, (), symbols, unit, columns.names, None, listing, conditions, kinds
        )

    time, clock = choose_time(columns)
    if "symbol" not in labels and (symbol := _symbol(columns, time)) is not None:
        labels["symbol"] = (symbol,)
    series: dict[int, str] = {}
    if reading.needs_values:
        series = {_long_value(columns): ""} if "symbol" in labels else _wide_values(columns)
    name = columns.names[next(part for part in time[:2][::-1] if isinstance(part, int))]
    if (unit := unit_in(name)) and not reading.time_unit:
        origin.assume(f"numbers in {quoted(name)} are in {unit}")
    guessed = {"time": time[0], "symbol": labels.get("symbol", ("",))[0]}
    zones = [columns.names[i] for i in columns.free() if is_witness("zone", columns.names[i])]
    return Layout(
        time,
        labels,
        tuple(series),
        () if "symbol" in labels else tuple(series.values()),
        unit,
        columns.names,
        clock,
        conditions=conditions,
        kinds=kinds,
        unsure=frozenset(
            role
            for role, part in guessed.items()
            if not getattr(reading, role) and isinstance(part, int)
            if is_unsure(role, columns.names[part])
        ),
        witnesses=_witnesses(columns, labels, {part for part, _ in conditions}),
        zone_hint=name if zone_in(name) else next(iter(zones), None),
    )


def _layout_of_cues(columns: Columns) -> Layout:
    """Times, and perhaps kinds. A table of trials has many other columns, which say nothing."""
    if len(columns.series()) == 1 and not columns.origin.reading.time:
        time: tuple[Part, ...] = (columns.series()[0],)
        clock = None
        columns.set_aside(columns.series())
    else:
        time, clock = choose_time(columns)
    free = columns.series()
    kinds = [i for name in CUE_KINDS for i in free if plain(columns.names[i]) == name]
    if not kinds and len(free) == 1 and (not columns.headed or free[0] in _words(columns)):
        kinds = free
    labels: dict[str, tuple[Part, ...]] = {"symbol": (kinds[0],)} if kinds else {}
    name = columns.names[next(part for part in time[:2][::-1] if isinstance(part, int))]
    return Layout(time, labels, (), (), unit_in(name), columns.names, clock)


def _indices(parts: Iterable[Part]) -> list[int]:
    return sorted({part for part in parts if isinstance(part, int)})


def _trains(columns: Columns) -> tuple[int, ...]:
    reading = columns.origin.reading
    if reading.symbol != COLUMN_NAME:
        if found := trains(columns):
            columns.origin.assume("each column lists the times of one symbol")
        return tuple(found)
    if reading.needs_values:
        raise ColumnError(f"{COLUMN_NAME} is for columns of times. For values, leave --symbol out.")
    listed = columns.take_listed(reading.time, "time") if reading.time else columns.series()
    if not listed:
        raise columns.missing("time", "no column is left for times")
    return tuple(listed)


def _witnesses(
    columns: Columns, labels: dict[str, tuple[Part, ...]], filtered: set[Part]
) -> dict[str, int]:
    names, reading = columns.names, columns.origin.reading
    free = [i for i in columns.free() if i not in filtered]
    found = {role: [i for i in free if is_witness(role, names[i])] for role in ("trial", "kind")}
    found["kind"] = [i for i in found["kind"] if not filtered and not columns.mostly(i, is_number)]
    found["day"] = [i for i in free if plain(names[i]) in DAY_NAMES and columns.mostly(i, is_date)]
    found["venue"] = [i for i in free if reading.needs_values and is_witness("venue", names[i])]
    symbol = labels.get("symbol", ("",))[0]
    if (
        not reading.symbol
        and isinstance(symbol, int)
        and plain(names[symbol]).startswith(_UNIT_WORDS)
    ):
        found["channel"] = [i for i in free if is_witness("channel", names[i])]
    return {role: indices[0] for role, indices in found.items() if indices}


def _symbol(columns: Columns, time: tuple[Part, ...]) -> Part | None:
    """The column of symbols, or the file's name; None if the columns of values are the symbols."""
    origin, only_times = columns.origin, not columns.free()
    _set_aside_flags_and_ids(columns, time[-1])
    words = _words(columns)
    found = columns.usual("symbol") if columns.headed else words[:1]
    if origin.partition_symbol is not None and all(
        is_unsure("symbol", columns.names[i]) for i in found
    ):
        origin.assume("the symbols are in the folders' names")
        return origin.partition_symbol
    if origin.reading.needs_values:
        # In a wide table, NODE or UNIT may be a ticker.
        long = origin.reading.value or columns.usual("value") or set(found) & set(words)
        return columns.take_guessed(found, "symbol") if found and long else None
    if origin.among_others and only_times:
        return _file_symbol(origin)
    if origin.among_others and not found and not any(_may_name(columns, i) for i in columns.free()):
        origin.assume("each file holds one symbol, and is named after it")
        return origin.short_name
    return columns.take_guessed(found if columns.headed else found or columns.free(), "symbol")


def _set_aside_flags_and_ids(columns: Columns, clock: Part) -> None:
    """True and false name nobody, and neither does a number that counts the rows."""
    unsure = [i for i in columns.free() if is_unsure("symbol", columns.names[i])]
    seen = {i: {cell.lower() for cell in columns.cells[i]} for i in unsure}
    flags = [i for i in unsure if seen[i] and any(seen[i] <= pair for pair in _TWO_WAYS)]
    flags += [i for i in unsure if seen[i] == {"b", "s"} and len(columns.free()) > 1]
    moments = columns.cells[clock] if isinstance(clock, int) else []
    # A file for each day may list each symbol once.
    is_snapshot = len(moments) > 1 and len(set(moments)) == 1
    others = len(columns.usual("symbol")) > 1 or columns.origin.among_others
    if len(columns.free()) > 1 and others and not is_snapshot:
        named = [i for i in unsure if not columns.headed or plain(columns.names[i]) == "id"]
        wanted = columns.origin.reading.needs_values and not columns.headed
        columns.set_aside(i for i in named if not wanted and _counts_rows(columns.cells[i]))
    columns.set_aside(flags)


def _counts_rows(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and all(int(a) < int(b) for a, b in pairwise(cells))


def _may_name(columns: Columns, column: int) -> bool:
    """Whether a column with no usual name could hold the symbols, in one of several files."""
    cells, numbers = columns.cells[column], columns.numbers(column)
    if 2 * len(numbers) < len(cells):
        return len(set(cells)) > 1 and not columns.mostly(column, is_date)
    if columns.is_index(column) or columns.usual("value") or any(n % 1 for n in numbers):
        return False
    return len(columns.free()) == 1 or not any(re.search(r"\.\d+$", cell) for cell in cells)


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
    words = set(_words(columns))
    return [i for i in columns.series() if i not in words and not is_pair(columns.names[i])]
