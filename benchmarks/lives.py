"""The lives of groups, read from a stream's changes, and how late each step of one was told.

Times are in seconds. What never happened is infinitely late, so it counts in a median. A field
that an older checkout lacks is taken as None.
"""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from benchmarks.verdicts import alike
from streamhoi import Change

#: A group's changes, from its appearance on.
Life = list[Change]


class Timing(NamedTuple):
    """How a planted group that starts and stops was told. The errors are absolute."""

    to_begin: float
    to_cease: float
    began_error: float
    ended_error: float
    lives: int
    false: int


def lives(changes: Iterable[Change]) -> list[Life]:
    """In the order in which they appeared."""
    found, latest = [], {}
    for change in changes:
        if change.type == "appeared":
            latest[change.group] = []
            found.append(latest[change.group])
        latest[change.group].append(change)
    return found


def lives_of(planted: Collection[int], changes: Iterable[Change]) -> list[Life]:
    """Those that were at some time mostly of the planted group. Any other is false."""

    def within_it(change: Change) -> bool:
        return 2 * len({*planted} & {*change.members}) >= max(len(change.members), 3)

    return [life for life in lives(changes) if any(map(within_it, life))]


def first_alike(planted: Collection[int], changes: Iterable[Change]) -> Change | None:
    """The change with which the planted group counts as found."""
    standing = (change for change in changes if change.type != "disappeared")
    return next((change for change in standing if alike(planted, change.members)), None)


def timing(planted: Collection[int], changes: list[Change], start: float, stop: float) -> Timing:
    """The group has ceased when the last of its lives has, parts of it included."""
    own, first = lives_of(planted, changes), first_alike(planted, changes)
    ends = [life[-1] for life in own]
    over = first and all(end.type == "disappeared" for end in ends)
    last = max(ends, key=lambda end: end.time) if over else None
    return Timing(
        to_begin=after(start, first, "time"),
        to_cease=after(stop, last, "time"),
        began_error=abs(after(start, first, "began")),
        ended_error=abs(after(stop, last, "ended")),
        lives=len(own),
        false=len(lives(changes)) - len(own),
    )


def after(moment: float, change: Change | None, field: str) -> float:
    """How long after `moment` one of a change's times is."""
    time = getattr(change, field, None)
    return math.inf if time is None else time - moment


def naming_an_earlier(own: list[Life]) -> int:
    """How many of these lives give the id of an earlier one as their `previous`."""
    ids = [life[0].group for life in own]
    return sum(getattr(life[0], "previous", None) in ids[:n] for n, life in enumerate(own))


def to_follow(changes: list[Change], moment: float, old: set[int], new: set[int]) -> float | None:
    """How long the id that stood for `old` at `moment` takes to gain and lose what `new` did.

    None if no id stood for `old`, with those who leave and without those who join.
    """

    def shows(change: Change, members: set[int]) -> bool:
        right = {*change.members} & (old ^ new) == members & (old ^ new)
        return right and change.type != "disappeared" and alike(members, change.members)

    for life in lives(changes):
        before = [change for change in life if change.time <= moment]
        if before and shows(before[-1], old):
            return after(
                moment, next((c for c in life[len(before) :] if shows(c, new)), None), "time"
            )
    return None
