"""Durations and single times as whole nanoseconds. Light enough for the command line to import."""

import math
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from streamhoi.core.base.errors import InputError

Duration: TypeAlias = str | float | timedelta | np.timedelta64
Time: TypeAlias = float | date | np.datetime64 | timedelta | np.timedelta64

SECOND = 10**9
#: Times lie within this many nanoseconds of zero (the years 1824 to 2116), so that the
#: difference of any two fits in 64 bits.
TIME_LIMIT = 2**62
#: Sixty years: a time plus twice this still fits in 64 bits.
DURATION_LIMIT = 60 * 366 * 86_400 * SECOND

_SPELLINGS = {
    1: ("ns", "nanosecond"),
    10**3: ("us", "µs", "μs", "microsecond"),
    10**6: ("ms", "msec", "millisecond"),
    SECOND: ("s", "sec", "second"),
    60 * SECOND: ("min", "m", "minute"),
    3_600 * SECOND: ("h", "hr", "hour"),
    86_400 * SECOND: ("d", "day"),
    604_800 * SECOND: ("w", "week"),
}
_UNITS = {name: size for size, names in _SPELLINGS.items() for name in names}
_UNIT_CURE = "Use ns, us, ms, s, min, h, d or w."
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_TERM = re.compile(rf"({_NUMBER})\s*([^\W\d]+)\s*")
_DATES = (date, np.datetime64)
_EXACT = (*_DATES, timedelta, np.timedelta64)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def unit_size(unit: str, place: str = "time_unit") -> int:
    """The nanoseconds in a unit such as "ms" or "seconds"."""
    # A capital M means months as often as minutes.
    name = unit.strip().lower() if isinstance(unit, str) and unit != "M" else ""
    size = _UNITS.get(name) or (_UNITS.get(name.removesuffix("s")) if len(name) > 2 else None)
    if size is None:
        raise InputError(f"{place}: {unit!r} is not a known unit of time. {_UNIT_CURE}")
    return size


def measure(value: Any, place: str) -> tuple[Any, int] | None:
    """The numbers in a quantity of `quantities`, pint or astropy, and the nanoseconds in its unit.

    None if the value carries no unit.
    """
    if type(value) is np.ndarray:
        return None
    try:
        if hasattr(value, "magnitude") and hasattr(value, "units"):
            numbers, one = value.magnitude, 1.0 * value.units
            seconds = (one.rescale if hasattr(one, "rescale") else one.to)("s").magnitude
        elif hasattr(value, "to_value") and hasattr(value, "unit"):
            numbers, seconds = value.value, value.unit.to("s")
        else:
            return None
    except (ValueError, TypeError) as error:
        raise InputError(f"{place}: its unit is not one of time ({error}). Give a time.") from None
    size = float(seconds) * SECOND
    if math.isclose(size, round(size), rel_tol=1e-12):
        return np.asarray(numbers)[()], round(size)
    # Such as one sample at 30 kHz.
    return np.asarray(numbers, np.float64)[()] * float(seconds), SECOND


def parse_duration(value: Duration, place: str, unit: int = SECOND, *, zero: bool = False) -> int:
    """The nanoseconds in "1.5ms", "1h 30min", a timedelta, a quantity, or a number of `unit`."""
    value, unit = measure(value, place) or (value, unit)
    if isinstance(value, str):
        nanoseconds = _parse_text(value.strip(), place, unit)
    elif isinstance(value, timedelta | np.timedelta64):
        nanoseconds = _exact(value, place)
    elif isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        nanoseconds = round(Fraction(str(value)) * unit)
    else:
        raise InputError(f"{place}: {value!r} is not a duration. Write it like '1.5ms' or '60s'.")
    if nanoseconds < (0 if zero else 1):
        least = "zero or more" if zero else "positive (1ns or more)"
        raise InputError(f"{place} must be {least}, not {value!r}. Write it like '1.5ms' or '60s'.")
    if nanoseconds > DURATION_LIMIT:
        raise InputError(f"{place}: {value!r} is longer than 60 years. Give a shorter duration.")
    return nanoseconds


