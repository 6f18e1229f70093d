"""One time that a group acted."""

import datetime as dates
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_datetime

_LISTS = ("members", "times")
NO_OCCURRENCES_OF_DT = (
    "Occurrences (on_occurrence, --occurrences) are those of whole groups, and dt finds none. "
    "Give within in place of dt."
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Occurrence:
    """When a group acted, who took part, and on what. Times are in seconds.

    Attributes:
        time: When its first member acted; `datetime` is there too when the input had dates.
        members: Those who took part, in the order in which they acted.
        times: When each of them did.
        context: What they shared, if events have contexts.
        group, key: On one that was matched: the id of its group or template, and its key if any.
        strength: On one that was matched: its log-likelihood ratio against chance.
        carried: With `carry`, for each column and each event, the values of the rows behind it.
    """

    time: float
    members: tuple[Symbol, ...]
    times: tuple[float, ...]
    context: Symbol | None = None
    datetime: dates.datetime | None = None
    group: Symbol | None = None
    key: Symbol | None = None
    strength: float | None = None
    carried: Mapping[str, tuple[tuple[str, ...], ...]] | None = field(default=None, hash=False)

    def to_dict(self) -> dict[str, Any]:
        """The occurrence as JSON."""
        record = {
            "time": self.time,
            "datetime": self.datetime and format_datetime(self.datetime),
            "key": self.key,
            "group": self.group,
            "members": list(self.members),
            "times": list(self.times),
            "context": self.context,
            "strength": self.strength,
            "carried": {n: list(map(list, v)) for n, v in (self.carried or {}).items()} or None,
        }
        return {name: value for name, value in record.items() if value is not None}

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> "Occurrence":
        """The occurrence that `to_dict` described."""
        fields: dict[str, Any] = record | {name: tuple(record[name]) for name in _LISTS}
        if "datetime" in record:
            fields["datetime"] = dates.datetime.fromisoformat(record["datetime"])
        if "carried" in record:
            fields["carried"] = {n: tuple(map(tuple, v)) for n, v in record["carried"].items()}
        return cls(**fields)
