"""The benchmarks' judge gives no credit that is not earned."""

import numpy as np

from benchmarks.cases import Feed
from benchmarks.verdicts import Verdict, in_order, judge
from streamhoi import Edge

FEED = Feed(
    np.empty(0),
    np.empty(0),
    planted=(frozenset(range(4)), frozenset(range(10, 14))),
    lags=({0: 0, 1: 0.02, 2: 0.04, 3: 0.06},),
)


def test_found_false_and_strays():
    verdict = judge(FEED, [(0, 1, 2), (10, 11), (12, 13, 99), (3, 50)], gone=[(60, 61)])
    assert verdict == Verdict(
        planted=2, found=1, false=2, twice=1, members=12, strays=4, runs=1, clean=0
    )
    assert (verdict + judge(FEED, FEED.planted)).share_found == 0.75


def test_groups_that_are_merged_or_gone_are_not_found():
    assert judge(FEED, [FEED.planted[0] | FEED.planted[1]], gone=FEED.planted).found == 0


def test_a_sequence_needs_its_order_and_its_lags():
    def right(members, lags):
        edge = Edge(members=members, lags=lags, score=1, observed=1, expected=0, p_value=0)
        return in_order(FEED, [edge], tolerance=0.003)

    assert right((1, 2, 3), (0, 0.021, 0.038))
    assert not right((0, 1, 2, 3), (0, 0.02, 0.04, 0.065))
    assert not right((0, 2, 1, 3), (0, 0.02, 0.04, 0.06))
    assert not right((0, 1, 2, 3), None)
