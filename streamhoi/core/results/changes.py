"""The news that a detector gives: a hyperedge has appeared or disappeared."""

import datetime as dates
import json
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, Literal, TypeAlias

from streamhoi.core.base.durations import SECOND, format_datetime, to_datetime
from streamhoi.core.results.hypergraph import Edge

ChangeType: TypeAlias = Literal["appeared", "disappeared"]
#: What an engine says of one edge at a scoring time. The schedule makes it a `Change`.
Turn: TypeAlias = tuple[ChangeType, Edge]


@dataclass(frozen=True, slots=True, kw_only=True)
class Change(Edge):
    """An edge, with its figures at the scoring time at which it appeared or disappeared.

    `time` is in seconds. `datetime` is there when the input had dates. `id` is the same in
    every replay of the same events.
    """

    id: str
    type: ChangeType
    time: float
    datetime: dates.datetime | None = None

    @classmethod
    def of(cls, edge: Edge, kind: ChangeType, time: int, *, dated: bool) -> "Change":
        """The change of `edge` at `time`, in nanoseconds."""
        identity = json.dumps([edge.key, kind, time, edge.members])
        return cls(
            id=blake2b(identity.encode(), digest_size=16).hexdigest(),
            type=kind,
            time=time / SECOND,
            datetime=to_datetime(time) if dated else None,
            members=edge.members,
            score=edge.score,
            observed=edge.observed,
            expected=edge.expected,
            p_value=edge.p_value,
            key=edge.key,
        )

    def to_dict(self) -> dict[str, Any]:
        """The record that `streamhoi watch` prints."""
        record: dict[str, Any] = {"id": self.id, "type": self.type, "time": self.time}
        if self.datetime is not None:
            record["datetime"] = format_datetime(self.datetime)
        return record | Edge.to_dict(self)
