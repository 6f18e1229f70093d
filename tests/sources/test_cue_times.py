"""`--cue-times`: the tables and NWB columns that cues are read from, and the flags."""

import json
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import streamhoi
from streamhoi import InputError
from streamhoi.sources import Reading, read_events
from tests.cli.running import run

EVENTS = "time,symbol\n0,a\n2,b\n4,a\n6,b\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "events.csv").write_text(EVENTS)


def write(name, text):
    Path(name).write_text(text)
    return name


def cues_in(path="events.csv", **reading):
    events = read_events(path, Reading(**reading))
    assert (np.diff(events.times.view(np.int64)) >= 0).all()
    rows = zip(events.times.view(np.int64) / 1e9, events.symbols.tolist(), strict=True)
    return [(time, symbol[4:]) for time, symbol in rows if str(symbol).startswith("cue:")]


@pytest.mark.parametrize(
    ("name", "text", "cues"),
    [
        ("go.txt", "3\n1.5\n", [(1.5, "go"), (3, "go")]),
        ("go.txt", "3\n", [(3, "go")]),
        ("go.csv", "go_cue\n1\n3\n", [(1, "go"), (3, "go")]),
        ("go.csv", "onset_ms\n1000\n3000\n", [(1, "go"), (3, "go")]),
        ("go.csv", "time,kind\n1,7\n3,8\n", [(1, "7"), (3, "8")]),
        ("go.csv", "1.5,tone\n3.5,a\n", [(1.5, "tone"), (3.5, "a")]),
        ("go.csv", "time,what\n1,tone\n3,light\n", [(1, "tone"), (3, "light")]),
        ("go.csv", "trial,time\n1,1\n2,\n3,NaN\n4,3\n", [(1, "go"), (3, "go")]),
        ("go.tsv", "onset\tduration\ttrial_type\n1\t2\tL\n3\t2\tR\n", [(1, "L"), (3, "R")]),
        ("go.jsonl", '{"time": 1, "kind": "x"}\n{"time": 3, "kind": "y"}\n', [(1, "x"), (3, "y")]),
        ("go.jsonl", '{"time": 1}\n{"time": 3}\n', [(1, "go"), (3, "go")]),
        ("go.csv", "time\n-1\n0\n6\n7\n", [(0, "go"), (6, "go")]),
    ],
)
def test_tables(name, text, cues):
    assert cues_in(cue_times=write(name, text)) == cues


def test_named_columns_of_a_table_of_trials():
    table = pd.DataFrame({"go": [1, 3], "reward": [np.nan, 3.5], "type": ["L", "R"]})
    table.to_parquet("t.parquet")
    assert cues_in(cue_times=["t.parquet:go", "t.parquet:reward"]) == [
        (1, "t.go/L"),
        (3, "t.go/R"),
        (3.5, "t.reward/R"),
    ]


def test_times_are_written_as_those_of_the_events():
    assert cues_in(cue_times=write("go.txt", "3\n"), time_unit="ms") == [(0.003, "go")]
    assert cues_in(cue_times="go.txt", sample_rate=10) == [(0.3, "go")]
    write("dated.csv", "time,symbol\n1970-01-01 01:00:00,a\n1970-01-01 01:00:09,b\n")
    write("go.txt", "1970-01-01 01:00:05\n")
    assert cues_in("dated.csv", cue_times="go.txt", timezone="Europe/Berlin") == [(5, "go")]


def test_cues_pass_by_conditions_transforms_and_contexts():
    rows = "".join(f"{t},a,{100 + 10 * t},{venue},x\n" for t in range(6) for venue in "NZ")
    write("prices.csv", "time,symbol,price,venue,link\n" + rows)
    reading = {"where": "venue=N", "change": "2%", "signed": True, "context": "link"}
    events = read_events("prices.csv", Reading(cue_times=write("go.txt", "2.5\n"), **reading))
    assert events.symbols.tolist() == ["a+", "a+", "cue:go", "a+", "a+", "a+"]
    assert events.contexts.tolist() == ["x", "x", "cue:go", "x", "x", "x"]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("go,reward\n1,2\n", "go.csv", "there are 'go', 'reward'. Name the column of times"),
        ("go,reward\n1,2\n", "go.csv:stop", "no column 'stop'; there are 'go', 'reward'"),
        ("time\n1\nsoon\n", "go.csv", "go.csv, line 3"),
        ("time\n", "go.csv", "holds no times"),
        ("time\n1\n", "gone.csv", "no such file"),
        ("time\n1\n", ".", "not a plain file"),
        ("time\n2024-01-01\n", "go.csv", "the cues have dates but the events have plain numbers"),
        ("time\n1\n", "go.csv --key symbol", "name its symbol with --cue"),
        ("time\n1\n", "go.csv --dt 1ms", "Give within in place of dt"),
        ("time\n1\n", "go.csv --to go.csv", "would be overwritten"),
        ("time\n1\n", "go.csv --map map.csv", "have the symbol 'cue:go' already"),
    ],
)
def test_bad_cues_are_refused_with_the_cure(text, flags, message):
    write("go.csv", text)
    write("map.csv", "a,cue:go\n")
    assert message in run("analyze", "events.csv", "--cue-times", *flags.split(), status=2).stderr


