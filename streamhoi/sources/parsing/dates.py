"""Dates and times of day in their common spellings, to the nanosecond."""

import calendar
import re
from collections.abc import Callable
from datetime import date
from fractions import Fraction
from functools import lru_cache

from streamhoi.core.base.durations import SECOND

_DAY = 86_400 * SECOND
_FIRST_DAY = date(1970, 1, 1).toordinal()
_LONGEST = 100
# Spelled out, since the calendar module's names follow the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
#: Hours ahead of UTC. Names that mean several zones (CST, IST, BST) are left out.
OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9, "est": -5, "edt": -4}
OFFSETS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "wet": 0, "west": 1, "eet": 2, "eest": 3}
OFFSETS |= {"hkt": 8, "sgt": 8, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
#: Names that keep daylight saving.
REGIONS = {"et": "america/new_york", "ct": "america/chicago", "pt": "america/los_angeles"}
#: These are read if --timezone says which is meant.
UNSURE_ZONES = ("cst", "cdt", "ist", "idt", "bst", "ast", "adt", "msk", "sast")
ZONE_NAME = (
    r"(?:africa|america|asia|atlantic|australia|europe|indian|pacific|us|canada|etc)/[\w/+-]+"
    rf"|{'|'.join([*REGIONS, *UNSURE_ZONES])}"
)

_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_ZONE = (
    rf"(?: ?(?P<zone>{'|'.join(OFFSETS)})\b)?"
    r"(?: ?(?P<sign>[+-])(?P<ahead>[01]?\d):?(?P<ahead_minutes>[0-5]\d)?)?"
    r"(?: ?\[!?(?P<bracketed>[\w/+-]+)\]| \((?P<remark>[\w /]+)\)|(?<=[+-]\d{4}) [a-z]{3,4}"
    rf"| (?P<region>{ZONE_NAME}))?"
)
_CLOCK = rf"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d){_FRACTION})?"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        # The year follows the time of day in "Wed Oct 10 20:19:24 +0000 2018".
        rf"(?P<day>.{{5,}}?)(?:,? +|t|[-_:]| at ){_CLOCK}(?: ?(?P<half>[ap])\.?m\.?)?"
        rf"{_ZONE}(?P<year> \d{{4}})?",
        rf"(?P<day>\d{{8}}|\d{{4}}-\d\d-\d\d)[t _-]?(?P<hour>\d\d)"
        rf"(?:(?P<minute>\d\d)(?:(?P<second>\d\d){_FRACTION})?)?{_ZONE}",
        r"(?P<day>\d{8})[t _-](?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
        rf"(?P<fraction>(?:\d{{3}}){{1,3}}){_ZONE}",
        r"(?P<day>[^:]+)",
    )
]
_ELAPSED = re.compile(
    rf"(?:(?P<days>\d{{1,5}}) days?,? )?(?P<hour>\d{{1,6}}):(?P<minute>[0-5]\d):"
    rf"(?P<second>[0-5]\d){_FRACTION}",
    re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)", re.ASCII)


def parse_moment(text: str, order: Callable[[], str]) -> tuple[int, str | None] | None:
    """The nanoseconds, and the zone that they count in: "" for UTC, and None if none is written.

    `order` gives "dmy" or "mdy" for a day like 03/04/2024.
    """
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.lower().split())
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    clock = _time_of_day(parts)
    day = parts["day"] + (parts.get("year") or "")
    open_day = _YEAR_LAST.fullmatch(day)
    days = _days(day, order() if open_day and int(open_day[1]) != int(open_day[3]) else "")
    if days is None or clock is None:
        return None
    name = parts.get("bracketed") or parts.get("remark") or parts.get("region")
    return days * _DAY + clock, "" if parts.get("sign") or parts.get("zone") else name


def month_number(word: str) -> int:
    """1 for "jan" or "january"; 0 if the word is no month."""
    return _abbreviated(word, _MONTHS)


def parse_elapsed(text: str) -> int | None:
    """The nanoseconds in "09:30:00.25" or "2 days 01:00:00", or None."""
    match = _ELAPSED.fullmatch(text) if len(text) <= _LONGEST else None
    return match and int(match["days"] or 0) * _DAY + _clock(match.groupdict())


def is_date(text: str) -> bool:
    """Whether the text is a date with either the day or the month first."""
    return parse_moment(text, lambda: proven_order(text) or "dmy") is not None


def proven_order(text: str) -> str | None:
    """Whether the day or the month comes first, if the text leaves no doubt."""
    match = _YEAR_LAST.match(text)
    # 24-01-03 may as well begin with its year.
    if match is None or (match[2] == "-" and len(match[4]) == 2):
        return None
    first, second = int(match[1]), int(match[3])
    if first <= 12 < second <= 31:
        return "mdy"
    # Nobody writes the month first with dots.
    return "dmy" if second <= 12 < first <= 31 or match[2] == "." else None


def _clock(parts: dict[str, str]) -> int:
    hour, minute, second = (int(parts.get(name) or 0) for name in ("hour", "minute", "second"))
    digits = parts.get("fraction") or "0"
    if len(digits) <= 9:
        below = int(digits.ljust(9, "0"))
    else:
        below = round(Fraction(int(digits), 10 ** (len(digits) - 9)))
    return (hour * 3600 + minute * 60 + second) * SECOND + below


def _time_of_day(parts: dict[str, str]) -> int | None:
    """Nanoseconds after midnight in UTC, which may fall on the day before or after."""
    if not parts.get("hour"):
        return 0
    hour, half = int(parts["hour"]), parts.get("half")
    if hour > (12 if half else 23) or int(parts["minute"] or 0) > 59:
        return None
    if int(parts["second"] or 0) > 60:
        return None
    shift = 60 * (hour % 12 + 12 * (half == "p") - hour) if half else 0
    if parts["sign"]:
        ahead = 60 * int(parts["ahead"]) + int(parts["ahead_minutes"] or 0)
        shift -= ahead if parts["sign"] == "+" else -ahead
    elif parts["zone"]:
        shift -= 60 * OFFSETS[parts["zone"]]
    return _clock(parts) + shift * 60 * SECOND


@lru_cache(maxsize=4096)
def _days(text: str, order: str) -> int | None:
    if (match := _YEAR_FIRST.fullmatch(text)) and (match[2] or len(text) == 8):
        year, month, day = match[1], int(match[3]), int(match[4])
    elif match := _YEAR_LAST.fullmatch(text):
        year, month, day = match[4], int(match[1]), int(match[3])
        if order == "dmy":
            month, day = day, month
    elif named := _named_month(text):
        year, month, day = named
    else:
        return None
    number = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
    if not (number and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(number, month)[1]):
        return None
    return date(number, month, day).toordinal() - _FIRST_DAY


def _named_month(text: str) -> tuple[str, int, int] | None:
    """The year, month and day of "3-jan-24" or "wednesday, january 3rd, 2024"."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    numbers = re.findall(r"[0-9]+", text)
    words = [w for w in re.findall(r"[^-0-9 ,./]+", text) if not _abbreviated(w, _WEEKDAYS)]
    if len(words) != 1 or len(numbers) != 2 or not (month := month_number(words[0])):
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return (year, month, int(day)) if len(year) in (2, 4) else None


def _abbreviated(word: str, names: tuple[str, ...]) -> int:
    """The number, from 1, of the name that the word is or shortens; else 0."""
    return next(
        (n for n, name in enumerate(names, 1) if len(word) > 2 and name.startswith(word)), 0
    )
