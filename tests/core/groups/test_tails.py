"""Each tail is never overstated, and the price of the search adds up to the budget."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from streamhoi import Settings
from streamhoi.core.groups.testing import tails
from streamhoi.core.groups.testing.budget import Budget
from streamhoi.core.groups.window.members import Members


def assert_close_below(surprise, log_tail):
    """A bound may give away a little, and less the further out it is."""
    assert surprise <= -log_tail + 1e-6
    assert -log_tail < 8 or surprise > -log_tail - 0.1


@pytest.mark.parametrize("events", [5, 60, 2000])
@pytest.mark.parametrize("chance", [1e-4, 0.02, 0.5])
def test_the_binomial_tail(events, chance):
    for hits in range(min(events, 60) + 1):
        surprise = tails.binomial_surprise(float(hits), float(events), events * chance)
        assert_close_below(surprise, stats.binom.logsf(hits - 1, events, chance))


@pytest.mark.parametrize(
    ("pool", "pooled", "events"), [(50_000, 5, 5), (1000, 300, 40), (100, 60, 70), (9000, 40, 600)]
)
def test_the_hypergeometric_tail(pool, pooled, events):
    for hits in range(max(0, pooled + events - pool), min(pooled, events) + 1):
        figures = float(hits), float(events), events * pooled / pool, float(pooled)
        log_tail = stats.hypergeom.logsf(hits - 1, pool, pooled, events)
        assert_close_below(tails.hypergeometric_surprise(*figures), log_tail)


@pytest.mark.parametrize("expected", [0.5, 20.0, 3000.0])
def test_the_lower_poisson_tail(expected):
    for count in range(max(0, int(expected) - 500), int(expected) + 3):
        surprise = tails.two_sided_surprise(float(count), expected, -1)
        assert_close_below(surprise, stats.poisson.logcdf(count, expected))


@pytest.mark.parametrize("terms", [1, 2, 9, 200])
def test_fishers_method(terms):
    for total in np.linspace(0.1, 2 * terms + 50, 40):
        log_tail = stats.chi2.logsf(2 * total, 2 * terms)
        assert_close_below(tails.combined_surprise(total, terms), log_tail)


@pytest.mark.parametrize("expected", [0.01, 3.0, 400.0])
def test_the_rough_poisson_tail(expected):
    for count in range(2, int(1.5 * expected) + 30):
        if (exact := -stats.poisson.logsf(count - 1, expected)) > 5:
            assert tails.poisson_surprise(float(count), expected) == pytest.approx(exact, abs=0.2)


@pytest.mark.parametrize("counts", [[300] * 2, [300] * 9, [2, 3, 7, 9, 20, 70, 90, 300, 400]])
@pytest.mark.parametrize("share", [1.0, 1 / 60])
@pytest.mark.parametrize(("scales", "lags"), [(1, 1), (3, 1), (1, 5)])
def test_the_limits_of_all_sets_add_up_to_the_budget(counts, share, scales, lags):
    settings = Settings.of(None, 60, within=1, false_alarms=0.02)
    budget, total = Budget(settings, np.array(counts), scales, lags, share), 0.0
    for size in range(2, len(counts) + 1):
        for sources in combinations(range(len(counts)), size):
            total += math.exp(-budget.to_appear(Members.of(sources)))
            lagged = Members.of(sources, range(size))
            total += (lags ** (size - 1) - 1) * math.exp(-budget.to_appear(lagged))
    assert 0.7 * 0.02 < total / share * scales <= 0.02 * (1 + 1e-9)
