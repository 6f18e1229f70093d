"""When a tuple or a group occurs: the very places that a detector counts."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from streamhoi.analysis.arguments import as_hypergraph, wrong_kind
from streamhoi.analysis.events import ANY_LENGTH, events_in_order
from streamhoi.core.base.arrays import CONTEXT, SYMBOL, TIME, Events, Floats, Integers
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND, Duration
from streamhoi.core.base.errors import InputError, MissingExtraError
from streamhoi.core.base.settings import MAX_ORDER, Settings
from streamhoi.core.events.columns import ColumnLike
from streamhoi.core.events.labels import NAMED, check_symbol, label_of, twin_of
from streamhoi.core.motifs.counting.symbolizer import Sequence
from streamhoi.core.numbering.alphabet import Alphabet
from streamhoi.core.results.hypergraph import Edge
from streamhoi.history.activity import COLUMNS, Activity, rows_of
from streamhoi.presentation.words import numbered

if TYPE_CHECKING:
    import pandas

__all__ = [
    "Activity",
    "checked_members",
    "find_occurrences",
    "occurrence_table",
    "occurrences_among",
]


def occurrence_table(run: Any, groups: Iterable[Edge] | Edge | None = None) -> pandas.DataFrame:
    """A row for each member of each occurrence, as `analyze --occurrences` writes them.

    Args:
        run: A `Recording`, a `Detector` or a `KeyedDetector` that has `within`.
        groups: Some of its edges. By default all that stand, the largest first.
    """
    try:
        import pandas
    except ImportError as error:
        raise MissingExtraError("occurrence_table", "plot") from error
    if not hasattr(run, "hypergraph"):
        raise wrong_kind("run", run, "the Recording or the detector that found the groups")
    chosen = (
        run.hypergraph() if groups is None else [groups] if isinstance(groups, Edge) else groups
    )
    rows = list(rows_of(Activity.of(g, run) for g in numbered(as_hypergraph(chosen, "groups"))))
    frame = pandas.DataFrame(rows, columns=None if rows else COLUMNS)
    if "datetime" in frame:
        frame["datetime"] = pandas.to_datetime(frame["datetime"], format="ISO8601")
    return frame


def find_occurrences(
    times: ColumnLike,
    symbols: ColumnLike,
    members: Iterable[Symbol],
    dt: Duration,
    *,
    contexts: ColumnLike | None = None,
    ordered: bool = False,
    time_unit: str = "s",
    seed: int = 0,
) -> Floats:
    """The times, in seconds, of the first and last event of each occurrence: a row for each.

    Args:
        times, symbols, contexts: The events, as columns.
        members: The tuple to find.
        dt, ordered, time_unit, seed: The options of the detector that counted it.

    >>> find_occurrences([0, 1, 5, 9, 10], ["a", "b", "a", "b", "a"], ["a", "b"], dt=2).tolist()
    [[0.0, 1.0], [9.0, 10.0]]
    """
    settings = Settings.of(dt, None, ordered=ordered, time_unit=time_unit, seed=seed)
    events = events_in_order(settings, times, symbols, contexts)[0]
    (spans,) = occurrences_among(events, [checked_members(members)], settings).values()
    return spans / SECOND


def checked_members(members: Iterable[Symbol]) -> tuple[Symbol, ...]:
    """The members of one tuple, as a user gave them."""
    listed = [] if isinstance(members, str) or not isinstance(members, Iterable) else list(members)
    if not 2 <= len(listed) <= MAX_ORDER:
        raise InputError(
            f"members is {members!r:.80}. Give 2 to {MAX_ORDER} symbols, such as ['a', 'b']."
        )
    return tuple(check_symbol(each, "members", "symbol", ANY_LENGTH) for each in listed)


def occurrences_among(
    events: Events, tuples: Collection[tuple[Symbol, ...]], settings: Settings
) -> dict[tuple[Symbol, ...], Integers]:
    """For each of the `tuples`, the first and last time of each of its occurrences."""
    alphabet, sequence = Alphabet(), Sequence(settings.dt, MAX_ORDER)
    contexts = events[CONTEXT] if events[CONTEXT].any() else None
    sequence.extend(events[TIME], alphabet.spell(events[SYMBOL]), contexts)
    everywhere, found = range(sequence.stop), {}
    for order, same_order in groupby(sorted(tuples, key=len), len):
        seen = sequence.occurrences(order, everywhere, everywhere, spaces=False)
        words = seen.tuples if settings.ordered else np.sort(seen.tuples)
        for members in same_order:
            letters = alphabet.find(np.array([label_of(member) for member in members]))
            if not letters.all():
                _refuse_twins(members, alphabet.labels[alphabet.taken])
            rows = (words == (letters if settings.ordered else np.sort(letters))).all(axis=1)
            found[members] = np.column_stack([seen.first_times[rows], seen.last_times[rows]])
    return found


def _refuse_twins(members: Iterable[Symbol], labels: Integers) -> None:
    """Catch 7 written for "7", or the reverse. Where both kinds occur, either may be meant."""
    for member in members:
        own_kind = (labels < NAMED) == (label_of(member) < NAMED)
        if not own_kind.any() and label_of(twin := twin_of(member)) in labels:
            raise InputError(f"members: no event has the symbol {member!r}. Write {twin!r}.")
