"""An ALF folder, as the International Brain Laboratory shares them."""

import re
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.spikes.arrays import read_pair
from streamhoi.sources.spikes.phy import TIMES, labelled_units


def is_alf_folder(folder: Path) -> bool:
    """Whether the folder holds ALF's spikes, and not Kilosort's own."""
    has_spikes = _find(folder, "spikes.times") or _find(folder, "spikes.clusters")
    return bool(has_spikes) and not (folder / TIMES).exists()


def alf_files(folder: Path) -> list[Path]:
    """The files of spike times and of their units."""
    found = {name: _find(folder, name) for name in ("spikes.times", "spikes.clusters")}
    for name, paths in found.items():
        if len(paths) != 1:
            raise InputError(
                f"{folder} is not a whole ALF folder: it has {len(paths) or 'no'} {name}.npy. "
                "Name the folder of one probe, with one version of each file."
            )
    return [paths[0] for paths in found.values()]


def read_alf(origin: Origin) -> Iterator[Batch | BadRecord]:
    """The spikes, with the numbers of their clusters as symbols."""
    paths = alf_files(origin.path)
    for path in paths:
        if path.parent != origin.path:
            origin.assume(f"{path.name} is that of the latest revision, {path.parent.name}")
    wanted = labelled_units(_labels, origin)
    return read_pair(paths, origin, None, origin.reading.time_unit or "s", wanted)


def _find(folder: Path, name: str, endings: str = "npy") -> list[Path]:
    """A dataset's latest revision. Its name may have a namespace before it, and an id after."""
    pattern = re.compile(rf"(?:_[a-z]+_)?{re.escape(name)}(?:\.[0-9a-f-]{{36}})?\.(?:{endings})")
    places = [*sorted(folder.glob("#*#"), key=lambda path: path.name[:-1], reverse=True), folder]
    found = ([p for p in place.glob(f"*{name}*") if pattern.fullmatch(p.name)] for place in places)
    return sorted(next(filter(None, found), []))


def _labels(origin: Origin) -> dict[int, str]:
    """A cluster that passes every check of quality has the label 1."""
    from pyarrow import csv, parquet

    for path in _find(origin.path, "clusters.metrics", "pqt|csv"):
        try:
            table = (csv.read_csv if path.suffix == ".csv" else parquet.read_table)(
                path
            ).to_pydict()
        except pa.ArrowException as error:
            raise InputError(f"{path} is damaged ({error}). Download it again.") from None
        for column in filter(table.__contains__, ("label", "ks2_label")):
            origin.assume(f"the labels are the {column} column of {path.name}")
            labels = [
                label if isinstance(label, str) else "good" if label == 1 else "mua"
                for label in table[column]
            ]
            return dict(zip(table.get("cluster_id", range(len(labels))), labels, strict=True))
    raise origin.error("--units needs the labels in clusters.metrics, and there are none.")
