"""A report's list of whole groups, each with what it did."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from streamhoi.analysis.history import History, Life
from streamhoi.analysis.plots.occurrences import plot_occurrences
from streamhoi.analysis.plots.style import tint_of
from streamhoi.analysis.report.links import EXPORT, tell_links
from streamhoi.analysis.report.markup import chips, folded, left_out, moment, stood, table, text
from streamhoi.analysis.report.pictures import Drawn
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Stats
from streamhoi.core.results.hypergraph import Edge, is_sequence
from streamhoi.core.results.structure import Structure
from streamhoi.history.activity import Activity
from streamhoi.history.known import is_ignored, strangers_in
from streamhoi.presentation.lifetimes import ending
from streamhoi.presentation.words import (
    avoids,
    counted,
    has_order,
    in_order,
    ratio,
    rough_duration,
    short,
    some_of,
    suppresses,
)

#: The groups that are listed, those of them that have pictures, and those that are open at first.
_LISTED, _DRAWN, _OPEN = 300, 12, 3
_MEMBERS_NAMED, _CONTEXTS, _PARTS, _OCCURRENCES = 6, 50, 1_000, 30
#: The correlograms that are shared out among the groups, and the most that one group has.
_CORRELOGRAMS, _CORRELOGRAMS_EACH = 48, 24
#: The links of a group with more members than this take seconds, so few such are examined.
_LARGE, _LARGE_EXAMINED = 64, 3
#: The share of a window for which a group counts as new.
_NEW_FOR = 0.25
_EXPORT = "<code>analyze --occurrences</code>"


def list_groups(
    groups: Sequence[Edge],
    activity_of: Callable[[Edge], Activity],
    structure_of: Callable[[Edge], Structure],
    settings: Settings,
    stats: Stats,
    history: History,
) -> Iterator[str]:
    """The HTML. The list is ordered by style alone, since the page has no script."""
    if not groups:
        under = settings.scoring.direction == "under"
        nothing = "no two sources avoid each other" if under else "nothing here acts together"
        yield (
            f'<p class="empty">No groups were found.</p><p>Either {nothing}, '
            "or the time scale does not suit it, or it did so too seldom to tell.</p>"
        )
        return
    listed = groups[:_LISTED]
    lives = [history.life_of(group) for group in listed]
    began = [
        life.spans[-1][0] if life else g.first_seen or 0
        for g, life in zip(listed, lives, strict=True)
    ]
    orders = {
        "largest": _ranks([(is_ignored(group), -group.order) for group in listed]),
        "newest": _ranks([-time for time in began]),
        "strongest": _ranks([-(g.sign or 1) * g.observed / (g.expected or 1e-300) for g in listed]),
    }
    choices = (
        f'<label><input type="radio" name="order" id="{name}"{" checked" * (not at)}>{name}</label>'
        for at, name in enumerate(orders)
    )
    yield f'<p class="orders">Open a group to see what it did. First the {" ".join(choices)}</p>'
    yield '<div class="ordered">'
    new_since = (stats.scored_at or 0) - _NEW_FOR * settings.span / SECOND
    # A sequence is hard to believe without its picture.
    drawn = _ranks(
        [not is_sequence(group) and at >= _DRAWN // 2 for at, group in enumerate(listed)]
    )
    # Links take time to work out, and the window no longer holds those of a group that has gone.
    standing = [at for at in drawn if (life := lives[at]) is None or life.stands]
    large = [at for at in standing if listed[at].order > _LARGE]
    examined = [at for at in standing if at not in large[_LARGE_EXAMINED:]][:_DRAWN]
    correlograms = min(_CORRELOGRAMS_EACH, _CORRELOGRAMS // max(1, len(examined)))
    for at, (group, life) in enumerate(zip(listed, lives, strict=True)):
        style = f"--tint:{tint_of(group, at)};" + "".join(
            f"--{n}:{r[at]};" for n, r in orders.items()
        )
        opened = " open" * (at < _OPEN and not is_ignored(group))
        yield f'<details style="{style}"{opened}>{_summary(at + 1, group, life, new_since)}'
        activity = activity_of(group)
        yield from _account(activity, life, stats)
        if activity.occurrences and drawn[at] < _DRAWN:
            figure = plot_occurrences(group, activity.occurrences, colour=tint_of(group, at))
            yield Drawn.of(f"The occurrences of group {at + 1}", "", figure).image
        if at in examined:
            yield from _links(group, structure_of, tint_of(group, at), correlograms)
        elif at in standing:
            yield f"<p>Links are drawn for only {len(examined)} groups: {EXPORT} has them all.</p>"
        else:
            yield "<p>This group has gone, so its links can no longer be told.</p>"
        if not avoids(group):
            yield from _tables(activity, stats)
        yield "</details>\n"
    yield "</div>" + left_out(len(groups) - _LISTED, "group")


def _links(
    group: Edge, structure_of: Callable[[Edge], Structure], colour: str, correlograms: int
) -> Iterator[str]:
    try:
        structure = structure_of(group)
    except InputError as error:
        yield f"<p>Its links can no longer be told. {text(error)}</p>"
    else:
        yield from tell_links(group, structure, colour, correlograms)


def _ranks(keys: Sequence[object]) -> dict[int, int]:
    """For each place in `keys`, its place once they are sorted."""
    in_order = sorted(range(len(keys)), key=keys.__getitem__)  # type: ignore[arg-type]
    return {at: rank for rank, at in enumerate(in_order)}


def _summary(number: int, group: Edge, life: Life | None, new_since: float) -> str:
    end = life.disappearance if life else None
    marks = {
        "new": life and life.stands and life.appeared >= new_since and not is_ignored(group),
        (end and end.reason) or "ceased": end,
        "ignored": is_ignored(group),
        "strangers joined": strangers_in(group),
        "caution": group.notes,
        "higher order": group.higher_order,
    }
    badges = "".join(f'<mark class="{mark}">{mark}</mark> ' for mark, due in marks.items() if due)
    kind, members = f"Group of {group.order:,}", chips(in_order(group), _MEMBERS_NAMED)
    if avoids(group):
        kind, between = ("Suppression", " ⊣ ") if suppresses(group) else ("Avoidance", " ")
        members = chips(group.members, 2, between)
    elif has_order(group):
        steps = [" " if lag == later else " → " for lag, later in pairwise(group.lags or ())]
        members = chips(group.members, _MEMBERS_NAMED, steps)
        kind = f"Sequence of {group.order:,}" if is_sequence(group) else kind
    led = f" · {_leaders(group.leaders, 30)}" if group.leaders else ""
    key = "" if group.key is None else f"key {text(group.key)} · "
    return (
        f'<summary><span class="number">{number}</span> <strong>{kind}</strong> '
        f"{badges}{members} <small>{key}{ratio(group)}{led}</small></summary>"
    )


def _names(members: Sequence[Symbol], room: int) -> str:
    return text(some_of([short(member, 40) for member in members], room))


def _leaders(leaders: Sequence[Symbol], room: int) -> str:
    return f"Leader{'s' * (len(leaders) > 1)}: {_names(leaders, room)}"


def _manner(group: Edge) -> str:
    """How the members act, as the opening of a sentence."""
    within, lags = rough_duration(group.within or 0), group.lags or (0,)
    if suppresses(group):
        first, second = (f"<bdi>{text(member, 60)}</bdi>" for member in group.members)
        return (
            f"{first} suppresses {second}, which seldom acts {rough_duration(max(lags))} after it"
        )
    if avoids(group):
        return f"They avoid each other, and seldom come within {within}"
    few = group.together and group.together < group.order
    who = f"About {group.together:,} of them" if few else "They"
    if is_sequence(group):
        return f"{who} act in order over {rough_duration(max(lags))}, each to within {within}"
    return f"{who} act within {within} of each other"


def _traits(group: Edge) -> Iterator[str]:
    if is_sequence(group) and len(set(group.lags or ())) < group.order:
        yield " Members with no arrow between them are tied: their order is not known."
    if group.higher_order:
        yield " It is of higher order: members act at once more often than their pairs explain."
    if group.leaders:
        yield (
            f" {_leaders(group.leaders, 300)}. The others merely follow a leader, which mostly "
            "acts without them and may be innocent."
        )


def _account(activity: Activity, life: Life | None, stats: Stats) -> Iterator[str]:
    group, seen = activity.group, ""
    if not avoids(group) and group.first_seen is not None and group.last_seen is not None:
        seen = f", from {moment(group.first_seen, stats)} to {moment(group.last_seen, stats)}"
    expected = f"{group.expected:,.0f}" if group.expected >= 100 else f"{group.expected:.3g}"
    p_value = f"p = {group.p_value:.1e}" if group.p_value else "p &lt; 1e-300"
    counts = "coincidences are seen" if avoids(group) else "events join their occurrences"
    yield (
        f"<p>{_manner(group)}{seen}. {group.observed:,.0f} {counts}, where "
        f"chance gives {expected} (score {group.score:.3f}, {p_value})."
    )
    yield from _traits(group)
    if life:
        yield " These are the members that it had longest." * (not life.stands)
    if group.group:
        yield f" Its id is <code>{text(group.group)}</code>."
    if life:
        yield from _story(life, stats)
    if group.inside:
        yield f" It lies inside the group <code>{text(group.inside)}</code>."
    yield "</p>"
    strangers = some_of([short(each, 60) for each in strangers_in(group)], 300)
    for note in [f"New to a known group: {strangers}."] * bool(strangers) + list(group.notes):
        yield f'<p class="caution">{text(note, 1_000)}</p>'
    if shared := activity.contexts():
        rows = (
            [
                text(each.context, 2_000),
                f"{each.members:,}",
                f"{each.occurrences:,}",
                moment(each.time, stats),
            ]
            for each in shared[:_CONTEXTS]
        )
        yield table([f"what they shared ({len(shared):,})", "members", "times", "first"], rows)
        yield left_out(len(shared) - _CONTEXTS, "context", _EXPORT)
    elif group.contexts:
        yield table(["what they shared"], ([text(each, 2_000)] for each in group.contexts))


def _story(life: Life, stats: Stats) -> Iterator[str]:
    if life.previous:
        yield f" It was the group <code>{text(life.previous)}</code> before."
    yield f" It lasted from {stood(life, stats)}."
    if end := life.disappearance:
        yield f" At {moment(end.time, stats)} it was reported to have {text(ending(end))}."


def _tables(activity: Activity, stats: Stats) -> Iterator[str]:
    group, total = activity.group, len(activity.occurrences)
    if not total:
        members = chips(group.members, _PARTS)
        yield f"<p>Its occurrences are no longer kept. Its members were {members}.</p>"
        return
    parts = activity.parts()
    parts = parts if is_sequence(group) else sorted(parts, key=lambda part: -part.share)
    rows = [
        [
            text(part.member),
            f"{part.occurrences:,} of {total:,}",
            f"{part.first:,}",
            "" if part.delay is None else rough_duration(max(0, part.delay)),
        ]
        for part in parts[:_PARTS]
    ]
    yield folded(
        "Each member's part",
        table(["member", "took part", "acted first", "median delay"], rows)
        + left_out(len(parts) - _PARTS, "member"),
    )
    shares = group.contexts is not None
    rows = [
        [
            _names(each.members, 50),
            moment(each.time, stats),
            *[text(each.context, 80)] * shares,
        ]
        for each in activity.occurrences[-_OCCURRENCES:]
    ]
    yield folded(
        counted(total, "occurrence"),
        table(["who, in order", "when", *["on what"] * shares], rows)
        + left_out(total - _OCCURRENCES, "occurrence", _EXPORT),
    )
