"""All that starts Spark is in this file, so that few run at a time."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pyspark
import pytest
from pyspark.errors import StreamingQueryException
from pyspark.sql import Observation, SparkSession

from streamhoi import Decay, InputError, Rolling
from streamhoi.integrations.spark import detect
from tests.integrations.sparks import (
    CONFIGURATION,
    ENVIRONMENT,
    OPTIONS,
    WITHIN,
    add_file,
    between,
    by_id,
    committed,
    feed,
    growing_group,
    one_process,
    read_stream,
    write_stream,
)
from tests.kafka.broker import Broker, needs_apache, send
from tests.kafka.servers import JARS, free_port
from tests.released import stored
from tests.released.migration import outline

pytestmark = pytest.mark.skipif(not shutil.which("java"), reason="needs Java 17")

ROOT = Path(__file__).parents[2]
CONNECT_PORT = free_port()
CONNECT = {
    "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.connect.grpc.binding.port": str(CONNECT_PORT),
}
SPIKE_FLAGS = {"dt": "1.5ms", "window": "30s", "every": "2s", "method": "paper"}
SPIKE_OPTIONS = SPIKE_FLAGS | {"window": Rolling("30s")}


@pytest.fixture(scope="module")
def spark():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ENVIRONMENT.items():
            patch.setenv(name, value)
        builder = SparkSession.builder.master("local[2]").config(map=CONFIGURATION | CONNECT)
        session = builder.getOrCreate()
        yield session
        session.stop()


@pytest.fixture(scope="module")
def spikes(recordings, command, tmp_path_factory):
    """kilosort4 under four keys in four micro-batches, and what `watch --key` makes of it."""
    units = np.load(recordings / "kilosort4" / "spike_clusters.npy").astype(np.int64)
    times = np.load(recordings / "kilosort4" / "spike_times.npy") / 30_000
    events = pa.table({"time": times, "symbol": units, "key": units // 101})
    path = tmp_path_factory.mktemp("spikes") / "spikes.parquet"
    pq.write_table(events, path)
    flags = [f"--{name}={value}" for name, value in SPIKE_FLAGS.items()]
    run = subprocess.run([command, "watch", path, "--key=key", *flags], capture_output=True)
    assert run.returncode == 0, run.stderr
    changes = by_id(map(json.loads, run.stdout.splitlines()))
    assert len({(change["key"], change["type"]) for change in changes}) == 8
    parts = [between(events, start, start + 23) for start in range(0, 92, 23)]
    # A stream has no end, so it lacks the last scoring, which comes after the last event.
    return parts, changes, [change for change in changes if change["time"] <= times.max()]


def run_batch(spark, folder, events, *columns, **options):
    add_file(folder, events)
    counts = Observation()
    changes = detect(spark.read.parquet(str(folder)), *columns, counts=counts, **options)
    return by_id(row.asDict() for row in changes.collect()), counts.get


def run_stream(spark, folder, parts, **options):
    """Go on from the checkpoint in `folder`, if there is one. Returns each batch's progress."""
    for part in parts:
        add_file(folder / "events", part)
    query = write_stream(detect(read_stream(spark, folder / "events"), "key", **options), folder)
    try:
        query.processAllAvailable()
        return query.recentProgress
    finally:
        query.stop()


def totals(progress):
    counts = [
        batch.observedMetrics["streamhoi"].asDict() for batch in progress if batch.observedMetrics
    ]
    return {name: sum(count[name] for count in counts) for name in counts[0]}


def with_rows(events, *rows):
    extra = [dict(zip(events.column_names, row, strict=True)) for row in rows]
    return pa.concat_tables([events, pa.Table.from_pylist(extra, events.schema)])


@contextlib.contextmanager
def driver(master, folder):
    """Leaving the block is a kill -9 of the driver, in Python and in Java."""
    home = folder / "home"  # Executors keep their files under SPARK_HOME.
    if not home.exists():
        home.mkdir()
        for part in Path(pyspark.__file__).parent.iterdir():
            (home / part.name).symlink_to(part)
    module, options = "tests.integrations.spark_driver", json.dumps(SPIKE_FLAGS)
    settings = {"SPARK_HOME": str(home), "SPARK_SCALA_VERSION": "2.13", "PYTHONPATH": str(ROOT)}
    job = subprocess.Popen(
        [sys.executable, "-m", module, master, folder, options],
        cwd=folder,
        env=os.environ | ENVIRONMENT | settings,
        start_new_session=True,
    )
    try:
        yield job
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(job.pid, signal.SIGKILL)
        job.wait()


