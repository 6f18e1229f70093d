import json

import numpy as np
import pytest

from streamhoi import Group, InputError, Sources, analyze, simulate
from streamhoi.analysis import sweep_dt, sweep_within
from streamhoi.core.base.durations import SECOND, parse_duration
from tests.cli.running import run


@pytest.mark.parametrize("jitter", [0.0002, 0.002, 0.02])
def test_the_suggestion_follows_how_tight_the_groups_are(jitter):
    pairs = [(0, 1), (2, 3), (4, 5)]
    feed = simulate(600, [Sources(20, 1)], [Group(pair, 0.2, jitter=jitter) for pair in pairs])
    sweep = sweep_dt(feed.times, feed.symbols)
    assert jitter / 2 <= parse_duration(sweep.dt, "dt") / SECOND <= jitter * 2.5
    assert {e.members for e in analyze(feed.times, feed.symbols, sweep.dt)} == set(pairs)


def test_each_trial_equals_analyze(feed):
    times, symbols = (feed.times * 1000).round()[::-1], [f"s{s}" for s in feed.symbols[::-1]]
    options = {"method": "paper", "time_unit": "ms", "seed": 3}
    sweep = sweep_dt(times, symbols, ["5ms", 1.5], **options)
    assert [trial.dt for trial in sweep.trials] == ["1.5ms", "5ms"]
    for trial, dt in zip(sweep.trials, (1.5, 5), strict=True):
        assert trial.graph == analyze(times, symbols, dt, **options)
        assert trial.neighbours == np.mean(-np.diff(times) < dt)


def test_with_nothing_to_find_it_says_that_it_guesses():
    noise = simulate(20, [Sources(20, rate=5)])
    sweep = sweep_dt(noise.times, noise.symbols)
    assert sweep.dt in ("5ms", "10ms")
    assert "guess" in sweep.reason


def test_daily_data_is_not_tried_at_its_own_resolution():
    days = np.datetime64("2020-01-01") + np.random.default_rng(0).integers(0, 300, 600)
    tried = [trial.dt for trial in sweep_dt(days, np.arange(600) % 7).trials]
    assert tried[:2] == ["12h", "36h"]
    assert "1d" not in tried


@pytest.mark.parametrize("column", ["contexts", "keys"])
def test_gaps_are_measured_within_a_context_or_a_key(column):
    sweep = sweep_dt([0, 1, 10, 21], list("abab"), **{column: list("xyxy")})
    assert (sweep.gaps / SECOND).tolist() == [10, 20]


@pytest.mark.parametrize("times", [[0, 0], [0, 1e-9], [0, 1.5e9]])
def test_extreme_gaps_get_an_answer(times):
    assert json.dumps(sweep_dt(times, ["a", "b"]).to_dict(), allow_nan=False)


def test_bad_input():
    with pytest.raises(InputError, match="two events"):
        sweep_dt([1], ["a"])
    with pytest.raises(InputError, match="list"):
        sweep_dt([1, 2], ["a", "b"], "1ms")


def test_the_command(awkward_file, tmp_path):
    piped = run("sweep", awkward_file, "--plot", tmp_path / "sweep.png")
    dt = json.loads(piped.stdout)["suggested_dt"]
    assert dt in ("500us", "1ms", "2ms")
    assert f"Suggested: --dt {dt}" in piped.stderr
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    table = run("sweep", awkward_file, "--format", "table", "--try", "1ms,1s", "--events", 5000)
    (marked,) = (line.split() for line in table.stdout.splitlines() if "<- suggested" in line)
    assert marked[0] == "1ms"
    assert "the first 5,000 events" in table.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--try", "soon"], "--try"),
        (["--within", "soon"], "--within"),
        (["--within", "auto", "--method", "paper"], "gap rule"),
        (["--plot", "sweep.doc"], ".png"),
        (["--plot", "no/such/folder.png"], "writable"),
    ],
)
def test_the_command_refuses_bad_flags(awkward_file, flags, message):
    assert message in run("sweep", awkward_file, *flags, status=2).stderr


@pytest.mark.parametrize("jitter", [0.002, 0.02])
def test_the_suggested_within_follows_how_tight_a_large_group_is(jitter):
    feed = simulate(200, [Sources(30, 1)], [Group(range(8), 0.3, jitter=jitter, chance=0.8)])
    sweep = sweep_within(feed.times, feed.symbols)
    (best,) = (trial for trial in sweep.trials if trial.dt == sweep.suggested)
    assert jitter / 2 <= best.seconds <= jitter * 2.5
    assert best.graph == analyze(feed.times, feed.symbols, within=sweep.suggested)
    assert best.graph.groups() == [set(range(8))]


def test_with_lags_only_the_values_that_they_allow_are_tried():
    sequence = Group((5, 2, 8), 0.5, jitter=0.002, lags=(0, 0.02, 0.04))
    feed = simulate(100, [Sources(20, 1)], [sequence])
    sweep = sweep_within(feed.times, feed.symbols, near="10ms", max_lag="50ms")
    assert [trial.dt for trial in sweep.trials] == ["1ms", "2ms", "5ms", "10ms", "20ms", "50ms"]
    assert sweep.suggested == "2ms"
    assert sweep.trials[1].graph.edges[0].members == (5, 2, 8)


@pytest.mark.parametrize("times", [[0, 0], [0, 1e-9], [0, 1.5e9]])
def test_extreme_gaps_get_a_within(times):
    assert json.dumps(sweep_within(times, ["a", "b"]).to_dict(), allow_nan=False)


def test_the_command_sweeps_within(awkward_file, tmp_path):
    flags = "sweep", awkward_file, "--within", "100us,1ms,20ms"
    record = json.loads(run(*flags, "--plot", tmp_path / "sweep.svg").stdout)
    assert record["suggested_within"] == "1ms"
    assert record["trials"][1].items() >= {"groups": 2, "members": 5, "largest": 3}.items()
    assert "within" in (tmp_path / "sweep.svg").read_text()
    assert "Suggested: --within 1ms" in run(*flags, "--format", "table").stdout
