"""A report's list of whole groups, each with what it did."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from streamhoi.analysis.plots.occurrences import plot_activity
from streamhoi.analysis.plots.style import tint_of
from streamhoi.analysis.report import tables
from streamhoi.analysis.report.links import EXPORT, tell_links
from streamhoi.analysis.report.markup import (
    FIGURE,
    TIME,
    WORDS,
    aside,
    left_out,
    partial_list,
    prose,
    table,
    text,
)
from streamhoi.analysis.report.past import GroupRecord, Past, log10_p
from streamhoi.analysis.report.pictures import Drawn
from streamhoi.analysis.report.story import tell_changes, tell_story
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.hypergraph import Edge, is_sequence
from streamhoi.history.asking import structure_of
from streamhoi.history.known import is_ignored, strangers_in
from streamhoi.presentation.words import avoids, counted, has_order, in_order, suppresses


class _Allowance(NamedTuple):
    """What the groups have to share out, and the least and the most that each one gets."""

    total: int
    least: int
    most: int

    def among(self, groups: int) -> int:
        return max(self.least, min(self.most, self.total // max(1, groups)))


#: The groups that are listed, those that have a raster or links, and those that are open at first.
_LISTED, _RASTERS, _EXAMINED, _OPEN = 300, 20, 12, 3
#: The events that the busy groups read from the history, and then the rows of each table.
_EVENTS = _Allowance(600_000, 2_000, 100_000)
_CONTEXTS, _PARTS = _Allowance(30_000, 100, 2_000), _Allowance(30_000, 200, 1_000)
_OCCURRENCES, _CHANGES = _Allowance(500, 10, 50), _Allowance(3_000, 20, 200)
_CORRELOGRAMS = _Allowance(48, 4, 24)
_MEMBERS_NAMED = 6
#: The links of a group with more members than this take seconds, so few such are examined.
_LARGE, _LARGE_EXAMINED = 64, 3
#: The share of a window for which a group counts as new.
_NEW_FOR = 0.25
_TERMS = (
    "An <i>occurrence</i> is one time that members acted together. As a rule each of its events "
    "after the first is a <i>coincidence</i>, and <i>p</i> is the chance of such a count if the "
    "members were independent. The lower it is, the stronger the group."
)
_WINDOWS = (
    " Coincidences are counted in one window, and those of a young group only since it began. "
    "When a group began and ended is estimated, and it is reported some time after each."
)


def list_groups(past: Past) -> Iterator[str]:
    """The HTML. The list is ordered by style alone, since the page has no script."""
    if not (listed := past.groups[:_LISTED]):
        under = past.settings.scoring.direction == "under"
        nothing = "no two sources avoid each other" if under else "nothing here acts together"
        yield (
            f'<p class="empty">No groups were found.</p><p>Either {nothing}, '
            "or the time scale does not suit it, or it did so too seldom to tell.</p>"
        )
        return
    began = [past.lives[g][-1].began if past.lives[g] else g.first_seen or 0 for g in listed]
    orders = {
        "largest": _ranks([(is_ignored(group), -group.order) for group in listed]),
        "newest": _ranks([-time for time in began]),
        "strongest": _ranks([log10_p(past.strongest(group)) for group in listed]),
    }
    choices = (
        f'<label><input type="radio" name="order" id="{name}"{" checked" * (not at)}>{name}</label>'
        for at, name in enumerate(orders)
    )
    if not avoids(listed[0]):
        yield f"<p>{_TERMS}{_WINDOWS * bool(past.settings.span)}</p>"
    yield f'<p class="orders">Open a group to see what it did. First the {" ".join(choices)}</p>'
    sizes = (g.order * sum(life.occurrences for life in past.lives[g]) for g in listed)
    most = _EVENTS.among(sum(size > _EVENTS.least for size in sizes))
    records = [past.record_of(group, max(20, most // (group.together or 2))) for group in listed]
    if any(records):
        yield f'<div class="overview">{_overview(listed, records, past)}</div>'
    yield '<div class="ordered">'
    # A sequence is hard to believe without its picture.
    first = _ranks([not is_sequence(g) and at >= _EXAMINED // 2 for at, g in enumerate(listed)])
    # Links take time to work out, and the window no longer holds those of a group that has gone.
    standing = [at for at in first if past.stands(listed[at])]
    large = [at for at in standing if listed[at].order > _LARGE]
    examined = [at for at in standing if at not in large[_LARGE_EXAMINED:]][:_EXAMINED]
    for at, (group, record) in enumerate(zip(listed, records, strict=True)):
        colour = tint_of(group, at)
        style = f"--tint:{colour};" + "".join(f"--{name}:{r[at]};" for name, r in orders.items())
        opened = " open" * (at < _OPEN and not is_ignored(group))
        yield f'<details style="{style}"{opened}>{_summary(at + 1, group, record, past)}'
        yield from tell_story(group, record, past)
        if record and first[at] < _RASTERS:
            plot = partial(plot_activity, record.activity, colour)
            yield f"<h3>When they acted <small>{tables.scope_of(record, past)}</small></h3>"
            yield Drawn.twice(f"The occurrences of group {at + 1}", "", plot).image
        elif record:
            lack = f"Only {_RASTERS} groups have a raster of their events"
            yield partial_list(lack, past.export(group))
        yield from tell_changes(group, past, _CHANGES.among(len(listed)))
        yield from _tables(group, record, past, len(listed))
        if at in examined:
            yield from _links(group, past, colour, _CORRELOGRAMS.among(len(examined)))
        elif at in standing:
            yield partial_list(f"Links are drawn for only {len(examined)} groups", EXPORT)
        else:
            yield '<p class="partial">This group has gone, so its links can no longer be told.</p>'
        yield "</details>\n"
    yield "</div>" + left_out(len(past.groups) - _LISTED, "group", past.listing())


def _overview(groups: Sequence[Edge], records: Sequence[GroupRecord | None], past: Past) -> str:
    """A row for each group, since on paper they cannot be folded into a list."""
    rows = [
        [
            str(number),
            past.names(in_order(group), 2)
            + aside(None if group.key is None else f"key {group.key}"),
            f"{record.occurrences:,}" if record else "",
            *(map(past.time, (record.first, record.last)) if record else ("", "")),
        ]
        for number, (group, record) in enumerate(zip(groups, records, strict=True), 1)
    ]
    times = {"the first": TIME, "the last": TIME}
    return table({"group": FIGURE, "members": WORDS, "occurrences": FIGURE} | times, rows)


def _tables(group: Edge, record: GroupRecord | None, past: Past, groups: int) -> Iterator[str]:
    if record:
        yield from tables.tell_contexts(record, past, _CONTEXTS.among(groups))
        yield from tables.tell_parts(record, past, _PARTS.among(groups))
        yield from tables.tell_occurrences(record, past, _OCCURRENCES.among(groups))
    elif not avoids(group):
        yield from tables.tell_members(group, past, _PARTS.among(groups))


def _links(group: Edge, past: Past, colour: str, correlograms: int) -> Iterator[str]:
    yield f"<h3>Who is tied to whom <small>in {prose(past.period_of())}</small></h3>"
    try:
        structure = structure_of(group, past.run)
    except InputError as error:
        yield f"<p>Its links can no longer be told. {text(error)}</p>"
    else:
        yield from tell_links(group, structure, colour, correlograms)


def _ranks(keys: Sequence[object]) -> dict[int, int]:
    """For each place in `keys`, its place once they are sorted."""
    in_order = sorted(range(len(keys)), key=keys.__getitem__)  # type: ignore[arg-type]
    return {at: rank for rank, at in enumerate(in_order)}


def _summary(number: int, group: Edge, record: GroupRecord | None, past: Past) -> str:
    lives, stands = past.lives[group], past.stands(group)
    new_since = (past.stats.scored_at or 0) - _NEW_FOR * past.settings.span / SECOND
    marks = {
        "new": lives and stands and lives[0].appeared >= new_since and not is_ignored(group),
        "returned": len(lives) > 1,
        (lives and lives[-1].reason) or "ceased": not stands,
        "ignored": is_ignored(group),
        "strangers joined": strangers_in(group),
        "caution": past.cautions(group),
        "higher order": group.higher_order,
    }
    badges = "".join(f'<mark class="{mark}">{mark}</mark> ' for mark, due in marks.items() if due)
    kind, members = f"Group of {group.order:,}", in_order(group)
    between: str | list[str] = " "
    if avoids(group):
        kind, between = ("Suppression", " ⊣ ") if suppresses(group) else ("Avoidance", " ")
    elif has_order(group):
        between = [" " if lag == later else " → " for lag, later in pairwise(group.lags or ())]
        kind = f"Sequence of {group.order:,}" if is_sequence(group) else kind
    ever = len({*group.members, *(member for life in lives for member in life.members)})
    remarks = {
        f"key {text(group.key)}": group.key is not None,
        f"{ever:,} members over time": ever > group.order,
        counted(record.occurrences if record else 0, "occurrence"): record,
        f"led by {past.names(group.leaders or (), 2)}": group.leaders,
    }
    return (
        f'<summary><span class="number">{number}</span> <strong>{kind}</strong> '
        f"{badges}{past.names(members, _MEMBERS_NAMED, between, past.labels)} "
        f"<small>{' · '.join(each for each, due in remarks.items() if due)}</small></summary>"
    )
