"""When a tuple occurs: the very places in the sequence that a detector counts."""

from collections.abc import Collection, Iterable

import numpy as np

from streamhoi.analysis.events import events_in_order
from streamhoi.core.alphabet import Alphabet
from streamhoi.core.arrays import CONTEXT, SYMBOL, TIME, Events, Floats, Integers
from streamhoi.core.coded import Symbol
from streamhoi.core.columns import Column
from streamhoi.core.durations import SECOND, Duration
from streamhoi.core.errors import InputError
from streamhoi.core.labels import check_symbol, label_of
from streamhoi.core.settings import MAX_ORDER, Limits, Settings
from streamhoi.core.symbolizer import Sequence


def find_occurrences(
    times: Column,
    symbols: Column,
    members: Iterable[Symbol],
    dt: Duration,
    *,
    contexts: Column | None = None,
    ordered: bool = False,
    time_unit: str = "s",
    seed: int = 0,
) -> Floats:
    """The times, in seconds, of the first and last event of each occurrence: a row for each.

    >>> find_occurrences([0, 1, 5, 9, 10], ["a", "b", "a", "b", "a"], ["a", "b"], dt=2).tolist()
    [[0.0, 1.0], [9.0, 10.0]]
    """
    settings = Settings.of(dt, None, ordered=ordered, time_unit=time_unit, seed=seed)
    events = events_in_order(settings, times, symbols, contexts)[0]
    return occurrences_among(events, [checked_members(members)], settings) / SECOND


def checked_members(members: Iterable[Symbol]) -> tuple[Symbol, ...]:
    """The members of one tuple, as a user gave them."""
    listed = [] if isinstance(members, str) or not isinstance(members, Iterable) else list(members)
    if not 2 <= len(listed) <= MAX_ORDER:
        raise InputError(
            f"members is {members!r:.80}. Give 2 to {MAX_ORDER} symbols, such as ['a', 'b']."
        )
    return tuple(check_symbol(each, "members", "symbol", Limits().symbol_length) for each in listed)


def occurrences_among(
    events: Events, tuples: Collection[tuple[Symbol, ...]], settings: Settings
) -> Integers:
    """The first and last time of each occurrence of any of the `tuples`, in order."""
    alphabet, sequence = Alphabet(), Sequence(settings.dt, MAX_ORDER)
    contexts = events[CONTEXT] if events[CONTEXT].any() else None
    sequence.extend(events[TIME], alphabet.spell(events[SYMBOL]), contexts)
    everywhere, spans = range(sequence.stop), [np.empty((0, 2), np.int64)]
    for order in sorted(set(map(len, tuples))):
        labels = np.array([list(map(label_of, each)) for each in tuples if len(each) == order])
        sought = alphabet.find(labels.ravel()).reshape(-1, order)
        seen = sequence.occurrences(order, everywhere, everywhere, spaces=False)
        rows = np.flatnonzero(np.isin(seen.tuples, sought).all(axis=1))
        canonical = tuple if settings.ordered else lambda letters: tuple(sorted(letters))
        wanted = set(map(canonical, sought.tolist()))
        rows = rows[[canonical(letters) in wanted for letters in seen.tuples[rows].tolist()]]
        spans.append(np.column_stack([seen.first_times[rows], seen.last_times[rows]]))
    found = np.concatenate(spans)
    return found[found[:, 0].argsort(kind="stable")]
