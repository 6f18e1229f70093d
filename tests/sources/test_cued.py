"""Cues among the events of a stream: each comes once, and none is late or wild."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamhoi
from streamhoi import Detector, Settings
from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import CheckpointError
from streamhoi.core.base.state import decode, encode
from streamhoi.runtime import watch
from streamhoi.sources import Batch, Source
from streamhoi.sources.base.batches import NO_EVENTS, take
from streamhoi.sources.cued import with_cues

OPTIONS = {"within": "5ms", "window": "10s", "lateness": "2s"}
SETTINGS = Settings.of(**OPTIONS)


def events(seconds):
    """Of two sources, in turn."""
    return Batch(np.array(seconds, "m8[s]").astype("m8[ns]"), np.arange(len(seconds)) % 2)


def cues(seconds):
    return replace(events(seconds), symbols=Coded(np.zeros(len(seconds), np.int32), ["cue:go"]))


class Arriving(Source):
    """Events in their own order, `size` at a time."""

    def __init__(self, batch, size=1):
        self.batch, self.size, self.row = batch, size, 0

    def batches(self):
        while self.row < len(self.batch):
            self.row += self.size
            yield take(self.batch, slice(self.row - self.size, self.row))

    def position(self):
        return {"row": self.row}

    def seek(self, position):
        self.row = position["row"]


def listed(batch):
    seconds = (batch.times.view(np.int64) // 10**9).tolist()
    pairs = zip(seconds, batch.symbols.tolist(), strict=True)
    return [f"c{time}" if symbol == "cue:go" else str(time) for time, symbol in pairs]


@pytest.mark.parametrize("size", [1, 2, 100])
@pytest.mark.parametrize(
    ("arrivals", "merged", "late", "wild"),
    [
        ([3, 6, 9], "3 c4 6 c8 9", 0, 0),
        ([5, 5, 3, 9], "5 5 c4 3 c8 9", 0, 0),
        ([5, 6, 9, 1, 10], "5 6 c8 9 1 10", 1, 0),
        ([3, 5, 900, 6, 9], "3 c4 5 900 6 c8 9", 0, 1),
        ([900, 3, 5, 6], "900 3 c4 5 6", 0, 1),
        ([3, 5, 900], "3 c4 5 900", 0, 1),
        ([3, 5, 70, 71], "3 c4 5 c8 c30 c60 70 71", 0, 0),
    ],
)
def test_cues_follow_the_time_that_the_detector_believes(arrivals, merged, late, wild, size):
    source = with_cues(Arriving(events(arrivals), size), cues([2, 4, 8, 30, 60, 99]), SETTINGS)
    steps, detector = [], Detector(on_warning=lambda message: None, **OPTIONS)
    stats = watch(source, detector, observers=[steps.append]).detector.stats
    assert [each for step in steps for each in listed(step.batch)] == merged.split()
    assert (stats.late, stats.wild) == (late, wild)


@given(
    st.lists(st.integers(-3, 15), min_size=1, max_size=30),
    st.sets(st.integers(-5, 200), min_size=1),
    st.integers(1, 4),
)
def test_batches_and_restarts_make_no_difference(steps, times, size):
    arrivals, table = events(np.cumsum(steps)), cues(sorted(times))
    whole = with_cues(Arriving(arrivals, 100), table, SETTINGS)
    expected = [each for batch in whole.batches() for each in listed(batch)]
    found, saved = [], None
    for _ in range(len(steps) + 1):
        source = with_cues(Arriving(arrivals, size), table, SETTINGS)
        if saved:
            source.seek(decode(saved, "the position"))
        found += listed(next(source.batches()))
        saved = encode(source.position())
    assert found == expected
    handed = [each for each in found if each.startswith("c")]
    assert len(handed) == len(set(handed))
    assert [int(each) for each in found if each not in handed] == np.cumsum(steps).tolist()


def test_cues_come_while_an_idle_feed_follows_the_wall_clock():
    class Pausing(Arriving):
        def batches(self):
            yield Batch(np.array([0, 1], "m8[ns]"), np.array([0, 1]))
            while (steps[-1].detector.scored_at or 0) < 10**8:
                yield NO_EVENTS
            yield events([5, 6])

    steps, table = [], replace(cues([0]), times=np.array([10**7], "m8[ns]"))
    detector = Detector(within="5ms", window="10s", every="100ms", on_warning=lambda message: None)
    source = with_cues(Pausing(None), table, detector.settings)
    stats = watch(source, detector, observers=[steps.append], idle="1ms").detector.stats
    assert (stats.read, stats.late) == (5, 0)


def test_a_run_resumes_with_later_cues_added_and_not_with_earlier_ones_changed(tmp_path):
    feed, table = tmp_path / "events.csv", tmp_path / "go.txt"

    def read(last, times):
        feed.write_text("time,symbol\n" + "".join(f"{t},{t % 2}\n" for t in range(last + 1)))
        table.write_text("".join(f"{time}\n" for time in times))
        steps, options = [], {"checkpoint": tmp_path / "state", "cue_times": table, **OPTIONS}
        list(streamhoi.watch(feed, observers=[steps.append], **options))
        assert steps[-1].detector.stats.late == 0
        return [each for step in steps for each in listed(step.batch) if each.startswith("c")]

    assert read(5, [1, 5, 7]) == ["c1", "c5"]
    assert read(9, [1, 5, 7, 8]) == ["c7", "c8"]
    with pytest.raises(CheckpointError, match="other --cue-times"):
        read(12, [2, 5, 7, 8])
