import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from streamhoi import Detector, InputError, KeyedDetector
from streamhoi.runtime.checkpoints import Checkpoints
from streamhoi.runtime.loop import watch
from streamhoi.runtime.pacing import Paced
from streamhoi.runtime.rejects import Rejects
from streamhoi.sinks.files import OutputFile
from streamhoi.sources import Batch, Held
from streamhoi.sources.base.batches import take
from tests.runtime.runs import Kept, Slices, detector, expected, feed, parse


def test_sinks_and_observers_get_every_change():
    kept, steps = Kept(), []
    last = watch(Slices(), detector(), [kept], observers=[steps.append])
    assert kept.records == [change.to_dict() for step in steps for change in step.changes]
    assert kept.records == expected()
    assert sum(len(step.batch) for step in steps) == len(feed())
    assert [step for step in steps if step.ended] == [last]


def test_a_stop_ends_the_run_without_a_flush():
    stop = threading.Event()
    last = watch(Slices(), detector(), observers=[lambda _: stop.set()], stop=stop)
    assert not last.ended
    assert last.detector.stats.read == 100


def test_late_and_wild_events_become_dead_letters(tmp_path):
    events = Batch(np.array([1, 2, 9_000, 3, 0, 4], "m8[s]").astype("m8[ns]"), np.arange(6))
    watch(Slices(events), detector(), rejects=Rejects(OutputFile(tmp_path / "dead")))
    letters = parse((tmp_path / "dead").read_text())
    assert {(each["cause"][:4], each["time"], each["symbol"]) for each in letters} == {
        ("wild", 9_000, 2),
        ("late", 0, 4),
    }


def test_keys_need_a_keyed_detector():
    with pytest.raises(InputError, match="KeyedDetector"):
        watch(Slices(replace(feed(), keys=feed().symbols)), detector())


def test_pacing_takes_the_recordings_time_and_changes_nothing():
    kept, began = Kept(), time.monotonic()
    watch(Paced(Slices(), 60), detector(), [kept])
    assert time.monotonic() - began > 0.95
    assert kept.records == expected()


@pytest.mark.parametrize("kind", [Detector, KeyedDetector])
def test_an_input_that_ended_and_has_grown_loses_nothing(kind, tmp_path):
    options = {"every": "5s", "method": "paper", "hysteresis": 0}
    whole = replace(feed(), keys=feed().symbols % 1) if kind is KeyedDetector else feed()
    kept = Kept()
    for stop in [*range(500, len(whole), 200), len(whole)]:
        source, checkpoints = Slices(take(whole, slice(stop))), Checkpoints(tmp_path)
        last = watch(source, detector(kind, **options), [kept], checkpoints=checkpoints)
        unbroken = watch(Slices(take(whole, slice(stop))), detector(kind, **options))
        assert last.detector.hypergraph() == unbroken.detector.hypergraph()
    assert (last.detector.stats.read, last.detector.stats.late) == (len(whole), 0)
    assert kept.records


def test_a_batch_can_be_run_event_by_event():
    assert [change.to_dict() for change in detector().run(feed())] == expected()


@pytest.mark.filterwarnings("ignore::streamhoi.StreamhoiWarning")
def test_the_callers_own_on_late_is_kept_also_after_a_restart(tmp_path):
    events, late = Batch(np.array([1, 2, 0] * 40, "m8[s]").astype("m8[ns]"), np.arange(120)), []
    for stop in (100, 120):
        own = detector(on_late=late.append)
        last = watch(Slices(take(events, slice(stop))), own, checkpoints=Checkpoints(tmp_path))
        assert own.on_late == last.detector.on_late == late.append
    assert len(late) == last.detector.stats.late > 70


def test_observers_of_whole_groups_hear_of_each_while_the_window_holds_it():
    found = []

    def ask(step):
        new = [change for change in step.changes if change.type == "appeared"]
        found.extend(len(step.detector.occurrences(change.members)) for change in new)

    watch(Held(feed()), Detector(within="3ms", window="10s", every="1s"), observers=[ask])
    assert len(found) >= 10
    assert min(found) >= 5
