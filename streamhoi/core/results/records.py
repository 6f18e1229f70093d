"""A record's fields are those of its dataclass. JSON, CSV and Spark's columns follow from there.

To add one, add it to `Edge` or `Change`, after the others and with the `Only` that it needs.
It goes at the end of `_CLOSING` too.
"""

import dataclasses
from datetime import datetime
from enum import Flag, auto
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from streamhoi.core.base.durations import format_datetime

#: These begin a record, whichever class has them. `order` is the number of members.
_LEADING = ("id", "type", "time", "datetime", "key", "group", "members", "order")
#: These end a record, so that the fields of a change keep the columns that they were released in.
_CLOSING = (
    *("inside", "began", "ended", "reason", "into", "previous"),
    *("higher_order", "leaders", "log10_p", "lag_errors", "sign"),
)


class Only(Flag):
    """What it takes for a field to be filled."""

    ALWAYS = 0
    GROUPS, LAGS, CONTEXTS, KEYS, DATES = auto(), auto(), auto(), auto(), auto()
    #: A change of the type "changed".
    CHANGED = auto()


#: The fields that only the records of `within` have columns for.
OF_WHOLE_GROUPS = Only.GROUPS | Only.CHANGED


class Field(NamedTuple):
    """The name of a field, the annotation of its values, and when it has any."""

    name: str
    holds: Any
    only: Only


@cache
def fields_of(kind: type) -> tuple[Field, ...]:
    """The fields of a class of edges or changes, in the order of its records."""
    declared = {field.name: field.type for field in dataclasses.fields(kind)} | {"order": int}
    ordered = {name: declared[name] for name in _LEADING if name in declared} | declared
    ordered |= {name: ordered.pop(name) for name in _CLOSING if name in ordered}
    return tuple(
        Field(name, *(get_args(holds) if get_origin(holds) is Annotated else (holds, Only.ALWAYS)))
        for name, holds in ordered.items()
    )


@cache
def trailing(kind: type, only: Only) -> tuple[str, ...]:
    """The fields that need any of `only`, but for the leading ones."""
    return tuple(
        name for name, _, needs in fields_of(kind) if needs & only and name not in _LEADING
    )


def record_of(edge: Any, kind: type) -> dict[str, Any]:
    """Those fields of a `kind` that `edge` has filled, as JSON's values."""
    changed = getattr(edge, "type", None) == "changed"
    return {
        name: list(value) if isinstance(value, tuple) else _scalar(value)
        for name in _names(kind, edge.within is not None, changed)
        if (value := getattr(edge, name)) is not None
    }


@cache
def _names(kind: type, whole_group: bool, changed: bool) -> list[str]:
    absent = () if whole_group else trailing(kind, Only.GROUPS)
    absent += () if changed else trailing(kind, Only.CHANGED)
    return [field.name for field in fields_of(kind) if field.name not in absent]


def _scalar(value: object) -> object:
    return format_datetime(value) if isinstance(value, datetime) else value
