"""The files of Klusters and NeuroScope: for each shank, samples in .res and units in .clu."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.notes import Notes
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.spool import PIECE
from streamhoi.sources.spikes.phy import chosen_units
from streamhoi.sources.spikes.trains import spikes

_NAME = re.compile(r"(?P<session>.+)\.(?:res|clu)(?P<shank>\.\d+)?")
_RATE = re.compile(rb"<samplingRate>\s*(\d+\.?\d*)\s*<")
_UNSORTED = {0: "noise", 1: "mua"}


def times_file(path: Path, alone: bool = False) -> Path | None:
    """The .res file of the pair that this file belongs to. Named `alone`, it must be whole."""
    if not (match := _NAME.fullmatch(path.name)):
        return None
    pair = klusters_files(path)
    if missing := [each.name for each in pair if not each.exists()]:
        if match["shank"] and alone:
            raise InputError(f"{path} is half of a Klusters pair. Put {missing[0]} beside it.")
        return None
    return pair[0]


def klusters_files(path: Path) -> list[Path]:
    """The two files of a shank, from either."""
    return [
        path.with_name(_NAME.sub(rf"\g<session>.{end}\g<shank>", path.name))
        for end in ("res", "clu")
    ]


def read_klusters(origin: Origin) -> Iterator[Batch | BadRecord]:
    """The spikes of one shank, with the numbers of their clusters as symbols."""
    times, units = klusters_files(origin.path)
    rate = origin.reading.sample_rate
    rate = _sample_rate(origin) if rate is None else rate
    wanted = None
    if origin.reading.units:
        present = {unit for some in _numbers(units, 1) for unit in np.unique(some).tolist()}
        # A shank with no good unit is no reason to refuse the others.
        labels = dict.fromkeys(present | {2}, "good") | _UNSORTED
        wanted = chosen_units(labels, replace(origin, notes=Notes()))
        origin.assume("cluster 0 is noise, 1 is mua, and the others are good")
    # The first line of .clu counts the clusters.
    pieces = _numbers(times, 0), _numbers(units, 1)
    while True:
        samples, clusters = (next(piece, np.empty(0, np.int64)) for piece in pieces)
        if len(samples) != len(clusters):
            raise origin.error(
                f"{units.name} does not hold the number of clusters and then a line for each "
                "spike. Take both files from one sorting."
            )
        if not len(samples):
            return
        if wanted is None and (clusters < len(_UNSORTED)).any():
            origin.assume("clusters 0 and 1, often noise, are units too (--units good drops them)")
        kept = slice(None) if wanted is None else np.isin(clusters, wanted)
        yield from spikes(samples[kept], clusters[kept], origin, rate)


def _numbers(path: Path, skipped: int) -> Iterator[NDArray[np.int64]]:
    with path.open("rb") as file:
        lines = islice(filter(bytes.strip, file), skipped, None)
        while some := list(islice(lines, PIECE)):
            try:
                yield np.array(list(map(int, some)), np.int64)
            except (ValueError, OverflowError) as error:
                raise InputError(
                    f"{path} is not a whole number on each line ({error!s:.100}). Write it again."
                ) from None


def _sample_rate(origin: Origin) -> float:
    path = origin.path.with_name(_NAME.sub(r"\g<session>.xml", origin.path.name))
    if not (path.is_file() and (match := _RATE.search(path.read_bytes()))):
        raise origin.error(f"no {path.name} tells the sample rate. Give --sample-rate, in Hz.")
    return float(match[1])
