"""What each path that the user names turns out to be."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import OnBadRecord, Source
from streamhoi.sources.base.files import Files, Part
from streamhoi.sources.base.origin import PACKED_SUFFIXES, Origin
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.live import FollowedFile, Pipe
from streamhoi.sources.spikes.nwb import read_nwb
from streamhoi.sources.spikes.phy import TIMES, is_phy_folder, phy_files, read_phy
from streamhoi.sources.tables.events import read_table
from streamhoi.sources.tables.formats import is_plain_text, read_file
from streamhoi.sources.tables.npy import read_channels
from streamhoi.sources.tables.streams import open_pipe

#: The files of a folder that are read. Text files count only where there is no other table.
_SUFFIXES = {".csv", ".tsv", ".jsonl", ".ndjson", ".parquet", ".feather", ".arrow", ".xlsx", ".nwb"}
_LOOSE_SUFFIXES = {".txt", ".dat", ".log", ".json"}
_TABLE_FLAGS = ("time", "symbol", "context", "key", "value")


def open_paths(paths: Sequence[Path], reading: Reading, on_bad: OnBadRecord, whole: bool) -> Source:
    """The rows of some files and folders, or of one pipe."""
    if not paths:
        raise InputError(
            "there is nothing to read. Name a file, a folder, or - for standard input."
        )
    for path in paths:
        if str(path) != "-" and not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
    pipes = [path for path in paths if str(path) == "-" or not (path.is_file() or path.is_dir())]
    if not whole and (pipes or reading.follow):
        return _open_live(paths, reading, on_bad, piped=bool(pipes))
    if reading.follow:
        raise InputError("--follow never ends, and a whole recording must. Use `streamhoi watch`.")

    notes: list[str] = []
    found = [one for path in paths for one in _expand(path, reading, notes)]
    origins = [Origin(_name(path), path, reading, among_others=len(found) > 1) for path in found]
    with ExitStack() as copies:
        for origin in (origin for origin in origins if origin.path in pipes):
            copy = (
                Path(copies.enter_context(tempfile.TemporaryDirectory(prefix="streamhoi-"))) / "in"
            )
            with open_pipe(origin) as pipe, copy.open("wb") as file:
                shutil.copyfileobj(pipe, file)
            origin.path = copy
        parts = [_part(origin) for origin in origins]
        _tell_apart([part.origin for part in parts if part.read is not _read_any_table])
        return Files(parts, on_bad, notes, copies.pop_all())


def _name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def _open_live(paths: Sequence[Path], reading: Reading, on_bad: OnBadRecord, piped: bool) -> Source:
    if len(paths) > 1:
        what = "a pipe" if piped else "--follow"
        raise InputError(f"{what} is live, and cannot be merged with other input. Name one source.")
    origin = Origin(_name(paths[0]), paths[0], reading, live=True)
    _refuse_flags(origin, "a table", ["units"])
    if piped:
        return Pipe(origin, on_bad)
    if not is_plain_text(origin.path):
        raise origin.error("--follow reads one file of uncompressed text. Leave it out.")
    return FollowedFile(origin, on_bad)


def _expand(path: Path, reading: Reading, notes: list[str]) -> list[Path]:
    """The path itself, or the tables in it if it is a folder of them."""
    if not path.is_dir() or is_phy_folder(path):
        return [path]
    mapping = reading.map and Path(reading.map).resolve()
    entries = sorted(p for p in path.iterdir() if not p.name.startswith((".", "_", "~$")))
    files = [p for p in entries if p.is_file() and p.resolve() != mapping]
    tables = [p for p in files if _suffix(p) in _SUFFIXES] or [
        p
        for p in files
        if _suffix(p) in _LOOSE_SUFFIXES and p.stem.upper() not in ("README", "LICENSE")
    ]
    if not tables:
        inner = next((f"; {p.parent} is one" for p in path.glob(f"*/{TIMES}")), "")
        raise InputError(
            f"{path} is not a recording: the folder holds no tables and no {TIMES}. "
            f"Name a file, a folder of tables, or a Kilosort folder{inner}."
        )
    if left := [p.name for p in entries if p not in set(tables) and p.resolve() != mapping]:
        more = f" and {len(left) - 1} more" * (len(left) > 1)
        notes.append(f"{path}: {left[0]!r}{more} left out, as no table")
    return tables


def _suffix(path: Path) -> str:
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() if suffix in PACKED_SUFFIXES else suffix


_read_any_table = partial(read_table, read_file)


def _part(origin: Origin) -> Part:
    if origin.path.is_dir():
        _refuse_flags(origin, "a Kilosort folder", (*_TABLE_FLAGS, "change", "threshold"))
        return Part(origin, read_phy, phy_files(origin.path))
    with origin.path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"\x89HDF") or origin.path.suffix.lower() == ".nwb":
        _refuse_flags(origin, "an NWB file", (*_TABLE_FLAGS, "change", "threshold", "sample_rate"))
        return Part(origin, read_nwb)
    if start.startswith(b"\x93NUMPY"):
        _refuse_flags(origin, "an array", (*_TABLE_FLAGS, "units"))
        return Part(origin, read_channels, is_sorted=True)
    _refuse_flags(origin, "a table", ["units"])
    return Part(origin, _read_any_table)


def _refuse_flags(origin: Origin, kind: str, names: Sequence[str]) -> None:
    for name in names:
        if getattr(origin.reading, name) is not None:
            flag = "--above or --below" if name == "threshold" else f"--{name.replace('_', '-')}"
            raise origin.error(f"{flag} does not apply to {kind}. Leave it out.")


def _tell_apart(recordings: Sequence[Origin]) -> None:
    """Two probes' folders are often both called kilosort4, and their units must not be pooled."""
    if len({origin.stem for origin in recordings}) < len(recordings):
        for origin in recordings:
            origin.stem = origin.name
