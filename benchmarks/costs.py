"""The parts of `benchmarks.speed` that have no target: memory, start-up and the peers of `dt`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import cases, peers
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

COMMAND = [sys.executable, "-m", "streamhoi"]
_FEW_EVENTS = Path(__file__).parents[1] / "tests" / "core" / "motifs" / "expected" / "events.csv"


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
        "10 windows, ten times the sources": (10, 3460, "--window", WINDOW),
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
    works = {
        "importing numba, scipy.special and pyarrow": [
            sys.executable,
            "-c",
            "import numba, scipy.special, pyarrow.csv",
        ],
        "`streamhoi --help`": [*COMMAND, "--help"],
        "`streamhoi analyze`, 1,930 events": [*COMMAND, "analyze", str(_FEW_EVENTS), "--dt", "0.1"],
    }
    taken = side_by_side(
        {name: partial(run, command) for name, command in works.items()}, bench.few_rounds
    )
    header("start-up", "seconds", "times the imports")
    for name, seconds in taken.items():
        row(name, spread(seconds, ".2f"), spread(np.divide(seconds, next(iter(taken.values())))))


def compiling(bench: Any) -> None:
    """How long a start takes with an empty cache of kernels."""
    watch = ["watch", str(_FEW_EVENTS), "--window", "60"]
    header("with an empty cache", "seconds")
    for name, arguments in {
        "`streamhoi watch --within`": [*watch, "--within", "0.1"],
        "`streamhoi watch --dt`": [*watch, "--dt", "0.1"],
        "`streamhoi compile`": ["compile"],
    }.items():
        with tempfile.TemporaryDirectory() as cache:
            empty = os.environ | {"NUMBA_CACHE_DIR": cache}
            began = time.perf_counter()
            subprocess.run([*COMMAND, *arguments], env=empty, check=True, capture_output=True)
            row(name, f"{time.perf_counter() - began:.0f}")
