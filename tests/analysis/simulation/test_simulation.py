"""The simulator gives what it is asked for, and a surrogate keeps all but the groups."""

import numpy as np
import pytest

from streamhoi import Group, InputError, Sources, SpeedUp, analyze, shift_sources, simulate
from streamhoi.analysis.simulation import Crowd, Ring


@pytest.mark.parametrize(
    ("kind", "least", "most"),
    [("poisson", 0.9, 1.1), ("regular", 0.2, 0.3), ("bursty", 2.5, 4), ("switching", 5, 8)],
)
def test_each_kind_has_its_rate_and_its_irregularity(kind, least, most):
    events = simulate(1000, [Sources(10, 5, kind=kind)])
    intervals = np.diff(events.times[events.symbols == 0])
    assert len(events) == pytest.approx(50_000, rel=0.1)
    assert least < intervals.std() / intervals.mean() < most
    assert 0 <= events.times[0] <= events.times[-1] < 1000


def test_a_speed_up_is_shared():
    events = simulate(100, [Sources(20, 2, speed_up=SpeedUp(factor=10, length=1, period=10))])
    assert np.count_nonzero(events.times % 10 >= 9) == pytest.approx(20 * 20 * 10, rel=0.1)
    assert np.count_nonzero(events.times % 10 < 9) == pytest.approx(20 * 2 * 90, rel=0.1)


def test_a_group_fires_together_within_its_time():
    events = simulate(100, groups=[Group((3, 9), rate=2, start=20, end=70, jitter=0.01)], seed=4)
    first, second = (events.times[events.symbols == member] for member in (3, 9))
    assert len(first) == pytest.approx(100, rel=0.3)
    assert np.abs(first - second).max() < 0.01
    assert 20 <= events.times[0] <= events.times[-1] < 70.01


def test_a_seed_gives_the_events_that_it_gave_in_the_first_release():
    kinds = ("poisson", "regular", "bursty", "switching")
    sources = [Sources(3, 5, kind=kind, spread=0.3) for kind in kinds]
    sources.append(Sources(2, speed_up=SpeedUp(5, 1, 10)))
    events = simulate(50, sources, [Group((1, 5, 7), 2, 10, 40, 0.01), Group([0, 13])], seed=7)
    assert len(events) == 4066
    assert events.times @ events.symbols == pytest.approx(731669.56118204, rel=1e-12)


def test_members_miss_occurrences():
    events = simulate(1000, [Sources(5)], [Group(range(10), rate=2, chance=0.7)])
    sizes = [len(occurrence.members) for occurrence in events.occurrences(0)]
    assert len(sizes) == pytest.approx(2000, rel=0.1)
    assert (np.mean(sizes), np.var(sizes)) == pytest.approx((7, 2.1), abs=0.2)


def test_a_sequence_keeps_its_order_and_its_lags():
    events = simulate(50, groups=[Group((9, 3, 5), end=40, jitter=0.002, lags=(0, 0.02, 0.05))])
    occurrences = events.occurrences(0)
    assert {occurrence.members for occurrence in occurrences} == {(9, 3, 5)}
    delays = np.array([np.subtract(each.times, each.time) for each in occurrences])
    assert np.abs(delays - (0, 0.02, 0.05)).max() < 0.002


def test_rings_share_links_of_their_own_in_a_crowd():
    rings = [Ring(range(8), links=4, start=1000), Ring(range(8, 11), links=2, jitter=5)]
    events = simulate(9000, [Crowd(100, links=30)], rings)
    first, second = events.occurrences(0), events.occurrences(1)
    assert sorted(each.context for each in first + second) == list(range(30, 36))
    assert all(sorted(each.members) == list(range(8)) and each.time >= 1000 for each in first)
    assert all(np.ptp(each.times) < 5 for each in second)
    assert sum(context >= 30 for _, _, context in events) == 8 * 4 + 3 * 2


def test_a_crowd_has_a_few_viral_links_and_a_few_busy_accounts():
    events = simulate(1e7, [Crowd(2000, links=1000, largest=500, delay=100)])
    reaches, shares = np.bincount(events.contexts), np.bincount(events.symbols)
    assert np.median(reaches) == pytest.approx(5, abs=1)
    assert reaches.max() == 500
    assert shares.max() > 10 * np.median(shares)
    assert len(set(zip(events.symbols, events.contexts, strict=True))) == len(events)
    assert events.times[events.contexts == reaches.argmax()].std() == pytest.approx(100, rel=0.2)


def test_nonsense_is_refused():
    for make in (
        lambda: Sources(0),
        lambda: Sources(1, kind="odd"),
        lambda: Group([1]),
        lambda: Group([1, 2], chance=0),
        lambda: Group([1, 2], lags=[0]),
        lambda: Group([1, 2], lags=[0, -1]),
        lambda: Ring([1, 2], links=0),
        lambda: Crowd(0),
        lambda: simulate(0),
        lambda: simulate(10, [Sources(3)], [Ring([1, 2])]),
    ):
        with pytest.raises(InputError):
            make()


def test_shifting_keeps_each_sources_intervals_and_removes_the_group():
    events = simulate(100, [Sources(30, 5)], [Group((3, 9), rate=2)])
    times = events.times.round(4)
    shifted = shift_sources(times, events.symbols)
    own = events.symbols == 3
    assert np.isclose(np.diff(shifted[own]), np.diff(times[own])).sum() == own.sum() - 2
    assert np.allclose(shifted, shifted.round(4), rtol=0, atol=1e-9)
    assert len(analyze(times, events.symbols, "3ms")) == 1
    assert len(analyze(shifted, events.symbols, "3ms")) == 0


def test_daily_data_stays_on_the_days_that_it_has():
    days = np.busday_offset("2020-01-01", np.arange(600) // 2)
    shifted = shift_sources(days, np.arange(600) % 5)
    assert np.is_busday(shifted.astype("M8[D]")).all()
    assert (shifted != days).any()


def test_rare_daily_events_are_not_tied_by_the_days_that_had_none():
    """Two sources that always act together, on a tenth of all working days."""
    chosen = np.random.default_rng(0).choice(5000, 500, replace=False)
    days, symbols = np.busday_offset("2000-01-03", chosen).repeat(2), np.arange(1000) % 2
    shifted = shift_sources(days, symbols).astype("M8[D]")
    assert np.is_busday(shifted).all()
    assert len(np.intersect1d(shifted[::2], shifted[1::2])) == pytest.approx(50, abs=20)
