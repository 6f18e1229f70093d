"""The parts of `benchmarks.speed` that have no target: where time and memory go."""

import cProfile
import pstats
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import cases, peers, workloads
from benchmarks.harness import (
    DT,
    EVERY,
    WINDOW,
    header,
    reference_windows,
    row,
    seconds_and_peak,
    side_by_side,
    spread,
)
from benchmarks.players import Workload
from streamhoi import Detector, Rolling
from streamhoi.core.base.arrays import TIME
from streamhoi.core.counting.windows import Window
from streamhoi.core.events.columns import events_from_columns
from streamhoi.core.events.labels import Names
from streamhoi.core.events.ordering import in_order

COMMAND = [sys.executable, "-m", "streamhoi"]
#: The functions that do each stage's work. None of them calls another.
STAGES = {
    "checking, rounding and ordering events": (
        "columns.py:events_from_columns",
        "intake.py:admit",
        "intake.py:release",
    ),
    "numbering sources, and the gap rule": ("alphabet.py:spell", "symbolizer.py:extend"),
    "counting and evicting tuples": ("ledger.py:count",),
    "screening tuples, and tallying their surroundings": ("adaptive.py:_update_watchlist",),
    "testing and scoring those that pass": (
        "adaptive.py:_evidence",
        "bjs.py:reach",
        "bjs.py:scores",
    ),
}


def _watch(events: Workload, options: dict[str, Any]) -> None:
    detector = Detector(**options)
    for start in range(0, len(events), events.batch):
        detector.update_many(**events.where(slice(start, start + events.batch)).columns)
    detector.flush()


def _counting_alone(events: Workload, options: dict[str, Any]) -> Callable[[], None]:
    """The work of keeping a window's counts up to date, with the events already in order."""
    settings, columns = Detector(**options).settings, {"contexts": None} | dict(events.columns)
    times, symbols, contexts = (columns[name] for name in ("times", "symbols", "contexts"))
    unordered = events_from_columns(
        Names(99), settings.unit, times, symbols=symbols, contexts=contexts
    )
    ordered = in_order(unordered[0], settings.seed)
    looks, starts = np.unique(ordered[TIME] // settings.every + 1, return_index=True)
    steps = list(
        zip((looks * settings.every).tolist(), np.split(ordered, starts[1:], axis=1), strict=True)
    )

    def count() -> None:
        window = Window.of(settings)
        for moment, step in steps:
            window.move(moment)
            window.add(step, contexts is not None)
            window.trim()

    return count


def profile(bench: Any) -> None:
    """The share of `dt`'s time in each stage, and the rate that counting alone allows."""
    feeds = {
        "ten pairs": (workloads.ten_pairs(2), {"dt": DT, "window": Rolling(WINDOW), "every": EVERY})
    }
    for name in workloads.RECORDINGS:
        given = cases.RECORDED[name]
        options = {"dt": given.dt, "window": Rolling(given.window)}
        feeds[name] = workloads.of_feed(cases.recorded(name)), options
    columns = []
    for events, options in feeds.values():
        works = {"all": partial(_watch, events, options), "count": _counting_alone(events, options)}
        taken = side_by_side(works, bench.few_rounds)
        with cProfile.Profile() as profiler:
            works["all"]()
        spent = Counter[str]()
        for (file, _, function), (*_, inclusive, _) in pstats.Stats(profiler).stats.items():
            spent[f"{Path(file).name}:{function}"] += inclusive
        whole = spent["costs.py:_watch"]
        shares = [sum(spent[name] for name in names) / whole for names in STAGES.values()]
        limit = len(events) / 1e6 / statistics.median(taken["count"])
        reached = statistics.median(np.divide(taken["count"], taken["all"]))
        cells = [f"{share:.0%}" for share in (*shares, 1 - sum(shares))]
        columns.append([*cells, f"{limit:.1f}", f"{reached:.0%}"])
    header("`dt`", *feeds)
    last = [
        "the rest",
        "counting alone, million events a second",
        "the detector's share of that rate",
    ]
    for cells in zip([*STAGES, *last], *columns, strict=True):
        row(*cells)


def pairs_and_triples(bench: Any) -> None:
    """`analyze` with `dt`, against hypergraphx and Elephant."""
    header("case", "tool", "found of 10, false", "seconds", "times slower")
    for name, surge in (("steady", False), ("shared speed-up", True)):
        case = cases.peers_case(0, surge=surge)
        ours = statistics.median(side_by_side({"": partial(peers.ours, case)}, 11)[""])
        row(name, "streamhoi", peers.verdict(case, peers.ours(case)), f"{ours:.3f}", "")
        for tool, find in (
            ("hypergraphx `get_svc`", peers.hypergraphx_svc),
            ("Elephant `spade`", peers.elephant_spade),
        ):
            find(cases.simulated(200, [cases.Sources(4, 1)], [cases.Group((0, 1, 2))], 0))
            began = time.perf_counter()
            found = find(case)
            seconds = time.perf_counter() - began
            row(name, tool, peers.verdict(case, found), f"{seconds:.1f}", f"{seconds / ours:.0f}")


def write_workload(path: Path, windows: int, sources: int = 346) -> str:
    import pyarrow as pa
    from pyarrow import csv

    schema = pa.schema({"time": pa.float64(), "symbol": pa.int64()})
    with csv.CSVWriter(path, schema) as writer:
        for times, symbols in reference_windows(windows, sources=sources):
            writer.write(pa.table([times.round(6), symbols], schema=schema))
    return str(path)


def memory(bench: Any) -> None:
    """The peak memory of `streamhoi watch`, as a stream grows longer."""
    header("`streamhoi watch` on a CSV", "seconds", "peak MB")
    runs = {
        "3 windows": (3, 346, "--window", WINDOW),
        "10 windows": (10, 346, "--window", WINDOW),
        "30 windows": (30, 346, "--window", WINDOW),
        "100 windows": (100, 346, "--window", WINDOW),
        "30 half-lives": (30, 346, "--half-life", WINDOW),
        "10 windows, ten times the symbols": (10, 3460, "--window", WINDOW),
        "the events of 30 windows, ten times the window": (30, 346, "--window", 10 * WINDOW),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (windows, sources, flag, length) in runs.items():
            path = Path(folder, f"{windows}-{sources}.csv")
            source = str(path) if path.exists() else write_workload(path, windows, sources)
            flags = ["--dt", str(DT), flag, str(length), "--every", str(EVERY)]
            seconds, peak = seconds_and_peak(*COMMAND, "watch", source, *flags)
            row(name, f"{seconds:.1f}", f"{peak:.0f}")


def start_up(bench: Any) -> None:
    """How soon the command answers."""
    run = partial(subprocess.run, check=True, capture_output=True)
    small = Path(__file__).parents[1] / "tests" / "core" / "motifs" / "expected" / "events.csv"
    works = {
        "importing numba, scipy.special and pyarrow": [
            sys.executable,
            "-c",
            "import numba, scipy.special, pyarrow.csv",
        ],
        "`streamhoi --help`": [*COMMAND, "--help"],
        "`streamhoi analyze`, 1,930 events": [*COMMAND, "analyze", str(small), "--dt", "0.1"],
    }
    taken = side_by_side(
        {name: partial(run, command) for name, command in works.items()}, bench.few_rounds
    )
    header("start-up", "seconds", "times the imports")
    for name, seconds in taken.items():
        row(name, spread(seconds, ".2f"), spread(np.divide(seconds, next(iter(taken.values())))))
