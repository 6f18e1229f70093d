"""The merge of partitions, apart from any broker."""

import random
from dataclasses import replace

import numpy as np
import pytest

from streamhoi.kafka.reading.merge import Lane, Place, merge
from streamhoi.kafka.reading.patience import Patience
from streamhoi.sources import BadRecord, Batch

LEAP = 1_000


def fetch(lane, records, count):
    """Hand `lane` its next records: lists of (time, symbol), or None for a bad one."""
    stop = min(lane.fetched + count, len(records))
    offsets = range(lane.fetched, stop)
    rows = [(offset, *event) for offset in offsets for event in records[offset] or ()]
    numbers, times, symbols = np.array(rows, np.int64).reshape(-1, 3).T.copy()
    bad = [BadRecord({"offset": each}, "bad", None) for each in offsets if records[each] is None]
    lane.add(Batch(times.view("m8[ns]"), symbols), numbers, bad)
    lane.fetched = stop


def pairs(batch):
    return list(zip(batch.times.view(np.int64).tolist(), batch.symbols.tolist(), strict=True))


def merged(partitions, chance):
    """Fetch in a random order, and now and then restart from the saved places."""
    lanes, events, bad = [Lane(Place(0), LEAP) for _ in partitions], [], []
    while not all(lane.finished for lane in lanes):
        which = chance.randrange(len(lanes))
        fetch(lanes[which], partitions[which], chance.randint(1, 6))
        lanes[which].finished = lanes[which].fetched == len(partitions[which])
        batch, passed = merge(lanes)
        events += pairs(batch)
        bad += passed
        if chance.random() < 0.1:
            lanes = [Lane(replace(lane.place), LEAP) for lane in lanes]
    return events, bad


def deal(events, chance):
    """Spread events unevenly over four partitions, in records of any size, among bad ones."""
    partitions = [[], [], [], []]
    for event in events:
        records = chance.choices(partitions, [20, 4, 1, 0])[0]
        if chance.random() < 0.05:
            records.append(None)
        if not records or records[-1] is None or chance.random() < 0.4:
            records.append([])
        records[-1].append(event)
    return partitions


def lateness(events):
    times = np.array([time for time, _ in events])
    return (np.maximum.accumulate(times) - times).max()


@pytest.mark.parametrize("seed", range(20))
def test_each_event_and_bad_record_comes_once_and_disorder_does_not_grow(seed):
    chance = random.Random(seed)
    disorder = chance.choice([0, 30])
    events = [(number // 2 * 3 - chance.randint(0, disorder), number) for number in range(400)]
    partitions = deal(events, chance)
    out, bad = merged(partitions, chance)
    assert sorted(out) == sorted(events)
    assert lateness(out) <= disorder
    assert len(bad) == sum(records.count(None) for records in partitions)


@pytest.mark.parametrize("seed", range(10))
def test_a_wild_time_makes_nothing_late(seed):
    chance = random.Random(seed)
    events = [(number, number) for number in range(300)]
    wild = (10**9, -1)
    partitions = deal(events, chance)
    partitions[0].insert(chance.randrange(len(partitions[0]) - 1), [wild])
    out, _ = merged(partitions, chance)
    out.remove(wild)
    assert out == events


def test_only_a_caught_up_partition_is_passed_and_only_by_overdue_events():
    busy, quiet = Lane(Place(0), LEAP), Lane(Place(0), LEAP)
    fetch(busy, [[(time, 0)] for time in range(10)], 10)
    busy.overdue = 4
    assert len(merge([busy, quiet])[0]) == 0
    quiet.caught_up = True
    assert [time for time, _ in pairs(merge([busy, quiet])[0])] == [0, 1, 2, 3]


def test_event_time_follows_the_clock_only_after_an_unbroken_silence():
    patience = Patience(10 * 10**9)
    patience.hear(500)
    assert [patience.event_time(now) for now in (100, 109, 112)] == [None, None, 500 + 2 * 10**9]
    patience.reset()
    assert [patience.event_time(now) for now in (900, 911)] == [None, 500 + 3 * 10**9]


def wrong_clock(kind, number):
    """The time that an event gives in place of its number."""
    wrong = {
        "two from next year": number in (500, 501),
        "a burst from next year": 500 <= number < 506,
        "one source ahead": number % 11 == 5 and number > 500,
        "a step back": number >= 1_000,
        "a step ahead": number >= 1_000,
    }
    return number + wrong[kind] * (-(10**6) if kind == "a step back" else 10**6)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "kind",
    [
        "two from next year",
        "a burst from next year",
        "one source ahead",
        "a step back",
        "a step ahead",
    ],
)
def test_partitions_stay_merged_through_a_wrong_clock(kind, seed):
    chance = random.Random(seed)
    events = [(wrong_clock(kind, number), number) for number in range(2_000)]
    out, _ = merged(deal(events, chance), chance)
    assert sorted(out) == sorted(events)
    kept = [number for time, number in out if time == number or "step" in kind]
    assert kept == sorted(kept)


def test_a_place_knows_the_term_of_the_last_record_taken():
    lane = Lane(Place(0), LEAP)
    for first, epoch in [(0, 3), (10, 5)]:
        times = np.arange(first, first + 10)
        lane.add(Batch(times.view("m8[ns]"), times), times, [])
        lane.reach(first + 10, epoch)
    terms = [lane.release(bound) and lane.place.epoch for bound in (-1, 4, 9, 10, 19)]
    assert terms == [-1, 3, 3, 5, 5]


def test_the_clock_of_a_silence_is_that_of_most_recent_events():
    patience = Patience(0, LEAP)
    patience.hear(np.array([*range(100), 10**9, 10**9]))
    assert patience.clock == 99
    patience.hear(np.arange(-(10**6), 20 - 10**6))
    assert patience.clock == 19 - 10**6
