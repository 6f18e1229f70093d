"""Short, seeded versions of the cases in benchmarks/alarms.py."""

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.cases import appearances
from streamhoi import Decay, Detector, Group, Hypergraph, Rolling, Scoring, Sources, analyze


@pytest.mark.parametrize("window", [Rolling(60), Decay(60)], ids=["rolling", "decaying"])
@pytest.mark.parametrize("name", cases.NO_GROUP)
def test_sources_with_no_group_raise_no_alarm(name, window):
    feed = cases.simulated(180, cases.NO_GROUP[name], [], seed=0)
    assert feed.watch(Detector("3ms", window, every=10)) == []


@pytest.mark.usefixtures("recordings")
@pytest.mark.parametrize("name", cases.RECORDED)
def test_a_shifted_recording_raises_no_alarm(name):
    recorded = cases.RECORDED[name]
    assert cases.shifted(name, seed=0).watch(Detector(recorded.dt, Rolling(recorded.window))) == []


@pytest.mark.parametrize("surge", [False, True])
def test_the_peers_cases(surge):
    feed = cases.peers_case(seed=0, surge=surge)
    graph = analyze(feed.times, feed.symbols, "3ms")
    assert (feed.found(graph), feed.false(graph)) == (10, 0)


@pytest.mark.usefixtures("recordings")
def test_groups_planted_among_real_spikes():
    feed, detector = cases.planted_spikes(seed=0, rate=2), Detector("1.5ms", Rolling(60))
    assert feed.false(feed.watch(detector)) == 0
    assert feed.found(detector.hypergraph(), order=2) == 10
    assert feed.found(detector.hypergraph(), order=3) >= 9


def test_triangles_of_pairs_are_not_triples():
    feed, corners = cases.triangles(seed=0, count=10)
    graph = Hypergraph(appearances(feed.watch(Detector("3ms", Rolling(60)))))
    assert set(graph.groups()) == set(corners)
    assert {edge.order for edge in graph.edges} == {2}


@pytest.mark.usefixtures("recordings")
def test_rings_planted_among_real_shares():
    feed = cases.planted_rings(seed=0)
    graph = Hypergraph(appearances(feed.watch(Detector("60s", Rolling("45d")))))
    assert set(graph.groups()) == set(feed.planted)


@pytest.mark.parametrize("window", [Rolling(20), Decay(20)], ids=["rolling", "decaying"])
def test_a_lasting_group_appears_once_and_disappears_once(window):
    feed = cases.simulated(400, [Sources(100, 5)], [Group((3, 7), 3, start=20, end=220)], seed=0)
    came, went = feed.watch(Detector("3ms", window, every=2))
    assert came.members == went.members == (3, 7)
    assert 20 < came.time < 30
    assert 220 < went.time < 320


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_bystander_does_not_join_a_strong_group(size):
    """A fast source often falls between the members, which the paper's formula does not expect."""
    sources = [Sources(40, 2), Sources(1, 150), Sources(20, 20)]
    feed = cases.simulated(300, sources, [Group(range(size), 10, jitter=0.003)], seed=0)
    graph = analyze(feed.times, feed.symbols, "3ms", orders=range(2, size + 2))
    assert graph.groups() == [set(range(size))]


@pytest.mark.parametrize("others", [0, 1, 3])
def test_a_pair_is_found_among_very_few_sources(others):
    feed = cases.simulated(100, [Sources(2 + others, 1)], [Group((0, 1), 1)], seed=0)
    assert [edge.members for edge in analyze(feed.times, feed.symbols, "3ms").edges] == [(0, 1)]


def test_ordered_tuples_tell_who_leads():
    feed = cases.simulated(100, [Sources(30, 5)], [], seed=0)
    leads = feed.times[feed.symbols == 4][::3]
    times, symbols = [*feed.times, *(leads + 0.001)], [*feed.symbols, *[2] * len(leads)]
    assert [edge.members for edge in analyze(times, symbols, "3ms", ordered=True).edges] == [(4, 2)]


def test_a_source_that_follows_itself_is_reported_on_request():
    feed = cases.simulated(100, [Sources(30, 5)], [Group((0, 0), 2)], seed=0)
    assert analyze(feed.times, feed.symbols, "3ms").edges == ()
    assert analyze(feed.times, feed.symbols, "3ms", repeats=True).groups() == [{0}]


def test_contexts_keep_strangers_apart():
    """Two accounts that are active at the same moments, but never on the same link."""
    feed = cases.simulated(100, [Sources(30, 5)], [Group((0, 1), 2), Group((2, 3), 2)], seed=0)
    links = (feed.symbols == 1).astype(int)
    assert analyze(feed.times, feed.symbols, "3ms", contexts=links).groups() == [{2, 3}]


def test_a_ring_is_found_though_it_is_all_the_traffic_for_an_hour():
    random = np.random.default_rng(0)
    onsets = 100_000 + random.uniform(0, 3600, (20, 1))
    times = [*random.uniform(0, 10**6, 5000), *(onsets + random.uniform(0, 20, (20, 5))).ravel()]
    accounts = [*random.integers(5, 500, 5000), *list(range(5)) * 20]
    links = [*random.integers(20, 1000, 5000), *np.arange(20).repeat(5)]
    assert analyze(times, accounts, "60s", contexts=links).groups() == [set(range(5))]


@pytest.mark.parametrize("name", ["steady, few and unequal", "bursty among steady"])
def test_no_lack_is_found_where_there_is_none(name):
    feed = cases.simulated(600, cases.NO_GROUP[name], [], seed=0)
    assert analyze(feed.times, feed.symbols, "3ms", scoring=Scoring(direction="under")).edges == ()
