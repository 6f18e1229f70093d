"""Cutting, joining and sorting batches."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.core.base.state import State
from streamhoi.sources.base.source import Batch, Column

NO_EVENTS = Batch(np.empty(0, "m8[ns]"), np.empty(0, np.int64))
_LABELS = ("symbols", "contexts", "keys")


def take(batch: Batch, rows: slice | NDArray[Any]) -> Batch:
    """Some rows of a batch."""
    contexts, keys, values = batch.contexts, batch.keys, batch.values
    return Batch(
        batch.times[rows],
        batch.symbols[rows],
        None if contexts is None else contexts[rows],
        None if keys is None else keys[rows],
        None if values is None else values[rows],
        batch.until,
        batch.carried and {name: column[rows] for name, column in batch.carried.items()},
    )


def concatenate(batches: Sequence[Batch]) -> Batch:
    """Batches with the same columns, end to end."""
    filled = [batch for batch in batches if len(batch)]
    if len(filled) <= 1:
        return (filled or batches or [NO_EVENTS])[-1]
    contexts = [b.contexts for b in filled if b.contexts is not None]
    keys = [b.keys for b in filled if b.keys is not None]
    values = [b.values for b in filled if b.values is not None]
    carried = [b.carried for b in filled if b.carried]
    times: NDArray[Any] = np.concatenate([b.times for b in filled])
    return Batch(
        times,
        _join([b.symbols for b in filled]),
        _join(contexts) if contexts else None,
        _join(keys) if keys else None,
        np.concatenate(values) if values else None,
        carried={n: _join_coded([c[n] for c in carried]) for n in carried[0]} if carried else None,
    )


def in_time_order(batch: Batch) -> Batch:
    """The batch sorted by time. Rows of equal time keep their order, which prices depend on."""
    times = batch.times.view(np.int64)
    if (times[:-1] <= times[1:]).all():
        return batch
    return take(batch, np.argsort(times, kind="stable"))


def coded(column: Column) -> Coded:
    """The column with only the values that its rows hold."""
    if not isinstance(column, Coded):
        values, codes = np.unique(column, return_inverse=True)
        return Coded(codes, values.tolist())
    used = np.zeros(len(column.values), np.bool_)
    used[column.codes] = True
    if used.all():
        return column
    kept = [column.values[code] for code in np.flatnonzero(used).tolist()]
    return Coded((np.cumsum(used, dtype=np.int32) - 1)[column.codes], kept)


def pooled(indices: NDArray[Any], names: Iterable[Symbol]) -> Coded:
    """The names at these indices. Names that are equal share one code."""
    known: dict[Symbol, int] = {}
    codes = [known.setdefault(name, len(known)) for name in names]
    return Coded(np.array(codes, np.int32)[indices], list(known))


def to_state(batch: Batch) -> State:
    """The events as a checkpoint holds them."""
    columns = {name: getattr(batch, name) for name in _LABELS}
    labels = {
        name: [column.codes, list(column.values)] if isinstance(column, Coded) else column
        for name, column in columns.items()
    }
    carried = [(name, coded(column)) for name, column in (batch.carried or {}).items()]
    return {"times": batch.times, **labels, "carried": [[n, c.codes, c.values] for n, c in carried]}


def from_state(state: State) -> Batch:
    """The events that `to_state` was given."""
    columns = [state[name] for name in _LABELS]
    labels: list[Any] = [Coded(*each) if isinstance(each, list) else each for each in columns]
    carried = {name: Coded(*column) for name, *column in state.get("carried", ())}
    return replace(Batch(state["times"], *labels), carried=carried or None)


def _join(columns: Sequence[Column]) -> Column:
    arrays = [column for column in columns if not isinstance(column, Coded)]
    return np.concatenate(arrays) if len(arrays) == len(columns) else _join_coded(columns)


def _join_coded(columns: Sequence[Column]) -> Coded:
    known: dict[Symbol, int] = {}
    codes = [
        np.array([known.setdefault(v, len(known)) for v in column.values], np.int32)[column.codes]
        for column in map(coded, columns)
    ]
    return Coded(np.concatenate(codes), list(known))
