"""`--start` and `--stop`."""

from datetime import datetime, timedelta
from itertools import count

import numpy as np
import pytest

import streamhoi
from streamhoi import CheckpointError, InputError, Settings
from streamhoi.sources import Batch, Reading, open_source, read_events
from streamhoi.sources.periods import in_period, period_of
from tests.cli.running import run
from tests.runtime.runs import Slices

NUMBERS = "time,symbol\n" + "".join(f"{60 * n},s{n}\n" for n in range(6))
DATES = "time,symbol\n" + "".join(f"2025-03-03T14:0{n}:00,s{n}\n" for n in range(6))


def symbols_in(folder, text, period, **reading):
    (folder / "in.csv").write_text(text)
    return read_events(folder / "in.csv", Reading(period=period, **reading)).symbols.tolist()


@pytest.mark.parametrize(
    ("text", "period", "reading"),
    [
        (NUMBERS, (120, 240), {}),
        (NUMBERS, ("61.5", "4min"), {}),
        (NUMBERS, (timedelta(minutes=2), "0:04:00"), {}),
        (NUMBERS, ("120", "240"), {"time_unit": "ms"}),
        (DATES, ("2025-03-03T14:02", "2025-03-03 15:04+01:00"), {}),
        (
            DATES,
            (datetime(2025, 3, 3, 14, 2), "2025-03-03 19:04Z"),
            {"timezone": "America/New_York"},
        ),
        (DATES, (1741010520, np.datetime64("2025-03-03T14:04")), {}),
    ],
)
def test_the_start_is_in_and_the_stop_is_out(tmp_path, text, period, reading):
    assert symbols_in(tmp_path, text, period, **reading) == ["s2", "s3"]


@pytest.mark.parametrize(
    ("text", "period", "message"),
    [
        (NUMBERS, (20, 10), "--stop 10 is not after --start 20"),
        (NUMBERS, ("soon", None), "--start soon is not a time"),
        (NUMBERS, (None, "nan"), "--stop nan is not a time"),
        (NUMBERS, ("2025-03-03", None), "times are plain numbers"),
        (DATES, (None, 1800), "times are dates"),
        (DATES, ("30min", "2025-03-03"), "share no clock"),
        (DATES, 1800, r"Give \(start, stop\)"),
    ],
)
def test_a_bad_period_is_refused(tmp_path, text, period, message):
    with pytest.raises(InputError, match=message):
        symbols_in(tmp_path, text, period)


def test_a_price_move_at_the_start_is_from_the_price_before(tmp_path):
    prices = "time,symbol,price\n1,a,100\n2,a,110\n3,a,110\n"
    assert symbols_in(tmp_path, prices, (2, None), value="price", change="2%") == ["a"]


def test_late_events_are_waited_for_and_a_wild_one_ends_nothing():
    times = np.array([1, 10**6, 2, 10.5, 9, 11, 3]) * 1e9
    events = Slices(Batch(times.astype("m8[ns]"), np.arange(7)))
    settings = Settings.of(window="60s", lateness="1s")
    source = in_period(events, period_of(Reading(period=(None, 10))), settings)
    assert [each.symbols.tolist() for each in source.batches()] == [[0, 2, 4]]


def test_an_endless_feed_ends_with_the_period():
    steps, endless = [], ((n / 100, n % 7) for n in count())
    list(
        streamhoi.watch(endless, within="1ms", window="5s", period=(3, 8), observers=[steps.append])
    )
    stats = steps[-1].detector.stats
    assert (stats.read, stats.first_time, steps[-1].ended) == (500, 3, True)


@pytest.mark.parametrize("periods", [[(0, 99), None], [None, (0, 99)], [(0, 99), (0, 100)]])
def test_a_run_resumes_only_with_its_own_period(tmp_path, periods):
    (tmp_path / "in.csv").write_text(NUMBERS)
    first, second = (open_source(tmp_path / "in.csv", Reading(period=each)) for each in periods)
    with first, second, pytest.raises(CheckpointError, match="another --start or --stop"):
        second.seek(first.position())


@pytest.mark.parametrize(
    "command", ["analyze --dt 1s", "watch --dt 1s --window 1h", "sweep --try 1s,2s"]
)
def test_the_commands_take_it(tmp_path, command):
    (tmp_path / "in.csv").write_text(NUMBERS)
    arguments = [*command.split(), tmp_path / "in.csv"]
    assert "Read 3 events" in run(*arguments, "--start", 60, "--stop", "4min").stderr
    assert "is not after" in run(*arguments, "--start", 60, "--stop", 30, status=2).stderr
