"""How long reading takes beside pyarrow alone, and how time and memory grow with a file.

Run with `python -m benchmarks.reading [csv] [json]`.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, json

from streamhoi.sources import Reading, open_source

ROWS = 2_000_000
ROUNDS = 5
EPOCH = 1_700_000_000 * 10**6

SPELLINGS: dict[str, Callable[[np.ndarray], list[str]]] = {
    "seconds": lambda us: [f"{t / 1e6:.6f}" for t in us.tolist()],
    "epoch, s with decimals": lambda us: [f"{t / 1e6:.6f}" for t in (us + EPOCH).tolist()],
    "epoch, ns": lambda us: list(map(str, ((us + EPOCH) * 1000).tolist())),
    "ISO 8601": lambda us: np.datetime_as_string((us + EPOCH).view("M8[us]"), "us", "UTC").tolist(),
}

JSON_BYTES = 40 << 20
_TRADE = '{{"p":{0}.25,"s":"u{1}","t":{2},"v":{0}}}'
_POST = (
    '{{"created_at":"{}","id":{},"text":"{}","user":{{"id":{},"screen_name":"u{}"}},'
    '"entities":{{"hashtags":[],"urls":[{}]}}}}'
)


def trades(row: int, us: int, symbol: int) -> str:
    items = (_TRADE.format(i, (symbol + i) % 346, us // 1000) for i in range(1 + row % 3))
    return f'{{"type":"trade","data":[{",".join(items)}]}}' if row % 1000 else '{"type":"ping"}'


def post(row: int, us: int, user: int) -> str:
    day = time.strftime("%a %b %d %H:%M:%S +0000 %Y", time.gmtime(us // 10**6))
    links = (f'{{"expanded_url":"https://x.example/{row * i % 9973}"}}' for i in range(row % 3))
    return _POST.format(day, row, "some words " * 8, user, user, ",".join(links))


#: For each feed: a line from its number, its microseconds and its symbol; and how it is read.
FEEDS: dict[str, tuple[Callable[[int, int, int], str], dict[str, str]]] = {
    "flat, epoch with decimals": (
        lambda _, us, s: f'{{"time":{us / 1e6:.6f},"symbol":"u{s}"}}',
        {},
    ),
    "flat, ISO 8601": (
        lambda _, us, s: f'{{"time":"{np.datetime64(us, "us")}Z","symbol":"u{s}"}}',
        {},
    ),
    "nested, with --where": (
        lambda row, us, s: f'{{"e":"{"tq"[row % 2]}","data":{_TRADE.format(row % 99, s, us)}}}',
        {"time": "data.t", "symbol": "data.s", "where": "e=t"},
    ),
    "arrays of trades, and pings": (trades, {"time": "data.t", "symbol": "data.s"}),
    "posts with lists of links": (
        post,
        {"symbol": "user.screen_name", "context": "entities.urls.expanded_url"},
    ),
}

# Run in a process of its own, so that the peak is this file's. VmHWM is Linux's.
MEASURE = """
import re, sys, time
import streamhoi.sources.inputs
from streamhoi.sources import Reading, open_source
reading = Reading(**dict(flag.split("=", 1) for flag in sys.argv[2:]))
start = time.process_time()
with open_source(sys.argv[1], reading) as source:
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


def write_feed(path: Path, feed: str) -> int:
    """About `JSON_BYTES` of messages, in order of time. Gives their number."""
    line = FEEDS[feed][0]
    count = 3 * JSON_BYTES // sum(len(line(row, EPOCH, 100)) + 1 for row in (1, 2, 3))
    random = np.random.default_rng(0)
    times = np.sort(random.integers(0, count * 10**6 // 3000, count)) + EPOCH
    lines = map(line, range(count), times.tolist(), random.integers(0, 346, count).tolist())
    path.write_text("\n".join([*lines, ""]))
    return count


def read(path: Path, **flags: str) -> None:
    with open_source(path, Reading(**flags)) as source:
        assert sum(map(len, source.batches()))


def stream(path: Path) -> None:
    """pyarrow alone on the same job: in flat memory, with each distinct symbol spelled out once."""
    coded = csv.ConvertOptions(column_types={"symbol": pa.dictionary(pa.int32(), pa.string())})
    assert sum(map(len, csv.open_csv(path, convert_options=coded))) == ROWS


def best_times(path: Path, *readers: Callable[[Path], object]) -> np.ndarray:
    """The least wall and CPU seconds of each reader, taking turns."""
    times = np.empty((ROUNDS, len(readers), 2))
    for turn in times:
        for spent, reader in zip(turn, readers, strict=True):
            start = np.array([time.perf_counter(), time.process_time()])
            reader(path)
            spent[:] = [time.perf_counter(), time.process_time()] - start
    return times.min(axis=0)


def measure(path: Path, **flags: str) -> list[float]:
    """The events, the CPU seconds and the peak megabytes of reading a file."""
    command = [sys.executable, "-c", MEASURE, path, *map("=".join, flags.items())]
    return list(map(float, subprocess.check_output(command, text=True).split()))


def print_growth(name: str, small: list[float], large: list[float]) -> None:
    assert large[0] == 10 * small[0]
    print(
        f"  {name:28} {small[1]:.2f} s to {large[1]:.2f} s (x{large[1] / small[1]:.1f})   "
        f"peak {small[2]:.0f} MB to {large[2]:.0f} MB"
    )


def csv_files(path: Path) -> None:
    print(f"{ROWS:,} sorted rows: time by the clock (and in CPU) over pyarrow's; the goal is 1.5")
    for spelling in SPELLINGS:
        write(path, spelling)
        ours, streamed, whole = best_times(path, read, stream, csv.read_csv)
        ratios = ["x{:.2f} (x{:.2f})".format(*ours / library) for library in (streamed, whole)]
        print(f"  {spelling:28} {ours[0]:.2f} s   open_csv {ratios[0]}   read_csv {ratios[1]}")
    print("Ten times the rows")
    for shuffled in (False, True):
        figures = []
        for parts in (1, 10):
            write(path, "epoch, ns", parts, shuffled)
            figures.append(measure(path))
        print_growth("shuffled" if shuffled else "sorted", *figures)


def json_lines(path: Path) -> None:
    print("JSON Lines: rate by the clock (and in CPU) over read_json's; the goal is 0.5 or more")
    for feed, (_, flags) in FEEDS.items():
        count = write_feed(path, feed)
        ours, theirs = best_times(path, partial(read, **flags), json.read_json)
        ratios = "x{:.2f} (x{:.2f})".format(*theirs / ours)
        print(f"  {feed:28} {count / ours[0]:9,.0f} lines a second   {ratios}")
    print("Ten times the lines")
    small = measure(path, **flags)
    path.write_bytes(path.read_bytes() * 10)
    print_growth(feed, small, measure(path, **flags))


def main() -> None:
    parts = {"csv": csv_files, "json": json_lines}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder) / "events")


if __name__ == "__main__":
    main()
