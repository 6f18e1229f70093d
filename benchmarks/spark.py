"""Spark beside one process: events a second and bytes of state, for 1, 100 and 1,000 keys.

Speeds are for one core: events over the CPU time of every process, Java's too. It needs Linux.
"""

import contextlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import SparkSession, functions

from benchmarks.harness import header, row
from streamhoi import Detector, KeyedDetector, Rolling
from streamhoi.integrations.spark import detect

OPTIONS = {"dt": "1.5ms", "window": Rolling("30s"), "every": "10s"}
CORES, SOURCES, LAG, MICRO_BATCH = 2, 100, 0.0005, 600_000
#: Keys, events a second in each, and micro-batches.
CASES = [(1, 3000, 2), (100, 300, 2), (100, 300, 6), (1000, 30, 2)]
WARM_UP = (4, 3000, 3)
#: The events a second for which cores and state are estimated.
GOAL = 10_000_000


def cpu_seconds() -> float:
    """The CPU time so far of this process and all its descendants."""
    parents, ticks = {}, {}
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            fields = (process / "stat").read_text().rpartition(")")[2].split()
            number = int(process.name)
            parents[number], ticks[number] = int(fields[1]), sum(map(int, fields[11:15]))
    family = [os.getpid()]
    for member in family:
        family.extend(child for child, parent in parents.items() if parent == member)
    return sum(ticks[member] for member in family) / os.sysconf("SC_CLK_TCK")


def cost_of(work: Callable[[], None]) -> float:
    """The CPU time of one call."""
    before = cpu_seconds()
    work()
    return cpu_seconds() - before


def write_events(folder: Path, keys: int, rate: int, batches: int) -> None:
    """A file for each micro-batch. In every key, sources 0 and 1 act together."""
    random, length = np.random.default_rng(0), MICRO_BATCH / (keys * rate)
    for batch in range(batches):
        times = batch * length + random.uniform(0, length - LAG, MICRO_BATCH)
        symbols, owners = (random.integers(0, count, MICRO_BATCH) for count in (SOURCES, keys))
        first, second = np.arange(MICRO_BATCH // 25).reshape(2, -1)
        symbols[first], symbols[second] = 0, 1
        times[second], owners[second] = times[first] + LAG, owners[first]
        path = folder / f"{batch}.parquet"
        events = pa.table({"time": times, "symbol": symbols, "key": owners})
        pq.write_table(events.sort_by("time"), path)
        os.utime(path, (batch, batch))


def measure(spark: SparkSession, keys: int, rate: int, batches: int) -> list[str]:
    """One row of the table."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as checkpoint:
        write_events(Path(folder), keys, rate, batches)
        detector, changes, rows = KeyedDetector(**OPTIONS, workers=1), [], []
        frame = spark.read.parquet(folder)

        def one_process() -> None:
            for path in sorted(Path(folder).iterdir()):
                changes.extend(detector.update_many(*pq.read_table(path).columns))

        def batch() -> None:
            rows.extend(detect(frame, "key", **OPTIONS).select("id").collect())

        def stream() -> None:
            events = spark.readStream.schema(frame.schema).option("maxFilesPerTrigger", 1)
            writer = detect(events.parquet(folder), "key", **OPTIONS).writeStream.format("noop")
            query = writer.option("checkpointLocation", checkpoint).start()
            query.processAllAvailable()
            query.stop()

        seconds = [cost_of(work) for work in (one_process, batch, stream)]
        states = spark.read.format("statestore").load(checkpoint)
        (stored,) = states.agg(functions.sum(functions.length("value.groupState.detector"))).first()
    sizes = [len(detector.to_bytes()), stored]
    if {found.id for found in rows} != {change.id for change in changes + detector.flush()}:
        sys.exit("Spark and one process disagree.")
    events = batches * MICRO_BATCH
    speeds = [round(events / taken, -3) for taken in seconds]
    figures = [keys, rate, events, *speeds, *(size / keys for size in sizes)]
    figures += [GOAL / speeds[-1], stored / (keys * rate) * GOAL / 1e9]
    return [f"{figure:,.0f}" for figure in figures]


def main() -> None:
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    configuration = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": CORES,
        "spark.log.level": "ERROR",
    }
    spark = SparkSession.builder.master(f"local[{CORES}]").config(map=configuration).getOrCreate()
    measure(spark, *WARM_UP)
    speeds = ("one process, events/s", "Spark batch, events/s", "Spark stream, events/s")
    sizes = ("one process, bytes a key", "Spark, bytes a key")
    header("keys", "a key's rate", "events", *speeds, *sizes, "cores for 10M/s", "GB for 10M/s")
    for case in CASES:
        row(*measure(spark, *case))
    spark.stop()
    small = Detector(**OPTIONS, key=0)
    small.update_many(range(0, 50, 5), range(10))
    print(f"\nA key of ten events has {len(small.to_bytes()):,} bytes of state.")


if __name__ == "__main__":
    main()
