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
        rows = np.arange(start, min(start + PIECE, len(times)))
        if rate is None:
            moments, faults = reader.read(times[rows])
            for row, cause in faults.items():
                yield BadRecord({"file": origin.name, "spike": start + row}, cause, None)
            moments, rows = np.delete(moments.view("m8[ns]"), [*faults]), np.delete(rows, [*faults])
        else:
            moments = sample_times(times[rows], rate, origin)
        trials = None if contexts is None else contexts[rows]
        yield Batch(moments, unit_names(units[rows], origin), trials)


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
