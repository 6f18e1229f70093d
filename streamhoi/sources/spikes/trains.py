"""From arrays of spikes, whatever file they were in, to events."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded, Symbol
from streamhoi.sources.base import BadRecord, Batch, Column
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.base.spool import PIECE
from streamhoi.sources.parsing.times import TimeReader
from streamhoi.sources.tables.names import unit_in
from streamhoi.sources.tables.npy import sample_times, unit_names


def spikes(
    times: NDArray[Any],
    units: Column,
    origin: Origin,
    rate: float | None = None,
    unit: str = "s",
    contexts: Column | None = None,
) -> Iterator[Batch | BadRecord]:
    """The spikes at these times, which count samples at a `rate`, or else a `unit` of time."""
    reader = TimeReader(Reading(time_unit=unit))
    for start in range(0, len(times), PIECE):
        rows: Any = slice(start, start + PIECE)
        if rate is not None:
            moments = sample_times(times[rows], rate, origin)
        else:
            read, faults = reader.read(times[rows])
            for row, cause in faults.items():
                yield BadRecord({"file": origin.name, "spike": start + row}, cause, None)
            rows = start + np.delete(np.arange(len(read)), [*faults])
            moments = read.view("m8[ns]")[rows - start]
        trials = None if contexts is None else contexts[rows]
        yield Batch(moments, unit_names(units[rows], origin), trials)


def unit_of(times: NDArray[Any], name: str, origin: Origin) -> str:
    """The unit of the times in an array of this name, unless --sample-rate makes them samples."""
    unit = origin.reading.time_unit or unit_in(name)
    if origin.reading.sample_rate is None and unit is None:
        if len(times) and whole(times):
            raise origin.error(
                f"the times are whole numbers, like {times[-1]:.0f}. Give --sample-rate if they "
                "count samples, or else --time-unit."
            )
        origin.assume("times are in seconds")
    return unit or "s"


def named(indices: NDArray[Any], names: Sequence[Symbol]) -> Column:
    """The units at these indices into their names."""
    if all(type(name) is int for name in names):
        return np.array(names, np.int64).take(indices)
    return Coded(indices.astype(np.int32), list(map(str, names)))


def whole(numbers: NDArray[Any]) -> bool:
    """Whether an array holds only whole numbers."""
    return numbers.dtype.kind in "iu" or (
        numbers.dtype.kind == "f" and bool((numbers == np.rint(numbers)).all())
    )
