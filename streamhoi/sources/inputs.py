"""What each path that the user names turns out to be."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch, OnBadRecord, Source
from streamhoi.sources.base.files import Files, Part
from streamhoi.sources.base.flags import COLUMNS, DIALECT, ROWS, TRIGGERS, note_unused, refuse_flags
from streamhoi.sources.base.origin import Origin, check_paths
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.file_names import name_after_files
from streamhoi.sources.folders import FolderSearch
from streamhoi.sources.live import FollowedFile, Pipe
from streamhoi.sources.spikes import matlab
from streamhoi.sources.spikes.arrays import read_array_folder
from streamhoi.sources.spikes.klusters import klusters_files, read_klusters, times_file
from streamhoi.sources.spikes.nwb import is_nwb, read_nwb
from streamhoi.sources.spikes.sorters import sorted_folder
from streamhoi.sources.spikes.spikeinterface import is_sorting_archive, read_sorting
from streamhoi.sources.spikes.variables import holds_spikes, read_variables
from streamhoi.sources.tables.events import read_table
from streamhoi.sources.tables.formats import is_plain_text, read_file
from streamhoi.sources.tables.npy import load_arrays, map_array, read_channels
from streamhoi.sources.tables.streams import open_pipe, zip_names

_NOT_FOR_SPIKES = (*COLUMNS, *ROWS, *TRIGGERS)


def open_paths(paths: Sequence[Path], reading: Reading, on_bad: OnBadRecord, whole: bool) -> Source:
    """The rows of some files and folders, or of one pipe."""
    if not paths:
        raise InputError(
            "there is nothing to read. Name a file, a folder, or - for standard input."
        )
    check_paths(paths)
    pipes = [path for path in paths if str(path) == "-" or not (path.is_file() or path.is_dir())]
    if not whole and (pipes or reading.follow):
        return _open_live(paths, reading, on_bad, piped=bool(pipes))
    if reading.follow:
        raise InputError("--follow never ends, and a whole recording must. Use `streamhoi watch`.")

    with ExitStack() as copies:

        def temporary_folder() -> Path:
            return Path(copies.enter_context(tempfile.TemporaryDirectory(prefix="streamhoi-")))

        search = FolderSearch(reading, temporary_folder)
        found = [one for path in paths for one in search.inputs(path, _name(path))]
        # Both files of a Klusters pair lead to one input.
        found = list(dict.fromkeys(found)) if any(times_file(p) for p, _ in found) else found
        origins = [Origin(name, path, reading, among_others=len(found) > 1) for path, name in found]
        for origin in (origin for origin in origins if origin.path in pipes):
            copy = temporary_folder() / "in"
            with open_pipe(origin) as pipe, copy.open("wb") as file:
                shutil.copyfileobj(pipe, file)
            origin.path = copy
        parts = [_part(origin) for origin in origins]
        for read in (_read_any_table, read_array_folder):
            name_after_files([part.origin for part in parts if part.read is read])
        _tell_apart([part.origin for part in parts if part.read is not _read_any_table])
        return Files(parts, on_bad, search.notes, copies.pop_all())


def _name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def _open_live(paths: Sequence[Path], reading: Reading, on_bad: OnBadRecord, piped: bool) -> Source:
    if len(paths) > 1:
        what = "a pipe" if piped else "--follow"
        raise InputError(f"{what} is live, and cannot be merged with other input. Name one source.")
    origin = Origin(_name(paths[0]), paths[0], reading, live=True)
    refuse_flags(origin, "a table", "units")
    name_after_files([origin])
    if piped:
        return Pipe(origin, on_bad)
    if not is_plain_text(origin.path):
        raise origin.error("--follow reads one file of uncompressed text. Leave it out.")
    return FollowedFile(origin, on_bad)


_read_any_table = partial(read_table, read_file)


def _part(origin: Origin) -> Part:
    kind, refused, part = _recognized(origin)
    refuse_flags(origin, kind, *refused)
    note_unused(origin, kind, *DIALECT * (part.read is not _read_any_table))
    return part


def _recognized(origin: Origin) -> tuple[str, Sequence[str], Part]:
    """What messages call its kind, the flags that make no sense for it, and how it is read."""
    path, of_variables = origin.path, (*ROWS, *TRIGGERS, "units")
    if path.is_dir() and (found := sorted_folder(path)):
        sorter = found[1]
        refused = (*_NOT_FOR_SPIKES, *["sample_rate"] * (not sorter.counts_samples))
        return sorter.kind, refused, Part(origin, sorter.read, sorter.files(path))
    if times_file(path):
        origin.stem = path.name.replace(".res", "")
        return "Klusters' files", _NOT_FOR_SPIKES, Part(origin, read_klusters, klusters_files(path))
    if is_nwb(path):
        return "an NWB file", (*_NOT_FOR_SPIKES, "sample_rate"), Part(origin, read_nwb)
    with path.open("rb") as file:
        start = file.read(20)
    if start.startswith(matlab.MARKS):
        return "a MATLAB file", of_variables, Part(origin, _read_matlab)
    if start.startswith(b"PK") and _is_numpy_archive(path):
        return "an .npz file", of_variables, Part(origin, _read_archive)
    if not start.startswith(b"\x93NUMPY"):
        return "a table", ["units"], Part(origin, _read_any_table)
    are_times = not origin.reading.needs_values and _may_hold_times(origin)
    part = Part(origin, _read_array) if are_times else Part(origin, read_channels, is_sorted=True)
    return "an array", (*COLUMNS, *ROWS, "units"), part


def _read_matlab(origin: Origin) -> Iterator[Batch | BadRecord]:
    return read_variables(matlab.matlab_variables(origin), origin, 1)


def _read_array(origin: Origin) -> Iterator[Batch | BadRecord]:
    return read_variables({"array": map_array(origin.path)}, origin, 0)


def _is_numpy_archive(path: Path) -> bool:
    names = zip_names(path)
    return names is not None and all(name.endswith(".npy") for name in names)


def _read_archive(origin: Origin) -> Iterator[Batch | BadRecord]:
    if not is_sorting_archive(arrays := load_arrays(origin.path, origin.assume)):
        return read_variables(arrays, origin, 0)
    refuse_flags(origin, "a sorting", *COLUMNS)
    return read_sorting(origin)


def _may_hold_times(origin: Origin) -> bool:
    """Whether an array is one unit's times among others', or a matrix of several units'."""
    array = map_array(origin.path)
    if array.size == max(array.shape, default=1):
        return origin.among_others and not sorted_folder(origin.path.parent)
    return holds_spikes(array)


def _tell_apart(recordings: Sequence[Origin]) -> None:
    """Two probes' folders are often both called kilosort4, and their units must not be pooled."""
    if len({origin.stem for origin in recordings}) < len(recordings):
        for origin in recordings:
            origin.stem = origin.name
