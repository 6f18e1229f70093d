"""Slow keys sleep until an edge could appear, and that makes no difference to the changes."""

import numpy as np
import pytest

from streamhoi import Detector, KeyedDetector, LimitError, Limits, Rolling
from streamhoi.core.events.labels import label_of
from streamhoi.core.keys import idle
from tests.core.feeds import in_batches, quiet

KEYS, SECONDS = 14, 400


@pytest.fixture(autouse=True)
def _small(monkeypatch):
    monkeypatch.setattr(idle, "_FIRST_KEYS", 2)
    monkeypatch.setattr(idle, "_MOST_EVENTS", 400)


def slow_keys(seed):
    """Keys with pairs of every strength that come and go. One is busy, and one falls silent."""
    random, events = np.random.default_rng(seed), []
    for key in range(KEYS):
        times = random.uniform(0, SECONDS, 3000 if key == 5 else 400)
        events += [(t, random.integers(20), key) for t in times if key != 6 or not 90 < t < 200]
        start = random.uniform(0, SECONDS - 200)
        for onset in random.uniform(start, start + 80, 6 * key):
            events += [(onset, 0, key), (onset + 0.004, 1, key)]
    times, symbols, keys = np.array(sorted(events)).T
    return times, symbols.astype(int), keys.astype(int)


def alone(columns, **options):
    """Each key's own detector, and the changes of them all."""
    detectors, changes = {}, []
    for key in range(KEYS):
        detectors[key] = quiet(Detector, window=Rolling(30), every=10, key=key, **options)
        own = [column[columns[2] == key] for column in (*columns[:2], *columns[3:])]
        changes += detectors[key].update_many(*own) + detectors[key].advance(SECONDS)
    return detectors, sorted(changes, key=lambda change: (change.time, change.key))


def restarted(columns, parts, **options):
    keyed, changes = quiet(KeyedDetector, window=Rolling(30), every=10, **options), []
    for batch in zip(*(np.array_split(column, parts) for column in columns), strict=True):
        changes += keyed.update_many(*batch)
        keyed = KeyedDetector.from_bytes(keyed.to_bytes())
        keyed.on_warning = lambda message: None
    return keyed, changes + keyed.advance(SECONDS)


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {"dt": "20ms"}),
        (1, {"dt": "50ms", "false_alarms": 1, "ordered": True}),
        (2, {"dt": "20ms", "method": "paper", "threshold": 0.45}),
    ],
)
def test_sleeping_keys_equal_their_own_detectors(seed, options):
    columns = slow_keys(seed)
    if seed == 1:
        columns = (*columns, (columns[1] > 14).astype(int))
    detectors, expected = alone(columns, **options)
    assert len({change.key for change in expected}) > 4
    for parts in (1, 11):
        keyed, changes = restarted(columns, parts, **options)
        assert changes == expected
    schedule = keyed._schedule
    assert len(schedule.awake) < KEYS - 4
    assert sorted(schedule.keys()) == list(range(KEYS))
    assert keyed.stats.symbols == sum(each.stats.symbols for each in detectors.values())
    for key, detector in detectors.items():
        evidence = schedule.of(label_of(key), key).engine.explain([0, 1], keyed.scored_at)
        assert evidence.observed == detector.explain([0, 1]).observed
        assert evidence.expected == pytest.approx(detector.explain([0, 1]).expected, abs=1e-9)


def test_within_finds_the_same_groups_in_sleeping_keys_whatever_the_batches():
    columns = slow_keys(3)
    _, expected = alone(columns, within="10ms")
    keyed, changes = restarted(columns, 1, within="10ms")
    assert restarted(columns, 11, within="10ms")[1] == changes
    found = {(change.key, change.members) for change in changes}
    assert found == {(change.key, change.members) for change in expected}
    assert len(found) > 4
    assert len(keyed._schedule.awake) < KEYS - 4


def test_sleeping_keys_take_flat_memory_and_are_forgotten():
    keyed, random, sizes = (
        quiet(KeyedDetector, "5ms", Rolling(30), every=10),
        np.random.default_rng(0),
        [],
    )
    for start in range(0, 1500, 300):
        times = np.sort(random.uniform(start, start + 300, 15_000))
        keyed.update_many(times, random.integers(0, 9, 15_000), random.integers(0, 50, 15_000))
        sizes.append(len(keyed.to_bytes()))
    assert sizes[-1] < 1.1 * sizes[1]
    while not keyed.idle:
        keyed.advance(keyed.next_due / 1e9)
    assert keyed.stats.scored_at <= 1590


def test_sleeping_keys_count_towards_the_limit():
    keyed, numbers = (
        quiet(KeyedDetector, "1ms", Rolling(100), limits=Limits(keys=20)),
        np.arange(900),
    )
    with pytest.raises(LimitError, match=r"limits\.keys"):
        in_batches(keyed, (numbers / 10, numbers % 7, numbers % 30), [])
