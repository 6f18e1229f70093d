from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from streamhoi import Detector, InputError, Recording, Rolling, analyze
from streamhoi.analysis import curves, evaluate, plant_motifs, shuffle_thresholds, z_scores


def shares(sequence, order):
    tuples = list(zip(*(sequence[start:] for start in range(order)), strict=False))
    return Counter({each: count / len(tuples) for each, count in Counter(tuples).items()})


def expectation(sequence, order):
    """p_exp of an ordered tuple, as the paper writes it."""
    shorter = shares(sequence, order - 1)
    middle = shares(sequence, order - 2) if order > 2 else Counter({(): 1})
    return lambda s: shorter[s[:-1]] * shorter[s[1:]] / (middle[s[1:-1]] or 1)


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("order", [2, 3, 4])
def test_z_scores_equal_the_papers_formula(order, ordered):
    # No space falls where the sequence is cut, so that each part is a sequence of its own.
    sequence = np.random.default_rng(0).choice(list("abcde"), 1000).astype(object)
    sequence[3::10] = " "
    times = np.flatnonzero(sequence != " ")
    options = {"orders": order, "batches": 5, "ordered": ordered, "repeats": True}
    scores = z_scores(times, sequence[times], 1.5, **options)
    seen, whole = shares(sequence, order), expectation(sequence, order)
    parts = [expectation(part, order) for part in sequence.reshape(5, -1)]
    assert set(scores) == {s if ordered else tuple(sorted(s)) for s in seen if " " not in s}
    for members, score in scores.items():
        ways = [members] if ordered else set(permutations(members))
        deviation = np.std([sum(map(part, ways)) for part in parts]) / np.sqrt(5 - 1)
        with np.errstate(divide="ignore"):
            assert score == pytest.approx(sum(seen[s] - whole(s) for s in ways) / deviation)


def test_the_bjs_score_beats_the_z_score():
    planted = plant_motifs({2: 50, 3: 50}, {2: 10, 3: 5}, gamma=1, noise_to_signal=5)
    events = planted.times, planted.symbols, planted.dt
    bjs = curves(analyze(*events, method="paper", threshold=0), planted.motifs)
    assert bjs.pr_area > 0.9 > curves(z_scores(*events), planted.motifs).pr_area


def test_a_shuffle_threshold_is_just_above_the_shuffles_best_score():
    symbols = np.random.default_rng(1).integers(0, 12, 3000)
    times = np.random.default_rng(2).exponential(1, 3000).cumsum()
    thresholds = shuffle_thresholds(times, symbols, 2, shuffles=1, seed=5)
    recording = Recording(2, method="paper")
    recording.add(times, np.random.default_rng(5).permutation(symbols))
    for order in (2, 3):
        assert 0 < thresholds[order] - recording.scores(order)[0].score < 1e-8


def test_shuffle_thresholds_go_to_a_detector_and_keep_noise_out():
    planted = plant_motifs({2: 10, 3: 10}, {2: 80, 3: 40}, alphabet=40)
    events = planted.times, planted.symbols, planted.dt
    thresholds = shuffle_thresholds(*events)
    assert shuffle_thresholds(*events, quantile=0.5)[3] < thresholds[3]
    detector = Detector(planted.dt, Rolling(100), method="paper", threshold=thresholds)
    assert detector.settings.thresholds == thresholds
    graph = analyze(*events, method="paper", threshold=thresholds)
    assert evaluate(graph, planted.motifs).recall >= 0.9
    noise = np.random.default_rng(99).permutation(planted.symbols)
    assert len(analyze(planted.times, noise, planted.dt, method="paper", threshold=thresholds)) <= 1


def test_too_little_input_is_refused():
    with pytest.raises(InputError, match="batches"):
        z_scores([1, 2, 3], ["a", "b", "c"], 2)
    with pytest.raises(InputError, match="no events"):
        shuffle_thresholds([], [], 2)
    with pytest.raises(InputError, match="quantile"):
        shuffle_thresholds([1, 2], ["a", "b"], 2, quantile=95)
