"""Events from data that is already in memory."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.core.base.durations import unit_size
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import Batch, Times
from streamhoi.sources.base.batches import concatenate, in_time_order
from streamhoi.sources.base.reading import ReadLimits


def from_trains(trains: Mapping[Symbol, Any] | Iterable[Any], *, time_unit: str = "s") -> Batch:
    """The events, sorted, of a mapping from each symbol to its times, or of a list of trains.

    Neo spike trains keep their own units, and their names if all have different ones. Otherwise a
    train in a list is named by its index.
    """
    if not isinstance(trains, Mapping):
        listed = list(trains)
        names: list[Any] = [getattr(train, "name", None) for train in listed]
        named = None not in names and len(set(names)) == len(names)
        trains = dict(zip(names if named else range(len(listed)), listed, strict=True))
    batches = []
    for symbol, train in zip(_symbols(list(trains)).tolist(), trains.values(), strict=True):
        try:
            times = _times(train, time_unit)
        except InputError as error:
            raise InputError(f"the train of {symbol!r}: {error}") from None
        batches.append(Batch(times, Coded(np.zeros(len(times), np.int32), [symbol])))
    if len({batch.times.dtype for batch in batches if len(batch)}) > 1:
        raise InputError("some trains have dates and others plain numbers. Write them alike.")
    return in_time_order(concatenate(batches))


def from_samples(times: Any, symbols: Any, values: Any, time_unit: str) -> Batch:
    """Rows with values, from three columns or from a table of times by symbols."""
    moments, names = _times(times, time_unit), _symbols(symbols)
    try:
        numbers = np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"values: {error}. Give numbers, with NaN where one is missing.") from None
    if numbers.shape == (len(moments), len(names)):
        names = names[np.tile(np.arange(len(names)), len(moments))]
        moments = moments[np.repeat(np.arange(len(moments)), numbers.shape[1])]
    elif not numbers.shape == (len(moments),) == (len(names),):
        raise InputError(
            f"values has the shape {numbers.shape}, for {len(moments)} times and {len(names)} "
            "symbols. Give columns of one length, or a row for each time and a column per symbol."
        )
    return Batch(moments, names, values=numbers.reshape(-1))


def _times(column: Any, unit: str) -> Times:
    from streamhoi.core.events.columns import read_times

    if hasattr(column, "rescale"):
        # As float64 first: rescaling would round a float32 again.
        column, unit = np.asarray(column, np.float64) * float(column.units.rescale("s")), "s"
    nanoseconds, dated = read_times(column, unit_size(unit))
    times: Times = nanoseconds.view("M8[ns]" if dated else "m8[ns]")
    return times


def _symbols(column: Any) -> Coded:
    from streamhoi.sources.parsing.labels import read_labels

    if isinstance(column, Coded):
        return column
    listed = column.to_pylist() if hasattr(column, "to_pylist") else column
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in listed]
    symbols, faults = read_labels(cells, "symbol", ReadLimits().symbol_length)
    for row, cause in faults.items():
        raise InputError(f"symbols[{row}]: {cause}")
    return symbols
