"""A change in a sentence or two, fit for a chat: users' text in it can page nobody."""

from collections.abc import Callable, Sequence

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, is_sequence
from streamhoi.history.known import is_ignored, strangers_in
from streamhoi.presentation.escaping import defanged
from streamhoi.presentation.lifetimes import ending, lifetime, moment
from streamhoi.presentation.words import (
    avoids,
    counted,
    members_of,
    names_in,
    ratio,
    rough_duration,
    short,
    shortened,
    some_of,
    suppresses,
)

_ROOM = 80
_NAME_WIDTH, _CONTEXT_WIDTH = 40, 100
_CONTEXTS_NAMED = 2


def sentence(change: Change) -> str:
    """What happened, when, and to whom."""
    members, size = named(change), counted(change.order, "source")
    if change.type == "appeared":
        news = _appearance(change, members)
    elif change.type == "changed":
        moves = [
            f"{_names(who, change)} {verb}"
            for who, verb in ((change.joined, "joined"), (change.left, "left"))
            if who
        ]
        news = f"{'; '.join(moves) or 'the group changed'}. It now has {size}: {members}."
        news += f" {_leadership(change.leaders, change)}" if change.leaders else ""
    elif is_ignored(change):
        news = f"the alert is over, as only a known group remains: {members}."
    else:
        news = _disappearance(change, size, members)
    key = "" if change.key is None else f" in {defanged(short(change.key, _NAME_WIDTH))}"
    group = f" (group {change.group})" if change.group else ""
    return f"At {moment(change.time, change)}{key}{group}, {news}"


def _appearance(change: Change, members: str) -> str:
    news = _turn(change, "began")
    if change.began is not None:
        news = f"it was found that {news} at {moment(change.began, change)}"
    before = f" They were the group {change.previous} before." if change.previous else ""
    return f"{news}: {members}.{before} {evidence(change)}"


def _disappearance(change: Change, size: str, members: str) -> str:
    news = _turn(change, "ceased")
    if change.reason not in (None, "ceased"):
        news = f"a group of {size} {ending(change)}"
    lasted = "That lasted" if avoids(change) else "They acted as a group"
    life = f" {lasted} {span}." if (span := lifetime(change)) else ""
    return f"{news}: {members}.{life}"


def _turn(change: Change, verb: str) -> str:
    if suppresses(change):
        return f"one source {verb} to suppress another"
    return f"{counted(change.order, 'source')} {verb} to {_conduct(change)}"


def _conduct(edge: Edge) -> str:
    if avoids(edge):
        return "avoid each other"
    return "act in sequence" if is_sequence(edge) else "act together"


def named(edge: Edge) -> str:
    """The members, or the first few."""
    return members_of(edge, _naming(edge), _ROOM)


def headline(edge: Edge) -> str:
    """Who does what, as in "a, b act together"."""
    if suppresses(edge):
        return " suppresses ".join(map(_naming(edge), edge.members))
    return f"{named(edge)} {_conduct(edge)}"


def evidence(edge: Edge) -> str:
    """How far from chance a group is, who leads it, what it shared, and any notes."""
    scale = f" within {rough_duration(edge.within)}" if edge.within else ""
    if suppresses(edge):
        parts = [f"At that delay after the first, the second acts at only {ratio(edge)}."]
    else:
        parts = [f"They coincide{scale} at {'only ' * avoids(edge)}{ratio(edge)}."]
    if edge.higher_order:
        parts.append("They act at once more often than their pairs explain.")
    if edge.leaders:
        parts.append(_leadership(edge.leaders, edge))
    if edge.inside:
        parts.append(f"They lie inside the larger group {edge.inside}.")
    if strangers := strangers_in(edge):
        parts.append(f"New to a known group: {_names(strangers, edge)}.")
    if edge.contexts:
        contexts = shortened(edge.contexts[:_CONTEXTS_NAMED], _CONTEXT_WIDTH).values()
        quoted = [f"“{defanged(each)}”" for each in contexts]
        more = " and more" if len(edge.contexts) > len(quoted) else ""
        parts.append(f"They shared {', '.join(quoted)}{more}.")
    return " ".join([*parts, *map(defanged, edge.notes)])


def _leadership(leaders: Sequence[Symbol], edge: Edge) -> str:
    one = len(leaders) == 1
    why = "it, and it mostly acts" if one else "each, and each mostly acts"
    return f"{_names(leaders, edge)} may be innocent: the others follow {why} without them."


def _naming(edge: Edge) -> Callable[[Symbol], str]:
    names = shortened(names_in(edge), _NAME_WIDTH)
    return lambda symbol: defanged(names[symbol])


def _names(symbols: Sequence[Symbol], edge: Edge) -> str:
    return some_of(list(map(_naming(edge), symbols)), _ROOM)
