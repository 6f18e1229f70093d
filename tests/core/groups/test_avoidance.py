"""`direction="under"` with `within`: pairs that act together too seldom."""

import numpy as np
import pytest

from streamhoi import Detector, InputError, Matcher, Recording, Scoring

UNDER = {"within": "3ms", "scoring": Scoring(direction="under"), "on_warning": print}


def feed(low, high, start=0, stop=np.inf, span=200):
    """From `start` to `stop`, source 0 never acts from `low` to `high` seconds after source 1."""
    random = np.random.default_rng(0)
    trains = [np.sort(random.uniform(0, span, 20 * span)) for _ in range(6)]
    own, other = trains[:2]
    near = other.searchsorted(own - low) > other.searchsorted(own - high)
    trains[0] = own[~(near & (start < own) & (own < stop))]
    times, symbols = np.concatenate(trains), np.repeat(range(6), [len(each) for each in trains])
    return np.sort(times), symbols[times.argsort()]


def recorded(events, **options):
    recording = Recording(**UNDER | options)
    recording.add(*events)
    return recording


def test_two_that_avoid_each_other_are_a_pair():
    recording = recorded(feed(-0.005, 0.005))
    (edge,) = recording.hypergraph()
    assert (edge.members, edge.sign, edge.observed, edge.lags) == ((0, 1), -1, 0, None)
    assert edge.score > 0.8
    assert recording.explain([0, 1]).stands
    assert "is above the limit" in recording.explain([2, 3]).reason
    prior, posterior = recording.beliefs([0, 1])
    assert posterior[0] / sum(posterior) < prior[0] / sum(prior)


def test_the_one_that_suppresses_comes_first():
    (edge,) = recorded(feed(0.002, 0.008), max_lag="15ms").hypergraph()
    assert edge.members == (1, 0)
    assert abs(edge.lags[1] - 0.005) < 4 * edge.lag_errors[1] < 0.002


def test_sources_that_take_long_turns_are_no_pair():
    times, symbols = feed(0, 0, span=5000)
    kept = times.astype(int) % 2 == symbols % 2
    assert not recorded((times[kept], symbols[kept])).hypergraph()


def test_a_pair_begins_and_ceases_whatever_the_batches_and_restarts():
    times, symbols = feed(-0.004, 0.004, 100, 200, span=400)
    appeared, gone = whole = Detector(window="300s", **UNDER).update_many(times, symbols)
    assert (appeared.type, gone.reason, gone.group) == ("appeared", "ceased", appeared.group)
    assert 100 < appeared.time < 160
    assert 200 < gone.time < 240
    assert (appeared.began, gone.ended) == pytest.approx((100, 200), abs=5)
    detector, pieces = Detector(window="300s", **UNDER), []
    for part in np.array_split(np.arange(len(times)), 7):
        pieces += detector.update_many(times[part], symbols[part])
        detector = Detector.from_bytes(detector.to_bytes())
    assert pieces == whole


@pytest.mark.parametrize(("hold", "lives"), [(None, 2), ("1h", 1)])
def test_hold_keeps_a_pair_through_a_silence(hold, lives):
    times, symbols = feed(-0.004, 0.004)
    detector = Detector(window="60s", hold=hold, **UNDER)
    changes = detector.update_many(times + 1000 * (times > 100), symbols)
    assert [change.type for change in changes].count("appeared") == lives
    assert [change.reason for change in detector.advance(10_000)] == ["faded"]


def test_what_needs_occurrences_or_more_than_a_pair_is_refused():
    recording = recorded(feed(-0.004, 0.004))
    with pytest.raises(InputError, match="give two"):
        recording.explain([0, 1, 2])
    with pytest.raises(InputError, match="no occurrences"):
        Matcher(recording.hypergraph())
    with pytest.raises(InputError, match="no occurrences"):
        Detector(window="60s", on_occurrence=print, **UNDER)
