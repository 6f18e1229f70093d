"""The news that a detector gives: a hyperedge has appeared, changed or disappeared."""

import datetime as dates
import json
from dataclasses import dataclass, fields
from hashlib import blake2b
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, to_datetime
from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.records import Only, record_of

ChangeType: TypeAlias = Literal["appeared", "changed", "disappeared"]

_EDGE_FIELDS = [field.name for field in fields(Edge)]


class Transition(NamedTuple):
    """What an engine says of one edge at a scoring time. The schedule makes it a `Change`."""

    type: ChangeType
    edge: Edge
    joined: tuple[Symbol, ...] = ()
    left: tuple[Symbol, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Change(Edge):
    """An edge, with its figures at the scoring time at which it appeared, changed or disappeared.

    `time` is in seconds. `datetime` is there when the input had dates. `id` is the same in
    every replay of the same events. Only `within` gives the type "changed", in which `joined`
    and `left` say who came and went.
    """

    id: str
    type: ChangeType
    time: float
    datetime: Annotated[dates.datetime | None, Only.DATES] = None
    joined: Annotated[tuple[Symbol, ...], Only.CHANGED] = ()
    left: Annotated[tuple[Symbol, ...], Only.CHANGED] = ()

    @classmethod
    def of(
        cls,
        edge: Edge,
        kind: ChangeType,
        time: int,
        *,
        dated: bool,
        joined: tuple[Symbol, ...] = (),
        left: tuple[Symbol, ...] = (),
    ) -> "Change":
        """The change of `edge` at `time`, in nanoseconds."""
        identity = json.dumps([edge.key, kind, time, edge.group or edge.members])
        return cls(
            id=blake2b(identity.encode(), digest_size=16).hexdigest(),
            type=kind,
            time=time / SECOND,
            datetime=to_datetime(time) if dated else None,
            joined=joined,
            left=left,
            **{name: getattr(edge, name) for name in _EDGE_FIELDS},
        )

    def to_dict(self) -> dict[str, Any]:
        """The record that `streamhoi watch` prints."""
        return record_of(self, Change)