def test_a_job_killed_in_mid_batch_goes_on_exactly_on_a_cluster(spikes, tmp_path):
    parts, changes, streamed = spikes
    for part in parts:
        add_file(tmp_path / "events", part)
    with driver("local[2]", tmp_path) as job:
        deadline = time.monotonic() + 600
        # The state of the third micro-batch is being written, and the batch is not committed.
        while not list(tmp_path.glob("checkpoint/state/0/*/3.*")):
            assert job.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.02)
    assert 0 < len(committed(tmp_path)) < len(streamed)

    with driver("local-cluster[2,1,1024]", tmp_path) as job:
        assert job.wait(600) == 0
    assert committed(tmp_path) == streamed
    result = json.loads((tmp_path / "result.json").read_text())
    assert by_id(result["batch"]) == changes
    assert result["executors"] == 2


def test_a_shuffled_batch_gives_the_changes_of_watch(spark, spikes, tmp_path):
    parts, changes, _ = spikes
    add_file(tmp_path, pa.concat_tables(parts[::2]))
    found, counts = run_batch(
        spark, tmp_path, pa.concat_tables(parts[1::2]), "key", **SPIKE_OPTIONS
    )
    assert found == changes
    assert counts["read"] == 290_360


def test_a_stream_gives_the_changes_of_watch(spark, spikes, tmp_path):
    parts, _, streamed = spikes
    run_stream(spark, tmp_path, parts, **SPIKE_OPTIONS)
    assert committed(tmp_path) == streamed


def test_a_batch_with_uneven_keys_and_bad_rows(spark, tmp_path):
    clean = feed({"long": (-30, 60), "short": (0, 15), "ending": (30, 55), "late": (45, 60)})
    clean = with_rows(clean, (1.0, "a", "sparse"), (50.0, "a", "sparse"), (1.0, "a", "sparse"))
    bad = [(time, "a", "long") for time in (None, float("nan"), float("inf"), -1e300)]
    bad += [(5.0, None, "long"), (5.0, "", "long"), (5.0, "a" * 5000, "long"), (5.0, "a", None)]
    events = with_rows(clean, *bad, (1e9, "a", "short"))
    found, counts = run_batch(spark, tmp_path, events, "key", **OPTIONS)
    assert found == one_process([clean], flush=True)
    assert ("short", "disappeared") in {(change["key"], change["type"]) for change in found}
    assert counts == {"read": len(events), "skipped": 8, "late": 0, "wild": 1, "duplicates": 1}


