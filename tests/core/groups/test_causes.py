"""A shared cause is no group and hides none, and `explain` names it."""

import numpy as np
import pytest

from benchmarks import innocent_feeds, scenes
from benchmarks.group_files import CAUSE_FILES
from benchmarks.many_groups import many_groups
from streamhoi import Detector, Group, Recording, Sources, analyze, simulate
from streamhoi.core.base.durations import SECOND, parse_duration
from tests.core.feeds import in_batches, quiet

pytestmark = pytest.mark.filterwarnings("ignore::streamhoi.StreamhoiWarning")


@pytest.mark.parametrize("name", CAUSE_FILES)
def test_the_files_of_innocent_causes(recordings, name):
    _, right, words = CAUSE_FILES[name].outcome()
    assert right, words


@pytest.mark.parametrize("name", scenes.SIZES)
def test_each_scene(recordings, name):
    assert tuple(scenes.verdict(name, 1, 0)) == (0, 0)


def test_market_makers_make_no_ring_of_their_clients(recordings):
    assert scenes.most_clients(1, 0) <= 2


def one_window(name, sources, seed):
    """A recording of the first window of a feed that has one innocent cause."""
    feed, options = innocent_feeds.CAUSES[name](np.random.default_rng(seed), sources)
    kept = feed.times < parse_duration(options.pop("window"), "window") / SECOND
    recording = quiet(Recording, **options)
    recording.add(*(c[kept] for c in (feed.times, feed.symbols, feed.contexts) if c is not None))
    return recording


@pytest.mark.parametrize("name", innocent_feeds.CAUSES)
def test_under_each_cause_alone_p_values_are_no_smaller_than_uniform(name):
    p_values = []
    for seed in range(4):
        recording = one_window(name, 24, seed)
        assert not recording.hypergraph()
        # The first half of the sources share the cause.
        for size in (2, 3, 6):
            sets = np.random.default_rng(seed).permutation(12).reshape(-1, size).tolist()
            p_values += [recording.explain(members).p_value for members in sets]
    assert min(p_values) > 0.01 / len(p_values)
    assert np.mean(np.array(p_values) <= 0.1) <= 0.2


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("random cue", "the cue `24` accounts for it"),
        ("round timers", "clocks, with a period of 1s"),
        ("odd timers", "own clocks"),
        ("bursts", "a slow change of the members' rates accounts"),
    ],
)
def test_explain_names_the_cause(name, words):
    assert words in one_window(name, 24, 0).explain(range(12)).reason


def test_explain_names_the_population_and_a_post():
    random = np.random.default_rng(0)
    times = np.repeat(random.uniform(0, 600, 300), 20) + random.uniform(0, 0.004, 6000)
    recording = quiet(Recording, within="5ms")
    recording.add(times, random.integers(0, 100, 6000))
    assert "the whole population accounts" in recording.explain(range(10)).reason

    crowd = random.uniform(0, 10**6, 3000), random.integers(0, 300, 3000), np.arange(3000)
    post = np.repeat([5000.0, 5010, 5020], 8), np.repeat([0, 1, 2], 8), np.tile(range(-8, 0), 3)
    recording = quiet(Recording, within="60s")
    recording.add(*map(np.append, crowd, post))
    assert "one post or sitting accounts" in recording.explain(range(3)).reason


def test_a_group_inside_a_larger_one_names_it_and_ends_when_it_stops_acting_alone():
    planted = [Group(range(12), 1, jitter=0.003, chance=0.8), Group((0, 1), 1, 0, 200)]
    feed = simulate(500, [Sources(40, 1)], planted)
    detector = quiet(Detector, within="5ms", window=100)
    early = feed.times < 200
    changes = detector.update_many(feed.times[early], feed.symbols[early])
    inner, outer = sorted(detector.hypergraph(), key=lambda edge: edge.order)
    assert (inner.members, inner.inside, outer.inside) == ((0, 1), outer.group, None)
    changes = in_batches(detector, (feed.times[~early], feed.symbols[~early]), [])
    assert [(change.type, change.group) for change in changes] == [("disappeared", inner.group)]


