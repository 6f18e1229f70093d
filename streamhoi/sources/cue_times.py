"""The cues that `--cue-times` names: a table, or a column of the NWB file that is being read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.batches import coded, concatenate, in_time_order
from streamhoi.sources.base.origin import Origin, stop_at
from streamhoi.sources.base.reading import Dialect, Reading
from streamhoi.sources.parsing.times import NO_TIME
from streamhoi.sources.spikes.nwb import is_nwb, read_intervals
from streamhoi.sources.tables.events import read_table
from streamhoi.sources.tables.formats import read_file

#: It keeps a kind of cue, such as stimulus 7, apart from the source of that name.
PREFIX = "cue:"


def read_cues(reading: Reading, inputs: Sequence[str | Path] = ()) -> Batch:
    """The cues of `reading.cue_times`, sorted. `inputs` are the paths of the events."""
    if reading.key is not None:
        raise InputError(
            "--cue-times cannot go with --key: a key that has yet to appear would miss its cues. "
            "Put a row for each cue and key among the events, and name its symbol with --cue; "
            "or read one key at a time with --where."
        )
    parts = [_read(spec, reading, inputs) for spec in reading.cue_specs]
    if len({part.times.dtype for part in parts}) > 1:
        raise InputError(
            "--cue-times: some cues have dates and others plain numbers. Write their times alike."
        )
    return in_time_order(concatenate(parts))


def _read(spec: str, reading: Reading, inputs: Sequence[str | Path]) -> Batch:
    file, _, column = spec.rpartition(":")
    if Path(spec).exists():
        cues = _from_table(Path(spec), None, reading)
    elif file and Path(file).exists():
        cues = _from_table(Path(file), column, reading)
    elif recordings := [Path(each) for each in inputs if is_nwb(Path(each))]:
        times = read_intervals(Origin(str(recordings[0]), recordings[0], reading), spec)
        cues = Batch(times, Coded(np.zeros(len(times), np.int32), [PREFIX + spec]))
    else:
        raise InputError(
            f"--cue-times {spec}: there is no such file. Name a table of cues; or, if the input "
            "is an NWB file, one of its columns, as in trials.start_time."
        )
    if not len(cues):
        raise InputError(f"--cue-times {spec} holds no times. Name another, or leave it out.")
    return cues


def _from_table(path: Path, column: str | None, reading: Reading) -> Batch:
    if not path.is_file():
        raise InputError(f"--cue-times {path} is not a plain file. Name a file with a table in it.")
    # Times are written as those of the events are. All else is told from the table itself.
    dates = reading.dialect
    own = Reading(
        time=column or None,
        time_unit=reading.time_unit,
        time_format=reading.time_format,
        timezone=reading.timezone,
        sample_rate=reading.sample_rate,
        dialect=Dialect(date_order=dates.date_order, repeated_hour=dates.repeated_hour),
        limits=reading.limits,
    )
    origin = Origin(str(path), path, own, holds_cues=True)
    cues = concatenate(list(_filled_rows(origin)))
    kinds, name = coded(cues.symbols), origin.stem + f".{column}" * bool(column)
    # Two columns of one table may both have its kinds.
    lead = PREFIX + f"{name}/" * bool(column)
    symbols = [PREFIX + name if kind == "" else f"{lead}{kind}" for kind in kinds.values]
    return replace(cues, symbols=Coded(kinds.codes, symbols))


def _filled_rows(origin: Origin) -> Iterator[Batch]:
    """A row without a time is a trial without that cue. Any other bad row stops the run."""
    for item in read_table(read_file, origin):
        if not isinstance(item, BadRecord):
            yield item
        elif not item.cause.startswith(NO_TIME):
            stop_at(item)
