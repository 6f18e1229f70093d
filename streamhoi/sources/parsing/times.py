"""A column of times, however they are written, as exact nanoseconds.

`TimeReader._read_one` says what each cell means. The rest are fast paths that agree with it, and
leave to it any cell that they are unsure of.
"""

import re
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeAlias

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
    characters,
    present,
    quoted,
    read_each,
    to_list,
    to_numpy,
    to_text,
)
from streamhoi.sources.parsing.dates import is_date, parse_date, parse_elapsed, proven_order
from streamhoi.sources.parsing.numbers import MISSING, PLAIN, NumberReader, is_number

#: Nanoseconds for each row, and which of them are right.
_Parsed: TypeAlias = tuple[NDArray[np.int64], NDArray[np.bool_]]

#: A number is an epoch if some unit puts it between March 1973 and 2116. At most one unit does.
_EARLIEST_EPOCH = 10**17
_EPOCH_UNITS = (SECOND, 10**6, 10**3, 1)
_COMPACT_DATE = re.compile(r"(?:19|20)\d{6}(?:\d{4}|\d{6})?")
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?%s)?"
_OFFSET = r"(?:Z|[+-]\d\d(?::?\d\d)?)"
_OUTSIDE = "is outside the years 1824 to 2116. Correct it, or give its unit with --time-unit."


def is_time(text: str) -> bool:
    """Whether the text could be read as a time."""
    return is_number(text) or is_date(text) or parse_elapsed(text.strip()) is not None


