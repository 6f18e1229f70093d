"""Plays feeds through whichever streamhoi it imports, for `benchmarks.players`.

It reads a request from each line of its input, and answers on its output. It is run with the
release too, so it uses nothing that the release lacks.
"""

import hashlib
import json
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

from streamhoi import Decay, Detector, KeyedDetector, Rolling


def play(file: str, options: dict, batch: int, traced: bool) -> dict:
    """Give a detector the columns in `file`, a batch at a time, and say what that took."""
    with np.load(file) as stored:
        columns = dict(stored)
    window = Decay(options.pop("half_life")) if "half_life" in options else None
    options["window"] = window or Rolling(options["window"])
    kind = KeyedDetector if "keys" in columns else Detector
    if traced:
        tracemalloc.start()
    wall, cpu, changes = time.perf_counter(), time.process_time(), []
    detector = kind(**options, on_warning=lambda message: None)
    for start in range(0, len(columns["times"]), batch):
        part = {name: column[start : start + batch] for name, column in columns.items()}
        changes += detector.update_many(**part)
    changes += detector.flush()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    records = json.dumps([change.to_dict() for change in changes])
    return {
        "wall": wall,
        "cpu": cpu,
        "changes": hashlib.sha256(records.encode()).hexdigest(),
        "standing": len(detector.hypergraph()),
        "allocated": allocated / 2**20,
        "peak": _peak_megabytes(),
    }


def _peak_megabytes() -> float:
    """The most that this process has held. Only Linux tells it apart from the parent's."""
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024 if status.exists() else 0


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(play(**json.loads(line))), flush=True)
