"""No kernel compiles after the input is opened, and after `precompile` none does at all."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import streamhoi
from streamhoi import Group, Sources, simulate
from streamhoi.analysis.simulation.markets import Market, Sector, ticks_of
from tests.kafka.broker import Broker

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
WITHIN, DT = "events.parquet --within 3ms", "events.parquet --dt 3ms"
RUNS = [
    f"watch {WITHIN} --window 10s --report report.html",
    f"watch {WITHIN} --window 10s --context context --key key",
    f"watch {WITHIN} --half-life 5s --max-lag 50ms --occurrences all.jsonl --false-every 9s",
    "watch events.parquet --window 10s --lateness 1s",
    f"watch {DT} --window 10s --report report.html",
    f"watch {DT} --half-life 3s --context context --key key",
    f"watch {DT} --window 10s --method paper",
    f"watch {DT} --half-life 3s --method paper --direction under",
    f"watch {DT} --window 10s --orders 2,3,5 --ordered --repeats",
    "watch signal.npy --above 2sd --sample-rate 1000 --within 3ms --window 2s",
    "watch ticks.parquet --bar 5s --change 1.5sd --relative --signed --within 1s --window 20min",
    "analyze ticks.parquet --change 2sd --within 1s",
    f"analyze {WITHIN} --max-lag 50ms --occurrences occurrences.csv",
    f"analyze {DT} --method paper --key key",
    f"calibrate {DT} --window 10s --shifts 1",
    "sweep events.parquet --try 1ms,3ms",
    "sweep events.parquet --within 3ms",
    "demo --max-lag 50ms",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Inputs in which groups and a sequence come and go, and a full cache."""
    streamhoi.precompile()
    folder = tmp_path_factory.mktemp("inputs")
    groups = [
        Group((1, 2), rate=4, end=15),
        Group(range(3, 9), rate=4, start=5, end=25, chance=0.8),
        Group((9, 10, 11), rate=4, lags=(0, 0.02, 0.04)),
    ]
    feed = simulate(50, [Sources(30, rate=4), Sources(10, rate=4, kind="bursty")], groups)
    columns = {"time": feed.times.round(4), "symbol": feed.symbols, "key": feed.symbols // 3}
    table = pa.table(columns | {"context": feed.times.astype(int)})
    pq.write_table(table, folder / "events.parquet")
    tape = ticks_of(Market(count=12), [Sector(range(4), strength=3)], 3000)
    pq.write_table(pa.table(tape, names=["time", "symbol", "price"]), folder / "ticks.parquet")
    np.save(folder / "signal.npy", np.random.default_rng(0).normal(size=(5000, 8)))
    return folder


def cold_start(folder, arguments):
    """The kernels that the command would compile before it opens its input. None may follow."""
    command = [sys.executable, "-m", "tests.pipeline.cold_start", *arguments.split()]
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout.splitlines()[-1])
    assert (seen["opened"], seen["after"], seen["compiled"]) == (True, [], False)
    assert done.stderr.count("Compiling") == bool(seen["before"])
    return " ".join(seen["before"])


@pytest.mark.parametrize("arguments", RUNS)
def test_a_run_compiles_all_that_it_needs_first_and_only_its_own_engine(folder, arguments):
    compiled = cold_start(folder, arguments)
    demo, motifs = "demo" in arguments, "--dt" in arguments or "--try" in arguments
    assert ("core.motifs" in compiled, "core.groups" in compiled) == (demo or motifs, not motifs)
    assert ("followers" in compiled) == ("--max-lag" in arguments)
    assert ("core.matching" in compiled) == ("--false-every" in arguments)


def test_matching_compiles_neither_engine(folder):
    (folder / "templates.jsonl").write_text('{"members": [3, 4, 5, 6], "within": 0.003}')
    compiled = cold_start(folder, "match events.parquet --templates templates.jsonl --to out.csv")
    assert [name in compiled for name in ("matching", "groups", "motifs")] == [True, False, False]


@pytest.mark.parametrize("question", [WITHIN, DT])
def test_so_does_one_that_resumes(folder, tmp_path, question):
    arguments = f"watch {question} --window 1min --checkpoint {tmp_path}"
    assert cold_start(folder, arguments) == cold_start(folder, arguments)


def test_so_does_one_that_reads_a_topic(folder, tmp_path):
    with Broker(tmp_path) as broker:
        broker.topic(name="in")
        assert not cold_start(
            folder, f"replay events.parquet --to {broker.url('in')} --speed max --pack 99"
        )
        compiled = cold_start(folder, f"watch {broker.url('in')} --until-end --dt 3ms --window 9s")
    assert "kafka.reading.arrays" in compiled


@pytest.mark.parametrize(
    "run",
    [
        "list(streamhoi.watch(events(), **options))",
        "list(streamhoi.Detector(**options).run(events()))",
        "d = streamhoi.Detector(**options); d.update(0, 1); [d.update(*e) for e in events()]",
    ],
    ids=["watch", "run", "update"],
)
def test_so_does_a_run_in_python(folder, run):
    script = f"""
import streamhoi
from tests.pipeline.cold_start import pretend_that_nothing_is_cached
seen = pretend_that_nothing_is_cached()
def events():
    seen["opened"] = True
    yield from streamhoi.simulate(20, [streamhoi.Sources(9)], [streamhoi.Group((1, 2), rate=4)])
options = dict(dt=0.003, window=9)
{run}
print(seen["opened"], seen["after"])
"""
    printed = subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT, text=True)
    assert printed == "True []\n"


@pytest.mark.parametrize("decays", [False, True], ids=["rolling", "decaying"])
@pytest.mark.parametrize(
    "options",
    [{}, {"within": "3ms", "max_lag": "20ms"}, {"dt": "3ms"}, {"dt": "3ms", "method": "paper"}],
    ids=["chosen scales", "lags", "dt", "paper"],
)
def test_no_feed_and_no_question_needs_another_kernel(folder, options, decays):
    arguments = [json.dumps(options | {"decays": decays}), "16"]
    command = [sys.executable, "-m", "tests.pipeline.odd_feeds", *arguments]
    assert subprocess.check_output(command, env=ENVIRONMENT, text=True) == "[]\n"


def test_a_run_that_needs_no_kernel_does_not_wait_for_numba():
    script = """
import sys, threading
from streamhoi.cli.compile import compile_first
from streamhoi.pipeline.feed import build_feed
compile_first(build_feed(("events.csv",), {}, threading.Event()))
print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_precompile_knows_every_kernel_of_the_package(folder):
    script = """
import importlib, pkgutil, streamhoi
from streamhoi.core.base.jit.kernels import KERNELS
streamhoi.precompile(on_progress=print)
known = len(KERNELS)
for module in pkgutil.walk_packages(streamhoi.__path__, "streamhoi."):
    if "__main__" not in module.name:
        importlib.import_module(module.name)
print(known > 0, KERNELS[known:])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True []\n"
