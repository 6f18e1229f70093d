"""The folder that Kilosort writes and Phy curates."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import BadRecord, Batch
from streamhoi.sources.base.notes import Notes
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.spikes.arrays import ELECTRODES, array_files, read_pair
from streamhoi.sources.spikes.trains import named, whole
from streamhoi.sources.tables.names import unit_in
from streamhoi.sources.tables.npy import map_array, unit_names

TIMES = "spike_times.npy"
#: Phy writes the first; until it has, Kilosort's templates are the units.
_CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")
_LABELS = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv")
_RATE = re.compile(
    r"^[ \t]*sample_rate[ \t]*=[ \t]*"
    r"(?:[\w.]+\()?(\d[\d_]*\.?\d*(?:[eE][+-]?\d+)?)\)?[ \t;]*(?:#.*)?$",
    re.MULTILINE,
)


def is_phy_folder(folder: Path) -> bool:
    """Whether the folder holds any of a sorter's own files."""
    has_any = any((folder / name).exists() for name in (TIMES, "params.py", *_CLUSTERS))
    return has_any and not any(folder.glob(ELECTRODES))


def phy_files(folder: Path) -> list[Path]:
    """The files of spike times and of their units."""
    clusters = next((name for name in _CLUSTERS if (folder / name).exists()), _CLUSTERS[0])
    for name in (TIMES, clusters):
        if not (folder / name).exists():
            if others := array_files(folder):
                return others
            raise InputError(
                f"{folder} is not a whole Kilosort or Phy folder: it has no {name}. "
                "Name the folder that the sorter wrote."
            )
    return [folder / TIMES, folder / clusters]


def read_phy(origin: Origin) -> Iterator[Batch | BadRecord]:
    """The spikes, with the numbers of their units as symbols."""
    paths, reading = phy_files(origin.path), origin.reading
    unit, rate = reading.time_unit or unit_in(paths[0].stem), reading.sample_rate
    if paths[0].name == TIMES and whole(map_array(paths[0])):
        rate = _sample_rate(origin) if rate is None else rate
    elif unit is None and rate is None:
        raise InputError(
            f"{paths[0]} holds fractions or NaN, where Kilosort counts samples. If they are "
            "seconds, give --time-unit s; if they are samples, --sample-rate."
        )
    return read_pair(paths, origin, rate, unit or "s", labelled_units(_labels, origin))


def labelled_units(
    read: Callable[[Origin], Mapping[int, str]], origin: Origin, names: Sequence[Symbol] = ()
) -> list[int] | None:
    """Note the labels that `read` gives, and give the units that --units asks for, if it asks.

    A unit is known by its number, or else by its place among the `names`.
    """
    quiet, labels, wanted = replace(origin, notes=Notes()), dict[int, str](), None
    if origin.reading.units:
        labels |= read(origin)
        wanted = chosen_units(labels, origin)
    else:
        # The spikes can be read without labels, so missing or damaged ones stop nothing.
        with suppress(InputError, OSError, ValueError, EOFError):
            labels |= read(quiet)
    kept = labels if wanted is None else wanted
    units = [
        u for u in kept if type(u) is int and labels[u].strip() and (not names or u < len(names))
    ]
    numbers = np.array(units, np.int64)
    symbols = unit_names(named(numbers, names) if names else numbers, quiet).tolist()
    origin.labels |= {symbol: labels[u].strip() for symbol, u in zip(symbols, units, strict=True)}
    return wanted


def chosen_units(labels: Mapping[int, str], origin: Origin) -> list[int]:
    """The units whose labels --units asks for."""
    wanted = {label.strip().lower() for label in (origin.reading.units or "").split(",")}
    units = [unit for unit, label in labels.items() if label.strip().lower() in wanted]
    if not units:
        known = ", ".join(map(repr, sorted(set(labels.values()) - {""})[:10])) or "none"
        raise origin.error(
            f"no unit is labelled {origin.reading.units!r}; the labels are {known}. "
            "Give --units one of them, or leave it out."
        )
    origin.assume(
        f"{len(units)} units are labelled {origin.reading.units!r}; the rest are left out"
    )
    return units


def _text(path: Path) -> str:
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    return "\n".join(data.decode(encoding, "replace").splitlines())


def _sample_rate(origin: Origin) -> float:
    """The one line of params.py that matters. The file is a program, and is never run."""
    path = origin.path / "params.py"
    if not path.exists():
        raise origin.error("there is no params.py to tell the sample rate. Give --sample-rate.")
    if not (rates := _RATE.findall(_text(path))):
        raise origin.error("params.py has no line like `sample_rate = 30000`. Give --sample-rate.")
    return float(rates[-1].replace("_", ""))


def _labels(origin: Origin) -> dict[int, str]:
    """Phy's labels, if anyone has given some, or else Kilosort's."""
    for column in ("group", "kslabel"):
        for path in filter(Path.exists, (origin.path / name for name in _LABELS)):
            lines = _text(path).strip().split("\n")
            header, *rows = ([c.strip('" ') for c in re.split("[\t,;]", line)] for line in lines)
            names = [name.lower() for name in header]
            at = names.index(column) if column in names else None
            labels = {int(r[0]): r[at] for r in rows if at and len(r) > at and r[0].isdecimal()}
            if any(labels.values()):
                origin.assume(f"the labels are the {header[at or 0]} column of {path.name}")
                return labels
    raise origin.error("--units needs the labels in cluster_group.tsv, and there are none.")
