"""What `--text` costs. Run as a module, it measures one stream in a process of its own."""

import csv
import re
import subprocess
import sys
import threading
import time
from functools import partial
from itertools import product
from pathlib import Path

import streamhoi
from benchmarks import post_feeds
from benchmarks.harness import CLOCK, header, row, side_by_side, spread
from benchmarks.trials import Plan, met
from streamhoi.pipeline.feed import build_feed
from streamhoi.sources import Reading, read_events

ROUNDS, DAYS = 5, 10
READING = {"symbol": "account", "text": "text"}
DETECTING = {"within": "90s", "window": "1d"}


def _split(path: Path) -> None:
    with path.open(newline="", encoding="utf-8") as file:
        for cells in csv.reader(file):
            cells[2].split()


def _find_words(path: Path) -> None:
    with path.open(newline="", encoding="utf-8") as file:
        for cells in csv.reader(file):
            re.findall(r"\w+", cells[2].lower())


def beside_bare_loops(folder: Path) -> None:
    CLOCK.name = "cpu"
    posts = post_feeds.trolls()
    path = posts.write(folder / "trolls.csv")
    works = {
        "`--text`": partial(read_events, path, Reading(**READING)),
        "csv and `str.split`": partial(_split, path),
        "csv and `re.findall`": partial(_find_words, path),
    }
    times = side_by_side(works, ROUNDS)
    ours = times.pop("`--text`")
    header("troll-texts, by CPU time", "µs a post", "rate of `--text` over its", "target", "")
    row("`--text`", f"{1e6 * min(ours) / len(posts.rows):.1f}", "", "", "")
    for name, bare in times.items():
        ratios = sorted(theirs / own for theirs, own in zip(bare, ours, strict=True))
        each = f"{1e6 * min(bare) / len(posts.rows):.1f}"
        row(name, each, spread(ratios, ".2f"), 0.5, met(ratios[ROUNDS // 2] >= 0.5))


def _read(spec: str) -> None:
    feed = build_feed((spec,), {}, threading.Event(), **READING)
    with feed.open(settings=streamhoi.Detector(**DETECTING).settings) as source:
        assert sum(map(len, source.batches()))


def _detect(spec: str) -> None:
    for _ in streamhoi.watch(spec, **READING, **DETECTING):
        pass


_STREAMS = {"reader": _read, "detector": _detect}


def _measure(stream: str, piped: bool, path: Path, warm_up: Path) -> list[float]:
    """CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", __name__, stream, warm_up, "-" if piped else path]
    output = subprocess.check_output(command, input=path.read_bytes() if piped else b"")
    return list(map(float, output.split()))


def growth(plan: Plan, folder: Path) -> None:
    warm_up, *paths = (
        post_feeds.long_feed(days, plan.seeds[0]).write(folder / f"{days}.csv")
        for days in (1, DAYS, 10 * DAYS)
    )
    header("ten times the posts, window 1 d", "CPU seconds", "peak MB", "target", "")
    for stream, piped in product(plan.chosen(_STREAMS), (True, False)):
        (short, small), (long, large) = (_measure(stream, piped, path, warm_up) for path in paths)
        row(
            f"{stream}, from a {'pipe' if piped else 'file'}",
            f"{short:.2f} to {long:.2f} (×{long / short:.1f})",
            f"{small:.0f} to {large:.0f} (×{large / small:.2f})",
            "×13, ×1.15",
            met(long <= 13 * short and large <= 1.15 * small),
        )


def _main(stream: str, warm_up: str, spec: str) -> None:
    # Loading the kernels would otherwise flatter the ratio of times.
    _STREAMS[stream](warm_up)
    began = time.process_time()
    _STREAMS[stream](spec)
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    print(time.process_time() - began, int(peak) / 1024)


if __name__ == "__main__":
    _main(*sys.argv[1:])
