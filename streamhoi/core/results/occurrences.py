"""One time that a group acted."""

import datetime as dates
from dataclasses import dataclass
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_datetime


@dataclass(frozen=True, slots=True, kw_only=True)
class Occurrence:
    """When a group acted, who took part, and on what. Times are in seconds.

    Attributes:
        time: When its first member acted; `datetime` is there too when the input had dates.
        members: Those who took part, in the order in which they acted.
        times: When each of them did.
        context: What they shared, if events have contexts.
    """

    time: float
    members: tuple[Symbol, ...]
    times: tuple[float, ...]
    context: Symbol | None = None
    datetime: dates.datetime | None = None

    def to_dict(self) -> dict[str, Any]:
        """The occurrence as JSON."""
        record: dict[str, Any] = {"time": self.time}
        if self.datetime is not None:
            record["datetime"] = format_datetime(self.datetime)
        record |= {"members": list(self.members), "times": list(self.times)}
        return record if self.context is None else record | {"context": self.context}