@pytest.mark.parametrize(
    ("kind", "unit"),
    [
        (pa.timestamp("us", "UTC"), "s"),
        (pa.timestamp("us"), "s"),
        (pa.int64(), "ns"),
        (pa.decimal128(38, 9), "s"),
    ],
    ids=str,
)
def test_times_and_names_come_back_as_they_went_in(spark, tmp_path, kind, unit):
    base = feed({"a": (0, 20)})
    # Summer time ends in the session's zone 10 s in. No float could hold these nanoseconds.
    nanoseconds = (base["time"].to_numpy() * 1e9).astype(np.int64) + 1_730_613_590 * 10**9
    if pa.types.is_decimal(kind):
        times = pa.array([Decimal(count).scaleb(-9) for count in nanoseconds.tolist()], kind)
    else:
        times = pa.array(nanoseconds if unit == "ns" else nanoseconds // 1000, kind)
    symbols = [-(2**62) - ord(symbol) for symbol in base["symbol"].to_pylist()]
    events = pa.table({"time": times, "symbol": symbols, "key": [2**63 - 1] * len(base)})
    odd = with_rows(events, (None, None, None)).rename_columns(["a.b", "my `symbol`", "Key"])
    options = OPTIONS | {"time_unit": unit}
    found, _ = run_batch(spark, tmp_path, odd, "key", "a.b", "my `symbol`", **options)
    assert found
    assert found == one_process([events], flush=True, **options)


@pytest.mark.filterwarnings("ignore:.*zero lag")
def test_dates_contexts_and_decay_with_no_key(spark, tmp_path):
    days = np.arange("1960-01-01", "1961-01-01", dtype="datetime64[D]").repeat(6)
    symbols = np.tile(list("abcdef"), len(days) // 6)
    links = np.where(
        np.isin(symbols, ["a", "b"]), -1, np.random.default_rng(0).integers(0, 9, len(days))
    )
    events = pa.table({"time": days, "symbol": symbols, "context": links})
    options = {"dt": "1h", "window": Decay("60d"), "every": "7d", "method": "paper"}
    found, _ = run_batch(spark, tmp_path, events, context="context", **options)
    assert ["a", "b"] in [change["members"] for change in found]
    assert found == one_process([events], flush=True, **options)


def test_an_empty_batch_has_no_changes(spark, tmp_path):
    found, counts = run_batch(spark, tmp_path, feed({"a": (0, 1)})[:0], "key", **OPTIONS)
    assert (found, set(counts.values())) == ([], {0})


def test_a_stream_with_silent_keys_and_late_wild_and_bad_rows(spark, tmp_path):
    options = OPTIONS | {"lateness": "3s"}
    events = feed({"long": (0, 60), "short": (0, 15)})
    parts = [between(events, *span) for span in [(0, 12), (14, 15), (12, 14), (15, 45), (45, 60)]]
    parts[0] = with_rows(parts[0], (0.0, "a", "long"))
    dirty = [
        with_rows(parts[0], (1e6, "a", "long"), (None, "a", "long")),
        *parts[1:3],
        with_rows(events[:0], (4e9, "a", "long")),
        parts[3],
        with_rows(parts[4], (1.0, "a", "short"), (41.0, "a", "long"), (50.0, None, "long")),
    ]
    progress = run_stream(spark, tmp_path, dirty, **options)
    found = committed(tmp_path)
    assert found == one_process(parts, flush=False, **options)
    assert ("short", "disappeared") in {(change["key"], change["type"]) for change in found}
    read = sum(map(len, dirty))
    assert totals(progress) == {"read": read, "skipped": 2, "late": 2, "wild": 2, "duplicates": 0}
    assert [batch.stateOperators[0].numRowsTotal for batch in (progress[0], progress[-1])] == [2, 1]

    with pytest.raises(StreamingQueryException, match=r"other options \(dt: 3ms, not 4ms\)"):
        run_stream(spark, tmp_path, [feed({"long": (60, 61)})], **options | {"dt": "4ms"})


def test_the_watermark_never_passes_the_present(spark, tmp_path):
    future = feed({"a": (4e9, 4e9 + 1)})
    last = run_stream(spark, tmp_path, [future], **OPTIONS)[-1]
    assert "2000" < last.eventTime["watermark"] <= last.timestamp


def test_the_code_in_the_docs_runs(spark, tmp_path):
    events = feed({"XNYS": (0, 20)})
    add_file(tmp_path / "events", events.rename_columns(["time", "ticker", "venue"]))
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "scaling.md").read_text(), re.S)
    names = {}
    # Java's working folder cannot be changed.
    exec(re.sub(r'"(events|changes|checkpoint|live)"', rf'"{tmp_path}/\1"', code), names)
    names["query"].stop()
    assert names["counts"].get["read"] == len(events)
    assert all(spark.read.json(str(tmp_path / name)).count() for name in ("changes", "live"))


@needs_apache
def test_the_example_runs_from_topic_to_topic(tmp_path):
    events = feed({"XNYS": (1000, 1020)})
    times = (events["time"].to_numpy() * 1e6).astype("datetime64[us]")
    events = events.set_column(0, "time", pa.array(times))
    texts = events.set_column(0, "time", pc.cast(events["time"], pa.string()))
    rows = texts.rename_columns(["time", "symbol", "venue"]).to_pylist()
    values = [*rows[:100], json.dumps(rows[100:]).encode(), b"{not JSON"]
    aborted = json.dumps([row | {"venue": "XNAS"} for row in rows]).encode()
    with Broker(tmp_path / "broker") as broker:
        topic, out = broker.topic(2), broker.topic()
        with broker.producer(transactional_id=topic) as producer:
            producer.init_transactions()
            producer.begin_transaction()
            send(producer, topic, [(0, aborted)])
            producer.abort_transaction()
        broker.send(topic, [(number % 2, value) for number, value in enumerate(values)])
        submit = [
            *(Path(pyspark.__file__).parent / "bin/spark-submit", "--master=local[2]"),
            *(f"--conf={name}={value}" for name, value in CONFIGURATION.items()),
            *("--jars", ",".join(map(str, (JARS / "spark-kafka").glob("*.jar")))),
            *(ROOT / "examples/spark_kafka.py", "--servers", broker.address, "--until-end"),
            *("--events", topic, "--changes", out, "--checkpoint", tmp_path / "checkpoint"),
            *("--within=3ms", "--window=10s", "--lateness=0s"),
        ]
        home = {"SPARK_HOME": str(Path(pyspark.__file__).parent), "PYTHONPATH": str(ROOT)}
        subprocess.run(submit, cwd=tmp_path, env=os.environ | ENVIRONMENT | home, check=True)
        records = broker.records(out)
    found = [json.loads(record.value) for record in records]
    assert by_id(found) == one_process([events], flush=False, every=None, **WITHIN) != []
    assert [record.key.decode() for record in records] == [change["group"] for change in found]


