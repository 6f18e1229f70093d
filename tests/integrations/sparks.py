"""Spark for tests: on loopback, with no UI, reading a folder of files."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from streamhoi import Detector, Group, KeyedDetector, Rolling, Sources, simulate

OPTIONS = {"dt": "3ms", "window": Rolling("10s"), "every": "1s"}
WITHIN = {"dt": None, "within": "3ms"}
ENVIRONMENT = {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
CONFIGURATION = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.sql.shuffle.partitions": "2",
    # Not UTC, so that a time that passes through local time comes out wrong.
    "spark.sql.session.timeZone": "America/New_York",
    # These runs are too short to repay Java's optimizing compiler.
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
}


def feed(spans):
    """For each key, from its start to its end, ten sources of which "a" and "b" act together."""
    tables = []
    for seed, (key, (start, end)) in enumerate(spans.items()):
        events = simulate(end - start, [Sources(10)], [Group((0, 1), rate=5)], seed=seed)
        symbols = np.array(list("abcdefghij"))[events.symbols]
        tables.append(
            pa.table({"time": start + events.times, "symbol": symbols, "key": [key] * len(events)})
        )
    return pa.concat_tables(tables)


def growing_group():
    """Under two keys, a group of three that a fourth joins and that then ends, with contexts."""
    tables, lives = (
        [],
        [Group((0, 1, 2), rate=5, end=15), Group(range(4), rate=5, start=15, end=35)],
    )
    for key, seconds in [(7, 70), (8, 40)]:
        events = simulate(seconds, [Sources(12)], lives, seed=key)
        columns = {"time": events.times, "symbol": events.symbols, "key": [key] * len(events)}
        tables.append(pa.table(columns | {"context": (events.times // 2).astype(np.int64)}))
    return pa.concat_tables(tables)


def between(events, start, end):
    return events.filter((pc.field("time") >= start) & (pc.field("time") < end))


def one_process(parts, *, flush, **options):
    """The records that one detector gives when it is fed each part in order of time."""
    keyed = "key" in parts[0].column_names
    detector = (KeyedDetector if keyed else Detector)(**OPTIONS | options)
    changes = []
    for part in parts:
        changes += detector.update_many(*part.sort_by("time").columns)
    return by_id(change.to_dict() for change in changes + (detector.flush() if flush else []))


def shuffled(table, seed=0):
    return table.take(np.random.default_rng(seed).permutation(len(table)))


def add_file(folder, table):
    """Add a file that Spark will find whole, and will read after those already there."""
    folder.mkdir(parents=True, exist_ok=True)
    number = len(list(folder.glob("*.parquet")))
    draft = folder / ".draft"
    pq.write_table(shuffled(table, number), draft)
    os.utime(draft, (1e9 + number, 1e9 + number))
    draft.rename(folder / f"{number}.parquet")


def read_stream(spark, folder):
    """A micro-batch for each file."""
    schema = spark.read.parquet(str(folder)).schema
    return spark.readStream.schema(schema).option("maxFilesPerTrigger", 1).parquet(str(folder))


def write_stream(changes, folder):
    """Start the query, with its checkpoint and its output in `folder`."""
    writer = changes.writeStream.option("checkpointLocation", str(folder / "checkpoint"))
    return writer.format("json").start(str(folder / "changes"))


def committed(folder):
    """The records in the files that the query's sink has committed, in order of id."""
    logs = (folder / "changes" / "_spark_metadata").glob("[0-9]*")
    entries = [line for log in logs for line in log.read_text().splitlines()[1:]]
    names = {Path(json.loads(entry)["path"]).name for entry in entries}
    lines = [
        line for name in names for line in (folder / "changes" / name).read_text().splitlines()
    ]
    return by_id(map(json.loads, lines))


def by_id(records):
    return sorted(records, key=lambda record: record["id"])