@pytest.fixture
def nwb():
    """Laid out as pynwb writes it."""
    with h5py.File("day.nwb", "w") as file:
        file["units/id"] = [0, 1]
        file["units/spike_times"] = [0.5, 9.0, 4.0]
        file["units/spike_times_index"] = [2, 3]
        file["intervals/trials/id"] = [0, 1, 2]
        file["intervals/trials/outcome"] = ["hit", "miss", "hit"]
        file["intervals/trials/start_time"] = [0.0, 3.0, 6.0]
        file["intervals/trials/go_cue_time"] = [1.0, np.nan, 7.0]
        file["intervals/flashes/start_time"] = [5.0]
    return "day.nwb"


def test_columns_of_an_nwb_file(nwb):
    assert cues_in(nwb, cue_times=["trials.go_cue_time", "flashes.start_time"]) == [
        (1, "trials.go_cue_time"),
        (5, "flashes.start_time"),
        (7, "trials.go_cue_time"),
    ]
    with pytest.raises(InputError, match=r"are 'trials.go_cue_time', 'trials.start_time'\. Name"):
        cues_in(nwb, cue_times="trials.outcome")
    with pytest.raises(InputError, match=r"there are 'flashes.start_time', 'trials.go_cue_time'"):
        cues_in(nwb, cue_times="trails.go_cue_time")


def test_the_installed_command_tells_the_detector_of_every_cue(command, nwb):
    flags = "--within 5ms --cue 1 --cue-times trials.start_time --format hif"
    done = subprocess.run(
        [command, "analyze", nwb, *flags.split()], capture_output=True, text=True, check=True
    )
    assert json.loads(done.stdout)["metadata"]["settings"]["cues"] == [1, "cue:trials.start_time"]
    assert "2 of the 3 cues" in done.stderr
    assert "Read 5 events from 0.5s to 9s" in done.stderr


def test_a_pipe_gets_its_cues(command):
    flags = ["--within", "5ms", "--window", "10s", "--cue-times", write("go.txt", "-5\n1\n3\n99\n")]
    done = subprocess.run(
        [command, "watch", "-", *flags], input=EVENTS, capture_output=True, text=True, check=True
    )
    assert "Read 6 events from 0s to 6s (6 seconds): 0 late" in done.stderr


def test_a_sweep_with_cues_is_of_within_and_leaves_them_out_of_its_gaps():
    flags = ["--try", "1ms,2ms", "--cue-times", write("go.txt", "1\n3\n")]
    result = json.loads(run("sweep", "events.csv", *flags).stdout)
    assert [trial["within"] for trial in result["trials"]] == ["1ms", "2ms"]
    assert set(result["gap_percentiles"].values()) == {2}


def test_a_config_file_and_the_report_have_the_cues():
    write("go.txt", "1\n")
    write("run.toml", 'within = "5ms"\ncue = ["a"]\ncue-times = "go.txt"\n')
    run("analyze", "events.csv", "--config", "run.toml", "--report", "page.html")
    assert "a, cue:go" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("form", ["path", "frame", "batch", "tuples"])
def test_watch_in_python(form):
    frame = pd.read_csv("events.csv")
    sources = {"path": "events.csv", "frame": frame, "batch": read_events("events.csv")}
    source, steps = sources.get(form, frame.itertuples(index=False, name=None)), []
    options = {"within": "5ms", "window": "10s", "cues": "b", "observers": [steps.append]}
    options["on_warning"] = lambda message: None
    list(streamhoi.watch(source, cue_times=write("go.txt", "3\n"), **options))
    assert steps[-1].detector.settings.cues == ("b", "cue:go")
    symbols = [symbol for step in steps for symbol in step.batch.symbols.tolist()]
    assert symbols == ["a", "b", "cue:go", "a", "b"]


def test_the_trials_of_a_real_nwb_file(recordings):
    path = recordings / "mc-maze.nwb"
    with h5py.File(path) as file:
        times = file["intervals/trials/move_onset_time"][:]
    found = [time for time, _ in cues_in(path, cue_times="trials.move_onset_time")]
    assert found == pytest.approx(times[~np.isnan(times)])
