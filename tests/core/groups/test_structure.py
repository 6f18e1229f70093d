"""What is inside a group: its links, tuples, lags and leaders."""

import json
import math

import numpy as np
import pytest

from streamhoi import Decay, Detector, InputError, KeyedDetector, Recording

SPAN = 300


class Circuit:
    """Sources that act at random, and whatever is added to them."""

    def __init__(self, seed=0, sources=16, rate=5.0):
        self.random = np.random.default_rng(seed)
        self.trains = [self.moments(rate) for _ in range(sources)]

    def moments(self, rate):
        return np.sort(self.random.uniform(0, SPAN, self.random.poisson(rate * SPAN)))

    def add(self, source, times):
        self.trains[source] = np.append(self.trains[source], times)
        return self

    def together(self, members, rate=1.0, chance=1.0, lags=None, moments=None):
        moments = self.moments(rate) if moments is None else moments
        for member, lag in zip(members, lags or [0] * len(members), strict=True):
            own = moments[self.random.random(len(moments)) < chance]
            self.add(member, own + lag + self.random.uniform(0, 0.001, len(own)))
        return self

    def drive(self, leader, follower, lag, chance=0.3, jitter=0.0003):
        causes = self.trains[leader][self.random.random(len(self.trains[leader])) < chance]
        return self.add(follower, self.random.normal(causes + lag, jitter))

    def pairs(self):
        return self.together((0, 1)).together((1, 2)).together((0, 2))

    def events(self, tick=1e-9):
        times = np.round(np.concatenate(self.trains) / tick) * tick
        symbols = np.repeat(np.arange(len(self.trains)), [len(each) for each in self.trains])
        return np.sort(times), symbols[times.argsort(kind="stable")]

    def recorded(self, tick=1e-9, **options):
        recording = Recording(on_warning=print, **{"within": "2ms"} | options)
        recording.add(*self.events(tick))
        return recording


def links_of(structure):
    return {(*link.members, link.sign) for link in structure.links}


def tuples_of(structure):
    return [set(edge.members) for edge in structure.tuples]


@pytest.mark.parametrize(
    ("make", "is_higher"),
    [
        (Circuit.pairs, False),
        (lambda circuit: circuit.together(range(3)), True),
        (lambda circuit: circuit.pairs().together(range(3), 1 / 3), True),
    ],
)
def test_three_pairs_are_told_from_a_triple(make, is_higher):
    recording = make(Circuit()).recorded()
    inside, (edge,) = recording.structure(range(10)), recording.hypergraph()
    assert links_of(inside) == {(0, 1, 1), (1, 2, 1), (0, 2, 1)}
    assert [link.lag for link in inside.links] == [0, 0, 0]
    assert tuples_of(inside) == [{0, 1, 2}] * is_higher
    assert (edge.higher_order, edge.leaders) == (is_higher, ())
    assert all(each.score > 0.8 and each.observed > 2 * each.expected for each in inside.tuples)


@pytest.mark.parametrize(
    "drives",
    [
        [(0, 1, 0.003), (1, 2, 0.003)],
        [(2, 1, 0.003), (2, 0, 0.006)],
        [(0, 2, 0.003), (1, 2, 0.005)],
        [(0, 1, 0.003), (0, 2, 0.004), (1, 3, 0.004), (2, 3, 0.003)],
        [(0, 1, 0.003), (1, 2, 0.003), (0, 2, 0.006)],
        [(0, each, 0.001 * each + 0.002) for each in range(1, 8)],
    ],
    ids=["chain", "fork", "collider", "diamond", "feed-forward", "hub"],
)
def test_only_direct_ties_are_links_and_they_make_no_tuple(drives):
    circuit = Circuit()
    for each in drives:
        circuit.drive(*each, chance=0.4)
    inside = circuit.recorded(max_lag="15ms").structure(range(10))
    assert links_of(inside) == {(leader, follower, 1) for leader, follower, _ in drives}
    assert {link.members: link.lag for link in inside.links} == pytest.approx(
        {each[:2]: each[2] for each in drives}, abs=1e-4
    )
    assert not inside.tuples


def test_a_hub_accounts_for_its_followers_even_with_no_lag():
    inside = Circuit().drive(0, 1, 0).drive(0, 2, 0).drive(0, 3, 0).recorded().structure(range(4))
    assert links_of(inside) == {(0, 1, 1), (0, 2, 1), (0, 3, 1)}
    assert not inside.tuples


def test_two_that_drive_each_other_have_two_links():
    circuit = Circuit().drive(0, 1, 0.003).drive(1, 0, 0.005)
    assert links_of(circuit.recorded(max_lag="15ms").structure([0, 1])) == {(0, 1, 1), (1, 0, 1)}


