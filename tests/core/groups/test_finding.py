"""What is one group, what is two, and what is none."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from streamhoi import Crowd, Group, Ring, Sources, SpeedUp, analyze, simulate

WEEK = 7 * 86400
OTHERS = [Sources(60, 4, spread=0.6)]

pytestmark = pytest.mark.filterwarnings("ignore::streamhoi.StreamhoiWarning")


def found(groups, sources=OTHERS, duration=120, seed=0, **options):
    feed = simulate(duration, sources, groups, seed=seed)
    options.setdefault("within", "5ms")
    return analyze(feed.times, feed.symbols, contexts=feed.contexts, **options)


def sets(graph):
    return sorted(sorted(edge.members) for edge in graph)


@pytest.mark.parametrize("size", [2, 3, 8, 30])
def test_a_group_whose_members_miss_occurrences_is_one_edge(size):
    graph = found([Group(range(size), 1, jitter=0.005, chance=0.8)], seed=size)
    assert sets(graph) == [list(range(size))]
    assert graph.edges[0].together == pytest.approx(max(2, 0.8 * size), abs=1.5)


@pytest.mark.parametrize("shared", [1, 2, 3])
def test_groups_that_share_members_stay_two(shared):
    both = [list(range(8)), list(range(8 - shared, 16 - shared))]
    graph = found([Group(members, 1, jitter=0.004, chance=0.9) for members in both], seed=shared)
    assert sets(graph) == both
    assert sorted(map(sorted, graph.groups())) == both


def test_a_large_group_in_which_no_pair_stands_out_is_found():
    for seed in range(8):
        loose = Group(range(25), 1, jitter=0.02, chance=0.45)
        (members,) = sets(found([loose], [Sources(200, 5)], 90, seed, within="20ms"))
        assert len(set(members) ^ set(range(25))) <= 5


def test_a_chain_of_pairs_is_not_one_group():
    chain = [list(pair) for pair in pairwise(range(5))]
    assert sets(found([Group(pair, 1) for pair in chain])) == chain


def test_a_pair_that_shares_a_member_with_a_group_stays_apart():
    both = [list(range(6)), [5, 20]]
    for seed in range(3):
        assert sets(found([Group(members, 1) for members in both], seed=seed)) == both


def test_a_hub_with_partners_that_never_meet_is_not_one_group():
    spokes = [[0, other] for other in range(1, 5)]
    assert sets(found([Group(pair, 0.7) for pair in spokes])) == spokes


@pytest.mark.parametrize("size", [3, 6])
def test_sources_that_are_all_tied_two_at_a_time_are_one_group(size):
    graph = found([Group(pair, 0.7) for pair in combinations(range(size), 2)])
    assert sets(graph) == [list(range(size))]
    assert graph.edges[0].together == 2


def test_groups_that_sometimes_act_at_once_stay_two():
    apart = [Group(range(6), 1.5), Group(range(6, 12), 1.5), Group(range(12), 0.2)]
    assert sets(found(apart)) == [list(range(6)), list(range(6, 12))]


@pytest.mark.parametrize("count", [2, 4, 20])
def test_a_group_that_is_the_whole_feed_is_found(count):
    assert sets(found([Group(range(count), 1)], [Sources(count, 0.3)])) == [list(range(count))]


@pytest.mark.parametrize("length", [0.005, 0.05, 0.5])
def test_a_burst_of_the_whole_population_is_chance(length):
    bursting = [Sources(60, 4, speed_up=SpeedUp(10, length, 20 * length))]
    assert sets(found([], bursting)) == []
    assert sets(found([Group(range(5), 1.5)], bursting)) == [list(range(5))]


@pytest.mark.parametrize("count", [2, 5, 40])
def test_a_coarse_clock_makes_no_group(count):
    feed = simulate(3000, [Sources(count, 0.1)])
    assert not analyze(feed.times.round(), feed.symbols, within="100ms")


def test_rings_that_share_a_member_stay_two():
    rings = [list(range(30)), list(range(29, 70))]
    planted = [Ring(members, links=4) for members in rings]
    assert sets(found(planted, [Crowd(2000, links=300)], WEEK, within="60s")) == rings


def test_a_link_that_very_many_share_once_makes_no_group():
    assert not found([Ring(range(20_000), links=1)], [Crowd(2000, links=300)], WEEK, within="60s")


def test_a_ring_too_large_to_scan_in_full_is_found():
    graph = found([Ring(range(3000), 5, chance=0.9)], [Crowd(2000, links=300)], WEEK, within="60s")
    (ring,) = graph
    assert set(ring.members) <= set(range(3000))
    assert ring.order > 2700


def test_a_sequence_is_found_in_its_order():
    members, lags = [7, 3, 9, 1, 5], [0, 0.02, 0.05, 0.06, 0.11]
    planted = [Group(members, 1, jitter=0.003, lags=lags, chance=0.8), Group(range(20, 24), 1)]
    by_size = {edge.order: edge for edge in found(planted, max_lag="150ms")}
    assert by_size.keys() == {4, 5}
    assert list(by_size[5].members) == members
    assert by_size[5].lags == pytest.approx(lags, abs=0.001)
    assert (by_size[4].members, by_size[4].lags) == ((20, 21, 22, 23), (0, 0, 0, 0))
    assert sets(found(planted)) == [[20, 21, 22, 23]]


def test_each_group_is_reported_once_at_its_own_scale():
    planted = [Group(range(5), 1, jitter=0.001), Group(range(10, 16), 1, jitter=0.025)]
    graph = found(planted, within=["1ms", "5ms", "25ms"])
    assert {edge.members: edge.within for edge in graph} == {
        tuple(range(5)): 0.001,
        tuple(range(10, 16)): 0.025,
    }


def test_raised_rates_are_found_at_a_wide_scale():
    raised = Group(list(range(5)) * 40, 0.25, jitter=1.0, chance=0.15)
    assert sets(found([raised], [Sources(30, 5)], 900, within="500ms")) == [list(range(5))]


def test_single_events_of_fast_sources_are_still_counted():
    assert sets(found([Group(range(5), 30)], [Sources(5, 55), Sources(9, 85)], 30)) == [
        list(range(5))
    ]


def test_names_make_no_difference():
    feed = simulate(60, OTHERS, [Group(range(6), 1, chance=0.8), Group((20, 30), 1)])
    plain, named = (analyze(feed.times, s, within="5ms") for s in (feed.symbols, 99 - feed.symbols))
    assert [edge.observed for edge in plain] == [edge.observed for edge in named] != []
    assert [edge.p_value for edge in plain] == pytest.approx([edge.p_value for edge in named])


def test_times_at_the_ends_of_the_range_and_very_many_contexts():
    days = np.repeat(np.arange(0, 40_000, 8), 3)
    sources = np.tile([0, 1, 2], len(days) // 3) + 3 * (days // 8 % 2) * (days // 16 % 500)
    graph = analyze((days - 20_000) * 86_400, sources, contexts=days, within="20d")
    assert [0, 1, 2] in sets(graph)


@pytest.mark.parametrize("seed", range(3))
def test_a_group_of_busy_sources_is_found_though_no_pair_of_them_rises_by_a_fifth(seed):
    graph = found([Group(range(10), 3)], [Sources(100, 30)], 60, seed, within="10ms")
    assert sets(graph) == [list(range(10))]


@pytest.mark.parametrize("within", ["2ms", "5ms"])
def test_the_members_that_two_groups_share_are_no_group_inside_them(within):
    both = [list(range(10)), list(range(8, 15))]
    planted = [Group(members, 1.5, jitter=0.004, chance=0.8) for members in both]
    assert sets(found(planted, duration=300, within=within)) == both
