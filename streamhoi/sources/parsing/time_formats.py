"""--time-format: `strptime`'s formats, read a column at a time and to the nanosecond."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.sources.parsing.cells import distinct_cells, present, take_cells, to_mask, to_numpy
from streamhoi.sources.parsing.dates import month_number

#: The format of a spreadsheet's day numbers.
EXCEL = "excel"
#: A time of day in digits alone, by their number.
DIGIT_CLOCKS = {4: "%H%M", 6: "%H%M%S", 9: "%H%M%S%f", 12: "%H%M%S%f", 15: "%H%M%S%f"}


@dataclass(frozen=True, slots=True)
class _Directive:
    part: str
    pattern: str
    #: Its length when nothing is left out, and its pattern then. 0 if it has no one length.
    width: int = 0
    whole: str = ""


def _two_digits(part: str, pattern: str) -> _Directive:
    return _Directive(part, pattern, 2, pattern.replace("?", ""))


_DIRECTIVES = {
    "Y": _Directive("year", r"\d{4}", 4, r"\d{4}"),
    "y": _two_digits("short_year", r"\d\d"),
    "m": _two_digits("month", r"1[0-2]|0?[1-9]"),
    "b": _Directive("month_name", "[a-z]{3,9}", 3, "[A-Za-z]{3}"),
    "d": _two_digits("day", r"3[01]|[12]\d|0?[1-9]"),
    "j": _Directive("day_of_year", r"\d{1,3}"),
    "a": _Directive("weekday", "[a-z]{3,9}", 3, "[A-Za-z]{3}"),
    "H": _two_digits("hour", r"2[0-3]|[01]?\d"),
    "I": _two_digits("half_hour", r"1[0-2]|0?[1-9]"),
    "p": _Directive("half", "[ap]m", 2, "[AaPp][Mm]"),
    "M": _two_digits("minute", r"[0-5]?\d"),
    "S": _two_digits("second", r"60|[0-5]?\d"),
    "f": _Directive("fraction", r"\d{1,9}"),
    "z": _Directive("zone", r"z|[+-][01]\d(?::?[0-5]\d)?", 5, r"[+-][01]\d[0-5]\d"),
    "Z": _Directive("zone", r"[a-z][\w/+-]*"),
}
_SHORTHANDS = {"F": "%Y-%m-%d", "T": "%H:%M:%S", "R": "%H:%M", "D": "%m/%d/%y"}
_SHORTHANDS |= {"B": "%b", "h": "%b", "A": "%a", "e": "%d"}
_DATE_PARTS = {"year", "short_year", "month", "month_name", "day", "day_of_year"}


class TimeFormat:
    """One format. With no date in it, it gives the time since midnight."""

    def __init__(self, text: str) -> None:
        self.text = text
        spelled = re.sub(r"%-?(.)", lambda m: _SHORTHANDS.get(m[1], f"%{m[1]}"), text.strip())
        self._parts: set[str] = set()
        tokens = re.findall(r"%.?|\s+|.", spelled)
        self._pattern = f"(?i)^{''.join(map(self._translate, tokens))}$"
        self._fixed = _fixed_places(tokens)
        self.dated = bool(self._parts & _DATE_PARTS)
        if not self._parts or (self.dated and not self._parts & {"year", "short_year"}):
            raise self._refusal("it has no year" if self._parts else "it has no % directive")
        if "half_hour" in self._parts and "half" not in self._parts:
            raise self._refusal("%I needs %p beside it")
        self._digits_alone = spelled in DIGIT_CLOCKS.values()
        #: The digits of a clock that may have lost its leading zeros.
        self._width = {"%H%M": 4, "%H%M%S": 6}.get(spelled, 0)
        self._has_zeros = False

    def matches(self, text: str) -> bool:
        """Whether one text has this form."""
        return bool(re.match(self._pattern, text.strip(), re.ASCII))

    def read(self, texts: pa.Array) -> tuple[NDArray[np.int64], NDArray[np.bool_], pa.Array | None]:
        """Nanoseconds on the wall clock, which of them are right, and the zones, if any."""
        found = self._taken_apart(self._padded(pc.utf8_trim_whitespace(texts)))
        done = present(found)
        rows = np.flatnonzero(done)
        parts = dict(zip((f.name for f in found.type), found.drop_null().flatten(), strict=True))

        def number(name: str, default: int = 0) -> Any:
            return to_numpy(parts[name].cast(pa.int64()), np.int64) if name in parts else default

        def named(name: str, meaning: Callable[[str], int]) -> NDArray[np.int64]:
            codes, names = distinct_cells(parts[name])
            return np.array([meaning(each.lower()) for each in names], np.int64)[codes]

        if "fraction" in parts:
            parts["fraction"] = pc.ascii_rpad(parts["fraction"], 9, "0")
        hours = number("hour") + number("half_hour") % 12
        if "half_hour" in parts:
            hours += 12 * named("half", lambda half: half == "pm")
        seconds = hours * 3600 + number("minute") * 60 + number("second")
        if self.dated:
            years = number("year") if "year" in parts else (number("short_year") + 31) % 100 + 1969
            months = (
                named("month_name", month_number) if "month_name" in parts else number("month", 1)
            )
            month = ((years - 1970) * 12 + months - 1).view("M8[M]")
            days = month.astype("M8[D]") + (number("day", 1) + number("day_of_year", 1) - 2)
            period = "M8[Y]" if "day_of_year" in parts else "M8[M]"
            real = (days.astype(period) == month.astype(period)) & (months > 0)
            done[rows] = real & (years > 1823) & (years < 2116)
            seconds += days.view(np.int64) * 86_400
        nanoseconds = np.zeros(len(texts), np.int64)
        nanoseconds[rows] = seconds * SECOND + number("fraction")
        return nanoseconds, done, pc.struct_field(found, "zone") if "zone" in parts else None

    def _taken_apart(self, texts: pa.Array) -> pa.Array:
        """A struct of the parts of each text. Cutting at fixed places is several times as fast."""
        if self._fixed and to_mask(pc.match_substring_regex(texts, self._fixed[0])).all():
            places, octets = self._fixed[1], texts.view(pa.binary())
            cut = [pc.binary_slice(octets, *span).view(pa.string()) for span in places.values()]
            return pa.StructArray.from_arrays(cut, list(places))
        return pc.extract_regex(texts, self._pattern)

    def _padded(self, texts: pa.Array) -> pa.Array:
        """A clock that was kept as a number has lost the zeros before 09:30."""
        if not self._digits_alone:
            return texts
        lengths = to_numpy(pc.binary_length(texts), np.int32) * present(texts)
        if "fraction" in self._parts:
            # Fractions come in threes, so 93000250 lacks a zero. 09300025 lacks none.
            sound = to_mask(pc.match_substring_regex(texts, r"^\d{7,15}$"))
            self._has_zeros |= bool((sound & to_mask(pc.starts_with(texts, "0"))).any())
            self._width = max(self._width, -(-int(lengths[sound].max(initial=0)) // 3) * 3)
            if self._has_zeros:
                return texts
        padded = pc.ascii_lpad(texts, self._width, "0")
        return take_cells(padded, np.where(lengths > 0, np.arange(len(texts)), -1))

    def _translate(self, token: str) -> str:
        if token.isspace():
            return r"\s+"
        if token == "%%" or token[0] != "%":
            return re.escape(token[0])
        if token[1:] not in _DIRECTIVES or _DIRECTIVES[token[1]].part in self._parts:
            raise self._refusal(f"{token} is unknown, or stands twice")
        directive = _DIRECTIVES[token[1]]
        self._parts.add(directive.part)
        return f"(?P<{directive.part}>{directive.pattern})"

    def _refusal(self, cause: str) -> InputError:
        known = " ".join(f"%{letter}" for letter in _DIRECTIVES)
        return InputError(
            f"--time-format {self.text!r} cannot be used: {cause}. Write it like "
            f"'%d.%m.%Y %H:%M:%S.%f', from {known}; or give {EXCEL}."
        )


def _fixed_places(tokens: list[str]) -> tuple[str, dict[str, tuple[int, int]]] | None:
    """The pattern of texts in which each part has its full length, and the parts' places."""
    pattern, places, end = "", {}, 0
    for token in tokens:
        start, directive = end, _DIRECTIVES.get(token[1:]) if token[0] == "%" else None
        if directive is None:
            literal = token.replace("%%", "%")
            pattern, end = pattern + re.escape(literal), end + len(literal.encode())
        elif directive.width:
            pattern, end = f"{pattern}(?:{directive.whole})", end + directive.width
            places[directive.part] = start, end
        else:
            return None
    return f"^{pattern}$", places


def digit_clock(cells: list[str]) -> str | None:
    """The format, if nearly all the cells are times of day like 093000 or 93000250."""
    if cells and all(re.fullmatch(r"\d{5,6}\.\d{1,9}", cell) for cell in cells):
        return digit_clock([cell.partition(".")[0] for cell in cells]) and "%H%M%S.%f"
    digits = [cell for cell in cells if cell.isascii() and cell.isdigit()]
    if not digits or len(digits) < 0.9 * len(cells):
        return None
    longest = max(map(len, digits))
    width = next((w for w in DIGIT_CLOCKS if longest in (w - 1, w)), None)
    if width is None:
        return None
    padded = [cell.zfill(width) for cell in digits]
    valid = sum(c[:2] < "24" and c[2] < "6" and c[4:5] < "6" for c in padded)
    return DIGIT_CLOCKS[width] if valid >= 0.99 * len(padded) else None
