"""`streamhoi calibrate` counts real appearances beside those of its controls."""

import json

import numpy as np
import pytest

from streamhoi.analysis import calibrate
from streamhoi.sources import Batch
from tests.cli.running import run


@pytest.mark.parametrize(
    "flags",
    ["--within 2ms", "--within 2ms --window 20s --every 5s", "--within 2ms --max-lag 20ms", ""],
)
def test_whole_groups_are_calibrated(awkward_file, flags):
    result = json.loads(run("calibrate", awkward_file, "--shifts", 2, *flags.split()).stdout)
    assert (result["real_appearances"], result["false_appearances"]) == (2, 0)
    assert result["windows"] == (8 if "--window" in flags else 2)
    assert result["budget"] == 0.01
    assert list(result["controls"]) == ["shifted", "redealt"]
    assert result["controls"]["shifted"]["windows"] == result["windows"]


def test_the_record_of_dt_has_the_released_fields_alone(awkward_file):
    result = json.loads(run("calibrate", awkward_file, "--dt", "2ms", "--shifts", 1).stdout)
    assert " ".join(result) == (
        "shifts windows false_appearances per_window upper_bound budget real_appearances "
        "real_per_window"
    )


def test_cues_bring_a_third_control(awkward_file, tmp_path):
    (tmp_path / "go.txt").write_text("".join(f"{time}\n" for time in range(1, 60)))
    flags = ["--within", "2ms", "--shifts", 1, "--cue-times", tmp_path / "go.txt"]
    lines = run("calibrate", awkward_file, *flags, "--format", "table").stdout.splitlines()
    starts = ["Shifted 1 times", "Re-dealt 1 times", "Trials shuffled 1 times"]
    assert [line.partition(":")[0] for line in lines[1:7:2]] == starts
    assert all(line.startswith("  This cannot show") for line in lines[2:7:2])
    assert lines[7].startswith("The worst of these")


def test_the_verdict_is_that_of_the_worst_control(monkeypatch):
    """The detector here is a naive one, which takes any rush for a group."""

    def rushes(events, on_warning, **options):
        times = events.times.view(np.int64)
        return int((times[50:] - times[:-50] < 10**6).any()), 1.0

    monkeypatch.setattr("streamhoi.analysis.tuning.calibration.count_appearances", rushes)
    random = np.random.default_rng(0)
    times = np.sort([*random.integers(0, 10**11, 2000), *random.integers(0, 10**6, 100)])
    result = calibrate(Batch(times.view("m8[ns]"), random.integers(0, 50, 2100)), within="1ms")
    assert result["false_appearances"] == 0
    assert result["controls"]["redealt"]["per_window"] == 1
    assert (result["worst"], result["verdict"]) == ("redealt", "over")


def test_a_few_sources_are_not_redealt(tmp_path):
    (tmp_path / "two.csv").write_text("time,symbol\n0,a\n1,b\n2,a\n")
    flags = ["--within", "2ms", "--shifts", 1, "--format", "table"]
    assert "Not re-dealt" in run("calibrate", tmp_path / "two.csv", *flags).stdout