def _parse_text(text: str, place: str, unit: int) -> int:
    sign, body = (-1, text[1:]) if text.startswith("-") else (1, text)
    if len(body) <= 100:
        if re.fullmatch(_NUMBER, body):
            return sign * round(Fraction(body) * unit)
        if body and not _TERM.sub("", body):
            terms = _TERM.findall(body)
            return sign * round(sum(Fraction(n) * unit_size(name, place) for n, name in terms))
    raise InputError(f"{place}: {text[:100]!r} is not a duration. Write it like '1.5ms' or '60s'.")


def format_duration(nanoseconds: int) -> str:
    """The exact duration in a unit that suits it; `parse_duration` reads it back."""
    for size, (name, *_) in sorted(_SPELLINGS.items(), reverse=True)[1:]:
        if nanoseconds >= size and (size <= SECOND or nanoseconds % size == 0):
            return f"{(Decimal(nanoseconds) / size).normalize():f}{name}"
    return "0s"


def parse_time(value: object, place: str, unit: int = SECOND) -> tuple[int, bool]:
    """One time in nanoseconds, and whether it was a date. A date with no zone is in UTC."""
    if isinstance(value, float) and abs(value) * unit < TIME_LIMIT:
        return _round(float(value), unit), False
    if not isinstance(value, int) and (measured := measure(value, place)):
        value, unit = measured
    if isinstance(value, _EXACT):
        nanoseconds = _exact(value, place)
    elif isinstance(value, (int, Integral)) and not isinstance(value, bool):
        nanoseconds = int(value) * unit
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if not math.isfinite(value):
            raise InputError(f"{place}: the time is {value}. Drop the event or give its real time.")
        exact = isinstance(value, Decimal)
        nanoseconds = round(Fraction(str(value)) * unit) if exact else _round(float(value), unit)
    else:
        raise InputError(
            f"{place}: {value!r} is not a time. Give a number, a datetime or a datetime64."
        )
    if abs(nanoseconds) >= TIME_LIMIT:
        raise InputError(
            f"{place}: the time {value} is outside the years 1824 to 2116. "
            "If it counts ms, us or ns, set time_unit."
        )
    return nanoseconds, isinstance(value, _DATES)


def _round(number: float, unit: int) -> int:
    """The nearest nanosecond, or a whole microsecond where the float is too coarse to tell."""
    whole = math.floor(number)
    nanoseconds = whole * unit + round((number - whole) * unit)
    blur = abs(number) * unit * 2.0**-53
    if blur < 1:
        return nanoseconds
    microsecond = (nanoseconds + 500) // 1000 * 1000
    return microsecond if abs(microsecond - nanoseconds) <= blur else nanoseconds


def _exact(value: date | np.datetime64 | timedelta | np.timedelta64, place: str) -> int:
    if value != value:
        raise InputError(f"{place}: the time is missing (NaT). Drop the event or give its time.")
    if isinstance(value, np.datetime64 | np.timedelta64):
        name, step = np.datetime_data(value.dtype)
        if name in ("Y", "M") and isinstance(value, np.datetime64):
            return _exact(value.astype("datetime64[D]"), place)
        return int(value.astype(np.int64)) * step * unit_size(name, place)
    # pandas keeps the digits below a microsecond in an attribute of its own.
    below: int = getattr(value, "nanosecond", 0) or getattr(value, "nanoseconds", 0)
    if isinstance(value, date):
        day = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        value = (day if day.tzinfo else day.replace(tzinfo=UTC)) - _EPOCH
    return (value.days * 86_400 + value.seconds) * SECOND + value.microseconds * 1000 + below


def to_datetime(nanoseconds: int) -> datetime:
    """The time as a date in UTC, to the microsecond."""
    return _EPOCH + timedelta(microseconds=nanoseconds // 1000)


def format_datetime(moment: datetime) -> str:
    """ISO 8601, with a Z for UTC."""
    return moment.isoformat().replace("+00:00", "Z")
