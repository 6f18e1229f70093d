from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from streamhoi import InputError, analyze
from streamhoi.analysis import evaluate, plant_motifs


def test_the_papers_benchmark_is_met():
    planted = plant_motifs()
    graph = analyze(planted.times, planted.symbols, planted.dt, method="paper")
    assert evaluate(graph, planted.motifs, order=2).f1 >= 0.95
    assert evaluate(graph, planted.motifs, order=3).f1 >= 0.90


@pytest.mark.parametrize("ordered", [False, True])
def test_without_noise_the_sequence_is_the_motifs_end_to_end(ordered):
    planted = plant_motifs({3: 20}, {3: 30}, noise_to_signal=0, ordered=ordered)
    words = list(map(tuple, planted.sequence.reshape(-1, 3).tolist()))
    canonical = words if ordered else [tuple(sorted(word)) for word in words]
    assert Counter(canonical) == dict.fromkeys(planted.motifs, 30)
    assert (len(set(words)) == 20) == ordered


def test_noise_never_splits_a_motif():
    planted = plant_motifs({3: 1}, {3: 200}, alphabet=1000, noise_to_signal=3, ordered=True)
    triples = np.lib.stride_tricks.sliding_window_view(planted.sequence, 3)
    assert Counter(map(tuple, triples.tolist()))[min(planted.motifs)] == 200
    assert len(planted.sequence) == 600 * 4


@pytest.mark.parametrize(("gamma", "exponent"), [(1, -1), (-1, 1), (0, 0), (2, -0.5)])
def test_noise_follows_its_law(gamma, exponent):
    planted = plant_motifs({2: 1}, {2: 1}, alphabet=9, noise_to_signal=1e5, gamma=gamma)
    law = np.sort(np.arange(1.0, 11) ** exponent)
    shares = np.sort(np.bincount(planted.sequence + 1)) / len(planted.sequence)
    assert shares == pytest.approx(law / law.sum(), abs=0.005)


def test_the_events_spell_the_sequence():
    planted = plant_motifs({2: 5}, {2: (5, 15)}, alphabet=6, ordered=True, repeats=True, gamma=0)
    sequence = planted.sequence.tolist()
    pairs = Counter(pair for pair in pairwise(sequence) if -1 not in pair)
    options = {"method": "paper", "orders": 2, "ordered": True, "repeats": True, "threshold": 0}
    graph = analyze(*zip(*planted, strict=True), planted.dt, **options)
    assert len(graph) > 5
    assert all(edge.observed == pairs[edge.members] for edge in graph)


def test_the_seed_decides():
    first, again, other = (plant_motifs({2: 9}, {2: 9}, seed=s, spaces=False) for s in (1, 1, 2))
    assert first.sequence.tolist() == again.sequence.tolist() != other.sequence.tolist()
    assert first.sequence.min() >= 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"motifs": {4: 1}}, "repetitions"),
        ({"motifs": {2: -1}}, "motifs"),
        ({"alphabet": 2}, "alphabet"),
        ({"noise_to_signal": -1}, "noise_to_signal"),
        ({"gamma": float("nan")}, "gamma"),
        ({"noise_to_signal": 1e9}, "shorter"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        plant_motifs(**arguments)
