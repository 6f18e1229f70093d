"""The code that runs on Spark's executors, on many more inputs than Spark has time for."""

import json
import subprocess
import sys
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyspark.sql.types import LongType, StringType

from streamhoi import CheckpointError, Decay, Detector, LimitError, Limits
from streamhoi.integrations.spark import parcels
from streamhoi.integrations.spark.columns import ColumnTypes
from streamhoi.integrations.spark.keys import MILLISECOND, Keys
from tests.integrations.sparks import OPTIONS, WITHIN, between, by_id, feed, one_process, shuffled

SAVED = Path(__file__).parents[1] / "core/base/saved"
SECOND, TEXT = 10**9, StringType()


@dataclass
class State:
    """What `resume` uses of Spark's GroupState."""

    get: tuple | None = None
    watermark: int = 0
    timeout: int = 0
    hasTimedOut: bool = False  # noqa: N815
    exists = property(lambda self: self.get is not None)

    def update(self, value):
        self.get = value

    def remove(self):
        self.get = None

    def getCurrentWatermarkMs(self):  # noqa: N802
        return self.watermark

    def setTimeoutTimestamp(self, timeout):  # noqa: N802
        assert timeout >= max(1, self.watermark)
        self.timeout = timeout


def keys_for(symbol=TEXT, **options):
    options = OPTIONS | options
    return Keys(
        options, Detector(**options).settings, ColumnTypes(False, SECOND, TEXT, symbol, None)
    )


def packed(events, leap=10 * SECOND):
    batches = parcels.pack(events.to_batches(max_chunksize=200), SECOND, leap)
    return pa.Table.from_batches(batches, parcels.PARCEL).to_pandas()


def records(frames):
    rows = pd.concat(frames).dropna(subset="id").to_dict("records")
    return by_id({name: cell for name, cell in row.items() if cell is not None} for row in rows)


def micro_batches(keys, parts):
    """The changes, and the keys that have state in the end."""
    states, watermark, frames = {}, 0, []
    for part in [*parts, parts[0][:0]]:
        arrived = packed(shuffled(part), keys.settings.leap)
        due = {key for key, state in states.items() if state.exists and state.timeout < watermark}
        for key in due | set(arrived["key"]):
            own, state = arrived[arrived["key"] == key], states.setdefault(key, State())
            state.watermark, state.hasTimedOut = watermark, own.empty
            frames += keys.resume((key,), [own[1::2], own[::2]], state)
        watermark = max([watermark, *(arrived["clock"] // MILLISECOND).tolist()])
    return records(frames), {key for key, state in states.items() if state.exists}


@pytest.mark.filterwarnings("ignore:.*too few events")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("question", [{}, WITHIN], ids=["dt", "within"])
def test_any_cut_of_uneven_keys_gives_the_changes_of_one_process(question, seed, monkeypatch):
    monkeypatch.setattr(parcels, "_BYTES_AT_ONCE", 10_000)
    random = np.random.default_rng(seed)
    options = {"lateness": [0, 2.5][seed % 2]} | ({"window": Decay("4s")} if seed % 4 > 1 else {})
    options |= question
    starts = random.uniform(0, 60, 4).tolist()
    spans = {f"k{start}": (start, start + random.uniform(0.1, 20)) for start in starts}
    events = feed(spans | {"first": (0, 10), "last": (290, 295)})
    cuts = [0, *np.sort(random.uniform(0, 90, 6)), 300]
    parts = [between(events, *span) for span in pairwise(cuts)]
    keys = keys_for(**options)
    assert micro_batches(keys, parts) == (one_process(parts, flush=False, **options), {"last"})

    whole = packed(shuffled(events))
    groups = whole.assign(end=whole["clock"].max()).groupby("key")
    found = records(keys.finish((key,), own) for key, own in groups)
    assert found == one_process(parts, flush=True, **options)


@pytest.mark.parametrize(
    ("times", "clock", "lone"),
    [([3, 1, 2], 3, False), ([3, 99, 2], 3, False), ([99, 1, 98], 99, False), ([99], 99, True)],
)
def test_the_clock_does_not_follow_one_row_far_ahead(times, clock, lone):
    events = pa.table({"time": times, "symbol": times, "key": times})
    assert packed(events)[["clock", "lone"]].drop_duplicates().to_numpy().tolist() == [
        [clock * SECOND, lone]
    ]


@pytest.fixture
def state():
    state = State()
    list(keys_for().resume(("k",), [packed(feed({"k": (0, 5)}))], state))
    return state


def test_state_is_a_checkpoint(state):
    assert [edge.members for edge in Detector.from_bytes(state.get[0]).hypergraph()] == [("a", "b")]


def test_state_saved_otherwise_is_refused_by_name(state):
    differences = r"key 'k' .* \(seed: 0, not 1; symbol: strings, not integers\)"
    with pytest.raises(CheckpointError, match=differences):
        list(keys_for(LongType(), seed=1).resume(("k",), [], state))


def test_limits_and_callbacks_are_those_of_the_new_run(state):
    late = []
    list(keys_for(on_late=late.append).resume(("k",), [packed(feed({"k": (0, 1)}))], state))
    assert {(event.key, event.cause) for event in late} == {("k", "late")}
    crowd = pa.table(
        {"time": np.linspace(5, 8, 50), "symbol": np.arange(50).astype(str), "key": ["k"] * 50}
    )
    with pytest.raises(LimitError):
        list(keys_for(limits=Limits(symbols=20)).resume(("k",), [packed(crowd)], state))


@pytest.mark.parametrize(
    ("lack", "advice"),
    [
        ("sys.modules['pyspark'] = None", 'pip install "streamhoi[spark]"'),
        ("os.environ.clear(); os.environ['PATH'] = ''", "apt install openjdk-17"),
    ],
)
def test_what_is_missing_is_named(lack, advice):
    code = f"import os, sys; {lack}; from streamhoi.integrations.spark import detect"
    assert (
        advice
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )


def test_state_of_format_1_goes_on():
    """The state is a detector's bytes, so the released detector's file stands for it."""
    data = (SAVED / "v1-rolling.state").read_bytes()
    saved = Detector.from_bytes(data)
    kinds = {"time": "numbers", "key": "absent", "symbol": "strings", "context": "absent"}
    keys = Keys({}, saved.settings, ColumnTypes(False, SECOND, None, TEXT, None))
    state = State((data, json.dumps(kinds)), watermark=10**7, hasTimedOut=True)
    expected = by_id(change.to_dict() | {"key": "None"} for change in saved.advance(10**4))
    assert records(keys.resume(("0",), [], state)) == expected != []
