"""The running tests equal slow, obvious references, and keep to their budget."""

import math
from itertools import combinations

import numpy as np
import pytest

from streamhoi import Detector, Group, Settings, Sources, simulate
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.chance.clocks import bunching
from streamhoi.core.groups.counts.trains import NO_ROWS
from streamhoi.core.groups.discovery.timetable import Timetable
from streamhoi.core.groups.testing import beginning, ceasing
from streamhoi.core.groups.tuning import BUDGET_PARTS, GROUPS_TRIED
from tests.core.feeds import in_batches, quiet
from tests.core.groups.test_counts import END, WITHIN, events_of, view_of

ATTENDANCES, ACTIVITIES = GROUPS_TRIED


def slow_strength(trains, rates, attendance):
    """The ratio of one occurrence against none, added up over every moment of its start."""
    size, total = len(trains), 0.0
    for start in range(-WITHIN, END):
        near = [each for each in range(size) if any(0 <= t - start <= WITHIN for t in trains[each])]
        for count in range(2, len(near) + 1):
            for acting in combinations(near, count):
                chance = attendance**count * (1 - attendance) ** (size - count)
                total += chance / math.prod(rates[each] for each in acting)
    alone = (1 - attendance) ** size + size * attendance * (1 - attendance) ** (size - 1)
    return total / (1 - alone)


@pytest.mark.parametrize("size", [2, 4])
def test_the_strength_of_the_clusters_is_the_likelihood_ratio(size):
    _, view = view_of(events_of(size, 5, 90, contexts=1, tick=1), END, contextual=False)
    line, sources = view.line, np.arange(1, size + 1)
    events, share = line.totals[sources], line.density * (WITHIN + 1)
    rise = 50.0  # Above any bunching, so that it is the one that counts.
    _, strengths = beginning._strengths(line, sources, 0 * sources, NO_ROWS, events, rise)
    trains = [line.train(source)[0].tolist() for source in sources]
    for column, attendance in enumerate(ATTENDANCES):
        slow = slow_strength(trains, events * share * rise, attendance) * rise * line.density
        assert strengths[:, column].sum() == pytest.approx(slow)
        assert slow > 0


def test_the_ratios_are_added_up_over_the_starts_in_the_first_half():
    random = np.random.default_rng(0)
    moments, strengths = np.sort(random.random(12)), random.exponential(0.5, (12, 3))
    rates, starts = np.array([2.0, 9.0]), (np.arange(20_000) + 0.5) / 40_000
    slow = [
        np.exp((moments > starts[:, None]) @ np.log1p(rate * column) - rate * (1 - starts)).mean()
        for rate in rates
        for column in strengths.T
    ]
    total = beginning._add_up(moments, strengths, rates, 100.0)
    assert total == pytest.approx(np.mean(slow) / 2, rel=1e-3)


def test_by_chance_the_ratio_of_a_start_is_at_most_one_on_average():
    random, ratios, sources = np.random.default_rng(0), [], np.arange(1, 4)
    for _ in range(400):
        events = zip(random.integers(0, END, 300), random.integers(0, 3, 300), strict=True)
        _, view = view_of(sorted({(*event, 0) for event in events}), END, contextual=False)
        totals = view.line.totals[sources]
        moments, strengths = beginning._strengths(
            view.line, sources, 0 * sources, NO_ROWS, totals, 1.0
        )
        ratios.append(2 * beginning._add_up(moments / END, strengths, np.array([2.0]), 100.0))
    assert 0.5 < np.mean(ratios) < 1


@kernel
def bunching_of(positions, width):
    return bunching(positions, width)


@pytest.mark.parametrize("period", [1, 150, 200, 266])
def test_bunching_is_the_period_of_a_quick_clock(period):
    ticks = np.sort(np.random.default_rng(0).integers(0, 4_000_000 // period, 2000))
    assert bunching_of(ticks * period, 100) == pytest.approx(max(1, period / 100), rel=0.05)


@pytest.mark.parametrize("every", [None, "10ms", "7s"])
def test_the_looks_of_a_window_spend_no_more_than_its_budget(every, monkeypatch):
    spent, look = [], Timetable.look

    def noted(*arguments, **options):
        spent.append(look(*arguments, **options))
        return spent[-1]

    monkeypatch.setattr(Timetable, "look", noted)
    feed = simulate(210, [Sources(40, 10)])
    in_batches(
        quiet(Detector, within="2ms", window=70, every=every), (feed.times, feed.symbols), []
    )
    assert len(spent) >= (30 if every == "7s" else 200)
    assert np.sum(spent, axis=0) / 3 == pytest.approx(BUDGET_PARTS[:2], rel=0.01)
    assert sum(BUDGET_PARTS) == 1


def test_the_cusum_of_a_group_that_has_ceased_is_pages():
    figures = np.zeros((4, ceasing._COLUMNS))
    figures[:, [ceasing._COUNT, ceasing._SUM, ceasing._CHANCE]] = 1000, 10_000, 0.2
    moments, acted = np.array([5, 8, 50, 90, 95, 170]), np.zeros(4, np.int64)
    times, runs = np.arange(1, 201), (np.zeros(6, np.int64), np.full(6, 2))
    owners = np.arange(2, dtype=np.int32)
    ceasing._follow(figures, acted, times, np.ones(200), moments, *runs, owners, 2, False)
    cusum, last_zero = 0.0, 0
    for gap, moment in zip(np.diff(moments, prepend=0), moments, strict=True):
        cusum = max(0.0, cusum + 0.08 * gap - math.log(0.1 / 0.02))
        last_zero = last_zero if cusum else moment
    own = figures[ceasing.GROUP]
    assert own[ceasing._CUSUM] == pytest.approx(cusum, rel=0.01)
    assert (acted[ceasing.GROUP], own[ceasing._PAUSE]) == (last_zero, 30) == (8, 30)


@pytest.mark.parametrize("frame", [0.01, 0.0133])
def test_sources_on_frames_a_little_longer_than_within_are_no_group(frame):
    random = np.random.default_rng(0)
    times = np.round(random.uniform(0, 300, 150_000) / frame) * frame
    events = np.sort(times + random.normal(0, 1e-4, len(times))), random.integers(0, 60, len(times))
    assert in_batches(quiet(Detector, within="5ms", window=120), events, []) == []


def test_the_default_every_is_round_and_fine_with_within_alone():
    def every(window, dt=None, **options):
        return Settings.of(dt, window, **options).to_dict()["every"]

    assert every("1h", within="2ms") == "200ms"
    assert every("7d", within="60s") == "100s"
    assert every("1s") == "5ms"
    assert every("1h", dt="2ms") == "2min"


def test_a_detector_saved_with_the_default_of_format_2_counts_as_having_given_it():
    saved, asked = (Settings.of(None, 60, within=0.005, every=every) for every in (2, None))
    assert saved.differences(asked) == []
    assert asked.differences(saved) == ["every: 500ms, not 2s"]
    assert Settings.of(None, 60, within=0.005, every=3).differences(asked) != []


def test_changes_come_at_the_multiples_of_a_given_every():
    feed = simulate(100, [Sources(40, 3)], [Group(range(5), 3, 21, 52, jitter=0.002)])
    detector = quiet(Detector, within="3ms", window=300, every=20)
    changes = in_batches(detector, (feed.times, feed.symbols), [])
    assert [(change.type, change.time) for change in changes] == [
        ("appeared", 40),
        ("disappeared", 60),
    ]
