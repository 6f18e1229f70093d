"""Columns as users hold them (lists, numpy, pandas, polars, Arrow) to times and labels."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Events, Floats, Integers
from streamhoi.core.base.coded import Coded
from streamhoi.core.base.durations import SECOND, measure, parse_time
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.events.labels import NAMED, Names, check_symbol

#: A list, an array, a `Coded`, or a pandas, polars or Arrow column.
ColumnLike: TypeAlias = Any


def events_from_columns(
    names: Names, unit: int, times: ColumnLike, **labelled: ColumnLike | None
) -> tuple[Events, bool]:
    """Events from `times` and the columns `symbols`, `contexts` and perhaps `keys`.

    Also says whether the times were dates.
    """
    nanoseconds, dated = read_times(times, unit)
    events = np.empty((1 + len(labelled), len(nanoseconds)), np.int64)
    events[0] = nanoseconds
    for row, (name, column) in enumerate(labelled.items(), start=1):
        if column is None and name == "contexts":
            events[row] = 0
            continue
        labels = read_labels(column, name, names)
        if len(labels) != len(nanoseconds):
            raise InputError(
                f"times has {len(nanoseconds)} rows but {name} has {len(labels)}. "
                "Give columns of equal length."
            )
        events[row] = labels
    return events, dated


def read_times(column: ColumnLike, unit: int = SECOND) -> tuple[Integers, bool]:
    """Times in nanoseconds, and whether they were dates. Plain numbers count `unit`."""
    if type(column).__module__.startswith("pynapple"):
        # Its times are in seconds, and as an array a series would give its values.
        column, unit = getattr(column, "t", column), SECOND
    if measured := measure(column, "times"):
        column, unit = measured
    if getattr(getattr(column, "dtype", None), "tz", None) is not None:
        column = column.to_numpy(dtype="datetime64[ns]")  # pandas would give objects.
    values = _as_array(column, "times")
    if not isinstance(values, np.ndarray):
        kinds = set(map(type, values))
        if kinds not in ({float}, {int}):
            return _read_each_time(values, unit)
        values = np.array(values)
    if values.dtype.kind not in "fiumM" or not len(values):
        return _read_each_time(values.tolist(), unit)
    # Whatever is unusable (NaN, infinite, NaT, too large) is found at one of the extremes.
    for row in (values.argmin(), values.argmax()):
        parse_time(values[row], f"times[{row}]", unit)
    if values.dtype.kind == "f":
        return _round_times(np.require(values, np.float64, ("C", "A", "W")), unit), False
    if values.dtype.kind in "iu":
        return values.astype(np.int64) * unit, False
    exact = values.astype(f"{values.dtype.kind}8[ns]", copy=False)
    return exact.view(np.int64), values.dtype.kind == "M"


def _read_each_time(values: Sequence[Any], unit: int) -> tuple[Integers, bool]:
    parsed = [parse_time(value, f"times[{row}]", unit) for row, value in enumerate(values)]
    return np.array([time for time, _ in parsed], np.int64), any(dated for _, dated in parsed)


@kernel
def _round_times(numbers: Floats, unit: int) -> Integers:
    """What `parse_time` makes of each number, none of which it refuses."""
    rounded = np.empty(len(numbers), np.int64)
    for row in range(len(numbers)):
        whole = np.floor(numbers[row])
        nanoseconds = np.int64(whole) * unit + np.int64(np.rint((numbers[row] - whole) * unit))
        blur = abs(numbers[row]) * unit * 2.0**-53
        if blur >= 1:
            microsecond = (nanoseconds + 500) // 1000 * 1000
            if abs(microsecond - nanoseconds) <= blur:
                nanoseconds = microsecond
        rounded[row] = nanoseconds
    return rounded


def read_labels(column: ColumnLike, name: str, names: Names) -> Integers:
    """The label of each row of the column `name`: "symbols", "contexts" or "keys"."""
    coded = column if isinstance(column, Coded) else _encode(column, name)
    if not isinstance(coded, Coded):
        return coded
    if len(coded) and not 0 <= coded.codes.min() <= coded.codes.max() < len(coded.values):
        raise InputError(f"{name}: a code lies outside the {len(coded.values)} values given.")
    if len(coded) < len(coded.values) // 16:
        # A slice of a long column costs what its own rows do.
        own, codes = np.unique(coded.codes, return_inverse=True)
        coded = Coded(codes, [coded.values[code] for code in own.tolist()])
    used = np.zeros(len(coded.values), np.bool_)
    used[coded.codes] = True
    labels = np.zeros(len(coded.values), np.int64)
    what, present = name.removesuffix("s"), np.flatnonzero(used).tolist()
    values = [coded.values[code] for code in present]
    if (at_once := names.text_labels(values, what)) is not None:
        labels[used] = at_once
        return labels.take(coded.codes)
    for code, value in zip(present, values, strict=True):
        try:
            if what == "context":
                labels[code] = names.context_label(value, name)
            else:
                labels[code] = names.label(value, name, what)
        except InputError:
            check_symbol(value, f"{name}[{np.argmax(coded.codes == code)}]", what, names.longest)
            raise
    return labels.take(coded.codes)


def _encode(column: ColumnLike, name: str) -> Coded | Integers:
    """The column as codes, or as it is if its integers are their own labels."""
    library = type(column).__module__.partition(".")[0]
    if library == "pandas" and column.ndim == 1 and str(column.dtype).startswith(("cat", "str")):
        codes, distinct = column.factorize(use_na_sentinel=False)
        return Coded(codes, distinct.tolist())
    if library == "pyarrow" and hasattr(column, "dictionary_encode") and not column.null_count:
        whole = column.combine_chunks() if hasattr(column, "chunks") else column
        encoded = whole.dictionary_encode()
        return Coded(encoded.indices.to_numpy(), encoded.dictionary.to_pylist())
    if library == "polars" and hasattr(column, "dtype") and not column.dtype.is_numeric():
        column = column.to_list()
    values = _as_array(column, name)
    if not isinstance(values, np.ndarray):
        return _encode_objects(values, name)
    if values.dtype.kind in "iu" and len(values) and values.min() >= 0 and values.max() < NAMED:
        return values.astype(np.int64, copy=False)
    return _encode_objects(values.tolist(), name)


def _encode_objects(values: Sequence[Any], name: str) -> Coded:
    code_of: defaultdict[Any, int] = defaultdict(itertools.count().__next__)
    try:
        codes = np.fromiter(map(code_of.__getitem__, values), np.int64, len(values))
    except (TypeError, ValueError):
        _check_types(values, name)
        raise
    # In a dict, 1.0 and True pass for 1. Only a string passes for a string.
    if set(map(type, code_of)) != {str}:
        _check_types(values, name)
    return Coded(codes, list(code_of))


def _check_types(values: Sequence[Any], name: str) -> None:
    if not all(_can_be_symbol(kind) for kind in set(map(type, values))):
        # A gap turns a whole column of integers into floats, so it is the fault to name.
        gaps = [
            row for row, value in enumerate(values) if isinstance(value, float) and value != value
        ]
        row = gaps[0] if gaps else [_can_be_symbol(type(value)) for value in values].index(False)
        check_symbol(values[row], f"{name}[{row}]", name.removesuffix("s"), 0)


def _can_be_symbol(kind: type) -> bool:
    return issubclass(kind, str | int | np.integer) and kind is not bool


def _as_array(column: ColumnLike, name: str) -> NDArray[Any] | Sequence[Any]:
    if isinstance(column, np.ma.MaskedArray) and np.ma.is_masked(column):
        return list(column.tolist())
    if hasattr(column, "__array__"):
        values = np.asarray(column)
        if values.ndim == 0 or values.size != len(values):
            raise InputError(f"{name} has the shape {values.shape}. Give one column.")
        return values.reshape(-1)
    if isinstance(column, str | bytes) or not isinstance(column, Iterable):
        raise InputError(f"{name} is {column!r:.60}, not a column. Give a list or an array.")
    return column if isinstance(column, list) else list(column)
