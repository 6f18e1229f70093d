"""Each key behaves as a detector of its own."""

import numpy as np
import pytest

from streamhoi import Decay, Detector, KeyedDetector, LimitError, Limits, Rolling
from streamhoi.core.keys import schedule
from tests.core.feeds import eventful, in_batches, quiet


def feeds():
    """One key runs throughout, one ends early, and one returns after a long silence."""
    times, symbols = eventful(2, duration=25)
    return {
        "whole": eventful(0, duration=149),
        7: eventful(1, duration=25),
        "again": (np.concatenate([[0.5, 1], times + 124]), np.append([1, 2], symbols)),
    }


def merged(by_key):
    times, symbols = (np.concatenate(column) for column in zip(*by_key.values(), strict=True))
    keys = np.array([key for key, feed in by_key.items() for _ in feed[0]], object)
    order = times.argsort()
    return times[order], symbols[order], keys[order]


@pytest.mark.parametrize("window", [Rolling(10), Decay(3)])
@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_each_key_equals_its_own_detector(window, method, monkeypatch):
    monkeypatch.setattr(schedule, "_EVENTS_FOR_A_THREAD", 1)
    options, alone = {"every": 5, "method": method}, []
    for key, feed in feeds().items():
        detector = quiet(Detector, "3ms", window, key=key, **options)
        alone += detector.update_many(*feed) + detector.advance(150)
    assert {change.key for change in alone} == set(feeds())
    alone.sort(key=lambda change: (change.time, str(change.key)))

    columns = merged(feeds())
    assert (
        in_batches(quiet(KeyedDetector, "3ms", window, workers=2, **options), columns, []) == alone
    )
    keyed, resumed = quiet(KeyedDetector, "3ms", window, workers=1, **options), []
    for batch in zip(*(np.array_split(column, 25) for column in columns), strict=True):
        resumed += keyed.update_many(*batch)
        keyed = KeyedDetector.from_bytes(keyed.to_bytes())
    assert resumed + keyed.flush() == alone
    assert keyed.keys() == ["again", "whole"]
    assert {edge.key for edge in keyed.hypergraph("again").edges} == {"again"}
    assert keyed.explain(keyed.hypergraph("again").edges[0].members, "again").stands
    assert keyed.explain([3, 4], 7).observed == 0


def test_single_events_and_late_ones_carry_their_key():
    late = []
    keyed = quiet(KeyedDetector, 1, Rolling(60), on_late=late.append)
    for event in [(5, "a", "x"), (6, "a", "y"), (4, "b", "z")]:
        keyed.update(*event)
    assert [(event.symbol, event.key) for event in late] == [("b", "z")]


@pytest.mark.parametrize("window", [Rolling(10), Decay(1)])
def test_keys_that_are_seen_once_take_no_lasting_memory(window):
    keyed, sizes = quiet(KeyedDetector, "3ms", window), []
    for part in range(8):
        numbers = np.arange(part * 10_000, (part + 1) * 10_000)
        keyed.update_many(numbers / 400, numbers % 9, [f"k{number:06}" for number in numbers])
        sizes.append(len(keyed.to_bytes()))
    assert sizes[-1] <= 1.05 * sizes[2]
    assert keyed.keys() == []


def test_too_many_keys_are_refused_by_name():
    keyed = quiet(KeyedDetector, 1, Rolling(1000), limits=Limits(keys=5))
    with pytest.raises(LimitError, match=r"limits\.keys"):
        keyed.update_many(np.arange(500), np.arange(500) % 7, np.arange(500) % 6)
