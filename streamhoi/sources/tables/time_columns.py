"""Which columns of a table hold its times."""

import re
from itertools import pairwise

from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.parsing.dates import is_date
from streamhoi.sources.parsing.numbers import is_number
from streamhoi.sources.parsing.time_formats import digit_clock
from streamhoi.sources.parsing.times import ELAPSED, format_of, is_time, time_test
from streamhoi.sources.tables.columns import ColumnError, Columns, Part
from streamhoi.sources.tables.conditions import names_in
from streamhoi.sources.tables.names import DAY_NAMES, plain, unit_in

#: So many different numbers that all read as times of day do not do so by chance.
_CONVINCING = 12
#: An epoch in ms, us or ns since 2001. In seconds it may as well be an id.
_FINE_EPOCH = re.compile(r"1\d{12}(?:\d{3}){0,2}")


def choose_time(columns: Columns) -> tuple[tuple[Part, ...], str | None]:
    """A layout's `time` and `clock`: what --time names, or the table's names and cells point to."""
    reading = columns.origin.reading
    if reading.time:
        parts = columns.take_parts(reading.time, "time")
        if len(parts) > 3 or not all(isinstance(part, int) for part in parts[len(parts) > 1 :]):
            raise ColumnError("--time takes a column, or a day and a time of day: DAY,CLOCK.")
    else:
        parts = _guess(columns)
    first, *rest = parts
    form, days = format_of(reading.time_format), _days(columns)
    if not rest and form and not form.dated and len(days) == 1:
        first, rest = columns.take_only(days, "time"), [first]
    if isinstance(first, int):
        _refuse_day_numbers(columns, first)
    if rest:
        assert isinstance(rest[0], int)
        if not reading.time or len(parts) == 1:
            columns.origin.assume("the date and the time of day are in two columns")
        return (first, *rest), _clock(columns, rest[0])
    assert isinstance(first, int)
    _refuse_clock(columns, first)
    return parts, None


def trains(columns: Columns) -> list[int]:
    """The columns, if each of them lists the times of one source; else none."""
    reading, found = columns.origin.reading, columns.series()
    if reading.time or reading.symbol or reading.needs_values or columns.usual("time"):
        return []
    if len(found) < 2 or any(columns.mostly(i, lambda cell: not is_number(cell)) for i in found):
        return []
    filled = [numbers for i in found if (numbers := _unpadded(columns.numbers(i)))]
    if len(filled) < 2 or not all(map(_rises, filled)) or max(map(len, filled)) < 3:
        return []
    fractions = all(any(number % 1 for number in numbers) for numbers in filled)
    ragged = len(set(map(len, filled))) > 1
    numbered = columns.headed and len({re.sub(r"\d", "", columns.names[i]) for i in found}) == 1
    return found if numbered or (fractions and (ragged or len(filled) > 2)) else []


def _guess(columns: Columns) -> tuple[int, ...]:
    names, free = columns.names, columns.free()
    if not columns.headed and (pair := _unnamed_day_and_clock(columns)):
        return tuple(columns.take_only([i], "time") for i in pair)
    found = columns.usual("time") if columns.headed else _unnamed_times(columns)
    if columns.origin.reading.needs_values:
        # In a wide table of prices, T and TS are tickers.
        found = [i for i in found if names[i] not in ("T", "TS")] or found
    found = found or [
        i for i in free if columns.is_index(i) and columns.mostly(i, _is_written_date)
    ]

    days = _days(columns)
    clocks = [i for i in free if columns.mostly(i, _is_clock)]
    if not clocks and days and all(columns.mostly(i, _is_day) for i in days):
        named = [i for i in free if re.search("time|clock|hhmm|hms", plain(names[i]))]
        clocks = [i for i in named if i not in days and _digit_clock(columns, i)]
    if len(days) == len(clocks) == 1 and found and {*found} <= {*days, *clocks}:
        return columns.take_only(days, "time"), columns.take_only(clocks, "time")

    time = columns.take_guessed(found, "time")
    if (others := columns.usual("time")) and columns.mostly(others[0], is_time):
        chosen, other = (quoted(names[i]) for i in (time, others[0]))
        columns.origin.assume(f"the time is {chosen} and not {other} (--time chooses)")
    return (time,)


def _days(columns: Columns) -> list[int]:
    """The free columns that are called what a date is."""
    return [i for i in columns.free() if plain(columns.names[i]) in DAY_NAMES]


def _clock(columns: Columns, column: int) -> str | None:
    """How to read the time of day that stands beside a date."""
    reading, name = columns.origin.reading, columns.names[column]
    if form := format_of(reading.time_format):
        return None if form.dated else form.text
    if not columns.mostly(column, is_number):
        return reading.time_format and ELAPSED
    if reading.time_unit or unit_in(name):
        return ELAPSED
    if clock := _digit_clock(columns, column):
        columns.origin.assume(f"{quoted(name)} is a time of day like {clock} (--time-format)")
        return clock
    raise ColumnError(
        f"{_holds(columns, column)}. If they spell the time of day, give --time-format, such as "
        "%H%M%S; if they count from midnight, --time-unit."
    )


def _digit_clock(columns: Columns, column: int) -> str | None:
    """The format, if the column can hardly be anything but times of day in digits."""
    reading = columns.origin.reading
    if reading.time_unit or reading.sample_rate or unit_in(columns.names[column]):
        return None
    if not digit_clock(list(filter(is_number, columns.cells[column]))):
        return None
    cells = list(filter(is_number, columns.deeper(column)))
    wholes = {cell.partition(".")[0] for cell in cells}
    one_width = len(set(map(len, wholes))) == 1 and len(min(wholes)) in (4, 6, 9, 12, 15)
    return digit_clock(cells) if one_width or len(wholes) >= _CONVINCING else None


