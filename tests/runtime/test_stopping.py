"""A request to stop is soon obeyed, whatever is slow, and the run then resumes exactly."""

import os
import signal
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from streamhoi.runtime import Checkpoints, stop_on_signals, watch
from tests.runtime.runs import FLAGS, Kept, Slices, detector, expected, feed, records
from tests.web.running import Running, append, eventually


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("streamhoi.runtime.loop.PATIENCE", 0)
    monkeypatch.setattr("streamhoi.runtime.shutdown.PATIENCE", 0.05)


class OneBatch(Slices):
    """The whole feed at once, with the time that it reaches. It notes when it is committed."""

    def __init__(self):
        super().__init__(size=len(feed()))
        self.committed = []

    def batches(self):
        return (replace(each, until=np.timedelta64(60, "s")) for each in super().batches())

    def commit(self):
        self.committed.append(self.position()["done"])


def stopped_early(source, sink, checkpoints=None):
    stop = threading.Event()
    observers = [lambda step: len(step.batch) and stop.set()]
    return watch(
        source, detector(), [sink], checkpoints=checkpoints, observers=observers, stop=stop
    )


def test_a_stop_within_a_long_batch_leaves_the_rest_to_the_next_run(tmp_path, monkeypatch):
    monkeypatch.setattr("streamhoi.runtime.pieces._FIRST", 1_000)
    kept, unbroken = Kept(), Kept()
    read = [
        stopped_early(OneBatch(), kept, Checkpoints(tmp_path)).detector.stats.read for _ in "ab"
    ]
    assert read == [1_000, 2_000]
    watch(OneBatch(), detector(), [kept], checkpoints=Checkpoints(tmp_path))
    watch(OneBatch(), detector(), [unbroken])
    assert kept.records == unbroken.records != []


def test_without_a_checkpoint_the_source_is_not_told_that_the_rest_is_done():
    assert stopped_early(source := OneBatch(), Kept()).detector.stats.read < len(feed())
    assert source.committed == [0]


class SlowToBegin(Slices):
    """A file that is read and sorted in one go, during which the signal comes."""

    def batches(self):
        os.kill(os.getpid(), signal.SIGTERM)
        try:
            time.sleep(20)
        except BaseException as error:
            raise ValueError("a reader may make its own error of it") from error
        yield feed()

    def progress(self):
        return 0.0


def test_a_signal_breaks_off_a_slow_read(tmp_path):
    kept = Kept()
    with stop_on_signals(stop := threading.Event()):
        last = watch(
            SlowToBegin(), detector(), [kept], checkpoints=Checkpoints(tmp_path), stop=stop
        )
    assert last.detector.stats.read == 0
    watch(Slices(), detector(), [kept], checkpoints=Checkpoints(tmp_path))
    assert kept.records == expected()


def test_sighup_ends_the_command_in_good_order(command, tmp_path):
    path = append(tmp_path / "feed.jsonl", [tuple(each.values()) for each in records()])
    out = tmp_path / "out.jsonl"
    arguments = [command, "watch", path, "--follow", *FLAGS, "--to", out]
    with Running(
        arguments, tmp_path, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)
    ) as run:
        eventually(lambda: out.exists() and out.read_text())
        assert run.end(signal.SIGHUP) == 0
    assert "Read " in run.log


def test_under_nohup_it_does_not():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with stop_on_signals(threading.Event()):
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)
