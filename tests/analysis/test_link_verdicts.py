"""The judge of benchmarks/structure.py gives no credit that is not earned, and its peer works."""

import pytest

from benchmarks.circuits import circuit
from benchmarks.link_peers import smoothed_correlogram
from benchmarks.link_verdicts import confusion, judge_structure, precision_recall_matthews
from benchmarks.networks import hawkes
from benchmarks.structure_cases import Tie


@pytest.mark.parametrize(
    ("kind", "ties", "tuples", "verdict"),
    [
        ("chain", [Tie(0, 1), Tie(1, 2)], [], (True, 2, 0, 0)),
        ("chain", [Tie(0, 1), Tie(1, 2), Tie(0, 2)], [], (False, 2, 1, 0)),
        ("chain", [Tie(1, 0), Tie(1, 2, ordered=False)], [], (False, 0, 2, 0)),
        ("inhibition", [Tie(0, 1)], [], (False, 0, 1, 0)),
        ("pairs", [Tie(1, 0)], [(0, 1, 2)], (False, 1, 0, 1)),
        ("triple", [Tie(0, 1, ordered=False)], [(0, 1, 2)], (True, 0, 0, 0)),
        ("triple", [Tie(0, 5)], [(0, 1, 2, 5)], (False, 0, 1, 1)),
    ],
)
def test_a_structure_is_judged_by_order_sign_and_members(kind, ties, tuples, verdict):
    assert judge_structure(circuit(kind, "wave", 0), ties, tuples) == verdict


def test_the_peer_takes_the_followers_of_a_fork_for_a_link():
    assert smoothed_correlogram(circuit("fork", "wave", 0)) >= {Tie(0, 1), Tie(0, 2), Tie(1, 2)}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_peer_finds_the_links_of_a_hawkes_network(sign):
    case = hawkes(0, linear=True)
    counts = confusion(case, smoothed_correlogram(case), sign)
    assert min(precision_recall_matthews(counts)) > 0.7
