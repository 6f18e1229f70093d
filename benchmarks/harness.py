"""What the benchmarks share: the reference workload, the yardstick, and timing side by side."""

import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

import numpy as np

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "data"

#: The reference workload. This spread of rates leaves about 690,000 distinct triples live.
SOURCES, RATE, SPREAD, DT, WINDOW, EVERY = 346, 3000, 0.8, 0.0015, 300, 10

#: What works are timed by: "wall", or "cpu" where the machine has other work.
CLOCK = SimpleNamespace(name="wall")

#: Prints the peak memory of a command. A child's peak starts at its parent's, so this one is small.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def reference_windows(
    count: int, *, sources: int = SOURCES, seed: int = 0
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The reference workload's times and symbols, a window at a time."""
    random = np.random.default_rng(seed)
    rates = random.lognormal(0, SPREAD, sources)
    for window in range(count):
        times = np.sort(random.uniform(window * WINDOW, (window + 1) * WINDOW, RATE * WINDOW))
        yield times, random.choice(sources, len(times), p=rates / rates.sum())


def reference_workload(windows: int, *, sources: int = SOURCES) -> tuple[np.ndarray, np.ndarray]:
    """The reference workload's times and symbols, whole."""
    times, symbols = zip(*reference_windows(windows, sources=sources), strict=True)
    return np.concatenate(times), np.concatenate(symbols)


def yardstick(times: Sequence[float], symbols: Sequence[int]) -> tuple[Counter, Counter]:
    """Plain Python that only applies the gap rule, and counts pairs and triples."""
    pairs, triples = Counter(), Counter()
    first = second = None
    previous = -DT
    for moment, symbol in zip(times, symbols, strict=True):
        if moment - previous >= DT:
            first = second = None
        if second is not None:
            pairs[(second, symbol) if second < symbol else (symbol, second)] += 1
            if first is not None:
                triples[tuple(sorted((first, second, symbol)))] += 1
        first, second, previous = second, symbol, moment
    return pairs, triples


def seconds_of(work: Callable[[], object]) -> float:
    """The time of one call, by the `CLOCK`."""
    now = time.process_time if CLOCK.name == "cpu" else time.perf_counter
    began = now()
    work()
    return now() - began


def seconds_and_peak(*command: str) -> tuple[float, float]:
    """A command's seconds and peak megabytes."""
    began = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", _PEAK, *command])
    return time.perf_counter() - began, int(peak) / 1024


def side_by_side(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, list[float]]:
    """Each work's times, taken in turns so that all meet the same machine, after a warm-up."""
    times = [{name: seconds_of(work) for name, work in works.items()} for _ in range(rounds + 1)]
    return {name: [taken[name] for taken in times[1:]] for name in works}


def spread(values: Iterable[float], form: str = ".1f") -> str:
    """The median, with the least and the greatest."""
    ordered = sorted(values)
    return f"{statistics.median(ordered):{form}} ({ordered[0]:{form}}–{ordered[-1]:{form}})"


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    """Start a Markdown table."""
    print()
    row(*cells)
    print("|" + "---|" * len(cells))