def test_suppression_is_a_link_whose_correlogram_holds_its_counts():
    circuit = Circuit(rate=20, sources=4)
    leader, follower = circuit.trains[1], circuit.trains[0]
    since = follower - leader[leader.searchsorted(follower) - 1]
    circuit.trains[0] = follower[(since < 0.001) | (since > 0.006)]
    (link,) = circuit.recorded(max_lag="15ms").structure(range(4)).links
    assert (link.members, link.sign) == ((1, 0), -1)
    drawn = link.correlogram
    assert sum(drawn.observed[slice(*drawn.tested)]) == link.observed < link.expected / 3
    assert sum(drawn.expected[slice(*drawn.tested)]) == pytest.approx(link.expected, abs=0.1)
    low, high = (drawn.start + drawn.width * each for each in drawn.tested)
    assert 0 < low < link.lag < high < 0.007


def waved(circuit):
    for source, train in enumerate(circuit.trains):
        kept = circuit.random.random(len(train)) < 0.5 + 0.5 * np.sin(6 * train)
        circuit.trains[source] = train[kept]
    return {}


def cued(circuit):
    cues = circuit.trains[-1] = circuit.moments(1)
    for source in range(6):
        circuit.add(source, circuit.random.normal(cues + 0.03 + source / 1000, 0.003))
    return {"cues": [len(circuit.trains) - 1]}


def timed(circuit):
    for source in range(6):
        ticks = np.arange(0, SPAN, 0.1)
        circuit.together([source], chance=0.3, moments=ticks)
    return {}


@pytest.mark.parametrize("cause", [waved, cued, timed])
def test_a_shared_cause_makes_no_link_or_tuple_and_hides_none(cause):
    circuit = Circuit(rate=8)
    options = cause(circuit)
    circuit.drive(0, 1, 0.005).together(range(7, 10))
    # By default one answer in a hundred has a false link.
    inside = circuit.recorded(max_lag="10ms", false_alarms=1e-4, **options).structure(range(10))
    assert links_of(inside) == {(0, 1, 1), (7, 8, 1), (7, 9, 1), (8, 9, 1)}
    assert tuples_of(inside) == [{7, 8, 9}]


def test_assemblies_that_overlap_are_each_one_tuple():
    circuit = Circuit(sources=30).together(range(6), chance=0.8).together(range(4, 9))
    found = tuples_of(circuit.recorded().structure(range(12)))
    assert sorted(found, key=min) == [set(range(6)), set(range(4, 9))]


def test_a_loose_assembly_says_whose_figures_it_has():
    circuit = Circuit(sources=50, rate=2).together(range(20), chance=0.6)
    (found,) = circuit.recorded().structure(range(20)).tuples
    assert found.order == 20 > found.together
    assert f"those of {found.together} of them" in found.notes[0]


def test_a_group_too_loose_for_any_one_triple_is_of_higher_order_by_them_all():
    circuit = Circuit(sources=120).together(range(25), rate=0.6, chance=0.45)
    (edge,) = circuit.recorded(within="20ms").hypergraph()
    assert edge.higher_order


def test_a_sequence_of_quiet_members_is_a_tuple_with_ties():
    circuit = Circuit(rate=0.5).together((5, 3, 1), lags=(0, 0, 0.008))
    recording = circuit.recorded(max_lag="15ms")
    for edge in (*recording.structure(range(6)).tuples, *recording.hypergraph()):
        assert (edge.members, edge.lags[:2], edge.higher_order) == ((3, 5, 1), (0, 0), True)
        assert abs(edge.lags[2] - 0.008) < 4 * edge.lag_errors[2] < 0.0003


def test_errors_cover_the_truth_as_often_as_they_say():
    circuit, misses = Circuit(sources=120, rate=3), []
    for pair in range(60):
        circuit.drive(2 * pair, 2 * pair + 1, 0.004, chance=0.1, jitter=0.0006)
    for link in circuit.recorded(max_lag="10ms").structure(range(120)).links:
        misses.append(abs(link.lag - 0.004) / link.lag_error)
    assert len(misses) == 60
    assert 0.5 < np.mean(np.less(misses, 1)) < 0.85 < np.mean(np.less(misses, 2))


def test_a_lag_does_not_depend_on_the_scale():
    circuit = Circuit(sources=4).drive(1, 0, 0.0021, jitter=0.0008)
    found = set()
    for within in ("1ms", "2ms", "3ms", "5ms"):
        recording = circuit.recorded(within=within, max_lag="10ms")
        (edge,), (link,) = recording.hypergraph(), recording.structure([0, 1]).links
        found |= {(edge.members, edge.lags[1]), (link.members, link.lag)}
    assert [members for members, _ in found] == [(1, 0)]


