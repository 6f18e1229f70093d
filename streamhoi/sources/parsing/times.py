"""A column of times, however they are written, as exact nanoseconds.

`TimeReader._read_one` says what each cell means. The rest are fast paths that agree with it, and
leave to it any cell that they are unsure of.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamhoi.core.base.durations import SECOND, TIME_LIMIT, format_duration, parse_time, unit_size
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.state import State
from streamhoi.sources.base import Times
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.parsing.cells import (
    AmbiguityError,
    CellError,
    Cells,
    Convention,
    Faults,
    LookAhead,
    cast_text,
    distinct_cells,
    present,
    quoted,
    read_each,
    take_cells,
    to_list,
    to_numpy,
    to_text,
)
from streamhoi.sources.parsing.dates import is_date, parse_elapsed, parse_moment, proven_order
from streamhoi.sources.parsing.nanoseconds import (
    DECIMAL,
    EPOCH_UNITS,
    Parsed,
    from_numpy,
    of_decimals,
    of_digits,
    of_floats,
    of_integers,
)
from streamhoi.sources.parsing.numbers import MISSING, NumberReader, is_number
from streamhoi.sources.parsing.placeholders import PLACEHOLDER_TIME, DateSpan, is_end_of_time
from streamhoi.sources.parsing.time_formats import EXCEL, TimeFormat
from streamhoi.sources.parsing.zones import SETTLED, UNNAMED, Zones

#: In place of a clock's format: it counts units of time since midnight.
ELAPSED = "elapsed"
#: In place of a format: each time is the midnight of some zone, and stands for that day.
DAY = "day"

#: Nanoseconds on the wall clock, the code of each row's zone, and the rows that mean nothing.
_Local: TypeAlias = tuple[NDArray[np.int64], NDArray[np.int64], Faults]

#: A number is an epoch if some unit puts it between March 1973 and 2116. At most one unit does.
_EARLIEST_EPOCH = 10**17
_DAY = 86_400 * SECOND
#: A spreadsheet's number for 1 January 1970.
_EXCEL_EPOCH = 25_569
#: No zone's midnight comes sooner before that of UTC, in a place that has a market.
_EARLIEST_MIDNIGHT = 13 * 3_600 * SECOND
#: Among dates these stand for none, so they say nothing of a column's kind.
_UNTELLING = {"0": 0, "0.0": 0, "-1": -1, "-1.0": -1}
_COMPACT_DATE = re.compile(r"(?:19|20)\d{6}(?:\d{4}|\d{6})?")
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?%s)?"
_OFFSET = r"(?:Z|[+-]\d\d(?::?\d\d)?)"
#: As social media and mail write their dates. These are common enough to have a fast path.
_WORDY = [TimeFormat(f) for f in ("%a %b %d %H:%M:%S %z %Y", "%a, %d %b %Y %H:%M:%S %z")]
NO_TIME = "the time is missing. Give the row its time, or remove it."
_OUTSIDE = (
    "is outside the years 1824 to 2116. Correct it; or give --time-unit if it counts ms, us or "
    "ns, or --time-format if its digits spell a date or a time of day."
)


def is_time(text: str) -> bool:
    """Whether the text could be read as a time."""
    return is_number(text) or is_date(text) or parse_elapsed(text.strip()) is not None


def time_test(reading: Reading) -> Callable[[str], bool]:
    """`is_time`, or a test that knows the reading's format too."""
    form = format_of(reading.time_format)
    return (lambda text: form.matches(text) or is_time(text)) if form else is_time


def format_of(text: str | None) -> TimeFormat | None:
    """The `strptime` format that a text spells, if it is one."""
    return None if text is None or text.lower() in (EXCEL, ELAPSED, DAY) else TimeFormat(text)


def _absence(text: str) -> str | None:
    """The cause, if a cell says that there is no time."""
    return (
        NO_TIME if text.lower() in MISSING else PLACEHOLDER_TIME if is_end_of_time(text) else None
    )


