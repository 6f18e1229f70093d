"""A loop that is held up says so, and fails its health check."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from streamhoi.runtime import pieces, watch, watchdog
from streamhoi.sinks import Sink
from streamhoi.sources.base.batches import take
from streamhoi.web import serve
from tests.runtime.runs import Slices, detector, feed, wait_for
from tests.web.running import get

LIMIT = 0.8


@pytest.fixture(autouse=True)
def _soon(monkeypatch):
    detector().precompile()
    monkeypatch.setattr(watchdog, "STALLED_AFTER", LIMIT)


class Calling(Sink):
    def __init__(self, call):
        self._call = call

    def write(self, changes):
        self._call()


class Slow(Slices):
    """Calls something before its batches, whose last event is late. It may know what waits."""

    def __init__(self, call, behind=None):
        super().__init__(take(feed(), [*range(len(feed())), -500]))
        self._call, self.behind = call, lambda: behind

    def batches(self):
        self._call()
        yield from super().batches()


@pytest.mark.parametrize(
    ("place", "cause"),
    [("sink", "an output"), ("callback", "a callback"), ("source", "7 records wait")],
)
def test_a_loop_that_is_held_up_is_stalled_until_it_goes_on(caplog, place, cause):
    released = threading.Event()
    source = Slow(released.wait if place == "source" else int, behind=7)
    watched = detector(on_late=lambda _: place == "callback" and released.wait())
    sinks = [Calling(released.wait)] * (place == "sink")
    with serve(port=0) as page, ThreadPoolExecutor(1) as pool:
        running = pool.submit(watch, source, watched, sinks, observers=[page])
        try:
            wait_for(lambda: cause in caplog.text)
            wait_for(lambda: get(f"{page.url}healthz").status == 503)
            assert "no progress" in get(f"{page.url}healthz").json["fault"]
            assert "streamhoi_healthy 0" in get(f"{page.url}metrics").text
        finally:
            released.set()
        assert running.result().detector.stats.read == len(feed()) + 1
        assert get(f"{page.url}healthz").status == 200


def test_a_run_that_cannot_open_its_parts_fails_its_health_check():
    with serve(port=0) as page:
        time.sleep(LIMIT)
        assert get(f"{page.url}healthz").status == 200
        page.expect()
        wait_for(lambda: get(f"{page.url}healthz").status == 503)


def test_a_source_that_may_be_quiet_and_a_large_batch_that_goes_on_are_no_stalls(
    caplog, monkeypatch
):
    watch(Slow(lambda: time.sleep(2 * LIMIT)), detector())
    monkeypatch.setattr(pieces, "_FIRST", 100)
    monkeypatch.setattr(pieces, "_GROWTH", 1)
    began = time.monotonic()
    watch(Slices(size=len(feed())), detector(), [Calling(lambda: time.sleep(LIMIT / 20))])
    assert time.monotonic() - began > 2 * LIMIT
    assert "no progress" not in caplog.text
