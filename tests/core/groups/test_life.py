"""A group appears, changes and disappears under one id, and the output depends on the events."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from streamhoi import Decay, Detector, Group, KeyedDetector, Rolling, Sources, simulate
from streamhoi.core import schedule, stream
from tests.core.feeds import eventful, in_batches, quiet

WINDOWS = {"rolling": Rolling(30), "decay": Decay(10)}
FEW, MANY = Sources(40, 3), Sources(100, 5, spread=0.8)


def story(groups, window, duration=330, sources=FEW, seed=0, **options):
    feed = simulate(duration, [sources], groups, seed=seed)
    detector = quiet(Detector, window=window, **{"within": "3ms"} | options)
    return in_batches(detector, (feed.times, feed.symbols), [])


@pytest.mark.parametrize("window", WINDOWS.values(), ids=WINDOWS)
def test_members_join_and_leave_under_one_id(window):
    changes = story([Group(range(6), 3, 10, 90), Group([*range(5), 9], 3, 90, 240)], window)
    *changed, last = [change for change in changes if change.time > 60]
    assert [member for change in changed for member in change.joined] == [9]
    assert [member for change in changed for member in change.left] == [5]
    assert (changed[-1].time < 110, last.type) == (True, "disappeared")
    assert (changes[0].type, changes[-1].members) == ("appeared", (0, 1, 2, 3, 4, 9))
    assert len({change.group for change in changes}) == 1
    assert len({change.id for change in changes}) == len(changes)


def test_groups_that_share_members_are_never_taken_for_one_while_they_are_young():
    chain = [Group(range(first, first + 8), 1, jitter=0.005, chance=0.8) for first in (0, 6, 12)]
    for seed in range(30):
        changes = story(chain, 60, 30, MANY, seed, within="5ms", every=1)
        assert 8 <= max(len(change.members) for change in changes) <= 10


def test_two_members_of_a_group_and_some_bystanders_are_no_new_group():
    group = Group(range(10), 1, jitter=0.005, chance=0.8)
    for seed in range(36, 48):
        changes = story([group], 60, 300, MANY, seed, within="5ms")
        assert [change.type for change in changes].count("appeared") == 1


def test_a_group_that_comes_back_has_a_new_id():
    changes = story([Group((1, 2), 3, 0, 40), Group((1, 2), 3, 200, 240)], Rolling(30))
    assert [change.type for change in changes] == ["appeared", "disappeared"] * 2
    assert changes[0].group == changes[1].group != changes[2].group == changes[3].group


def test_a_group_keeps_its_id_when_its_scale_changes():
    tight, loose = (
        Group(range(6), 3, 0, 100, jitter=0.001),
        Group(range(6), 3, 100, 240, jitter=0.02),
    )
    changes = story([tight, loose], Rolling(30), within=["1ms", "20ms"])
    assert [change.type for change in changes if change.type != "changed"] == [
        "appeared",
        "disappeared",
    ]
    assert (changes[0].within, changes[-1].within) == (0.001, 0.02)


KINDS = {
    "rolling": {"window": Rolling(10), "within": "3ms"},
    "decay": {"window": Decay(4), "within": "3ms"},
    "lags and scales": {"window": Rolling(10), "within": ["2ms", "8ms"], "max_lag": "40ms"},
    "no scale": {"window": Rolling(10)},
    "cues": {"window": Rolling(10), "within": "3ms", "cues": [0, 25]},
    "frequent looks": {"window": Rolling(10), "within": "3ms", "every": "50ms"},
}


@pytest.fixture(params=KINDS)
def make(request, monkeypatch):
    # Small chunks, so that some are taken ahead of their scoring time.
    monkeypatch.setattr(schedule, "CHUNK", 250)
    monkeypatch.setattr(stream, "CHUNK", 250)
    return lambda **more: quiet(Detector, **{"every": 2} | KINDS[request.param] | more)


@pytest.mark.parametrize("contexts", [False, True])
def test_batches_arrival_questions_and_restarts_make_no_difference(make, contexts):
    times, symbols = eventful(int(contexts))
    events = [times, symbols.astype(str), *[(times.astype(int) % 3).astype(str)] * contexts]
    random, count = np.random.default_rng(0), len(times)
    whole = in_batches(make(), events, [])
    assert {change.type for change in whole} >= {"appeared", "disappeared"}

    cuts = np.sort(random.integers(0, count, 80))
    assert in_batches(make(), events, cuts) == whole
    assert list(make().run(zip(*(c.tolist() for c in events), strict=True))) == whole

    arrival = (times + random.uniform(0, 3, count)).argsort()
    detector, resumed = make(lateness=3), []
    for batch in zip(*(np.split(column[arrival], cuts[::4]) for column in events), strict=True):
        resumed += detector.update_many(*batch)
        standing, occurrences = detector.hypergraph(), detector.occurrences(["1", "2"])
        detector = Detector.from_bytes(detector.to_bytes())
        detector.on_warning = lambda message: None
        assert (detector.hypergraph(), detector.occurrences(["1", "2"])) == (standing, occurrences)
    assert resumed + detector.flush() == whole


def test_after_a_silence_every_group_has_gone_and_nothing_is_left(make):
    (times, symbols), used = eventful(2, duration=30), make()
    changes = used.update_many(times, symbols) + used.advance(10**6)
    last = {change.group: change.type for change in changes}
    assert set(last.values()) == {"disappeared"}
    assert used.idle
    later = (times + 10**6, symbols)
    again = in_batches(used, later, [])
    assert again[0].previous in last
    assert _unnamed(again) == _unnamed(in_batches(make(), later, []))


def _unnamed(changes):
    return [replace(change, previous=None) for change in changes]


def test_each_key_has_its_own_groups_and_ids():
    times, symbols = eventful(3)
    keyed = quiet(KeyedDetector, within="3ms", window=10)
    columns = (times.repeat(2), symbols.repeat(2), np.tile(["east", "west"], len(times)))
    changes = in_batches(keyed, columns, [5000])
    for key in ("east", "west"):
        alone = in_batches(quiet(Detector, within="3ms", window=10, key=key), (times, symbols), [])
        assert [change for change in changes if change.key == key] == alone != []
    assert len({change.group for change in changes}) == len({(c.key, c.group) for c in changes})


def test_what_is_remembered_stays_flat_as_sources_and_contexts_come_and_go():
    detector, sizes = quiet(Detector, within="1s", window=1000), []
    for start in range(0, 60_000, 6000):
        times = np.arange(start, start + 6000)
        detector.update_many(times, [f"a{time // 3}" for time in times], times.astype(str))
        sizes.append(len(detector.to_bytes()))
    assert max(sizes[5:]) < 1.2 * max(sizes[:3])


def test_the_hash_seed_makes_no_difference():
    script = """
from streamhoi import Detector
from tests.core.feeds import eventful, in_batches
times, symbols = eventful(0)
names = symbols.astype(str).astype(object) + "-é"
print(in_batches(Detector(within="3ms", window=10), (times, names, names[times.astype(int)]), []))
"""
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    ]
    assert outputs[0] == outputs[1]
    assert b"appeared" in outputs[0]
