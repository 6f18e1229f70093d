"""Occurrences as rows of the table `events`: how each is stored once, and read back."""

import heapq
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise, repeat
from operator import itemgetter
from typing import Any

import numpy as np

from streamhoi.core.base.durations import SECOND, to_datetime
from streamhoi.core.results.listings import Listing
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.history.carried import CarriedRows
from streamhoi.history.lives import Life
from streamhoi.history.schema import Stored, stored, symbol_of

_INSERT = "INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, nullif(?, ''), ?)"
_NEARBY = "SELECT context, member, time, onset FROM events WHERE life = ? AND onset >= ?"


def add_listing(
    connection: sqlite3.Connection,
    life: int,
    number: int,
    listing: Listing,
    carried: CarriedRows | None,
) -> int:
    """Store the listing of this `number`. Returns how many of its occurrences are new.

    One that shares an event with a stored one is that one, and adds only the members that it lacks.
    """
    names, times, bounds, shared = listing.occurrences
    members = list(map({name: stored(name) for name in set(names)}.__getitem__, names))
    contexts: list[Stored] = list(map(stored, shared)) if shared else [""] * (len(bounds) - 1)
    onsets, moments = times[bounds[:-1]].tolist(), times.tolist()
    nearby = connection.execute(_NEARBY, (life, onsets[0] - listing.reach))
    known = {(context, member, time): onset for context, member, time, onset in nearby}
    latest = max((time for _, _, time in known), default=onsets[0] - 1)
    for at, (start, stop) in enumerate(pairwise(bounds.tolist())):
        if onsets[at] > latest:
            break
        events = zip(repeat(contexts[at]), members[start:stop], moments[start:stop], strict=False)
        onsets[at] = next((known[each] for each in events if each in known), onsets[at])
    new = set(zip(onsets, contexts, strict=True)) - {(at, key[0]) for key, at in known.items()}
    each = np.arange(len(onsets)).repeat(np.diff(bounds)).tolist()
    values: Iterable[str] = repeat("")  # None takes far longer to bind.
    if carried and carried.names:
        places = shared and [shared[at] for at in each]
        rows = carried.rows_of(times, names, places, listing.key)
        values = (_carried_json(carried.names, own) for own in rows)
    columns = map(onsets.__getitem__, each), map(contexts.__getitem__, each), members, moments
    connection.executemany(_INSERT, zip(repeat(life), *columns, values, repeat(number)))
    return len(new)


def _carried_json(names: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return json.dumps({name: [row[at] for row in rows] for at, name in enumerate(names)})


def occurrences_in(rows: Iterable[Any], life: Life) -> Iterator[Occurrence]:
    """From the rows of (onset, context, member, time, carried) of a life, in that order."""
    dated = life.changes[0].datetime is not None
    for (_, context), same in groupby(rows, itemgetter(0, 1)):
        _, _, members, times, carried = zip(*sorted(same, key=itemgetter(3)), strict=True)
        yield Occurrence(
            time=times[0] / SECOND,
            members=tuple(map(symbol_of, members)),
            times=tuple(time / SECOND for time in times),
            context=None if context == "" else symbol_of(context),
            datetime=to_datetime(times[0]) if dated else None,
            carried=_carried(carried) if any(carried) else None,
        )


def _carried(texts: Sequence[str | None]) -> dict[str, tuple[tuple[str, ...], ...]]:
    events = [json.loads(text or "{}") for text in texts]
    names = dict.fromkeys(name for event in events for name in event)
    return {name: tuple(tuple(event.get(name, ())) for event in events) for name in names}


def merged(lives: Sequence[Iterator[Occurrence]]) -> Iterator[Occurrence]:
    """The occurrences of several lives in order. Of two that share an event, the fuller stays."""
    if len(lives) == 1:
        yield from lives[0]
        return
    waiting: list[Occurrence] = []
    for each in heapq.merge(*lives, key=lambda each: each.time):
        while waiting and waiting[0].times[-1] < each.time:
            yield waiting.pop(0)
        same = next((at for at, other in enumerate(waiting) if _share(each, other)), None)
        if same is None:
            waiting.append(each)
        elif len(each.members) > len(waiting[same].members):
            waiting[same] = each
    yield from waiting


def _share(one: Occurrence, other: Occurrence) -> bool:
    ours, theirs = (zip(each.members, each.times, strict=True) for each in (one, other))
    return one.context == other.context and not set(ours).isdisjoint(theirs)
