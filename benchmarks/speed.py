"""Speed and memory, side by side in one run: python -m benchmarks.speed [PART ...]"""

import argparse
import cProfile
import pstats
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np

from benchmarks import cases, peers
from benchmarks.harness import (
    DT,
    EVERY,
    WINDOW,
    header,
    reference_windows,
    reference_workload,
    row,
    seconds_and_peak,
    seconds_of,
    side_by_side,
    spread,
    yardstick,
)
from streamhoi import Change, Decay, Detector, KeyedDetector, Rolling

ROUNDS, WINDOWS, BATCH = 5, 4, 100_000
COMMAND = [sys.executable, "-m", "streamhoi"]


def feed(
    columns: tuple[np.ndarray, ...], window: Rolling | Decay | None = None, **options: object
) -> Detector:
    """Run the columns through a detector with the reference workload's settings."""
    kind = Detector if len(columns) == 2 else KeyedDetector
    detector = kind(**{"dt": DT, "every": EVERY} | options, window=window or Rolling(WINDOW))
    batch = BATCH * (1 if kind is Detector else 12)
    for start in range(0, len(columns[0]), batch):
        detector.update_many(*(column[start : start + batch] for column in columns))
    return detector


def one_at_a_time(times: list[float], symbols: list[int]) -> None:
    update = Detector(DT, Rolling(WINDOW), every=EVERY).update
    for moment, symbol in zip(times, symbols, strict=True):
        update(moment, symbol)


def throughput() -> None:
    times, symbols = events = reference_workload(WINDOWS)
    listed = times.tolist(), symbols.tolist()
    names = np.char.add("u", symbols.astype(str))
    # Ten pairs that stand throughout: a fifth of one member's events are joined by the other's.
    leads = np.flatnonzero(np.isin(symbols, range(0, 20, 2)))[::5]
    paired = np.append(times, times[leads] + DT / 10), np.append(symbols, symbols[leads] + 1)
    paired = tuple(column[paired[0].argsort()] for column in paired)
    works: dict[str, Callable[[], object]] = {
        "the yardstick": partial(yardstick, *listed),
        "`update_many`, rolling": partial(feed, events),
        "decaying": partial(feed, events, Decay(WINDOW)),
        '`method="paper"`': partial(feed, events, method="paper"),
        "with ten pairs standing": partial(feed, paired),
        "symbols as strings": partial(feed, (times, names)),
        "`update`, one event at a time": partial(one_at_a_time, *listed),
        "100,000 symbols": partial(feed, reference_workload(WINDOWS, sources=100_000)),
        "orders 2 to 6": partial(feed, events, orders=range(2, 7)),
    }
    taken = side_by_side(works, ROUNDS)
    header("reference workload", "million events a second", "times the yardstick")
    for name, seconds in taken.items():
        ratios = np.divide(taken["the yardstick"], seconds)
        row(name, spread(len(times) / 1e6 / np.array(seconds), ".2f"), spread(ratios))

    # A step's events are counted, and as many evicted, at its scoring time: both are included.
    detector, rescorings = feed(tuple(column[times < WINDOW] for column in events)), []
    for end in range(WINDOW + EVERY, 2 * WINDOW, EVERY):
        step = (times >= end - EVERY) & (times < end)
        detector.update_many(times[step], symbols[step])
        rescorings.append(seconds_of(partial(detector.advance, end)) * 1000)
    yard = statistics.median(taken["the yardstick"]) / len(times) * 10_000 * 1000
    print(f"\nOne rescoring: {spread(rescorings)} ms. The yardstick's 10,000: {yard:.1f} ms.")


#: The functions that do each stage's work. None of them calls another.
STAGES = {
    "checking, rounding and ordering events": ("read_events", "admit", "release"),
    "finding each symbol's letter": ("spell",),
    "the gap rule, and keeping the sequence": ("extend",),
    "reading tuples off, counting and evicting them": ("_count",),
    "screening tuples, and the paper's α₀": ("candidates",),
    "scoring those that pass": ("assess",),
}


def profile() -> None:
    events, shares = reference_workload(WINDOWS), []
    for method in ("adaptive", "paper"):
        feed(events, method=method)
        with cProfile.Profile() as profiler:
            total = seconds_of(partial(feed, events, method=method))
        seconds = Counter[str]()
        for (file, _, name), (*_, inclusive, _) in pstats.Stats(profiler).stats.items():
            seconds[name] += inclusive * ("streamhoi" in file)
        stages = [sum(seconds[name] for name in names) / total for names in STAGES.values()]
        shares.append([f"{share:.0%}" for share in (*stages, 1 - sum(stages))])
    header("share of the time", "adaptive", "paper's method")
    for cells in zip([*STAGES, "the rest"], *shares, strict=True):
        row(*cells)


def recordings() -> None:
    header("recording", "Δt, window", "events", "most edges", "million events a second")
    for name in ("kilosort4", "mc-maze", "trades", "link-shares"):
        events, setting = cases.recorded(name), cases.RECORDED[name]

        def watch(events: cases.Feed = events, setting: cases.Recorded = setting) -> list[Change]:
            return events.watch(Detector(setting.dt, Rolling(setting.window)))

        turns = [1 if change.type == "appeared" else -1 for change in watch()]
        most = max(accumulate(turns), default=0)
        rates = len(events.times) / 1e6 / np.array(side_by_side({"": watch}, ROUNDS)[""])
        settings = f"{setting.dt}, {setting.window}"
        row(name, settings, f"{len(events.times):,}", most, spread(rates, ".2f"))


def cores() -> None:
    times, symbols = reference_workload(WINDOWS)
    keyed = np.concatenate([times + key * 1e-5 for key in range(4)]), np.tile(symbols, 4)
    order = keyed[0].argsort()
    columns = (*(column[order] for column in keyed), order // len(times))
    taken = side_by_side({str(n): partial(feed, columns, workers=n) for n in (1, 2)}, ROUNDS)
    gains = np.divide(taken["1"], taken["2"])
    print(f"\nFour keys on two cores: {spread(gains, '.2f')} times one core.")


def against_peers() -> None:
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


def memory() -> None:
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


def start_up() -> None:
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
    taken = side_by_side({name: partial(run, command) for name, command in works.items()}, ROUNDS)
    header("start-up", "seconds", "times the imports")
    for name, seconds in taken.items():
        row(name, spread(seconds, ".2f"), spread(np.divide(seconds, next(iter(taken.values())))))


PARTS = {
    part.__name__: part
    for part in (throughput, profile, recordings, cores, against_peers, memory, start_up)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    warnings.simplefilter("ignore")
    for part in parser.parse_args().parts or PARTS:
        PARTS[part]()
