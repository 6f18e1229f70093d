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
Reason: TypeAlias = Literal["ceased", "faded", "merged", "reset"]

_EDGE_FIELDS = [field.name for field in fields(Edge)]


class Ending(NamedTuple):
    """Why a group disappeared, when it last acted (in seconds), and the id that it merged into."""

    reason: Reason
    ended: float | None
    into: str | None = None


class Transition(NamedTuple):
    """What an engine says of one edge at a scoring time. The schedule makes it a `Change`."""

    type: ChangeType
    edge: Edge
    joined: tuple[Symbol, ...] = ()
    left: tuple[Symbol, ...] = ()
    ending: Ending | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Change(Edge):
    """An edge, with its figures at the scoring time at which it appeared, changed or disappeared.

    `time` is in seconds. `datetime` is there when the input had dates. `id` is the same in
    every replay of the same events. Only `within` gives the type "changed", in which `joined`
    and `left` say who came and went.

    Attributes:
        ended: On the disappearance of a group: when it last acted as one.
        reason: Why it disappeared. It "ceased" to act though its members went on; it "faded", as
            too little of it is left in the window or its members were silent for `hold`; it
            "merged"; or the detector was "reset", as it gave up a clock.
        into: The id of the group that it merged into.
        previous: On the appearance of a group: the id that much the same members had before.
    """

    id: str
    type: ChangeType
    time: float
    datetime: Annotated[dates.datetime | None, Only.DATES] = None
    joined: Annotated[tuple[Symbol, ...], Only.CHANGED] = ()
    left: Annotated[tuple[Symbol, ...], Only.CHANGED] = ()
    ended: Annotated[float | None, Only.GROUPS] = None
    reason: Annotated[Reason | None, Only.GROUPS] = None
    into: Annotated[str | None, Only.GROUPS] = None
    previous: Annotated[str | None, Only.GROUPS] = None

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
        ending: Ending | None = None,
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
            **(ending._asdict() if ending else {}),
            **{name: getattr(edge, name) for name in _EDGE_FIELDS},
        )

    def to_dict(self) -> dict[str, Any]:
        """The record that `streamhoi watch` prints."""
        return record_of(self, Change)
