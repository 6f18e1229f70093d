"""The integral against a slow one, and the screens that come before it."""

import math

import numpy as np
import pytest

from streamhoi import InputError, Scoring
from streamhoi.core.results.bjs import Scorer, fewest_occurrences, js_distance
from tests import naive


@pytest.mark.parametrize("seed", range(12))
def test_the_distance_equals_adaptive_quadrature(seed):
    random = np.random.default_rng(seed)
    a, b = 10 ** random.uniform(-1, 3), 10 ** random.uniform(0.5, 6)
    trials = (a + b) * 10 ** random.uniform(-1, 1)
    count = min(trials, trials * a / (a + b) + random.uniform(0, 6) * math.sqrt(a + 1))
    prior, posterior = (a, b), (a + count, b + trials - count)
    assert js_distance(prior, posterior) == pytest.approx(
        naive.js_distance(prior, posterior), abs=1e-5
    )


@pytest.mark.parametrize("seed", range(30))
def test_no_screen_drops_a_tuple_that_would_pass(seed):
    random = np.random.default_rng(seed)
    trials = 10 ** random.uniform(1, 8)
    scoring = Scoring(
        epsilon=random.choice([0.1, 1, 1, 5]),
        base=random.choice([2, math.e]),
        direction=random.choice(["over", "over", "under"]),
    )
    scorer = Scorer(trials, trials * 10 ** random.uniform(-1.5, 1) + 2 * scoring.epsilon, scoring)
    expected = 10 ** random.uniform(-3, math.log10(0.6 * scorer.prior_total), 200)
    centre = expected * trials / scorer.prior_total
    observed = np.clip(centre + random.normal(0, 5, 200) * np.sqrt(centre + 1), 0.01, trials)
    scores = scorer.scores(observed, expected)
    assert scores.any()
    for row in np.flatnonzero(scores):
        assert scorer.could_reach(scores[row], observed[row : row + 1], expected[row : row + 1])[0]
    for threshold in (0.3, 0.5, 0.6, 0.75):
        fewest = max(scorer.fewest(threshold), fewest_occurrences(threshold, scoring))
        assert (observed[scores >= threshold] >= fewest).all()


def test_the_screen_rules_out_nearly_all_of_chance():
    expected = np.full(2000, 20.0)
    observed = np.random.default_rng(0).poisson(expected).astype(float)
    assert Scorer(1e6, 1e6, Scoring()).could_reach(0.6, observed, expected).mean() < 0.01


def test_a_shape_must_be_positive():
    with pytest.raises(InputError, match="positive shapes"):
        js_distance((0, 1), (1, 1))