class TimeReader:
    """Reads one column of times, batch after batch.

    The first good cell settles the column's kind: "date", "epoch", "compact" (20240103) or
    "number". `unit` is what the column's name says of plain numbers, as in "time_ms".
    """

    def __init__(
        self,
        reading: Reading,
        unit: str | None = None,
        look_ahead: LookAhead | None = None,
        usual_mark: str | None = None,
    ) -> None:
        unit = reading.time_unit or unit
        self._given_unit = None if unit is None else unit_size(unit, "--time-unit")
        self._numbers = NumberReader(reading.dialect.decimal, look_ahead, usual_mark)
        self._order = Convention(reading.dialect.date_order, proven_order, look_ahead)
        self._kind: str | None = None
        self._notes: dict[str, None] = {}

    def read(self, cells: Cells) -> tuple[Times, Faults]:
        """A time for each cell, and the cause for each row whose time means nothing."""
        if isinstance(cells, np.ndarray):
            cells = _from_numpy(cells)
        elif not isinstance(cells, pa.Array):
            cells = list(cells)
        if not isinstance(cells, list) and pa.types.is_temporal(cells.type):
            nanoseconds, faults = self._read_temporal(cells)
        else:
            with np.errstate(invalid="ignore", over="ignore"):
                nanoseconds, done = self._read_fast(cells)
            nanoseconds = nanoseconds if done.all() else np.where(done, nanoseconds, 0)
            faults = read_each(cells, done, nanoseconds, self._read_one)
        times: Times = nanoseconds.view("m8[ns]" if self._kind in (None, "number") else "M8[ns]")
        return times, faults

    def assumptions(self) -> list[str]:
        """What was guessed, for the closing summary."""
        orders = {"dmy": ["dates have the day first"], "mdy": ["dates have the month first"]}
        order = orders.get(self._order.choice or "", [])
        return [*self._notes, *order, *self._numbers.assumptions()]

    def state(self) -> State:
        """What earlier cells have settled."""
        return {"kind": self._kind, "order": self._order.choice, "mark": self._numbers.mark.choice}

    def restore(self, state: State) -> None:
        """Go on from a `state`."""
        self._kind = state["kind"]
        self._order.choice = self._order.choice or state["order"]
        self._numbers.mark.choice = self._numbers.mark.choice or state["mark"]

    def _read_one(self, cell: object) -> int:
        text = "" if cell is None else str(cell).strip()
        if text.lower() in MISSING:
            raise CellError("the time is missing. Give the row its time, or remove it.")
        kind, nanoseconds = self._interpret(cell, text)
        if abs(nanoseconds) >= TIME_LIMIT:
            raise CellError(f"the time {quoted(cell)} {_OUTSIDE}")
        self._kind = self._kind or kind
        if "epoch" not in (kind, self._kind) and (kind == "number") != (self._kind == "number"):
            others = "plain numbers" if self._kind == "number" else "dates"
            raise CellError(f"the time {quoted(cell)} is among {others}. Write all times alike.")
        if kind == "compact":
            self._notes["numbers like 20240103 are dates (--time-unit s if they are not)"] = None
        return nanoseconds

    def _interpret(self, cell: object, text: str) -> tuple[str, int]:
        """The cell's own kind, and its nanoseconds."""
        compact = self._given_unit is None and self._kind in (None, "compact")
        if compact and _COMPACT_DATE.fullmatch(text) and (moment := self._date(text)) is not None:
            return "compact", moment
        if isinstance(cell, float):
            with suppress(InputError):
                unit = self._unit(cell)
                return self._number(parse_time(cell, "", unit)[0], unit)
        elif (spelled := self._numbers.spell(text)) is not None:
            unit = self._unit(float(spelled))
            return self._number(round(Fraction(spelled) * unit), unit)
        elif (moment := self._date(text)) is not None:
            return "date", moment
        elif (moment := parse_elapsed(text)) is not None:
            return "number", moment
        if is_number(text):
            raise CellError(f"the time {quoted(cell)} {_OUTSIDE}")
        order = " in the order of the other dates" if self._order.choice and is_date(text) else ""
        raise CellError(
            f"the time {quoted(cell)} is not a finite number or a date{order}. "
            "Write it like 12.5 or 2024-01-31T09:30:00Z, or name another column with --time."
        )

    def _date(self, text: str) -> int | None:
        def order() -> str:
            if self._order.choice or not is_date(text):
                return self._order.choice or "dmy"
            self._order.observe([text])
            return self._order.choice or self._order.settle(
                f"the date {quoted(text)} may have the day or the month first. "
                "Give --date-order dmy or --date-order mdy."
            )

        return parse_date(text, order)

    def _unit(self, number: float) -> int:
        fits = (u for u in _EPOCH_UNITS if _EARLIEST_EPOCH <= number * u < TIME_LIMIT)
        return self._given_unit or next(fits, SECOND)

    def _number(self, nanoseconds: int, unit: int) -> tuple[str, int]:
        epoch = _EARLIEST_EPOCH <= nanoseconds < TIME_LIMIT
        if self._given_unit is None and abs(nanoseconds) < TIME_LIMIT:
            name = "seconds" if unit == SECOND else format_duration(unit).removeprefix("1")
            self._notes[f"times are in {name}{' since 1970' * epoch}"] = None
        return "epoch" if epoch else "number", nanoseconds

    def _read_temporal(self, array: pa.Array) -> tuple[NDArray[np.int64], Faults]:
        dated = pa.types.is_timestamp(array.type) or pa.types.is_date(array.type)
        self._kind = "date" if dated else "number"
        if pa.types.is_date(array.type):
            array = array.cast(pa.timestamp("ms"), safe=False)
        ticks = to_numpy(array, f"i{array.type.byte_width}").astype(np.int64)
        unit, known = unit_size(array.type.unit), present(array)
        good = known & (np.abs(ticks * float(unit)) < TIME_LIMIT)
        causes = ("is missing. Give the row its time, or remove it.", _OUTSIDE)
        faults = {i: f"the time {causes[int(known[i])]}" for i in np.flatnonzero(~good).tolist()}
        return ticks * unit, faults

    def _read_fast(self, cells: Cells) -> _Parsed:
        """Parse the cells that are written like the first good one."""
        nothing = np.zeros(len(cells), np.int64), np.zeros(len(cells), np.bool_)
        if isinstance(cells, list) and set(map(type, cells)) == {float}:
            cells = _from_numpy(np.array(cells))
        for cell in to_list(cells[:20]):
            try:
                first = self._read_one(cell)
                break
            except AmbiguityError:
                return nothing
            except CellError:
                continue
        else:
            return nothing
        if self._kind == "date":
            return self._iso(to_text(cells), zoned=bool(re.search(f":.*{_OFFSET}$", cell.strip())))
        spelled = str(cell) if isinstance(cell, float) else self._numbers.spell(str(cell))
        if self._kind == "compact" or spelled is None:
            return nothing
        unit = self._unit(float(spelled))
        if not isinstance(cells, list) and pa.types.is_floating(cells.type):
            nanoseconds, done = _floats(to_numpy(cells.cast(pa.float64()), np.float64), unit)
            done &= present(cells)
        else:
            nanoseconds, done = _digits(self._numbers.with_points(cells), unit)
            if isinstance(cells, list) and float in set(map(type, cells)):
                done &= np.array([type(cell) is not float for cell in cells])
        # A cell on the other side of the earliest epoch may have another unit.
        epoch = first >= _EARLIEST_EPOCH
        return nanoseconds, done & ((nanoseconds >= _EARLIEST_EPOCH) == epoch)

    def _iso(self, texts: pa.Array, zoned: bool) -> _Parsed:
        target = pa.timestamp("ns", "UTC" if zoned else None)
        pattern = (_ISO % _OFFSET).removesuffix("?") if zoned else _ISO % ""
        nanoseconds, done = cast_text(texts, target, np.int64, pattern)
        if not zoned and done.any():
            self._notes["dates with no offset are in UTC"] = None
        return nanoseconds, done & (nanoseconds < TIME_LIMIT) & (nanoseconds > -TIME_LIMIT)