def _refuse_day_numbers(columns: Columns, column: int) -> None:
    reading, name = columns.origin.reading, columns.names[column]
    if reading.time_unit or reading.time_format or reading.sample_rate:
        return
    if "date" in plain(name) and columns.mostly(column, _is_serial_date):
        raise ColumnError(
            f"{_holds(columns, column)}, which may be a spreadsheet's count of days. If so, give "
            "--time-format excel; if not, give --time-unit d or s."
        )


def _holds(columns: Columns, column: int) -> str:
    return f"{quoted(columns.names[column])} holds numbers like {quoted(columns.cells[column][0])}"


def _refuse_clock(columns: Columns, column: int) -> None:
    """Stop at numbers that would be read as seconds, and seem to be times of day."""
    if columns.origin.reading.time_format:
        return
    if (clock := _digit_clock(columns, column)) and clock != "%H%M":
        wholes = [c.partition(".")[0] for c in columns.deeper(column) if c[0].isdigit()]
        width = -(-max(map(len, wholes)) // 3) * 3
        minutes = {whole.zfill(width)[:4] for whole in wholes}
        morning = any(len(whole) == width and re.match("0[1-9]", whole) for whole in wholes)
        if morning or (len(minutes) > 1 and len(set(wholes)) >= 2 * _CONVINCING):
            raise ColumnError(
                f"{_holds(columns, column)}, which may be a time of day. If so, give "
                f"--time-format {clock}; if they count time, give --time-unit."
            )


def _unnamed_day_and_clock(columns: Columns) -> tuple[int, ...] | None:
    for day, clock in pairwise(columns.free()):
        if columns.mostly(day, _is_day) and (
            columns.mostly(clock, _is_clock)
            or (
                columns.mostly(clock, lambda cell: cell.isdigit() and len(cell) in (6, 9))
                and len(set(columns.cells[clock])) > len(set(columns.cells[day]))
                and _digit_clock(columns, clock)
            )
        ):
            zone = clock + 1
            has_zone = zone in columns.free() and len(columns.free()) > 3
            is_zone = has_zone and all(_is_zone(cell) for cell in columns.cells[zone] or [""])
            return (day, clock, zone) if is_zone else (day, clock)
    return None


def _unnamed_times(columns: Columns) -> list[int]:
    """The first column with dates, or else fractions or epochs, or else numbers; and any rival."""
    test = time_test(columns.origin.reading)
    values = names_in(columns.origin.reading.value)
    times = [
        i for i in columns.free() if columns.mostly(i, test) and columns.names[i] not in values
    ]
    if dates := [i for i in times if not columns.mostly(i, is_number)]:
        return dates[:1]
    if not times:
        return []
    numbers = {i: columns.numbers(i) for i in times}
    rising = [i for i in times if _rises(numbers[i])]
    if columns.origin.reading.needs_values:
        found = times[:1]
    else:
        # numpy writes unit 3 as 3.000e+00, and a program may write second 3 as 3.0.
        fine = [i for i in times if any(n % 1 or n >= 1e8 for n in numbers[i])]
        found = fine or [i for i in times if "." in "".join(columns.cells[i])] or times
    first = found[0]
    if not (max(numbers[first], default=0) >= 1e9 and first in rising):
        # A trade's id or its price may stand before its time.
        epochs = [i for i in times if columns.mostly(i, _is_fine_epoch) and _in_order(numbers[i])]
        is_seconds = first in rising and any(number % 1 for number in numbers[first])
        if epochs and first not in epochs and not is_seconds:
            return [epochs[0], first]
    elif columns.mostly(first, lambda cell: cell.isdigit() and len(cell) == 10):
        finer = [
            i for i in rising if columns.mostly(i, lambda c: _is_fine_epoch(c) and len(c) < 19)
        ]
        if finer and abs(float(columns.cells[finer[0]][0][:10]) - numbers[first][0]) > 86_400:
            return [finer[0], first]
    # Unit numbers before sample numbers look like times before unit numbers.
    rising = [i for i in found if i in rising]
    return [first] if not rising or first in rising else [first, rising[0]]


def _is_fine_epoch(text: str) -> bool:
    return bool(_FINE_EPOCH.fullmatch(text))


def _is_written_date(text: str) -> bool:
    return is_date(text) and not is_number(text)


def _is_day(text: str) -> bool:
    return is_date(text) and ":" not in text and (not text.isdigit() or len(text) == 8)


def _is_serial_date(text: str) -> bool:
    return bool(re.fullmatch(r"\d{5}(?:[.,]\d*)?", text))


def _is_clock(text: str) -> bool:
    return ":" in text and not is_date(text) and is_date(f"2000-01-01 {text}")


def _is_zone(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]\d\d:\d\d|[+-]0\d[03]0", text)) or (
        text[:1].isalpha() and len(text) > 2 and is_date(f"2000-01-01 00:00 {text}")
    )


def _unpadded(numbers: list[float]) -> list[float]:
    """A column of times, less the zeros that fill it up."""
    return [number for row, number in enumerate(numbers) if number or not row]


def _in_order(numbers: list[float]) -> bool:
    return numbers in (sorted(numbers), sorted(numbers, reverse=True))


def _rises(numbers: list[float]) -> bool:
    """Whether the numbers go up, as times do."""
    return numbers == sorted(numbers) and 2 * len(set(numbers)) > len(numbers)
