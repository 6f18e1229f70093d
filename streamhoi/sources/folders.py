"""The inputs that a folder or a zip archive holds."""

import re
import shutil
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.origin import PACKED_SUFFIXES, Origin
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.file_names import name_after_files
from streamhoi.sources.spikes.klusters import times_file
from streamhoi.sources.spikes.sorters import is_sorting, sorted_folder
from streamhoi.sources.tables.formats import read_file
from streamhoi.sources.tables.names import plain
from streamhoi.sources.tables.streams import zip_names

#: The files of a folder that are read: those of the first of these kinds that it has.
_SUFFIXES = [
    {".csv", ".tsv", ".jsonl", ".ndjson", ".parquet", ".feather", ".arrow", ".xlsx", ".nwb"},
    {".txt", ".dat", ".log", ".json"},
    {*PACKED_SUFFIXES},
    {".mat", ".npz", ".npy"},
]
#: What describes the events, or lists their sources. In capitals, META is a ticker.
_SIDE_FILE = re.compile(
    r"(?<![A-Za-z])(?:[Mm]eta(?:data)?|[Ii]nfo|[Ii]ndex|(?i:manifest|symbology|schema|summary"
    r"|conditions?|checksums?|config|settings|param(?:eter)?s|notes|codebook|dictionary|calendar"
    r"|definitions?|constituents|symbols|tickers|instruments|users|accounts|labels))(?![A-Za-z])"
)
#: So many files are tried for one that holds events, since some may be empty.
_TRIED = 5
#: Folders are searched this deep, as in year/month/day/symbol.
_DEEPEST = 6


@dataclass(slots=True)
class FolderSearch:
    """Finds the files and the sorters' folders under some paths."""

    reading: Reading
    #: Makes a folder that lasts as long as the source.
    temporary_folder: Callable[[], Path]
    notes: list[str] = field(default_factory=list)

    def inputs(self, path: Path, name: str, depth: int = 0) -> Iterator[tuple[Path, str]]:
        """Each input's path, and what messages call it."""
        if path.is_dir():
            yield from self._within(path, name, depth)
        elif _members(path) > 1 and depth < _DEEPEST:
            yield from self._within(self._unpacked(path, name), name, _DEEPEST - 2)
        elif times := times_file(path, alone=True):
            yield times, str(Path(name).with_name(times.name))
        else:
            yield path, name

    def _within(self, folder: Path, name: str, depth: int) -> Iterator[tuple[Path, str]]:
        if found := sorted_folder(folder):
            yield found[0], name
            return
        mapping = self.reading.map and Path(self.reading.map).resolve()
        visible = (p for p in folder.iterdir() if not p.name.startswith((".", "_", "~$")))
        entries = sorted(p for p in visible if p.resolve() != mapping)
        files, folders = [p for p in entries if p.is_file()], [p for p in entries if p.is_dir()]
        chosen = _tables(self._without_side_files(files, folders))
        # A recording keeps its spikes in a folder, beside logs and arrays of other things.
        if any(map(sorted_folder, (folder / "spikes").glob("*/*/"))):
            chosen = [folder / "spikes"]
        elif chosen and chosen[0].suffix == ".npy" and any(folder.glob("*/**/spikes.times*.npy")):
            chosen = []
        if (folder / "_delta_log").is_dir():
            self.notes.append(f"{name}: _delta_log is not read, so removed files count (VACUUM it)")
        # Two sortings may be of one recording, so they are merged only if each is named.
        sorting = next(filter(is_sorting, folders), None) if not chosen else None
        if sorting and not (len(entries) == 1 and name.lower().endswith(".zip")):
            folders = []
        if not chosen and depth < _DEEPEST:
            folders = [p for p in folders if p.name != "metadata"] or folders
            chosen = [p for p in folders if sorting or _holds_tables(p)]
        if not (chosen or sorting) and files:
            usual = Counter(path.suffix for path in files).most_common(1)[0][0]
            alike = [path for path in files if path.suffix == usual]
            chosen = alike if any(map(self._time_column, alike[:_TRIED])) else []
        if not chosen:
            inner = f"; {Path(name, sorting.name)} is one" if sorting else ""
            raise InputError(
                f"{name} is not a recording: the folder holds no tables and no sorted spikes. "
                f"Name a file, a folder of tables, or a spike sorter's folder{inner}."
            )
        if left := sorted({*entries} - {*chosen}):
            more = f" and {len(left) - 1} more" * (len(left) > 1)
            self.notes.append(f"{name}: {left[0].name!r}{more} left out, as no table of events")
        for path in chosen:
            yield from self.inputs(path, str(Path(name, path.name)), depth + 1)

    def _without_side_files(self, files: list[Path], folders: list[Path]) -> list[Path]:
        """The files, less those that are named as a side file is and lack the others' times."""
        main = [path for path in files if not _SIDE_FILE.search(path.name.partition(".")[0])]
        if len(main) == len(files) or {*_tables(files)} <= {*main}:
            return files
        below = (path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file())
        others = (_tables(main) or _tables(list(below)))[:_TRIED]
        time = next(filter(None, map(self._time_column, others)), None)
        sides = {*files} - {*main}
        return [p for p in files if p not in sides or not time or self._time_column(p) == time]

    def _time_column(self, path: Path) -> str | None:
        """Its name in a file, if that is a table of events."""
        origin = Origin(str(path), path, self.reading, among_others=True)
        name_after_files([origin])
        with suppress(InputError):
            layout = next((rows.layout for rows in read_file(origin) if rows.layout), None)
            return plain(layout.name(layout.time[-1])) if layout else None
        return None

    def _unpacked(self, path: Path, name: str) -> Path:
        folder = self.temporary_folder()
        try:
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
                if size > shutil.disk_usage(folder).free / 2:
                    raise InputError(
                        f"{name} unpacks to {size:,} bytes, more than half the room in "
                        f"{folder.parent}. Set TMPDIR to a larger folder."
                    )
                archive.extractall(folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(
                f"{name}: the zip archive is truncated or damaged ({error}). Copy it again."
            ) from None
        return folder


def _tables(files: list[Path]) -> list[Path]:
    if klusters := [path for path in files if times_file(path)]:
        return klusters
    files = [path for path in files if path.stem.upper() not in ("README", "LICENSE")]
    kinds = ([path for path in files if _suffix(path) in suffixes] for suffixes in _SUFFIXES)
    return next(filter(None, kinds), [])


def _holds_tables(folder: Path) -> bool:
    """Hive gives the files in its name=value folders no ending."""
    files = [path for path in folder.rglob("[!._]*") if path.is_file()]
    return bool(_tables(files)) or any("=" in path.parent.name for path in files)


def _suffix(path: Path) -> str:
    """The ending that says what a file holds. A packed file's name need not say."""
    suffix, inner = path.suffix.lower(), Path(path.stem).suffix.lower()
    is_telling = inner == ".tar" or any(inner in suffixes for suffixes in _SUFFIXES)
    return inner if suffix in PACKED_SUFFIXES and is_telling else suffix


def _members(path: Path) -> int:
    """The files in a .zip. Workbooks and NumPy's archives are zips too, by other endings."""
    if path.suffix.lower() != ".zip" or not path.is_file() or not zipfile.is_zipfile(path):
        return 0
    names = zip_names(path) or []
    if "xl/workbook.xml" in names:
        return 0
    return sum(not name.endswith("/") and "__MACOSX" not in name for name in names)
