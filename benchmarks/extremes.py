"""Input that could make a search for groups explode, each kind at a size that can be scaled.

`python -m benchmarks.extremes NAME SCALE` runs one, in a process of its own so that its memory can
be told. `python -m benchmarks.groups extremes` runs them all.
"""

import json
import re
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.cases import Feed, simulated
from benchmarks.group_cases import WEEK
from streamhoi import Detector, InputError, Rolling, Sources
from streamhoi.analysis.simulation import Crowd, Ring

#: Past this a run fails by itself, and spares the machine.
_MOST_BYTES = 12 << 30


def wide(scale: int) -> tuple[Feed, str, str]:
    """a `within` that spans 3,000 events of 2,000 sources"""
    return simulated(100, [Sources(2000 * scale, 1.5, spread=0.8)], [], 0), "1s", "60s"


def viral(scale: int) -> tuple[Feed, str, str]:
    """a link that 100,000 accounts share in a minute"""
    return _in_a_crowd(Ring(range(100_000 * scale), links=1, jitter=60)), "60s", "7d"


def ring(scale: int) -> tuple[Feed, str, str]:
    """a ring of 5,000 that shares 5 links"""
    return _in_a_crowd(Ring(range(5000 * scale), links=5, chance=0.8)), "60s", "7d"


def instant(scale: int) -> tuple[Feed, str, str]:
    """a million events at one time, each of its own source"""
    return Feed(np.ones(10**6 * scale), np.arange(10**6 * scale)), "5ms", "60s"


def instant_contexts(scale: int) -> tuple[Feed, str, str]:
    """a million events at one time, of 1,000 sources in 1,000 contexts"""
    contexts, symbols = np.divmod(np.arange(10**6 * scale), 1000)
    return Feed(np.ones(len(symbols)), symbols, contexts), "5ms", "60s"


EXTREMES = {make.__name__: make for make in (wide, viral, instant, instant_contexts, ring)}


def _in_a_crowd(planted: Ring) -> Feed:
    return simulated(WEEK, [Crowd(2000, links=300)], [planted], 0)


def measure(name: str, scale: int, limit: float) -> dict:
    """`events`, CPU `seconds`, `megabytes` above the start, and the `outcome`; or only that."""
    return in_own_process("benchmarks.extremes", [name, scale], limit)


def in_own_process(module: str, arguments: list, limit: float) -> dict:
    """The JSON that a module prints; or the `outcome`, if it fails or takes over `limit` s."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return {"outcome": f"stopped after {limit:g} s"}
    if done.returncode:
        return {"outcome": f"failed: {(done.stderr.splitlines() or [done.returncode])[-1]}"}
    return json.loads(done.stdout)


def megabytes(field: str) -> float:
    """This process's memory: "VmRSS" now, or "VmHWM" at its peak."""
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _run(name: str, scale: int) -> dict:
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    _in_a_crowd(Ring(range(20))).watch(Detector(within="60s", window=Rolling("7d")))
    feed, within, window = EXTREMES[name](scale)
    before, began = megabytes("VmRSS"), time.process_time()
    try:
        changes = feed.watch(Detector(within=within, window=Rolling(window)))
        largest = max((change.order for change in changes), default=0)
        outcome = f"a group of {largest:,}" if changes else "no group"
    except InputError as error:
        outcome = f"refused: {error}"
    return {
        "events": len(feed.times),
        "seconds": time.process_time() - began,
        "megabytes": megabytes("VmHWM") - before,
        "outcome": outcome,
    }


if __name__ == "__main__":
    print(json.dumps(_run(sys.argv[1], int(sys.argv[2]))))
