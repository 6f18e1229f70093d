"""Events from data that is already in memory."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.core.base.durations import SECOND, unit_size
from streamhoi.core.base.errors import InputError, StreamhoiWarning
from streamhoi.sources.base import Batch, Times
from streamhoi.sources.base.batches import concatenate, in_time_order
from streamhoi.sources.base.reading import ReadLimits
from streamhoi.sources.parsing.segments import end_to_end


def from_trains(trains: Mapping[Symbol, Any] | Iterable[Any], *, time_unit: str = "s") -> Batch:
    """The events, sorted, of the times of each symbol.

    `trains` is a mapping, a pandas Series or a pynapple `TsGroup` from each symbol to its times; a
    dataframe with a column for each; a SpikeInterface sorting; or a list of trains. Those in a
    list are named by their index, or by their names if all have different ones, as Neo's may.
    Plain numbers count `time_unit`. Times that carry their own unit keep it.
    """
    if hasattr(trains, "get_unit_spike_train"):
        return in_time_order(_from_sorting(trains))
    trains = _by_name(trains)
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


def _by_name(trains: Any) -> Mapping[Any, Any]:
    if isinstance(trains, Mapping):
        return trains
    if hasattr(trains, "columns") and hasattr(trains, "to_dict"):
        # Short columns are filled up with gaps.
        columns = {name: np.asarray(trains[name]) for name in trains.columns}
        return {name: times[times == times] for name, times in columns.items()}
    if hasattr(trains, "items"):
        # A Series. Under an index of several levels, a unit is named like channel/unit.
        pairs = [
            ("/".join(map(str, k)) if isinstance(k, tuple) else k, v) for k, v in trains.items()
        ]
        if len(named := dict(pairs)) < len(pairs):
            raise InputError("trains: the index repeats a name. Give each unit's times in one row.")
        return named
    listed = list(trains)
    names: list[Any] = [getattr(train, "name", None) for train in listed]
    are_named = None not in names and len(set(names)) == len(names)
    return dict(zip(names if are_named else range(len(listed)), listed, strict=True))


def _from_sorting(sorting: Any) -> Batch:
    rate, spikes = float(sorting.get_sampling_frequency()), sorting.to_spike_vector()
    segments = (spikes[spikes["segment_index"] == n] for n in range(sorting.get_num_segments()))
    pieces = ((n, own["sample_index"], own["unit_index"]) for n, own in enumerate(segments))
    names = _symbols(sorting.get_unit_ids())
    return concatenate(
        [
            Batch(np.rint(samples * (SECOND / rate)).astype(np.int64).view("m8[ns]"), names[units])
            for samples, units in end_to_end(pieces, rate, _warn)
        ]
    )


def _warn(note: str) -> None:
    warnings.warn(f"sorting: {note}.", StreamhoiWarning, stacklevel=2)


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
