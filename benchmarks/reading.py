"""How long reading a CSV takes beside pyarrow alone, and how time and memory grow with a file.

Run with `python -m benchmarks.reading`.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from streamhoi.sources import open_source

ROWS = 2_000_000
ROUNDS = 5
EPOCH = 1_700_000_000 * 10**6

SPELLINGS: dict[str, Callable[[np.ndarray], list[str]]] = {
    "seconds": lambda us: [f"{t / 1e6:.6f}" for t in us.tolist()],
    "epoch, s with decimals": lambda us: [f"{t / 1e6:.6f}" for t in (us + EPOCH).tolist()],
    "epoch, ns": lambda us: list(map(str, ((us + EPOCH) * 1000).tolist())),
    "ISO 8601": lambda us: np.datetime_as_string((us + EPOCH).view("M8[us]"), "us", "UTC").tolist(),
}

# Run in a process of its own, so that the peak is this file's. VmHWM is Linux's.
MEASURE = """
import re, sys, time
import streamhoi.sources.inputs
from streamhoi.sources import open_source
start = time.process_time()
with open_source(sys.argv[1]) as source:
    events = sum(map(len, source.batches()))
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(events, time.process_time() - start, peak / 1024)
"""


def write(path: Path, spelling: str, parts: int = 1, shuffled: bool = False) -> None:
    """346 symbols at 3,000 events a second, `ROWS` rows to a part."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time,symbol\n")
        for part in range(parts):
            span = ROWS * 10**6 // 3000
            times = random.integers(0, span * (parts if shuffled else 1), ROWS)
            times = times if shuffled else np.sort(times) + part * span
            symbols = random.integers(0, 346, ROWS).tolist()
            file.writelines(map("{},u{}\n".format, SPELLINGS[spelling](times), symbols))


def read(path: Path) -> None:
    with open_source(path) as source:
        assert sum(map(len, source.batches())) == ROWS


def stream(path: Path) -> None:
    """pyarrow alone on the same job: in flat memory, with each distinct symbol spelled out once."""
    coded = csv.ConvertOptions(column_types={"symbol": pa.dictionary(pa.int32(), pa.string())})
    assert sum(map(len, csv.open_csv(path, convert_options=coded))) == ROWS


def best_times(path: Path) -> np.ndarray:
    """The least wall and CPU seconds of streamhoi and of pyarrow's two readers, taking turns."""
    times = np.empty((ROUNDS, 3, 2))
    for turn in times:
        for spent, reader in zip(turn, (read, stream, csv.read_csv), strict=True):
            start = np.array([time.perf_counter(), time.process_time()])
            reader(path)
            spent[:] = [time.perf_counter(), time.process_time()] - start
    return times.min(axis=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "events.csv"
        print(
            f"{ROWS:,} sorted rows: time by the clock (and in CPU) over pyarrow's; the goal is 1.5"
        )
        for spelling in SPELLINGS:
            write(path, spelling)
            ours, streamed, whole = best_times(path)
            ratios = ["x{:.2f} (x{:.2f})".format(*ours / library) for library in (streamed, whole)]
            print(f"  {spelling:24} {ours[0]:.2f} s   open_csv {ratios[0]}   read_csv {ratios[1]}")

        print("Ten times the rows")
        for shuffled in (False, True):
            figures = []
            for parts in (1, 10):
                write(path, "epoch, ns", parts, shuffled)
                output = subprocess.check_output([sys.executable, "-c", MEASURE, path], text=True)
                events, seconds, peak = map(float, output.split())
                assert events == parts * ROWS
                figures.append((seconds, peak))
            (short, small), (long, large) = figures
            print(
                f"  {'shuffled' if shuffled else 'sorted':24} {short:.2f} s to {long:.2f} s "
                f"(x{long / short:.1f})   peak {small:.0f} MB to {large:.0f} MB"
            )


if __name__ == "__main__":
    main()
