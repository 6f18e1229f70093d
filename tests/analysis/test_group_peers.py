"""The peers of the benchmarks find what they are known to, so that beating them means something."""

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.group_peers import co_sharing, pca_with_ica
from streamhoi import Group, Sources


def test_pca_with_ica_finds_strong_assemblies():
    groups = [Group(range(5), 2, jitter=0.005), Group(range(20, 26), 2, jitter=0.005)]
    feed = cases.simulated(60, [Sources(60, 5)], groups, seed=0)
    assert set(feed.planted) <= set(map(frozenset, pca_with_ica(feed, 0.005)))


def test_the_rule_joins_accounts_that_share_two_objects_in_time():
    shares = [(0, 1, 0), (5, 2, 0), (9, 3, 0), (9, 3, 0), (50, 1, 1), (60, 2, 1), (71, 3, 1)]
    assert co_sharing(cases.Feed(*np.array(shares).T), within=10) == [[1, 2]]


@pytest.mark.usefixtures("recordings")
def test_the_rule_on_real_accounts():
    assert sum(map(len, co_sharing(cases.recorded("troll-posts"), 90, least=5))) == 658
