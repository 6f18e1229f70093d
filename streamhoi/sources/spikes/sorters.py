"""Which sorter's folder a folder is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.spikes import alf, arrays, phy, spikeinterface


@dataclass(frozen=True, slots=True)
class Sorter:
    """One way to lay out a folder of sorted spikes."""

    #: As messages call it.
    kind: str
    recognizes: Callable[[Path], object]
    #: The files that hold the spikes.
    files: Callable[[Path], list[Path]]
    read: Callable[[Origin], Iterator[Batch | BadRecord]]
    counts_samples: bool = True


#: ALF comes first, since Phy exports it with a params.py.
_SORTERS = [
    Sorter("an ALF folder", alf.is_alf_folder, alf.alf_files, alf.read_alf, counts_samples=False),
    Sorter("a Kilosort folder", phy.is_phy_folder, phy.phy_files, phy.read_phy),
    Sorter(
        "a SpikeInterface folder",
        spikeinterface.is_sorting_folder,
        spikeinterface.sorting_files,
        spikeinterface.read_sorting,
    ),
    Sorter("a folder of arrays", arrays.array_files, arrays.array_files, arrays.read_array_folder),
]
#: Where SpikeInterface keeps the spikes of an analyzer, and of a sorter that it ran.
_INSIDE = ("", "sorting", "sorter_output", "sorter_output/sorting")


def is_sorting(folder: Path) -> bool:
    """Whether it is a sorter's folder, and not one electrode's among those of a recording."""
    found = sorted_folder(folder)
    return found is not None and found[1] is not _SORTERS[-1]


def sorted_folder(folder: Path) -> tuple[Path, Sorter] | None:
    """The folder that holds the spikes, and its kind, if this is a sorter's folder."""
    is_wrapped = any(folder.glob("spikeinterface_*.json"))
    places = [folder / inner for inner in (_INSIDE if is_wrapped else _INSIDE[:1])]
    return next(((p, sorter) for p in places for sorter in _SORTERS if sorter.recognizes(p)), None)
