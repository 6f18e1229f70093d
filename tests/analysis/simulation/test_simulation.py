"""The simulator gives what it is asked for, and a surrogate keeps all but the groups."""

import numpy as np
import pytest

from streamhoi import Group, InputError, Sources, SpeedUp, analyze, shift_sources, simulate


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


def test_nonsense_is_refused():
    for make in (
        lambda: Sources(0),
        lambda: Sources(1, kind="odd"),
        lambda: Group([1]),
        lambda: simulate(0),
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
