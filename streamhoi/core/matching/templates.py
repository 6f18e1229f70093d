"""A known group, frozen: what an edge, a change or a record of one says that it is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, parse_duration
from streamhoi.core.base.errors import InputError, LimitError
from streamhoi.core.base.settings import Limits
from streamhoi.core.base.state import State
from streamhoi.core.events.labels import check_symbol
from streamhoi.core.matching.tuning import MOST_ATTENDANCE, USUAL_ATTENDANCE
from streamhoi.core.results.hypergraph import Edge

MOST_TEMPLATES = 10_000
#: With this, a block of slots and the longest lag still fit in 64 bits.
_LONGEST = 366 * 86_400 * SECOND

#: An edge or a change, or its record.
TemplateLike: TypeAlias = "Edge | Mapping[str, Any] | Template"


@dataclass(frozen=True, slots=True)
class Template:
    """A group to look for. Its durations are in nanoseconds.

    Attributes:
        group: Its id, or its number from 1 if it has none.
        lags: Each member's delay after the first.
        attendance: The chance that a member takes part in an occurrence.
    """

    group: Symbol
    key: Symbol | None
    members: tuple[Symbol, ...]
    lags: tuple[int, ...]
    within: int
    attendance: float

    @classmethod
    def of(cls, record: Mapping[str, Any], number: int, place: str, longest: int) -> "Template":
        """The template in a record. `place` names it in errors; `longest` bounds its names."""
        if record.get("within") is None:
            raise InputError(
                f"{place} has no `within`, as an edge of dt has none, so it is no template. Find "
                'the groups with within (--within), or add their time scale, as in "within": 0.005.'
            )
        if record.get("sign") == -1:
            raise InputError(
                f"{place} is a pair that avoids each other, so it has no occurrences to match. "
                "Find the templates without direction 'under' (--direction under)."
            )
        members = _members(record.get("members"), place, longest)
        within = parse_duration(record["within"], f"{place}: within")
        lags = _lags(record.get("lags"), len(members), place)
        if max(within, *lags) > _LONGEST:
            raise InputError(f"{place}: within or a lag is over a year. Give them in seconds.")
        group, key = (
            None if record.get(name) is None else check_symbol(record[name], place, name, longest)
            for name in ("group", "key")
        )
        attendance = _attendance(record.get("together"), len(members), place)
        return cls(number if group is None else group, key, members, lags, within, attendance)

    @classmethod
    def of_edge(cls, edge: Edge) -> "Template":
        """The template of a group that a detector found, which needs no checking."""
        assert edge.group is not None
        assert edge.within is not None
        size = len(edge.members)
        lags, attendance = _lags(edge.lags, size, ""), _attendance(edge.together, size, "")
        return cls(
            edge.group, edge.key, edge.members, lags, round(edge.within * SECOND), attendance
        )

    @classmethod
    def restored(cls, state: State) -> "Template":
        """The template whose fields were saved."""
        fields: State = state | {name: tuple(state[name]) for name in ("members", "lags")}
        return cls(**fields)


def templates_of(
    edges: Iterable[TemplateLike], longest: int = Limits().symbol_length
) -> list[Template]:
    """The templates in edges or changes."""
    if isinstance(edges, Edge | Mapping):
        edges = [edges]
    if isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise InputError(
            f"graph is {edges!r:.60}. Give a Hypergraph, or edges, changes or their records."
        )
    placed = ((f"graph[{index}]", edge) for index, edge in enumerate(edges))
    return placed_templates(placed, "graph", longest)


def placed_templates(
    edges: Iterable[tuple[str, object]], whole: str, longest: int = Limits().symbol_length
) -> list[Template]:
    """The same, with a place to name each by. A group that comes again keeps its last form."""
    found: dict[tuple[Symbol | None, Symbol], Template] = {}
    for number, (place, edge) in enumerate(edges, 1):
        if isinstance(edge, Template):
            found[edge.key, edge.group] = edge
        elif isinstance(record := edge.to_dict() if isinstance(edge, Edge) else edge, Mapping):
            template = Template.of(record, number, place, longest)
            if record.get("group") is None and (template.key, number) in found:
                raise InputError(
                    f"{place} has no id, and its number is another's. Give it a group."
                )
            found[template.key, template.group] = template
        else:
            raise InputError(
                f"{place} is no template. Give what `analyze` prints, or at least "
                '{"members": ["a", "b", "c"], "within": 0.005}.'
            )
        if len(found) > MOST_TEMPLATES:
            raise LimitError(
                f"{whole} holds more than {MOST_TEMPLATES:,} templates. Keep the best ones, or "
                "share them out among several runs."
            )
    if not found:
        raise InputError(
            f"{whole} holds no templates. Give the groups that `analyze` or `watch` found with "
            "within; if they found none, try a longer stretch or another time scale."
        )
    if len({key is None for key, _ in found}) > 1:
        raise InputError(f"{whole}: some templates have a key, and some have none. Give each one.")
    return list(found.values())


def _members(given: object, place: str, longest: int) -> tuple[Symbol, ...]:
    listed = [*given] if isinstance(given, Iterable) and not isinstance(given, str) else []
    members = tuple(check_symbol(member, place, "member", longest) for member in listed)
    if len(members) < 2 or len(set(map(str, members))) < len(members):
        raise InputError(
            f'{place} needs two members or more, each named once, as in "members": ["a", "b"].'
        )
    return members


def _lags(given: object, size: int, place: str) -> tuple[int, ...]:
    if given is None:
        return (0,) * size
    listed = [*given] if isinstance(given, Iterable) and not isinstance(given, str) else []
    if len(listed) != size:
        raise InputError(f"{place}: lags is {given!r:.60}. Give one for each member, or none.")
    lags = [parse_duration(lag, f"{place}: a lag", zero=True) for lag in listed]
    first = min(lags)
    return tuple(lag - first for lag in lags)


def _attendance(together: object, size: int, place: str) -> float:
    # An edge whose window holds no occurrence has 0.
    if not together:
        return USUAL_ATTENDANCE
    if not isinstance(together, int | float) or not together > 0:
        raise InputError(
            f"{place}: together is {together!r:.60}. Give how many of its {size} members act in a "
            "typical occurrence, or leave it out."
        )
    return min(together / size, MOST_ATTENDANCE)
