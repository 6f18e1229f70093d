"""What users store, written halfway through a small feed, with what the release made of the rest.

`python -m tests.released.stored` writes the files of a new release. Never rewrite an old one's.
"""

import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pytest

import streamhoi
from streamhoi import Decay, Detector, KeyedDetector
from tests.runtime.runs import parse

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("stored-*"))
HALFWAY = 15.5
#: For each name: the kind of detector, whether events have contexts, and the options.
DETECTORS = {
    "within": (Detector, False, {"within": "3ms", "window": 8, "lateness": 0.5}),
    "within-chosen": (Detector, False, {"window": 8}),
    "within-decaying": (Detector, False, {"within": "3ms", "window": Decay(2)}),
    "within-lags-contexts": (Detector, True, {"within": "3ms", "max_lag": "30ms", "window": 8}),
    "within-keyed": (KeyedDetector, False, {"within": "3ms", "window": 8}),
    "dt": (Detector, False, {"dt": "3ms", "window": 8}),
    "dt-decaying-contexts": (Detector, True, {"dt": "3ms", "window": Decay(2)}),
    "dt-keyed": (KeyedDetector, False, {"dt": "3ms", "window": 8}),
    "dt-wrong-clock": (Detector, False, {"dt": "3ms", "window": 8}),
}
FLAGS = ["--within=3ms", "--max-lag=30ms", "--window=8s", "--every=1s", "--key=key"]
SPARK_OPTIONS = {"within": "3ms", "window": "8s", "every": "1s"}


def events():
    """Rows of (time, symbol, key, context). Only `random()` is the same in every Python.

    Under the key "busy" one group stands from the start, and a sequence takes its place. Under
    "waking" a pair begins just before halfway, when that key is as idle as a dozen others.
    """
    chance, rows = random.Random(0).random, []
    for _ in range(1200):
        rows.append((30 * chance(), f"u{int(12 * chance())}", "busy"))
    for _ in range(240):
        rows.append((30 * chance(), f"v{int(3 * chance())}", f"slow{int(12 * chance())}"))
    for first, last, key, delays in [
        (0, 18, "busy", {"u0": 0, "u1": 0.001, "u2": 0.002}),
        (8, 30, "busy", {"u3": 0, "u4": 0.012, "u5": 0.024}),
        (15, 26, "waking", {"w0": 0, "w1": 0.001}),
    ]:
        for beat in range(4 * first, 4 * last):
            time = (beat + 0.8 * chance()) / 4
            rows += [(time + delay, symbol, key) for symbol, delay in delays.items()]
    return sorted((round(time, 4), symbol, key, f"c{time // 2:g}") for time, symbol, key in rows)


def halves():
    rows = events()
    return [row for row in rows if row[0] < HALFWAY], [row for row in rows if row[0] >= HALFWAY]


def feed_half(detector, name, half):
    """The records for one half. A wrong clock steps back just before the first half ends."""
    kind, contextual, _ = DETECTORS[name]
    times, symbols, keys, contexts = zip(*halves()[half], strict=True)
    if "wrong-clock" in name:
        times = [time + 100 * (time < HALFWAY - 2) for time in times]
    detector.on_warning = lambda message: None
    columns = [keys] * (kind is KeyedDetector) + [contexts] * contextual
    changes = detector.update_many(times, symbols, *columns)
    return [change.to_dict() for change in changes + (detector.flush() if half else [])]


def as_table(rows):
    time, symbol, key, _ = zip(*rows, strict=True)
    return pa.table({"time": time, "symbol": symbol, "key": key})


def watch(folder, rows):
    """Run the command with a checkpoint in `folder`. Gives the records, and standard error."""
    lines = ["time,symbol,key", *(f"{time},{symbol},{key}" for time, symbol, key, _ in rows)]
    (folder / "events.csv").write_text("\n".join(lines) + "\n")
    arguments = ["watch", "events.csv", *FLAGS, "--checkpoint=state", "--to=changes.jsonl"]
    command = [sys.executable, "-m", "streamhoi", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    (folder / "events.csv").unlink()
    return read_records(folder / "changes.jsonl"), done.stderr


def stream(spark, folder, rows):
    """Give Spark one more micro-batch, with its checkpoint in `folder`. Gives the new records."""
    from streamhoi.integrations.spark import detect
    from tests.integrations.sparks import add_file, committed, read_stream, write_stream

    add_file(folder / "events", as_table(rows))
    changes = detect(read_stream(spark, folder / "events"), "key", **SPARK_OPTIONS)
    query = write_stream(changes, folder)
    try:
        query.processAllAvailable()
    finally:
        query.stop()
    return committed(folder)


def read_records(path):
    return parse(path.read_text())


def approximately(records):
    """Their last digits vary with the processor."""
    return [
        {name: pytest.approx(v) if isinstance(v, float) else v for name, v in record.items()}
        for record in records
    ]


def _write_records(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))


def _write_detectors(release):
    for name, (kind, _, options) in DETECTORS.items():
        detector = kind(every=1, **options)
        feed_half(detector, name, 0)
        detector.save(release / f"{name}.state")
        _write_records(release / f"{name}.jsonl", feed_half(detector, name, 1))


def _write_folder(release, scratch):
    watch(scratch, halves()[0])
    for spare in (scratch / "state" / "lock", min((scratch / "state").glob("checkpoint-*"))):
        spare.unlink()
    shutil.copytree(scratch, release / "folder")
    _write_records(release / "folder.jsonl", watch(scratch, events())[0])


def _write_spark(release, scratch):
    from pyspark.sql import SparkSession

    from tests.integrations.sparks import CONFIGURATION, ENVIRONMENT

    os.environ.update(ENVIRONMENT)
    spark = SparkSession.builder.master("local[2]").config(map=CONFIGURATION).getOrCreate()
    first, second = halves()
    stream(spark, scratch / "before", first)
    checksums = shutil.ignore_patterns("*.crc")
    shutil.copytree(scratch / "before" / "checkpoint", release / "spark", ignore=checksums)
    shutil.copytree(release / "spark", scratch / "after" / "checkpoint")
    _write_records(release / "spark.jsonl", stream(spark, scratch / "after", second))
    spark.stop()


if __name__ == "__main__":
    release = HERE / f"stored-{streamhoi.__version__}"
    release.mkdir()
    _write_detectors(release)
    for write in (_write_folder, _write_spark):
        with tempfile.TemporaryDirectory() as scratch:
            write(release, Path(scratch))
