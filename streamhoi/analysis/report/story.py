"""One group's life in words: when it acted, how, on what evidence, and who came and went."""

from collections.abc import Iterator
from itertools import pairwise

from streamhoi.analysis.report.markup import (
    FIGURE,
    TIME,
    WORDS,
    caution,
    facts,
    left_out,
    p_value,
    prose,
    table,
    text,
)
from streamhoi.analysis.report.past import GroupRecord, Past
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, is_sequence, symbol_order
from streamhoi.history.known import strangers_in
from streamhoi.presentation.lifetimes import ending
from streamhoi.presentation.words import (
    avoids,
    counted,
    in_order,
    ratio,
    rough_duration,
    suppresses,
)

#: The names that are given of a group's members, and of those who join or leave it.
_MEMBERS, _MOVERS = 12, 200
_LIVES = 10


def tell_story(group: Edge, record: GroupRecord | None, past: Past) -> Iterator[str]:
    """The HTML of the facts about a group, and of its cautions."""
    ids = [f"<code>{text(name)}</code>" for name in past.ids_of(group)]
    items = {
        "Lasted" if avoids(group) else "Acted": _when(group, record, past),
        "Occurrences": "" if avoids(group) else _occurrences(group, record, past),
        "Manner": " ".join(_manner(group, past)),
        "Evidence": _evidence(group, past),
        "Ids" if len(ids) > 1 else "Id": ", ".join(ids),
    }
    yield facts({name: value for name, value in items.items() if value}, "story")
    if strangers := strangers_in(group):
        yield f'<p class="caution">New to a known group: {past.names(strangers, _MOVERS)}.</p>'
    yield from (caution(past.with_numbers(note)) for note in past.cautions(group))


def _when(group: Edge, record: GroupRecord | None, past: Past) -> str:
    lives, last = past.lives[group], record.last if record else group.last_seen
    if not lives:
        first = record.first if record else group.first_seen
        if avoids(group) or first is None or last is None:
            return ""
        return f"From {past.time(first)} to {past.time(last)}, in {past.period_of(group)}."
    spans = []
    for life in lives[-_LIVES:]:
        end = last if life.ended is None and not avoids(group) else life.ended
        until = "the end" if end is None else past.time(end)
        spans.append(f"{past.time(life.began)} to {until}")
    earlier = f" Before that it had stood {counted(len(lives) - _LIVES, 'time')}."
    fate = (
        "It still stood at the end."
        if lives[-1].stands
        else f"It {_end(lives[-1].changes[-1], past)}."
    )
    return f"From {', and again from '.join(spans)}. {fate}{earlier * (len(lives) > _LIVES)}"


def _end(change: Change, past: Past) -> str:
    return text(past.with_numbers(ending(change)))


def _occurrences(group: Edge, record: GroupRecord | None, past: Past) -> str:
    if record is None:
        return "None are on record."
    lives, beyond = past.lives[group], ""
    if lives and record.first < lives[0].began:
        beyond += (
            f" The first was at {past.time(record.first)}, before it is thought to have begun."
        )
    if lives and record.last > (lives[-1].ended or record.last):
        beyond += f" The last was at {past.time(record.last)}, after it is thought to have ended."
    return (
        f"{'At most ' * (not record.exact)}<strong>{record.occurrences:,}</strong> "
        f"in {record.scope}, with {counted(record.events, 'event')} in them.{beyond}"
    )


def _manner(group: Edge, past: Past) -> Iterator[str]:
    within, last = rough_duration(group.within or 0), rough_duration(max(group.lags or (0,)))
    few = group.together and group.together < group.order
    who = f"About {group.together:,} of them" if few else "They"
    if suppresses(group):
        yield f"{past.names(group.members, 2, ' suppresses ')}, which seldom acts {last} after it."
    elif avoids(group):
        yield f"They avoid each other, and seldom come within {within}."
    elif is_sequence(group):
        yield f"{who} act in order over {last}, each to within {within}."
    else:
        yield f"{who} act within {within} of each other."
    if is_sequence(group) and len(set(group.lags or ())) < group.order:
        yield "Members with no arrow between them are tied: their order is not known."
    if group.higher_order:
        yield "It is of higher order: members act at once more often than their pairs explain."
    if group.leaders:
        yield (
            f"Leader{'s' * (len(group.leaders) > 1)}: {past.names(group.leaders, _MOVERS)}. The "
            "others merely follow a leader, which mostly acts without them and may be innocent."
        )
    if group.inside and group.inside not in past.ids_of(group):
        yield f"It lies inside the group {text(past.with_numbers(group.inside))}."
    if past.settings.span:
        yield f"<small>As seen in {prose(past.period_of(group))}.</small>"


def _evidence(group: Edge, past: Past) -> str:
    best = past.strongest(group)
    lead = "At its strongest report, in" if past.lives[group] else "In"
    size = f", with {counted(best.order, 'member')}" * (best.order != group.order)
    p = p_value(best.log10_p, best.p_value)
    return (
        f"{lead} {prose(past.period_of(best))}{size}: {best.observed:,.0f} coincidences, "
        f"where chance gives {_expected(best)}. That is {ratio(best)} "
        f"(score {best.score:.3f}, <span>p {'= ' * p[0].isdigit()}{p}</span>)."
    )


def _expected(edge: Edge) -> str:
    return f"{edge.expected:,.0f}" if edge.expected >= 100 else f"{edge.expected:.3g}"


def tell_changes(group: Edge, past: Past, most: int) -> Iterator[str]:
    """The HTML of a table of what was reported: the first change, and the latest `most`."""
    lives = past.lives[group]
    if not lives:
        return
    changes = [change for life in lives for change in life.changes]
    steps = [*pairwise(changes)][-most:]
    reports: list[tuple[Edge, str]] = [(changes[0], _news(changes[0], None, past))]
    reports += [(change, _news(change, before, past)) for before, change in steps]
    reports += [] if isinstance(group, Change) else [(group, "It still stood.")]
    rows = [
        [
            past.time(past.tested_at(each)),
            what,
            f"{each.order:,}",
            f"{each.observed:,.0f}",
            _expected(each),
            p_value(each.log10_p, each.p_value),
        ]
        for each, what in reports
    ]
    figures = dict.fromkeys(("members", "coincidences", "by chance", "p"), FIGURE)
    yield "<h3>What was reported <small>each with the figures of the window up to then</small></h3>"
    yield table({"when": TIME, "what": WORDS} | figures, rows)
    yield left_out(len(changes) - most - 1, "change", past.listing(group, "--changes"))


def _news(change: Change, before: Change | None, past: Past) -> str:
    if change.type == "disappeared":
        return f"It {_end(change, past)}."
    if before is None:
        verb = "appeared" if change.type == "appeared" else "stood when the history started"
        was = f" It was the group {text(past.with_numbers(change.previous or ''))} before."
        return f"It {verb}: {past.names(in_order(change), _MEMBERS)}.{was * bool(change.previous)}"
    now, then = set(change.members), set(before.members)
    moves = {
        "Joined": sorted(now - then, key=symbol_order),
        "Left": sorted(then - now, key=symbol_order),
    }
    told = [f"It returned as <code>{text(change.group)}</code>."] * (change.type == "appeared")
    told += [f"{verb}: {past.names(who, _MOVERS)}." for verb, who in moves.items() if who]
    return " ".join(told) or "It changed, and kept its members."
