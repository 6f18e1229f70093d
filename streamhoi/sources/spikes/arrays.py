"""Spikes as two .npy files, one of their times and one of their units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.batches import coded
from streamhoi.sources.base.flags import refuse_flags
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.spool import PIECE
from streamhoi.sources.parsing.labels import joined
from streamhoi.sources.spikes.trains import named, spikes, unit_of, whole
from streamhoi.sources.tables.names import plain
from streamhoi.sources.tables.npy import map_array

_TIMES = re.compile(r"t|(?:spikes?)?time(?:stamp)?s(?:m?s|secs?|seconds)?(?:adj)?")
_UNITS = re.compile(r"i|(?:spikes?)?(?:cluster|unit|neuron|sender|label)(?:id)?s")
ELECTRODES = "*electrode_indices.npy"


def array_files(folder: Path) -> list[Path]:
    """The files that are named as those of times and of units are, if the folder has both."""
    paths = sorted(folder.glob("*.npy"), key=lambda path: len(path.name))
    found = [[p for p in paths if name.fullmatch(plain(p.stem))] for name in (_TIMES, _UNITS)]
    return [each[0] for each in found] if all(found) else []


def read_array_folder(origin: Origin) -> Iterator[Batch | BadRecord]:
    """The spikes. Each electrode numbers its own units, and one that has none is a source."""
    refuse_flags(origin, "arrays with no labels", "units")
    paths, rate = array_files(origin.path), origin.reading.sample_rate
    times, units, *others = (map_array(p).ravel() for p in [*paths, *origin.path.glob(ELECTRODES)])
    unit, origin = (
        unit_of(times[:PIECE], paths[0].stem, origin),
        replace(origin, stem=origin.short_name),
    )
    if len(times) == len(units) > 0:
        for electrodes in (each for each in others if len(each) == len(times) and np.ptp(each)):
            names = joined([coded(each) for each in [electrodes, units][: 1 + units.any()]])
            return spikes(times, names, origin, rate, unit)
        if origin.among_others and not units.any():
            alone = named(np.zeros(len(times), np.int32), [origin.short_name])
            return spikes(times, alone, replace(origin, among_others=False), rate, unit)
    return read_pair(paths, origin, rate, unit)


def read_pair(
    paths: Sequence[Path],
    origin: Origin,
    rate: float | None,
    unit: str,
    wanted: list[int] | None = None,
) -> Iterator[Batch | BadRecord]:
    """The spikes of the `wanted` units, or of all, whose numbers are their symbols."""
    shapes = [map_array(path).shape for path in paths]
    count, labelled = (int(np.prod(shape)) for shape in shapes)
    if count != labelled or any(max(shape, default=0) < count for shape in shapes):
        raise origin.error(
            f"{paths[0].name} has the shape {shapes[0]} and {paths[1].name} {shapes[1]}, "
            "and not one entry each for every spike. Take both from one run of the sorter."
        )
    for start in range(0, count, PIECE):
        times, units = (np.array(map_array(p).reshape(-1)[start : start + PIECE]) for p in paths)
        if not whole(units):
            raise InputError(f"{paths[1]} holds fractions or NaN. Units are whole numbers.")
        kept = slice(None) if wanted is None else np.isin(units, wanted)
        origin.share_read = (start + len(units)) / count
        yield from spikes(times[kept], units[kept].astype(np.int64), origin, rate, unit)
