"""What a run says of itself, in progress and in warnings, before and after a restart."""

import threading

import pytest

import streamhoi
from tests.web.running import append, events

METHODS = pytest.mark.parametrize("method", ["within", "dt"])
KEYS = pytest.mark.parametrize("key", [None, "key"])


@pytest.fixture
def feed(tmp_path):
    return append(tmp_path / "feed.jsonl", events(0, 30, ("ann", "bob")), key="k")


def warnings_of(feed, **options):
    said = []
    list(streamhoi.watch(feed, window="10s", on_warning=said.append, **options))
    return said


@METHODS
@KEYS
def test_a_finished_run_resumes_with_no_warning(feed, method, key, tmp_path):
    options = {method: "3ms", "key": key, "checkpoint": tmp_path / "state"}
    assert [warnings_of(feed, **options) for _ in range(2)] == [[], []]


@METHODS
@KEYS
def test_an_every_that_outlasts_the_input_is_named(feed, method, key):
    [warning] = warnings_of(feed, every="1h", key=key, **{method: "3ms"})
    assert warning.startswith("every (1h) is longer than the window (10s)")
    assert "--every" in warning


@pytest.mark.parametrize("speed", [None, 100])
def test_progress_follows_the_events_and_goes_on_after_a_restart(speed, tmp_path):
    (path := tmp_path / "feed.csv").write_text(
        "time,symbol\n" + "".join(f"{row / 1000},{row % 7}\n" for row in range(100_000))
    )
    shares, read, stop = [], [], threading.Event()

    def observe(step):
        shares.append(step.progress)
        read.append(step.detector.stats.read / 100_000)
        if read[-1] > 0.3:
            stop.set()

    options = {"dt": "1.5ms", "window": "10s", "speed": speed, "on_warning": lambda message: None}
    for stopping in (stop, None):
        run = {"checkpoint": tmp_path / "state", "observers": [observe], "stop": stopping}
        list(streamhoi.watch(path, **options, **run))
    assert shares == sorted(shares) == pytest.approx(read, abs=0.021)
    assert (shares[0], shares[-1]) == (pytest.approx(0, abs=0.021), 1)
