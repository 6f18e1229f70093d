import math

import numpy as np
import pytest
from sklearn import metrics

from streamhoi import InputError
from streamhoi.analysis import Evaluation, curves, evaluate
from tests.analysis.edges import graph_of


@pytest.mark.parametrize("seed", range(5))
def test_every_figure_equals_scikit_learns(seed):
    random = np.random.default_rng(seed)
    true = random.random(300) < 0.2
    values = (random.normal(size=300) + true).round(1)  # Rounded, so that scores tie.
    scores = {(row, row + 1): value for row, value in enumerate(values)}
    motifs = [(row + 1, row) for row in np.flatnonzero(true).tolist()]

    judged, found = evaluate(scores, motifs, threshold=0.6), values >= 0.6
    for name in ("precision", "recall", "f1", "accuracy"):
        assert getattr(judged, name) == pytest.approx(
            getattr(metrics, f"{name}_score")(true, found)
        )

    ours = curves(scores, motifs)
    assert ours.roc_area == pytest.approx(metrics.roc_auc_score(true, values))
    assert ours.pr_area == pytest.approx(metrics.average_precision_score(true, values))
    false_rate, recall, thresholds = metrics.roc_curve(true, values, drop_intermediate=False)
    assert ours.false_positive_rate == pytest.approx(false_rate[1:])
    assert ours.recall == pytest.approx(recall[1:])
    assert ours.thresholds == pytest.approx(thresholds[1:])
    assert ours.precision == pytest.approx(metrics.precision_recall_curve(true, values)[0][-2::-1])
    best = max(metrics.f1_score(true, values >= each) for each in ours.thresholds)
    assert evaluate(scores, motifs, threshold=ours.best_threshold).f1 == pytest.approx(best)


def test_a_motif_that_was_never_scored_is_missed():
    graph, motifs = graph_of((1, 2), (3, 4), (1, 2, 3)), [(2, 1), (5, 6)]
    assert evaluate(graph, motifs) == Evaluation(1, 2, 1, 0)
    assert evaluate(graph, motifs, order=2) == Evaluation(1, 1, 1, 0)
    assert evaluate(graph, motifs, ordered=True) == Evaluation(0, 3, 2, 0)
    assert curves(graph, motifs).pr_area == pytest.approx(0.5 * 1 + 0.5 * 2 / 4)


def test_the_extremes():
    assert evaluate([], []).f1 == 0
    assert curves({(1, 2): math.inf, (1, 3): 5}, [(1, 2)]).roc_area == 1
    assert math.isnan(curves({(1, 2): 1}, [(1, 2)]).roc_area)
    with pytest.raises(InputError, match="at least one"):
        curves({(1, 2): 1}, [])
    with pytest.raises(InputError, match="NaN"):
        evaluate({(1, 2): math.nan}, [])