def test_a_coarse_clock_orders_nobody_by_a_fraction_of_its_tick():
    recording = Circuit(sources=4).drive(1, 0, 0.0002, 0.8).recorded(0.001, max_lag="10ms")
    (edge,), (link,) = recording.hypergraph(), recording.structure([0, 1]).links
    assert (edge.members, edge.lags, edge.leaders) == ((0, 1), (0, 0), ())
    assert link.lag == 0
    assert link.lag_error == pytest.approx(0.0002, rel=0.3)


@pytest.mark.parametrize(("posts", "leaders"), [(100, ("star",)), (20, ())])
def test_an_account_that_a_ring_reposts_leads_it_if_it_mostly_posts_alone(posts, leaders):
    random = np.random.default_rng(0)
    posted = random.uniform(0, 7 * 86400, posts)
    events = [(time, "star", post) for post, time in enumerate(posted)]
    events += [
        (posted[post] + random.uniform(1, 40), f"bot{bot}", post)
        for post in range(20)
        for bot in range(8)
    ]
    events += [(random.uniform(0, 7 * 86400), f"u{n % 500}", 200 + n % 701) for n in range(3000)]
    recording = Recording(within="60s")
    recording.add(*zip(*events, strict=True))
    (edge,) = recording.hypergraph()
    assert (edge.order, edge.leaders) == (9, leaders)
    led = [link for link in recording.structure(edge.members).links if link.lag]
    assert {link.members[0] for link in led} == {"star"}


def test_the_logarithm_of_a_p_value_does_not_underflow():
    weak, strong = (
        Circuit().together(range(4), rate).recorded().hypergraph().edges[0] for rate in (0.1, 2)
    )
    assert weak.log10_p == pytest.approx(math.log10(weak.p_value), abs=0.01)
    assert strong.p_value == 0
    assert -math.inf < strong.log10_p < -330


@pytest.mark.parametrize("window", ["120s", Decay(half_life="60s")])
def test_a_detector_answers_for_its_window_and_asking_changes_nothing(window):
    times, symbols = Circuit().drive(0, 1, 0.003).drive(1, 2, 0.003).events()
    options = {"within": "2ms", "max_lag": "10ms", "window": window}
    detector, keyed = Detector(**options), KeyedDetector(**options)
    detector.update_many(times, symbols)
    keyed.update_many(times, symbols, keys=["k"] * len(times))
    saved, inside = detector.to_bytes(), detector.structure(range(3))
    assert links_of(inside) == links_of(keyed.structure(range(3), "k")) == {(0, 1, 1), (1, 2, 1)}
    assert all(link.observed < 300 for link in inside.links)
    assert detector.to_bytes() == saved
    assert Detector.from_bytes(saved).structure(range(3)) == inside


def test_a_large_group_gets_a_partial_answer_that_says_so():
    circuit = Circuit(sources=400, rate=0.05).together(range(150), rate=0.03)
    inside = circuit.recorded().structure(range(150))
    assert (len(inside.members), len(inside.left_out)) == (128, 22)
    assert sorted(inside.members + inside.left_out) == list(range(150))
    assert "Of the 150 members, the 128" in inside.notes[0]
    assert inside.notes[0] in str(inside)
    assert [edge.order for edge in inside.tuples] == [62]


def test_names_stay_text():
    times, symbols = Circuit(sources=2).together((0, 1)).events()
    recording, names = Recording(within="2ms"), ["<b>$x$", "\x1b[31m"]
    recording.add(times, [names[each] for each in symbols])
    inside = recording.structure(names)
    assert "<b>" not in inside._repr_html_()
    assert "\x1b" not in str(inside)
    assert json.loads(json.dumps(inside.to_dict()))["links"][0]["to"] == names[0]


@pytest.mark.parametrize(
    ("members", "options", "words"),
    [
        ([0, 77], {}, "77 has no event in the window. Check its spelling"),
        ([0, "1"], {}, "1 has: a string and an integer"),
        ([0, 0], {}, "two or more"),
        ([0, 1], {"cues": [1]}, "is a cue"),
        ([0, 1], {"within": None, "dt": "1ms"}, "needs within"),
    ],
)
def test_a_question_that_has_no_answer_is_refused(members, options, words):
    with pytest.raises(InputError, match=words):
        Circuit(sources=4).recorded(**options).structure(members)
