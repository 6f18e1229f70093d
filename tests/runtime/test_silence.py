"""`--idle` for a pipe or a followed file."""

import json
import subprocess
import threading
import time

import numpy as np
import pytest

from streamhoi.runtime.loop import watch
from streamhoi.sources import Batch
from streamhoi.sources.base.batches import NO_EVENTS
from streamhoi.watching import watch as watch_source
from tests.runtime.runs import Slices, detector

#: A pair in the first second, among some others.
LINES = "time,symbol\n" + "".join(
    f"{step / 50},a\n{step / 50 + 1e-4},b\n"
    + "".join(f"{step / 50 + other / 250},u{(step + other) % 9}\n" for other in range(1, 5))
    for step in range(50)
)


def test_a_silent_pipe_lets_its_groups_go(command):
    arguments = [command, "watch", "-", "--dt", "1ms", "--window", "1s", "--idle", "100ms"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        process.stdin.write(LINES.encode())
        process.stdin.flush()
        changes = [json.loads(process.stdout.readline()) for _ in range(2)]
        watchdog.cancel()
    assert [(each["type"], each["members"]) for each in changes] == [
        ("appeared", ["a", "b"]),
        ("disappeared", ["a", "b"]),
    ]


@pytest.mark.parametrize("idle", ["100ms", None])
def test_a_followed_file_does_so_only_when_asked(tmp_path, idle):
    (path := tmp_path / "log.csv").write_text(LINES)
    stop, steps = threading.Event(), []

    def observe(step):
        steps.append(step)
        gone = any(change.type == "disappeared" for change in step.changes)
        if gone or len(steps) > (1500 if idle else 20):
            stop.set()

    options = {"dt": "1ms", "window": "1s", "idle": idle, "stop": stop, "observers": [observe]}
    kinds = [change.type for change in watch_source(path, follow=True, **options)]
    assert kinds == ["appeared", "disappeared"][: 2 if idle else 1]
    assert any(step.batch.until is not None for step in steps) is bool(idle)


class Pausing(Slices):
    """Three events, of which the last is wild, and then nothing for a moment."""

    def batches(self):
        yield Batch(np.array([1, 2, 9000], "m8[s]").astype("m8[ns]"), np.arange(3))
        for _ in range(3):
            time.sleep(0.01)
            yield NO_EVENTS


@pytest.mark.filterwarnings("ignore::streamhoi.StreamhoiWarning")
@pytest.mark.parametrize("busy", [{}, {"behind": lambda: 5}, {"progress": lambda: 0.1}])
def test_time_goes_on_from_the_detectors_clock_and_not_while_the_source_is_busy(busy):
    source, steps = Pausing(), []
    vars(source).update(busy)
    watch(source, detector(), idle="1ms", observers=[steps.append])
    times = [s.batch.until / np.timedelta64(1, "s") for s in steps if s.batch.until is not None]
    assert len(times) == (0 if busy else 2)
    assert all(2 < each < 200 for each in times)