class TimeReader:
    """Reads one column of times, batch after batch.

    The first good cell settles the column's kind: "date", "epoch", "compact" (20240103) or
    "number". `unit` is what the column's name says of plain numbers, as in "time_ms". `clock` is
    the format of the time of day, or `ELAPSED`, where that is a number beside a column of days.
    """

    def __init__(
        self,
        reading: Reading,
        unit: str | None = None,
        look_ahead: LookAhead | None = None,
        usual_mark: str | None = None,
        clock: str | None = None,
    ) -> None:
        unit = reading.time_unit or unit
        self._given_unit = None if unit is None else unit_size(unit, "--time-unit")
        self._numbers = NumberReader(reading.dialect.decimal, look_ahead, usual_mark)
        self._order = Convention(reading.dialect.date_order, proven_order, look_ahead)
        self._format, self._clock = format_of(clock or reading.time_format), clock
        self._counts_days = (reading.time_format or "").lower() == EXCEL
        self._whole_days = (reading.time_format or "").lower() == DAY
        self.zones, self.span = Zones(reading), DateSpan()
        self._days = None
        if clock:
            days = Reading(
                dialect=reading.dialect, time_format=EXCEL if self._counts_days else None
            )
            self._days, self._counts_days = TimeReader(days, None, look_ahead), False
        self._kind: str | None = None
        self._is_typed = False
        self._notes: dict[str, None] = {}

    def read(self, cells: Cells) -> tuple[Times, Faults]:
        """A time for each cell, and the cause for each row whose time means nothing."""
        nanoseconds, zones, faults = self._read_local(cells)
        if self._kind is None and len(faults) < len(nanoseconds):
            self._kind = "number"
        return self._placed(nanoseconds, zones, faults, self._kind not in (None, "number"))

    def read_parts(self, parts: Sequence[Cells]) -> tuple[Times, Faults]:
        """The same of one column, or of a day, a time of day and perhaps a zone."""
        if len(parts) == 1:
            return self.read(parts[0])
        if self._days is None:
            day, *rest = (pc.ascii_trim_whitespace(to_text(part)) for part in parts)
            between = "T" if self._format is None else " " * (" " in self._format.text)
            clock = pc.binary_join_element_wise(*rest, to_text([" "])[0])
            return self.read(pc.binary_join_element_wise(day, clock, to_text([between])[0]))
        codes, distinct = distinct_cells(parts[0])
        try:
            days, causes = self._days.read(distinct)
        except AmbiguityError as error:
            error.row = int(np.argmax(codes == error.row))
            raise
        clocks, zones, faults = self._read_local(parts[1])
        for row in np.flatnonzero((clocks < 0) | (clocks > 2 * _DAY)).tolist():
            faults.setdefault(
                row, "the time of day is past its day. Give --time-unit or --time-format."
            )
        if days.dtype.kind != "M":
            cause = "the day {} is no date. Write it like 2024-01-31."
            causes = {code: cause.format(quoted(day)) for code, day in enumerate(distinct)}
        faults |= {
            r: causes[codes[r]] for r in np.flatnonzero(np.isin(codes, list(causes))).tolist()
        }
        if len(parts) > 2:
            zones = self._zone_codes(to_text(parts[2]), faults)
        elif self._format is None:
            zones[:] = UNNAMED
        return self._placed(days.view(np.int64)[codes] + clocks, zones, faults, dated=True)

    def assumptions(self) -> list[str]:
        """What was guessed, for the closing summary."""
        orders = {"dmy": ["dates have the day first"], "mdy": ["dates have the month first"]}
        order = orders.get((self._days or self)._order.choice or "", [])
        return [*self._notes, *self.zones.assumptions(), *order, *self._numbers.assumptions()]

    def unused(self) -> list[str]:
        """The fields of the reading that the cells so far have had no use for."""
        is_needed = {
            "time_unit": self._clock == ELAPSED or not (self._kind == "date" or self._is_typed),
            "time_format": self._kind != "number" if self._whole_days else not self._is_typed,
            "timezone": self.zones.saw_local,
        }
        return [name for name, needed in is_needed.items() if not needed]

    def state(self) -> State:
        """What earlier cells have settled."""
        return {
            "kind": self._kind,
            "order": (self._days or self)._order.choice,
            "mark": self._numbers.mark.choice,
            "latest": self.zones.latest,
            "span": self.span.ends,
        }

    def restore(self, state: State) -> None:
        """Go on from a `state`."""
        self._kind, order = state["kind"], (self._days or self)._order
        order.choice = order.choice or state["order"]
        self._numbers.mark.choice = self._numbers.mark.choice or state["mark"]
        self.zones.latest, self.span = state.get("latest"), DateSpan(state.get("span"))

    def _placed(
        self, local: NDArray[np.int64], zones: NDArray[np.int64], faults: Faults, dated: bool
    ) -> tuple[Times, Faults]:
        if not dated:
            return local.view("m8[ns]"), faults
        times = self.zones.to_utc(local, zones, faults)
        if self._whole_days:
            times = (times + _EARLIEST_MIDNIGHT) // _DAY * _DAY
        return times.view("M8[ns]"), faults

    def _read_local(self, cells: Cells) -> _Local:
        if isinstance(cells, np.ndarray):
            cells = from_numpy(cells)
        elif not isinstance(cells, pa.Array):
            cells = list(cells)
        if not isinstance(cells, list) and pa.types.is_temporal(cells.type):
            return self._read_temporal(cells)
        if self._format:
            return self._read_formatted(to_text(cells), self._format)
        zones = np.zeros(len(cells), np.int64)
        with np.errstate(invalid="ignore", over="ignore"):
            fast = self._read_fast(cells, zones)
        nanoseconds, done = fast or (np.zeros_like(zones), np.zeros(len(cells), np.bool_))
        if done.all():
            return nanoseconds, zones, {}
        both = np.column_stack([np.where(done, nanoseconds, 0), zones])
        faults = read_each(cells, done, both, self._read_one)
        return both[:, 0].copy(), both[:, 1].copy(), faults

    def _read_formatted(self, texts: pa.Array, form: TimeFormat) -> _Local:
        self._kind = "date" if form.dated else "number"
        nanoseconds, done, names = form.read(texts)
        rows = np.flatnonzero(~done)
        faults = {
            row: _absence((text or "").strip())
            or f"the time {quoted(text)} does not fit {form.text!r}. Correct it or --time-format."
            for row, text in zip(rows.tolist(), to_list(take_cells(texts, rows)), strict=True)
        }
        if names is not None and not (form.dated or self._days):
            raise InputError("--time-format has a zone and no date. Name both: --time DAY,CLOCK.")
        zones = np.full(len(texts), UNNAMED) if names is None else self._zone_codes(names, faults)
        return nanoseconds, zones, faults

    def _zone_codes(self, names: pa.Array, faults: Faults) -> NDArray[np.int64]:
        codes, distinct = distinct_cells(names)
        zones = np.zeros(len(distinct), np.int64)
        for code, name in enumerate(distinct):
            try:
                zones[code] = self.zones.code((name or "").strip().lower() or None)
            except CellError as error:
                faults.update(dict.fromkeys(np.flatnonzero(codes == code).tolist(), str(error)))
        return zones[codes]

    def _read_one(self, cell: object) -> tuple[int, int]:
        """The nanoseconds, and the code of the zone that they count in."""
        text = "" if cell is None else str(cell).strip()
        if cause := _absence(text):
            raise CellError(cause)
        if text in _UNTELLING and self._kind != "number" and not self._counts_days:
            return _UNTELLING[text] * (self._given_unit or SECOND), SETTLED
        kind, nanoseconds, zone = self._interpret(cell, text)
        if abs(nanoseconds) >= TIME_LIMIT:
            raise CellError(f"the time {quoted(cell)} {_OUTSIDE}")
        code = self.zones.code(zone)
        self._kind = self._kind or kind
        if "epoch" not in (kind, self._kind) and (kind == "number") != (self._kind == "number"):
            others = "plain numbers" if self._kind == "number" else "dates"
            raise CellError(f"the time {quoted(cell)} is among {others}. Write all times alike.")
        if kind == "compact":
            self._notes["numbers like 20240103 are dates (--time-unit s if they are not)"] = None
        return nanoseconds, code

    def _interpret(self, cell: object, text: str) -> tuple[str, int, str | None]:
        """The cell's own kind, its nanoseconds, and its zone as `parse_moment` gives it."""
        compact = self._given_unit is None and self._kind in (None, "compact") and not self._clock
        if compact and _COMPACT_DATE.fullmatch(text) and (moment := self._date(text)):
            return "compact", *moment
        if self._counts_days and (spelled := self._numbers.spell(text)) is not None:
            # A spreadsheet keeps milliseconds, and the digits below them are rounding.
            return "date", round((Fraction(spelled) - _EXCEL_EPOCH) * 86_400_000) * 10**6, None
        if isinstance(cell, float):
            with suppress(InputError):
                unit = self._unit(cell)
                return *self._number(parse_time(cell, "", unit)[0], unit), ""
        elif (spelled := self._numbers.spell(text)) is not None:
            unit = self._unit(float(spelled))
            return *self._number(round(Fraction(spelled) * unit), unit), ""
        elif moment := self._date(text):
            return "date", *moment
        elif (elapsed := parse_elapsed(text)) is not None:
            return "number", elapsed, ""
        if is_number(text):
            raise CellError(f"the time {quoted(cell)} {_OUTSIDE}")
        order = " in the order of the other dates" if self._order.choice and is_date(text) else ""
        raise CellError(
            f"the time {quoted(cell)} is not a finite number or a date{order}. Write it like 12.5 "
            "or 2024-01-31T09:30:00Z, give its --time-format, or name another column with --time."
        )

    def _date(self, text: str) -> tuple[int, str | None] | None:
        def order() -> str:
            if self._order.choice or not is_date(text):
                return self._order.choice or "dmy"
            self._order.observe([text])
            return self._order.choice or self._order.settle(
                f"the date {quoted(text)} may have the day or the month first. "
                "Give --date-order dmy or --date-order mdy."
            )

        return parse_moment(text, order)

    def _unit(self, number: float) -> int:
        # A float rounds the last microseconds up to the limit.
        fits = (u for u in EPOCH_UNITS if _EARLIEST_EPOCH <= number * u <= TIME_LIMIT)
        return self._given_unit or next(fits, SECOND)

    def _number(self, nanoseconds: int, unit: int) -> tuple[str, int]:
        epoch = _EARLIEST_EPOCH <= nanoseconds < TIME_LIMIT
        if self._given_unit is None and abs(nanoseconds) < TIME_LIMIT:
            name = "seconds" if unit == SECOND else format_duration(unit).removeprefix("1")
            self._notes[f"times are in {name}{' since 1970' * epoch}"] = None
        return "epoch" if epoch else "number", nanoseconds

    def _read_temporal(self, array: pa.Array) -> _Local:
        dated = pa.types.is_timestamp(array.type) or pa.types.is_date(array.type)
        self._kind, self._is_typed = "date" if dated else "number", True
        if pa.types.is_date(array.type):
            array = array.cast(pa.timestamp("ms"), safe=False)
        ticks = to_numpy(array, f"i{array.type.byte_width}").astype(np.int64)
        unit = unit_size(array.type.unit)
        good = present(array) & (np.abs(ticks * float(unit)) < TIME_LIMIT)
        rows = np.flatnonzero(~good)
        faults = {
            row: _absence(text or "") or f"the time {_OUTSIDE}"
            for row, text in zip(
                rows.tolist(), to_list(to_text(take_cells(array, rows))), strict=True
            )
        }
        zone = SETTLED if getattr(array.type, "tz", None) else UNNAMED
        return ticks * unit, np.full(len(array), zone), faults

    def _read_fast(self, cells: Cells, zones: NDArray[np.int64]) -> Parsed | None:
        """Parse the cells that are written like the first good one, and fill in their `zones`."""
        if isinstance(cells, list) and set(map(type, cells)) == {float}:
            cells = from_numpy(np.array(cells))
        for cell in to_list(cells[:20]):
            try:
                first, _ = self._read_one(cell)
                if self._kind == "number" or str(cell).strip() not in _UNTELLING:
                    break
            except AmbiguityError:
                return None
            except CellError:
                continue
        else:
            return None
        if self._kind == "compact" or self._counts_days:
            return None
        if self._kind == "date":
            return self._dates(to_text(cells), str(cell).strip(), zones)
        spelled = str(cell) if isinstance(cell, float) else self._numbers.spell(str(cell))
        if spelled is None:
            return None
        nanoseconds, done = self._plain_numbers(cells, self._unit(float(spelled)))
        # A cell on the other side of the earliest epoch may have another unit.
        epoch = first >= _EARLIEST_EPOCH
        return nanoseconds, done & ((nanoseconds >= _EARLIEST_EPOCH) == epoch)

    def _plain_numbers(self, cells: Cells, unit: int) -> Parsed:
        if isinstance(cells, list):
            nanoseconds, done = of_digits(self._numbers.with_points(cells), unit)
            if float in set(map(type, cells)):
                done &= np.array([type(cell) is not float for cell in cells])
            return nanoseconds, done
        if pa.types.is_floating(cells.type):
            nanoseconds, done = of_floats(to_numpy(cells.cast(pa.float64()), np.float64), unit)
            return nanoseconds, done & present(cells)
        if cells.type in (pa.int64(), DECIMAL):
            return (of_decimals if cells.type == DECIMAL else of_integers)(cells, unit)
        return of_digits(self._numbers.with_points(cells), unit)

    def _dates(self, texts: pa.Array, first: str, zones: NDArray[np.int64]) -> Parsed:
        if form := next((form for form in _WORDY if form.matches(first)), None):
            nanoseconds, done, names = form.read(texts)
            zones[:] = self._zone_codes(names, {})
            return nanoseconds, done
        zoned = bool(re.search(f":.*{_OFFSET}$", first))
        zones[:] = SETTLED if zoned else UNNAMED
        target = pa.timestamp("ns", "UTC" if zoned else None)
        pattern = (_ISO % _OFFSET).removesuffix("?") if zoned else _ISO % ""
        nanoseconds, done = cast_text(texts, target, np.int64, pattern)
        return nanoseconds, done & (nanoseconds < TIME_LIMIT) & (nanoseconds > -TIME_LIMIT)
