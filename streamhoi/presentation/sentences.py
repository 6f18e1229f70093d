"""A change in a sentence or two, fit for a chat: users' text in it can page nobody."""

from collections.abc import Sequence

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, is_sequence
from streamhoi.history.known import is_ignored, strangers_in
from streamhoi.presentation.escaping import defanged
from streamhoi.presentation.lifetimes import ending, lifetime, moment
from streamhoi.presentation.words import counted, members_of, ratio, rough_duration, short, some_of

_ROOM = 80
_CONTEXTS_NAMED = 2


def sentence(change: Change) -> str:
    """What happened, when, and to whom."""
    members, size = named(change), counted(change.order, "source")
    if change.type == "appeared":
        news = _appearance(change, size, members)
    elif change.type == "changed":
        moves = [
            f"{_names(who)} {verb}"
            for who, verb in ((change.joined, "joined"), (change.left, "left"))
            if who
        ]
        news = f"{'; '.join(moves) or 'the group changed'}. It now has {size}: {members}."
    elif is_ignored(change):
        news = f"the alert is over, as only a known group remains: {members}."
    else:
        news = _disappearance(change, size, members)
    key = "" if change.key is None else f" in {_name(change.key)}"
    group = f" (group {change.group})" if change.group else ""
    return f"At {moment(change.time, change)}{key}{group}, {news}"


def _appearance(change: Change, size: str, members: str) -> str:
    news = f"{size} began to act {manner(change)}"
    if change.began is not None:
        news = f"it was found that {news} at {moment(change.began, change)}"
    before = f" They were the group {change.previous} before." if change.previous else ""
    return f"{news}: {members}.{before} {evidence(change)}"


def _disappearance(change: Change, size: str, members: str) -> str:
    news = f"{size} ceased to act {manner(change)}"
    if change.reason not in (None, "ceased"):
        news = f"a group of {size} {ending(change)}"
    acted = f" They acted as a group {span}." if (span := lifetime(change)) else ""
    return f"{news}: {members}.{acted}"


def named(edge: Edge) -> str:
    """The members, or the first few."""
    return members_of(edge, _name, _ROOM)


def manner(edge: Edge) -> str:
    """How the members act."""
    return "in sequence" if is_sequence(edge) else "together"


def evidence(edge: Edge) -> str:
    """How far above chance a group is, what it shared, and any notes."""
    scale = f" within {rough_duration(edge.within)}" if edge.within else ""
    parts = [f"They coincide{scale} at {ratio(edge)}."]
    if edge.inside:
        parts.append(f"They lie inside the larger group {edge.inside}.")
    if strangers := strangers_in(edge):
        parts.append(f"New to a known group: {_names(strangers)}.")
    if edge.contexts:
        quoted = [f"“{defanged(short(each, 100))}”" for each in edge.contexts[:_CONTEXTS_NAMED]]
        more = " and more" if len(edge.contexts) > len(quoted) else ""
        parts.append(f"They shared {', '.join(quoted)}{more}.")
    return " ".join([*parts, *map(defanged, edge.notes)])


def _name(symbol: Symbol) -> str:
    return defanged(short(symbol, 40))


def _names(symbols: Sequence[Symbol]) -> str:
    return some_of([_name(each) for each in symbols], _ROOM)
