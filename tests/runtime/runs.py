"""A small feed in which groups come and go, and ways to run it."""

import json
import time
from functools import cache

import numpy as np

from streamhoi import Detector, Group, Rolling, Sources, simulate
from streamhoi.sinks.base import Sink
from streamhoi.sources import Batch, Source
from streamhoi.sources.base.batches import take

FLAGS = ["--dt", "3ms", "--window", "10s", "--every", "1s"]


def detector(kind=Detector, **options):
    return kind(**{"dt": "3ms", "window": Rolling("10s"), "every": "1s"} | options)


@cache
def feed():
    """A minute of events, as a batch."""
    groups = [Group((n, n + 1), rate=5, start=2 * n, end=2 * n + 12) for n in range(0, 20, 2)]
    events = simulate(60, [Sources(20, rate=3)], groups, seed=1)
    return Batch(np.rint(events.times * 1e6).astype("m8[us]").astype("m8[ns]"), events.symbols)


def records(batch=None):
    """The events as JSON objects."""
    batch = feed() if batch is None else batch
    rows = zip((batch.times.view(np.int64) / 1e9).tolist(), batch.symbols.tolist(), strict=True)
    return [{"time": time, "symbol": symbol} for time, symbol in rows]


@cache
def expected():
    """The changes of one unbroken pass over the feed."""
    whole = detector()
    changes = whole.update_many(feed().times, feed().symbols) + whole.flush()
    assert len(changes) >= 18
    return [change.to_dict() for change in changes]


def parse(lines):
    return [json.loads(line) for line in lines.splitlines()]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


class CrashError(Exception):
    """Ends a run with no last checkpoint."""


def crash_when(condition):
    """An observer that ends the run at the first step for which `condition` holds."""

    def observe(step):
        if condition(step):
            raise CrashError

    return observe


class Slices(Source):
    """A batch, so many events at a time."""

    def __init__(self, batch=None, size=100):
        self._batch, self._size, self._done = feed() if batch is None else batch, size, 0

    def batches(self):
        while self._done < len(self._batch):
            self._done += self._size
            yield take(self._batch, slice(self._done - self._size, self._done))

    def position(self):
        return {"done": self._done}

    def seek(self, position):
        self._done = position["done"]


class Kept(Sink):
    """Keeps changes as records."""

    def __init__(self):
        self.records = []

    def write(self, changes):
        self.records += [change.to_dict() for change in changes]