def test_a_batchs_counts_come_through_spark_connect(spark, tmp_path):
    events = feed({"a": (0, 20)})
    add_file(tmp_path, with_rows(events, (None, "a", "a")))
    script = f"""
import json
from pyspark.sql import Observation, SparkSession
from streamhoi.integrations.spark import detect
from tests.integrations.sparks import OPTIONS

spark = SparkSession.builder.remote("sc://127.0.0.1:{CONNECT_PORT}").getOrCreate()
counts = Observation()
rows = detect(spark.read.parquet({str(tmp_path)!r}), "key", counts=counts, **OPTIONS).collect()
print(json.dumps([[row.asDict() for row in rows], counts.get]))
"""
    # A process is a client of Spark Connect or of a JVM, and never of both.
    found, counts = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))
    assert by_id(found) == one_process([events], flush=True) != []
    assert (counts["read"], counts["skipped"]) == (len(events) + 1, 1)


def test_whole_groups_in_a_batch_and_in_a_stream(spark, tmp_path):
    events, options = growing_group(), WITHIN | {"max_lag": "20ms", "cues": ["tone"]}
    found, _ = run_batch(
        spark, tmp_path / "batch", events, "key", context="context", **OPTIONS | options
    )
    filled = [{name: value for name, value in row.items() if value is not None} for row in found]
    assert filled == one_process([events], flush=True, **options)
    assert {change["type"] for change in found} == {"appeared", "changed", "disappeared"}
    assert any(change["lags"] and change["contexts"] for change in found)

    parts = [between(events, start, start + 25) for start in (0, 25, 50)]
    run_stream(spark, tmp_path, parts, context="context", **OPTIONS | options)
    assert committed(tmp_path) == one_process(parts, flush=False, **options)


@pytest.mark.parametrize("release", stored.RELEASES, ids=lambda path: path.name)
def test_the_checkpoint_of_a_release_goes_on(spark, tmp_path, release):
    shutil.copytree(release / "spark", tmp_path / "checkpoint")
    records = stored.stream(spark, tmp_path, stored.halves()[1])
    assert outline(records) == outline(stored.read_records(release / "spark.jsonl"))
    appeared = {each["group"] for each in records if each["type"] == "appeared"}
    assert any(each["group"] not in appeared for each in records)


def test_the_columns_are_those_of_the_question(spark):
    frame = spark.createDataFrame([], "time double, symbol int, link string")
    motifs = ["id", "type", "time", "members", "order", "score", "observed", "expected", "p_value"]
    assert detect(frame, **OPTIONS).columns == motifs
    groups = dict(detect(frame, context="link", window="1min").dtypes)
    assert list(groups)[: len(motifs)] == motifs
    assert (groups["joined"], groups["contexts"]) == ("array<int>", "array<string>")


def test_the_columns_of_version_0_2_keep_their_order_and_types(spark):
    frame = spark.createDataFrame([], "time timestamp, symbol int, link string, venue long")
    changes = detect(frame, "venue", context="link", max_lag="1s", window="1min")
    released = (
        "id:string type:string time:double datetime:string key:bigint members:array<int> order:int "
        "score:double observed:bigint expected:double p_value:double group:string within:double "
        "together:int lags:array<double> contexts:array<string> first_seen:double last_seen:double "
        "notes:array<string> joined:array<int> left:array<int>"
    )
    added = (
        "inside:string began:double ended:double reason:string into:string previous:string "
        "higher_order:boolean leaders:array<int> log10_p:double lag_errors:array<double> sign:int"
    )
    assert list(map(":".join, changes.dtypes)) == [*released.split(), *added.split()]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": "when"}, r"time: .* no single column 'when'\. Its columns are \['time', "),
        ({"key": "venue"}, "key: .* no single column 'venue'"),
        ({"context": "a`b"}, "context: .* no single column"),
        ({"symbol": None}, "symbol must be the name of a column"),
        ({"time": "symbol"}, "'symbol' has the type string. Give timestamps or numbers"),
        ({"symbol": "time"}, "'time' has the type double. Give strings or integers"),
        ({"dt": "soon"}, "dt: 'soon' is not a duration"),
        ({"window": None}, "window is None"),
        ({"threshold": 2}, "threshold must be"),
        ({"treshold": 0.5}, "treshold is not an option"),
        ({"counts": 3}, "counts must be"),
        ({"frame": []}, "not a Spark DataFrame"),
    ],
)
def test_a_mistake_fails_at_the_call(spark, arguments, message):
    frame = spark.createDataFrame([], "time double, symbol string")
    with pytest.raises(InputError, match=message):
        detect(**{"frame": frame, **OPTIONS, **arguments})


def test_a_stream_with_a_watermark_of_its_own_is_refused(spark):
    frame = spark.readStream.format("rate").load().withWatermark("timestamp", "1 second")
    with pytest.raises(InputError, match="give its delay as lateness"):
        detect(frame, time="timestamp", symbol="value", **OPTIONS)
