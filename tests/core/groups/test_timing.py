"""What a group does is told soon after it happens, whatever the window, and silence is no news."""

import numpy as np
import pytest

from streamhoi import Decay, Detector, Group, KeyedDetector, Sources, simulate
from tests.core.feeds import in_batches, quiet

WINDOWS = {"a minute": 60, "a day": "1d", "decay": Decay(120)}
DAY = 86_400


def acting(members, start=0, end=np.inf, rate=2):
    return Group(members, rate, start, end, jitter=0.004, chance=0.85)


def events_of(groups, duration=300):
    feed = simulate(duration, [Sources(50, 3)], groups)
    return feed.times, feed.symbols


def watch(events, window=600, **options):
    return in_batches(quiet(Detector, within="5ms", window=window, **options), events, [])


def told(changes, after=0):
    """What happened, apart from members that joined while a group was young."""
    return [
        (change.reason or change.type, set(change.members))
        for change in changes
        if change.time > after and (change.type != "changed" or change.time > change.began + 30)
    ]


@pytest.mark.parametrize("window", WINDOWS.values(), ids=WINDOWS)
@pytest.mark.parametrize("size", [2, 6])
def test_a_passing_group_is_told_within_seconds(window, size):
    first, *_, last = changes = watch(events_of([acting(range(size), 100, 200)]), window)
    assert [each[0] for each in told(changes)] == ["appeared", "ceased"]
    assert set(last.members) == set(range(size))
    assert 100 < first.time < 115
    assert 200 < last.time < 220
    assert first.began == last.began == pytest.approx(100, abs=3)
    assert last.ended == pytest.approx(200, abs=3)
    assert (first.ended, first.reason, first.previous, last.into) == (None,) * 4


def test_a_young_group_is_counted_since_it_began():
    events, detector = events_of([acting((1, 2), 280)]), quiet(Detector, within="5ms", window=600)
    in_batches(detector, events, [])
    (edge,) = detector.hypergraph()
    occurrences = detector.occurrences((1, 2))
    assert edge.observed == sum(each.time >= edge.began for each in occurrences) < len(occurrences)
    assert edge.first_seen == edge.began
    assert edge.expected < 5
    evidence = detector.explain((1, 2))
    assert (evidence.stands, evidence.observed) == (True, edge.observed)


def test_explain_says_that_a_group_has_stopped():
    detector = quiet(Detector, within="5ms", window=600)
    in_batches(detector, events_of([acting(range(4), 0, 200)]), [])
    assert "they have since stopped" in detector.explain(range(4)).reason


def test_a_group_in_bouts_learns_its_pauses():
    bouts = [acting(range(6), start, start + 20) for start in range(0, 900, 60)]
    appeared = [each for each in watch(events_of(bouts, 900), 300) if each.type == "appeared"]
    assert 2 <= len(appeared) <= 4
    assert [each.previous for each in appeared] == [None, *(each.group for each in appeared[:-1])]


@pytest.mark.parametrize("window", WINDOWS.values(), ids=WINDOWS)
def test_a_renamed_member_keeps_the_groups_id(window):
    times, symbols = events_of([acting(range(10))], 160)
    changes = watch((times, np.where((symbols == 0) & (times > 100), 99, symbols)), window)
    assert len({change.group for change in changes}) == 1
    assert set(changes[-1].members) == {*range(1, 10), 99}
    assert changes[-1].time < 130


