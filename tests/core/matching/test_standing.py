"""`on_occurrence`: the groups that stand in a detector, matched as they act."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

from streamhoi import Detector, Group, InputError, KeyedDetector, Sources, simulate

WITHIN = 0.005
OPTIONS = {"within": WITHIN, "window": "20s", "on_warning": lambda message: None}


@cache
def feed():
    """A group that gains a member at 30 s, and ceases at 60 s."""
    groups = [
        Group(range(6), rate=3, jitter=WITHIN, end=30),
        Group(range(7), rate=3, jitter=WITHIN, start=30, end=60),
    ]
    return simulate(90, [Sources(30, rate=3)], groups)


@cache
def expected():
    found = []
    detector = Detector(**OPTIONS, on_occurrence=found.append)
    return detector.update_many(feed().times, feed().symbols) + detector.flush(), found


def test_each_occurrence_comes_once_while_its_group_stands():
    changes, found = expected()
    assert changes == list(Detector(**OPTIONS).run(feed()))
    assert {change.type for change in changes} == {"appeared", "changed", "disappeared"}
    assert {each.group for each in found} == {changes[0].group}
    assert changes[0].time <= found[0].time < found[-1].time < changes[-1].time
    planted = [e for place in (0, 1) for e in feed().occurrences(place) if e.time > changes[0].time]
    reports = Counter(sum(abs(e.time - true.time) < WITHIN for e in found) for true in planted)
    assert reports[1] >= 0.93 * len(planted)
    assert len(found) <= len(planted) + 3
    assert any(6 in each.members for each in found)


def test_each_comes_at_once_and_not_at_a_scoring_time():
    delays, before = [], 0
    detector = Detector(
        **OPTIONS, every="2s", on_occurrence=lambda each: delays.append(before - each.times[-1])
    )
    for time, symbol in feed():
        detector.update(time, symbol)
        before = time
    # Even the event before the one that brought it came too early to bring it.
    assert len(delays) > 100
    assert max(delays) < 2 * WITHIN


def test_batches_and_restarts_make_no_difference():
    cuts = feed().times.searchsorted([each.times[-1] for each in expected()[1][::5]]) + 1
    found, changes = [], []
    detector = Detector(**OPTIONS, on_occurrence=found.append)
    for piece in zip(np.split(feed().times, cuts), np.split(feed().symbols, cuts), strict=True):
        changes += detector.update_many(*piece)
        detector = Detector.from_bytes(detector.to_bytes())
        detector.on_occurrence, detector.on_warning = found.append, OPTIONS["on_warning"]
    assert (changes + detector.flush(), found) == expected()


@pytest.mark.parametrize("restart", [False, True])
def test_a_callback_that_raises_loses_no_other_occurrence(restart):
    found = []

    def fail_once(occurrence):
        found.append(occurrence)
        if len(found) == 3:
            raise RuntimeError

    detector = Detector(**OPTIONS, on_occurrence=fail_once)
    with pytest.raises(RuntimeError):
        detector.update_many(feed().times, feed().symbols)
    if restart:
        detector = Detector.from_bytes(detector.to_bytes())
        detector.on_occurrence = fail_once
    changes = detector.flush()
    assert found == expected()[1]
    assert restart or changes == expected()[0]


def test_it_can_be_asked_for_later_and_given_up():
    detector, found = Detector(**OPTIONS), []
    pieces = np.split(np.arange(len(feed())), feed().times.searchsorted([20, 40]))
    for rows, callback in zip(pieces, [None, found.append, None], strict=True):
        detector.on_occurrence = callback
        detector.update_many(feed().times[rows], feed().symbols[rows])
    assert len(found) == pytest.approx(sum(20 < e.time < 40 for e in expected()[1]), abs=3)
    assert b"matching" not in detector.to_bytes()


def test_each_key_has_its_own_whatever_the_batches():
    times, symbols = feed().times.repeat(2), feed().symbols.repeat(2)
    keys, runs = np.tile(["a", "b"], len(feed())), []
    for pieces in (1, 97):
        runs.append(found := [])
        detector = KeyedDetector(**OPTIONS, on_occurrence=found.append)
        for rows in np.array_split(np.arange(len(times)), pieces):
            detector.update_many(times[rows], symbols[rows], keys[rows])
        detector.flush()
    assert runs[0] == runs[1]
    for key in "ab":
        assert [e.times for e in runs[0] if e.key == key] == [e.times for e in expected()[1]]


def test_dates_contexts_and_a_clock_that_goes_back():
    seconds = np.append(1000 + feed().times[feed().times < 25], feed().times)
    symbols = np.append(feed().symbols[feed().times < 25], feed().symbols)
    dates = np.datetime64("2025-03-03", "ns") + (seconds * 1e9).astype("m8[ns]")
    rooms, runs = np.array([f"room {int(each)}" for each in seconds]), []
    for pieces in (1, 53):
        runs.append(found := [])
        detector = Detector(**OPTIONS, on_occurrence=found.append)
        for rows in np.array_split(np.arange(len(dates)), pieces):
            detector.update_many(dates[rows], symbols[rows], rooms[rows])
    assert runs[0] == runs[1]
    assert detector.stats.clock_switches == 1
    assert found[0].time > found[-1].time
    assert all(e.context == f"room {60 * e.datetime.minute + e.datetime.second}" for e in found)


def test_false_every_decides_how_much_a_pair_needs():
    pair, counts, warned = simulate(60, [Sources(10)], [Group((1, 2), 2, jitter=0.002)]), [], []
    for false_every in ("1s", "1h"):
        found, options = [], OPTIONS | {"on_warning": warned.append, "false_every": false_every}
        list(Detector(**options, on_occurrence=found.append).run(pair))
        counts.append(len(found))
    assert counts[0] > 80 > 10 > counts[1]
    assert sum("Shorten false_every" in each for each in warned) == 1


@pytest.mark.parametrize("kind", [Detector, KeyedDetector])
def test_dt_is_refused(kind):
    with pytest.raises(InputError, match="Give within in place of dt"):
        kind(dt="3ms", window="10s", on_occurrence=print)
