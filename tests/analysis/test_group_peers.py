"""The peers of the benchmarks find what they are known to, so that beating them means something."""

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.group_peers import (
    co_posting,
    co_sharing,
    correlogram_test,
    pca_with_ica,
    validated_network,
)
from benchmarks.synapses import driven_pair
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


def test_the_rule_on_posts_counts_a_post_with_two_tags_once():
    shares = [(0, 1, 0), (0, 1, 1), (5, 2, 0), (6, 2, 1), (50, 3, 2), (51, 4, 2)]
    feed = cases.Feed(*np.array([*shares, (80, 4, 3), (81, 3, 3)]).T)
    assert co_sharing(feed, within=10) == [[1, 2], [3, 4]]
    assert co_posting(feed, within=10) == [[3, 4]]


@pytest.mark.parametrize("options", [{}, {"fdr": True}, {"fdr": True, "by_size": True}])
def test_the_validated_network_finds_a_ring_among_strangers(options):
    accounts = np.random.default_rng(0).integers(3, 200, (1000, 3))
    accounts[:10] = range(3)
    links = np.arange(1000).repeat(3)
    feed = cases.Feed(np.zeros(len(links)), accounts.ravel(), links)
    assert validated_network(feed, 60, **options) == [[0, 1, 2]]


@pytest.mark.parametrize(("strength", "least", "most"), [(0, 0, 5), (4, 95, 100)])
def test_the_correlogram_finds_a_strong_drive_and_keeps_its_level(strength, least, most):
    feeds = (driven_pair((5, 5), 300, strength, seed) for seed in range(100))
    assert least <= sum(correlogram_test(feed, 0.002, 0.01) <= 0.01 for feed in feeds) <= most