def test_a_group_that_splits_ends_and_its_halves_appear():
    halves = [acting(range(5), 100), acting(range(5, 10), 100)]
    changes = watch(events_of([acting(range(10), 0, 100), *halves], 140))
    end, *parts = told(changes, after=100)
    assert end == ("ceased", set(range(10)))
    assert [kind for kind, _ in parts] == ["appeared"] * 2
    assert {min(members) // 5 for _, members in parts} == {0, 1}


def test_two_groups_that_become_one_merge():
    halves = [acting(range(5), 0, 100), acting(range(5, 10), 0, 100)]
    changes = watch(events_of([*halves, acting(range(10), 100)], 130))
    (merged,) = [change for change in changes if change.type == "disappeared"]
    assert (merged.reason, merged.into) == ("merged", changes[-1].group)
    assert set(changes[-1].members) == set(range(10))


def test_those_who_followed_a_group_do_not_appear_once_it_has_ceased():
    times, symbols = events_of([acting(range(8), 0, 200)])
    own = times[symbols < 8]
    # One occurrence in ten, which is too few for a member.
    sometimes = own[:-6][own[6:] - own[:-6] < 0.004][::10]
    times, symbols = np.r_[times, sometimes], np.r_[symbols, np.full(len(sometimes), 77)]
    order = times.argsort()
    changes = watch((times[order], symbols[order]))
    assert "appeared" not in [kind for kind, _ in told(changes, after=200)]
    assert ("ceased", set(range(8))) in told(changes)


def test_every_source_of_a_small_feed_can_join():
    for seed in range(6):
        feed = simulate(
            200, [Sources(10, 1)], [Group(range(10), 1, 100, jitter=0.005, chance=0.7)], seed=seed
        )
        changes = watch((feed.times, feed.symbols))
        assert (len({change.group for change in changes}), changes[-1].order) == (1, 10)


@pytest.fixture
def three_days():
    times, symbols = events_of([acting(range(5))])
    return times // 100 * DAY + times % 100, symbols


@pytest.mark.parametrize("window", [60, Decay(20)], ids=["rolling", "decay"])
def test_with_hold_a_group_outlives_two_silent_nights_and_restarts(three_days, window):
    detector, changes = quiet(Detector, within="5ms", window=window, hold="1d"), []
    for day in range(3):
        today = three_days[0] // DAY == day
        changes += detector.update_many(*(column[today] for column in three_days))
        changes += detector.advance(day * DAY + 50_000)
        assert not detector.idle
        assert [edge.group for edge in detector.hypergraph()] == [changes[0].group]
        detector = Detector.from_bytes(detector.to_bytes())
    assert [kind for kind, _ in told(changes)] == ["appeared"]
    (end,) = detector.advance(9 * DAY)
    assert (end.reason, end.time) == ("faded", pytest.approx(3 * DAY + 100, abs=3))
    assert end.ended == pytest.approx(2 * DAY + 100, abs=3)
    assert detector.idle


def test_hold_works_for_each_key(three_days):
    detector = quiet(KeyedDetector, within="5ms", window=60, hold="1d")
    changes = in_batches(detector, (*three_days, np.full(len(three_days[0]), "east")), [5000])
    assert [kind for kind, _ in told(changes)] == ["appeared"]


@pytest.mark.parametrize(("hold", "silence"), [(None, 60), (10, 10)])
def test_a_silent_group_goes_on_for_hold_which_is_the_window_by_default(three_days, hold, silence):
    ends = [each for each in watch(three_days, 60, hold=hold) if each.type == "disappeared"]
    assert [each.reason for each in ends] == ["faded"] * 2
    assert [each.time % DAY for each in ends] == pytest.approx([100 + silence] * 2, abs=2)


def test_members_that_are_quiet_while_the_others_go_on_have_not_ceased():
    times, symbols = events_of([acting(range(5))])
    kept = (symbols >= 5) | (times < 100) | (times > 250)
    assert [kind for kind, _ in told(watch((times[kept], symbols[kept]), 200))] == ["appeared"]


def test_a_ring_is_told_minutes_after_a_link_in_a_window_of_a_week():
    random, ring = np.random.default_rng(0), np.arange(5000, 5008)
    crowd = random.uniform(0, 3 * DAY, 3000), *random.integers(0, 1000, (2, 3000))
    moments = np.array([0.3, 0.9, 1.7, 2.2]) * DAY
    shares = (
        moments.repeat(8) + random.uniform(0, 50, 32),
        np.tile(ring, 4),
        -1 - np.arange(4).repeat(8),
    )
    times, *labels = map(np.concatenate, zip(crowd, shares, strict=True))
    order, detector = times.argsort(), quiet(Detector, within="60s", window="7d")
    (change,) = in_batches(detector, [column[order] for column in (times, *labels)], [])
    assert set(change.members) == set(ring)
    assert change.time - moments[moments < change.time].max() < 300
    assert change.began == pytest.approx(moments[0], abs=50)


def test_chance_coincidences_of_a_few_busy_members_do_not_keep_a_group_standing():
    for seed in range(8):
        feed = simulate(150, [Sources(20, 12)], [acting(range(5), 0, 100, rate=1)], seed=seed)
        assert told(watch((feed.times, feed.symbols)))[-1][0] == "ceased"
