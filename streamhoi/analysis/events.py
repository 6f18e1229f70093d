"""Users' columns as the engine's events, for the analyses that go over them more than once."""

import sys
from collections.abc import Sequence

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, KEY, SYMBOL, TIME, Events, Integers
from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.core.base.durations import unit_size
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.columns import ColumnLike, events_from_columns
from streamhoi.core.events.labels import NAMED, Names
from streamhoi.core.events.ordering import in_order
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded

#: These columns are in memory already, so a limit on symbols would guard nothing.
ANY_LENGTH = sys.maxsize


def events_in_order(
    settings: Settings, times: ColumnLike, symbols: ColumnLike, contexts: ColumnLike | None = None
) -> tuple[Events, Names, bool]:
    """The events as a detector would count them, their names, and whether they are dated."""
    names = Names(ANY_LENGTH)
    events, dated = events_from_columns(
        names, settings.unit, times, symbols=symbols, contexts=contexts
    )
    return in_order(events, settings.seed), names, dated


def as_batch(
    times: ColumnLike,
    symbols: ColumnLike,
    contexts: ColumnLike | None,
    keys: ColumnLike | None,
    time_unit: str,
) -> Batch:
    """The columns, checked and copied into a batch. Contexts lose their names."""
    names = Names(ANY_LENGTH)
    columns = {"symbols": symbols, "contexts": contexts} | ({} if keys is None else {"keys": keys})
    events, dated = events_from_columns(names, unit_size(time_unit), times, **columns)

    def named(labels: Integers) -> Coded:
        distinct, codes = np.unique(labels, return_inverse=True)
        return Coded(codes, [names[label] for label in distinct.tolist()])

    return Batch(
        events[TIME].view("M8[ns]" if dated else "m8[ns]"),
        named(events[SYMBOL]),
        None if contexts is None else events[CONTEXT] % NAMED,
        None if keys is None else named(events[KEY]),
    )


def cue_numbers(events: Batch, cues: Sequence[Symbol]) -> Integers:
    """For each event the place of its symbol among the `cues`, or −1. 7 and "7" are one cue."""
    places, symbols = {str(cue): place for place, cue in enumerate(cues)}, coded(events.symbols)
    found = [places.get(str(symbol), -1) for symbol in symbols.values]
    return np.array(found, np.int64).take(symbols.codes)