def test_the_ids_of_a_recording_depend_on_the_members_alone():
    feeds = [simulate(60, [Sources(20, 3)], [Group((3, 7), 2)], seed=seed) for seed in (0, 1)]
    (one,), (other,) = (analyze(feed.times, feed.symbols, within="3ms") for feed in feeds)
    assert one.group == other.group is not None


@pytest.mark.parametrize(("followers", "others"), [(4, 0), (30, 0), (200, 2000)])
def test_a_hub_hides_none_of_its_ties(followers, others):
    spokes = [(0, each) for each in range(1, followers + 1)]
    feed = simulate(600, [Sources(1 + followers + others, 0.1)], [Group(s, 0.08) for s in spokes])
    assert (
        sorted(edge.members for edge in analyze(feed.times, feed.symbols, within="3ms")) == spokes
    )


def test_many_groups_among_many_sources():
    feed = many_groups(0, 100, 6000)
    graph = analyze(feed.times, feed.symbols, within="50ms")
    assert {frozenset(edge.members) for edge in graph} == set(feed.planted)


def test_chosen_scales_follow_a_feed_that_slows_down():
    fast = simulate(2, [Sources(40, 400)])
    slow = simulate(600, [Sources(40, 0.5)], [Group(range(5), 0.3, jitter=0.015)], seed=1)
    detector = quiet(Detector, window=120)
    detector.update_many(fast.times, fast.symbols)
    detector.advance(5)
    finest = min(detector.scales)
    detector.update_many(slow.times + 5, slow.symbols)
    assert min(detector.scales) > 100 * finest
    assert [edge.members for edge in detector.hypergraph()] == [tuple(range(5))]


@pytest.mark.parametrize("window", [None, 20], ids=["recording", "stream"])
@pytest.mark.parametrize(("cue", "words"), [("tone", "has not occurred"), (0, "most of the feed")])
def test_a_cue_that_cannot_work_is_pointed_out(window, cue, words):
    feed, said = simulate(60, [Sources(1, 50), Sources(5, 2)]), []
    options = {"within": "5ms", "cues": [cue], "on_warning": said.append}
    if window:
        Detector(window=window, **options).update_many(feed.times, feed.symbols)
    else:
        analyze(feed.times, feed.symbols, **options)
    assert [words in message for message in said] == [True]


def test_a_cue_is_never_a_member():
    feed = simulate(60, [Sources(20, 3)], [Group((3, 7), 2)])
    recording = quiet(Recording, within="3ms", cues=[3])
    recording.add(feed.times, feed.symbols)
    assert not recording.hypergraph()
    assert "3 is a cue" in recording.explain([3, 7]).reason


@pytest.mark.parametrize("seed", range(6))
def test_a_group_inside_another_keeps_none_of_the_others_members(seed):
    planted = [Group(range(10), 0.5), Group(range(3), 1)]
    feed, detector = (
        simulate(300, [Sources(40, 2)], planted, seed=seed),
        quiet(within="5ms", window=100),
    )
    detector.update_many(feed.times, feed.symbols)
    assert {edge.members for edge in detector.hypergraph()} == {(0, 1, 2), tuple(range(10))}


def test_an_account_that_joins_a_ring_too_seldom_to_be_a_member_is_in_one_pair():
    random = np.random.default_rng(0)
    events = [(random.uniform(0, 6e5), f"u{n % 500}", 100 + n % 701) for n in range(3000)]
    for link, time in enumerate(random.uniform(0, 6e5, 60)):
        sharers = [*"abcdefgh", *["seldom"] * (link % 6 == 0)]
        events += [(time + random.uniform(0, 30), name, link) for name in sharers]
    times, symbols, contexts = zip(*events, strict=True)
    ring, pair = analyze(times, symbols, contexts=contexts, within="60s")
    assert (ring.members, pair.order, pair.members[1]) == (tuple("abcdefgh"), 2, "seldom")
