"""What a group did, as tables: its contexts, its members' parts, and its occurrences."""

from collections.abc import Iterator

from streamhoi.analysis.report.markup import (
    FIGURE,
    TIME,
    WORDS,
    aside,
    left_out,
    partial_list,
    table,
    text,
)
from streamhoi.analysis.report.past import GroupRecord, Past
from streamhoi.core.results.hypergraph import Edge, is_sequence
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.presentation.words import counted, rough_duration, some_of

#: The members that are named in one occurrence, and the room for the values carried with each.
_NAMED, _CARRIED = 30, 200
_CONTEXT = 2_000


def scope_of(record: GroupRecord, past: Past) -> str:
    """Which occurrences the record's activity has, as HTML."""
    found = record.activity.occurrences
    if len(found) == record.occurrences:
        return f"in {record.scope}"
    since = past.time(found[0].time)
    return (
        f"in the latest {len(found):,} of its {record.occurrences:,} occurrences, from {since} on"
    )


def _heading(title: str, record: GroupRecord, past: Past) -> str:
    return f"<h3>{title} <small>{scope_of(record, past)}</small></h3>"


def tell_members(group: Edge, past: Past, most: int) -> Iterator[str]:
    """What a group's changes say, where its occurrences are not known."""
    ever = [member for life in past.lives[group] for member in life.members]
    members = list(dict.fromkeys([*group.members, *ever]))
    yield f"<p>Its members were {past.names(members, most, ', ', past.labels)}.</p>"
    if group.contexts:
        yield f"<h3>What they shared most <small>in {past.period_of(group)}</small></h3>"
        yield table({"context": WORDS}, [[text(each, _CONTEXT)] for each in group.contexts])


def tell_contexts(record: GroupRecord, past: Past, most: int) -> Iterator[str]:
    """The contexts, the most shared first."""
    if shared := record.activity.contexts():
        rows = [
            [text(c.context, _CONTEXT), f"{c.members:,}", f"{c.occurrences:,}", past.time(c.time)]
            for c in shared[:most]
        ]
        yield _heading(f"What they shared: {counted(len(shared), 'context')}", record, past)
        yield table({"context": WORDS, "members": FIGURE, "times": FIGURE, "first": TIME}, rows)
        yield left_out(len(shared) - most, "context", past.export(record.activity.group))


def tell_parts(record: GroupRecord, past: Past, most: int) -> Iterator[str]:
    """All who ever were members."""
    group, parts = record.activity.group, record.activity.parts()
    parts = parts if is_sequence(group) else sorted(parts, key=lambda part: -part.share)
    rows = [
        [
            text(part.member, _CONTEXT) + aside(past.labels.get(part.member)),
            f"{part.occurrences:,} of {len(record.activity.occurrences):,}",
            f"{part.first:,}",
            "" if part.delay is None else rough_duration(max(0, part.delay)),
        ]
        for part in parts[:most]
    ]
    figures = dict.fromkeys(("took part", "acted first", "median delay"), FIGURE)
    yield _heading(f"Each member's part: {counted(len(parts), 'member')}", record, past)
    yield table({"member": WORDS} | figures, rows)
    yield left_out(len(parts) - most, "member", past.export(group))


def tell_occurrences(record: GroupRecord, past: Past, most: int) -> Iterator[str]:
    """The latest occurrences, with the values that their events carry."""
    group = record.activity.group
    latest = [
        past.carried.attach(each, group.key)
        for each in record.activity.occurrences[: -most - 1 : -1]
    ]
    shares = latest[0].context is not None
    rows = [
        [past.time(each.time), _events(each, past), *[text(each.context, _CONTEXT)] * shares]
        for each in latest
    ]
    span = f"from {past.time(record.first)} to {past.time(record.last)}, the latest first"
    yield f"<h3>{counted(record.occurrences, 'occurrence')} <small>{span}</small></h3>"
    yield table(
        {"when": TIME, "who, in order": WORDS} | ({"on what": WORDS} if shares else {}), rows
    )
    if record.occurrences > len(latest):
        yield left_out(record.occurrences - len(latest), "occurrence", past.export(group))
    elif any(len(each.members) > _NAMED + 1 for each in latest):
        yield partial_list("Not every event is named here", past.export(group))


def _events(occurrence: Occurrence, past: Past) -> str:
    """Its members, each with the values of the rows behind its event."""
    columns = occurrence.carried or {}
    values = {
        member: "; ".join(
            f"{name} {some_of(own[at], _CARRIED)}" for name, own in columns.items() if any(own[at])
        )
        for at, member in enumerate(occurrence.members)
    }
    return past.names(occurrence.members, _NAMED, "<br>" if columns else ", ", values)
