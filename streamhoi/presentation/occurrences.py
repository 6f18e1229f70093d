"""Occurrences as they happen, and how often each template occurred, as lines of text."""

import json
import math
from collections.abc import Sequence
from typing import Protocol

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.counts import TemplateCount
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.presentation.escaping import printable
from streamhoi.presentation.formats import csv_text
from streamhoi.presentation.words import short, short_alone, shortened, some_of

_NAME_WIDTH, _MEMBERS_ROOM = 40, 40
#: The unit of rates goes by the templates' time scale, so that two periods' tables have the same.
_UNITS = {"minute": 60, "day": 86_400, "year": 31_557_600}


class OccurrenceFormat(Protocol):
    """Gives whole lines for `occurrences`, under a header if they are the `first`."""

    def __call__(self, occurrences: Sequence[Occurrence], *, first: bool) -> str: ...


def _json_lines(occurrences: Sequence[Occurrence], *, first: bool) -> str:
    return "".join(json.dumps(each.to_dict()) + "\n" for each in occurrences)


def _csv_lines(occurrences: Sequence[Occurrence], *, first: bool) -> str:
    return csv_text(map(_csv_row, occurrences), header=first)


def _csv_row(occurrence: Occurrence) -> dict[str, object]:
    """A carried column goes behind a prefix, since it may be called `time`, or `=cmd`."""
    record = occurrence.to_dict()
    carried = record.pop("carried", {})
    return record | {f"carried.{printable(name)}": values for name, values in carried.items()}


def _table_lines(occurrences: Sequence[Occurrence], *, first: bool) -> str:
    rows = [("time", "group", "strength", "members")] * first
    for each in occurrences:
        date = each.datetime and each.datetime.replace(tzinfo=None).isoformat(" ", "milliseconds")
        shared = "" if each.context is None else f"  on {short_alone(each.context, _NAME_WIDTH)}"
        name, members = _name(each.key, each.group), _members(each.members) + shared
        for column, events in (each.carried or {}).items():
            values = dict.fromkeys(value for rows in events for value in rows if value)
            members += f"  {short(column, _NAME_WIDTH)}: {_members(list(values))}" if values else ""
        rows.append((date or f"{each.time:.4f}s", name, f"{each.strength:.1f}", members))
    width = 23 if occurrences and occurrences[0].datetime else 12
    return "".join(f"{a:>{width}}  {b:<12}  {c:>8}  {d}\n" for a, b, c, d in rows)


FORMATS: dict[str, OccurrenceFormat] = {
    "jsonl": _json_lines,
    "csv": _csv_lines,
    "table": _table_lines,
}


def count_lines(counts: Sequence[TemplateCount]) -> list[str]:
    """A table with a row for each template."""
    within = min(count.within for count in counts)
    unit = "minute" if within < 1 else "day" if within < 3600 else "year"

    def rate(value: float) -> str:
        return "?" if math.isnan(value) else f"{float(f'{value * _UNITS[unit]:.3g}'):g}"

    rows = [("group", "occurrences", "by chance", f"excess per {unit}", "95% interval", "members")]
    rows += [
        (
            _name(count.key, count.group),
            f"{count.observed:,}",
            f"{count.expected:,.1f}",
            rate(count.rate),
            " to ".join(map(rate, count.interval)),
            _members(count.members),
        )
        for count in counts
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:]), members])
        for name, *figures, members in rows
    ]


def _name(key: Symbol | None, group: Symbol | None) -> str:
    return " ".join(short(each, _NAME_WIDTH) for each in (key, group) if each is not None)


def _members(members: Sequence[Symbol]) -> str:
    return some_of(list(shortened(members, _NAME_WIDTH).values()), _MEMBERS_ROOM)