def _from_numpy(numbers: NDArray[Any]) -> Cells:
    if numbers.dtype.kind not in "iuf":
        return numbers.tolist()
    data = pa.py_buffer(np.ascontiguousarray(numbers, numbers.dtype.newbyteorder("=")))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, data])


def _floats(numbers: NDArray[np.float64], unit: int) -> _Parsed:
    """Binary floats, rounded as `parse_time` rounds one."""
    whole, size = np.floor(numbers), np.abs(numbers) * unit
    nanoseconds = whole.astype(np.int64) * unit + np.rint((numbers - whole) * unit).astype(np.int64)
    microseconds = (nanoseconds + 500) // 1000 * 1000
    coarse = np.abs(microseconds - nanoseconds) <= size * 2.0**-53
    return np.where(coarse, microseconds, nanoseconds), size < TIME_LIMIT * 0.999


def _digits(texts: pa.Array, unit: int) -> _Parsed:
    """Decimal text, by the cheapest parse that loses no digit."""
    letters = characters(texts)
    # Arrow takes 0x10 for an integer, and 1e9 has more digits than its length shows.
    if ord(".") not in letters[:2000] and letters.max(initial=0) <= ord("9"):
        whole, done = cast_text(texts, pa.int64(), np.int64, r"-?[0-9]{1,19}")
        return whole * unit, done & (whole < TIME_LIMIT // unit) & (whole > -TIME_LIMIT // unit)

    numbers, done = cast_text(texts, pa.float64(), np.float64, PLAIN)
    least, most = numbers.min() * unit, numbers.max() * unit
    if (largest := max(most, -least)) < 2.0**49:
        # Right unless the float's own error could have carried it past a half.
        scaled = numbers * unit
        nearest = np.rint(scaled)
        scaled -= nearest
        return nearest.astype(np.int64), done & (
            np.abs(scaled, out=scaled) < 0.5 - largest * 2.0**-51
        )

    if unit not in _EPOCH_UNITS:
        return np.zeros(len(texts), np.int64), np.zeros_like(done)
    short = to_numpy(pc.binary_length(texts), np.int32).max() <= 17
    if unit > 1000 and least >= 1e18 and most < 4e18 and short and letters.max() <= ord("9"):
        # Sixteen digits of an epoch since 2001 end at the microsecond, which a float still holds.
        return np.rint(numbers * (unit // 1000)).astype(np.int64) * 1000, done
    places = len(str(unit)) - 1
    nanoseconds, exact = _decimals(texts, places)
    return nanoseconds, done & exact & (np.abs(numbers) * unit < TIME_LIMIT * 0.999)


def _decimals(texts: pa.Array, places: int) -> _Parsed:
    """Decimal text times ten to the `places`, rounded half to even, in 128-bit arithmetic."""
    fine = pa.decimal128(38, 18)
    words, done = cast_text(texts, fine, "i8,i8", r"-?[0-9]{1,19}(?:\.[0-9]{0,18})?")
    numbers = pa.Array.from_buffers(fine, len(words), [None, pa.py_buffer(words)])
    try:
        rounded = pc.round(numbers, places).cast(pa.decimal128(38, places), safe=False)
    except pa.ArrowInvalid:
        return np.zeros(len(done), np.int64), np.zeros_like(done)
    return to_numpy(rounded, "i8,i8")["f0"].copy(), done
