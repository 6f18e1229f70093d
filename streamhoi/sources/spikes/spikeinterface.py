"""A sorting as SpikeInterface saves it: a folder, or one .npz file."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.spool import PIECE
from streamhoi.sources.parsing.segments import Piece, end_to_end
from streamhoi.sources.spikes.phy import labelled_units
from streamhoi.sources.spikes.trains import named, spikes
from streamhoi.sources.tables.npy import load_arrays

_SPIKES, _INFO, _ARCHIVE = "spikes.npy", "numpysorting_info.json", "sorting_cached.npz"
_LABELS = ("quality", "KSLabel", "label", "bombcell_label")
_DAMAGE = (KeyError, IndexError, TypeError, ValueError, EOFError)


def is_sorting_folder(folder: Path) -> bool:
    """Whether SpikeInterface saved a sorting here."""
    return (folder / _INFO).exists() or (folder / _ARCHIVE).exists()


def is_sorting_archive(arrays: Mapping[str, Any]) -> bool:
    """Whether the arrays of an .npz file are a sorting's."""
    return {"unit_ids", "sampling_frequency", "spike_indexes_seg0"} <= arrays.keys()


def sorting_files(folder: Path) -> list[Path]:
    """The files that hold the spikes."""
    if not (folder / _INFO).exists():
        return [folder / _ARCHIVE]
    if not (folder / _SPIKES).exists():
        raise InputError(f"{folder} is not a whole sorting: it has no {_SPIKES}. Save it again.")
    return [folder / _SPIKES, folder / _INFO]


def read_sorting(origin: Origin) -> Iterator[Batch | BadRecord]:
    """The spikes, with the ids of their units as symbols."""
    path = sorting_files(origin.path)[0] if origin.path.is_dir() else origin.path
    try:
        ids, rate, pieces = (_from_folder if path.name == _SPIKES else _from_archive)(path)
        wanted = labelled_units(_labels, origin, ids) or range(len(ids))
        rate = rate if origin.reading.sample_rate is None else origin.reading.sample_rate
        for samples, units in end_to_end(pieces, rate, origin.assume):
            if len(units) and not 0 <= units.min() <= units.max() < len(ids):
                raise IndexError("a spike is of no known unit")
            kept = np.isin(units, wanted)
            yield from spikes(samples[kept], named(units[kept], ids), origin, rate)
    except InputError:
        raise
    except _DAMAGE as error:
        raise origin.error(f"the sorting is damaged ({error!r}). Save it again.") from None


def _from_folder(path: Path) -> tuple[list[Any], float, Iterator[Piece]]:
    def pieces() -> Iterator[Piece]:
        for start in range(0, len(np.lib.format.open_memmap(path, "r")), PIECE):
            some = np.array(np.lib.format.open_memmap(path, "r")[start : start + PIECE])
            for segment in np.unique(some["segment_index"]).tolist():
                own = some[some["segment_index"] == segment]
                yield segment, own["sample_index"], own["unit_index"]

    info = json.loads(path.with_name(_INFO).read_bytes())
    return info["unit_ids"], float(info["sampling_frequency"]), pieces()


def _from_archive(path: Path) -> tuple[list[Any], float, Iterator[Piece]]:
    def pieces() -> Iterator[Piece]:
        index = {unit: i for i, unit in enumerate(ids)}
        for segment in range(int(arrays["num_segment"].item())):
            units, which = np.unique(arrays[f"spike_labels_seg{segment}"], return_inverse=True)
            indices = np.array([index[unit] for unit in units.tolist()], np.int64)
            yield segment, arrays[f"spike_indexes_seg{segment}"], indices[which]

    arrays = load_arrays(path)
    ids = arrays["unit_ids"].tolist()
    return ids, float(arrays["sampling_frequency"].item()), pieces()


def _labels(origin: Origin) -> dict[int, str]:
    for path in (origin.path / "properties" / f"{name}.npy" for name in _LABELS):
        if path.exists():
            origin.assume(f"the labels are the property {path.stem}")
            return dict(enumerate(map(str, np.load(path, allow_pickle=False).tolist())))
    raise origin.error("--units needs a property such as quality, and there is none.")
