"""From what the user names to a source of events."""

import csv
import gzip
import json
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from streamhoi.core.coded import Coded
from streamhoi.core.state import State
from streamhoi.sources.base import Batch, OnBadRecord, Source
from streamhoi.sources.reading import Reading

_PLAIN = Reading()


def open_source(
    specs: Sequence[str | Path], reading: Reading = _PLAIN, on_bad: OnBadRecord | None = None
) -> Source:
    """The events of files, folders or "-"."""
    return _Whole(read_events(specs, reading, on_bad))


def transformed(source: Source, reading: Reading) -> Source:
    """The source as it is: only plain events are read so far."""
    if reading.needs_values or reading.map:
        raise NotImplementedError("prices, crossings and maps")
    return source


def read_events(
    specs: str | Path | Sequence[str | Path],
    reading: Reading = _PLAIN,
    on_bad: OnBadRecord | None = None,
) -> Batch:
    """A whole recording, sorted by time."""
    path = Path(specs if isinstance(specs, str | Path) else specs[0])
    if path.is_dir():
        rate = float(re.findall(r"sample_rate = (.*)", (path / "params.py").read_text())[0])
        ticks = np.rint(np.load(path / "spike_times.npy").ravel() * (1e9 / rate))
        units = np.load(path / "spike_clusters.npy").ravel().astype(np.int64)
        return Batch(ticks.astype(np.int64).view("m8[ns]"), units)
    opener: Any = gzip.open if path.suffix == ".gz" else open
    lines = list(sys.stdin if str(path) == "-" else opener(path, "rt"))
    rows = list(map(json.loads, lines) if lines[0][0] == "{" else csv.DictReader(lines))
    cells = [str(row[reading.time or "time"]).removesuffix("Z") for row in rows]
    try:
        times = np.rint(np.array(cells, float) * 1e9).astype(np.int64).view("m8[ns]")
    except ValueError:
        times = np.array(cells, "M8[ns]")
    order = np.argsort(times, kind="stable")

    def column(name: str) -> Coded:
        values, codes = np.unique([row[name] for row in rows], return_inverse=True)
        return Coded(codes[order], values.tolist())

    extra = [column(name) if name else None for name in (reading.context, reading.key)]
    return Batch(times[order], column(reading.symbol or "symbol"), extra[0], extra[1])


class _Whole(Source):
    def __init__(self, events: Batch) -> None:
        self._events, self._done = events, 0

    def batches(self) -> Iterator[Batch]:
        all_ = self._events
        while self._done < len(all_):
            rows = slice(self._done, self._done + 20_000)
            self._done = min(rows.stop, len(all_))
            extra = [None if c is None else c[rows] for c in (all_.contexts, all_.keys)]
            yield Batch(all_.times[rows], all_.symbols[rows], extra[0], extra[1])

    def position(self) -> State:
        return {"events": self._done}

    def seek(self, position: State) -> None:
        self._done = position["events"]
