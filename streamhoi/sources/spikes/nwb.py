"""The units table of an NWB file, and the times in its tables of intervals."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from streamhoi.core.base.errors import MissingExtraError
from streamhoi.sources.base import BadRecord, Batch, Times
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.base.spool import PIECE
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.parsing.times import TimeReader
from streamhoi.sources.spikes.phy import labelled_units
from streamhoi.sources.tables.npy import unit_names

_LABEL_COLUMNS = ("quality", "group", "label", "kslabel", "ks_label")


def is_nwb(path: Path) -> bool:
    """Whether the path is a file that begins, or is named, as an NWB file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF" or path.suffix.lower() == ".nwb"


def read_nwb(origin: Origin) -> Iterator[Batch | BadRecord]:
    """The spikes, with the ids of their units as symbols."""
    with _opened(origin) as file:
        units = file.get("units")
        needed = ("id", "spike_times", "spike_times_index")
        if not (_is_table(units) and all(name in units for name in needed)):
            raise origin.error(
                "the NWB file has no units table with spike times. Sort its spikes first."
            )
        yield from _spikes(units, origin)


def read_intervals(origin: Origin, wanted: str) -> Times:
    """The times in a column such as trials.go_cue_time, but for those that are NaN."""
    with _opened(origin) as file:
        tables = file["intervals"] if _is_table(file.get("intervals")) else {}
        columns = {
            f"{table}.{name}": column
            for table in tables
            if _is_table(tables[table])
            for name, column in tables[table].items()
            if getattr(column, "ndim", 0) == 1 and column.dtype.kind == "f"
        }
        if wanted not in columns:
            # A file may have hundreds of columns in other tables.
            own = [name for name in columns if name.split(".")[0] == wanted.split(".")[0]]
            raise origin.error(
                f"--cue-times {wanted} is no file, and no column of times in an interval table; "
                f"there are {', '.join(map(quoted, own or columns)) or 'none'}. "
                "Name such a column, or a table of cues."
            )
        seconds = columns[wanted][:]
    times, faults = _time_reader(origin).read(seconds[~np.isnan(seconds)])
    if faults:
        raise origin.error(f"{wanted}: {faults[min(faults)]}")
    return times.view("m8[ns]")


def _time_reader(origin: Origin) -> TimeReader:
    """NWB asks for seconds, but some files hold what the recording had."""
    return TimeReader(Reading(time_unit=origin.reading.time_unit or "s"))


def _is_table(item: object) -> bool:
    return isinstance(item, Mapping)


@contextmanager
def _opened(origin: Origin) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise MissingExtraError(f"Reading {origin.name}", "nwb") from None
    try:
        with h5py.File(origin.path, "r") as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise origin.error(
            f"it is truncated or damaged, or is no NWB file ({error}). Copy or download it again."
        ) from None


def _spikes(units: Any, origin: Origin) -> Iterator[Batch | BadRecord]:
    ids, ends = (np.ravel(units[name]).astype(np.int64) for name in ("id", "spike_times_index"))
    seconds = units["spike_times"]
    if not len(ids):
        raise origin.error("the NWB file has no units: its table is empty. Sort its spikes first.")
    if (
        len(ends) != len(ids)
        or (np.diff(ends, prepend=0) < 0).any()
        or seconds.shape != (ends[-1],)
    ):
        raise origin.error(
            "spike_times_index does not fit the units' spikes. Write the file again."
        )
    if len(np.unique(ids)) < len(ids):
        origin.assume("units share ids, so each is named by its row in the table, from 0")
        ids = np.arange(len(ids))
    wanted = labelled_units(partial(_labels, units, ids), origin) or ids
    for start in range(0, len(seconds), PIECE):
        times, faults = _time_reader(origin).read(seconds[start : start + PIECE])
        owners = ids[np.searchsorted(ends, np.arange(start, start + len(times)), "right")]
        kept = np.isin(owners, wanted)
        for row, cause in faults.items():
            if kept[row]:
                place = {"file": origin.name, "unit": int(owners[row]), "spike": start + row}
                yield BadRecord(place, cause, None)
            kept[row] = False
        origin.share_read = (start + len(times)) / len(seconds)
        yield Batch(times[kept].view("m8[ns]"), unit_names(owners[kept], origin))


def _labels(units: Any, ids: Any, origin: Origin) -> dict[int, str]:
    names = {name.lower(): name for name in units}
    for name in (names[column] for column in _LABEL_COLUMNS if column in names):
        if units[name].dtype.kind in "OS" and units[name].shape == ids.shape:
            origin.assume(f"the labels are the {name} column of the units table")
            return dict(zip(ids.tolist(), units[name].asstr(errors="replace")[:], strict=True))
    raise origin.error("--units needs a column such as quality in the units table. Leave it out.")
