"""Flags, --config, and mistakes in either."""

import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from streamhoi import Decay, Limits, Scoring, Settings
from streamhoi.cli.config import config_option
from streamhoi.cli.options import detector_options
from tests.cli.running import run

EVERY_OPTION = Settings.of(
    "5ms",
    Decay("30s"),
    every="2s",
    orders=(2, 4),
    method="paper",
    threshold={2: 0.7, 4: 0.5},
    hysteresis=0,
    false_alarms=0.1,
    ordered=True,
    repeats=True,
    lateness="1s",
    seed=3,
    scoring=Scoring(epsilon=0.5, base=2.0, direction="under"),
    limits=Limits(symbols=10, tuples=20, keys=30, leap="1h"),
)


def settings_of(*arguments):
    @click.command()
    @detector_options
    @config_option
    def show(options):
        return Settings.of(**options)

    result = CliRunner().invoke(show, arguments, standalone_mode=False, catch_exceptions=False)
    return result.return_value


def test_every_option_is_a_flag():
    flags = """--dt 5ms --half-life 30s --every 2s --orders 2,4 --method paper --threshold 0.7,0.5
        --hysteresis 0 --false-alarms 0.1 --ordered --repeats --lateness 1s --seed 3 --epsilon 0.5
        --base 2 --direction under --max-symbols 10 --max-tuples 20 --max-keys 30 --leap 1h"""
    assert settings_of(*flags.split()) == EVERY_OPTION


def test_hold_is_a_flag_and_a_setting_of_a_config_file(tmp_path):
    (tmp_path / "run.toml").write_text('window = "60s"\nhold = "18h"')
    held = Settings.of(window="60s", hold="18h")
    assert settings_of("--window", "60s", "--hold", "18h") == held
    assert settings_of("--config", str(tmp_path / "run.toml")) == held


def test_a_config_file_holds_any_flag_and_flags_override_it(tmp_path):
    (tmp_path / "run.toml").write_text("""
        dt = "1ms"
        half_life = 30
        every = "2s"
        orders = [2, 4]
        method = "paper"
        threshold = { 2 = 0.7, 4 = 0.5 }
        hysteresis = 0
        false-alarms = 0.1
        ordered = true
        repeats = true
        lateness = "1s"
        seed = 3
        epsilon = 0.5
        base = 2
        direction = "under"
        max-symbols = 10
        max-tuples = 20
        max-keys = 30
        leap = "1h"
    """)
    assert settings_of("--config", str(tmp_path / "run.toml"), "--dt", "5ms") == EVERY_OPTION


def test_one_config_file_serves_every_command_and_names_the_source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("time,symbol\n1,a\n")
    (tmp_path / "run.toml").write_text('source = "in.csv"\ndt = "1ms"\nwindow = "1s"\nto = "out"')
    for command in ("watch", "analyze"):
        assert "Read 1 event " in run(command, "--config", "run.toml").stderr
    assert "Read 1 event " in run("watch", "--config", "run.toml", "--half-life", "1s").stderr
    assert (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [("windw = 1", "Did you mean 'window'"), ("dt = ", "not valid TOML"), ("seed = 'x'", "--seed")],
)
def test_a_bad_config_file(tmp_path, text, message):
    (tmp_path / "run.toml").write_text(text)
    assert message in run("watch", "-", "--config", tmp_path / "run.toml", status=2).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--dt 1ms --within 1ms --window 1s", "both given"),
        ("--within 1ms --orders 2 --window 1s", "option of the gap rule"),
        ("--within 5ms --max-lag 1ms --window 1s", "Raise max_lag"),
        ("--dt 1ms", "--half-life"),
        ("--dt 1ms --window 1s --half-life 1s", "exactly one"),
        ("--dt 0 --window 1s", "dt must be positive"),
        ("--dt 1parsec --window 1s", "not a known unit"),
        ("--dt 1ms --window 1s --orders two", "like 2,3"),
        ("--dt 1ms --window 1s --threshold 2=x", "2=0.6,3=0.5"),
        ("--dt 1ms --window 1s --false-alarms 0", "positive"),
        ("--dt 1ms --window 1s --speed -1", "--speed"),
        ("--dt 1ms --window 1s --symbol ticker", "ticker"),
        ("--dt 1ms --window 1s --from latest", "kafka://"),
        ("--dt 1ms --window 1s --to ftp://x/y", "kafka://"),
        ("--dt 1ms --window 1s --to a --to ./a", "twice"),
        ("--dt 1ms --window 1s --to a --dead-letter a", "twice"),
        ("--dt 1ms --window 1s --to localhost:9000", "http://"),
        ("--dt 1ms --window 1s --to out.xlsx", ".csv"),
        ("--dt 1ms --window 1s --key symbol", "no other column"),
        ("--dt 1ms --window 1s --to missing/out", "writable folder"),
    ],
)
def test_a_mistake_names_its_cure(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("time,symbol\n1,a\n")
    assert message in run("watch", "in.csv", *flags.split(), status=2).stderr


def test_a_topic_cannot_feed_on_its_own_dead_letters():
    topic = "kafka://127.0.0.1:9/in"
    refusal = run("watch", topic, "--dead-letter", topic, "--dt", 1, "--window", 9, status=2)
    assert "feed on itself" in refusal.stderr


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "streamhoi", "--help"]
    result = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "watch" in result.stdout
    assert "click" in imported
    assert not imported & {"numba", "scipy", "pyarrow", "polars", "kafka", "matplotlib"}
