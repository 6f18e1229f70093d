"""What can be asked about a group: why, when, on what, with which cautions, and at which scale."""

import numpy as np
import pytest

from streamhoi import (
    Crowd,
    Detector,
    Group,
    InputError,
    LimitError,
    Limits,
    Recording,
    Ring,
    Sources,
    simulate,
)

WEEK = 7 * 86400


def recorded(times, symbols, contexts=None, **options):
    said = []
    recording = Recording(on_warning=said.append, **options)
    recording.add(times, symbols, contexts)
    recording.hypergraph()
    return recording, said


@pytest.fixture(scope="module")
def assembly():
    feed = simulate(120, [Sources(40, 3)], [Group(range(6), 1), Group((5, 20), 1)])
    return recorded(feed.times, feed.symbols, within="3ms")[0]


@pytest.mark.parametrize(
    ("members", "stands", "words"),
    [
        (range(6), True, "It stands"),
        ([0, 1, 2], False, "part of a group of 6"),
        ([*range(6), 30], False, "30 took too little part"),
        ([30, 31], False, "is below 0.6"),
        ([0, 99], False, "nor does 99"),
        ([0, "1"], False, "a string and an integer are different"),
    ],
)
def test_explain_works_for_any_members(assembly, members, stands, words):
    evidence = assembly.explain(members)
    assert (evidence.stands, set(evidence.members)) == (stands, set(members))
    assert words in evidence.reason


def test_explain_gives_the_figures_of_the_edge(assembly):
    for edge in assembly.hypergraph():
        evidence = assembly.explain(edge.members)
        assert (evidence.observed, evidence.score) == (edge.observed, edge.score)
        assert evidence.p_value <= evidence.p_limit


@pytest.mark.parametrize("members", [[1], [1, 1], "ab", [1, 2.5]])
def test_bad_members_are_refused(assembly, members):
    with pytest.raises(InputError, match="members"):
        assembly.explain(members)


def test_the_occurrences_of_a_ring_are_those_planted():
    feed = simulate(WEEK, [Crowd(2000, links=300)], [Ring(range(25), 8, chance=0.9)])
    recording, _ = recorded(feed.times, feed.symbols, feed.contexts, within="60s")
    (ring,) = recording.hypergraph()
    planted, listed = feed.occurrences(0), recording.occurrences(ring.members)
    assert [(o.members, o.context) for o in listed] == [(o.members, o.context) for o in planted]
    assert [o.time for o in listed] == pytest.approx([o.time for o in planted])
    assert set(ring.contexts) == {occurrence.context for occurrence in planted}
    assert (ring.first_seen, ring.last_seen) == (listed[0].time, listed[-1].time)


@pytest.mark.parametrize("lags", [None, [0, 0.02, 0.04, 0.06, 0.08, 0.1]])
def test_the_occurrences_of_an_assembly_are_those_planted(lags):
    feed = simulate(100, [Sources(30, 2)], [Group(range(6), 0.5, lags=lags)])
    recording, _ = recorded(feed.times, feed.symbols, within="2ms", max_lag=lags and "150ms")
    planted, listed = feed.occurrences(0), recording.occurrences(range(6))
    assert [set(o.members) for o in listed] == [set(o.members) for o in planted]
    assert [o.time for o in listed] == pytest.approx([o.time for o in planted], abs=0.003)


def notes_with(copies, jitter, within="2ms"):
    feed = simulate(120, [Sources(30, 3)], [Group(copies, 1.5, jitter=jitter)])
    (edge,) = recorded((feed.times * 30_000).round() / 30_000, feed.symbols, within=within)[
        0
    ].hypergraph()
    return " ".join(edge.notes)


def test_notes():
    assert "one source counted twice" in notes_with((3, 7), 0.0001)
    assert "artefact" in notes_with(range(6), 0)
    assert notes_with((3, 7), 0.0015) == notes_with((3, 7), 0.0015, "20ms") == ""
    assert notes_with(range(6), 0.001) == ""


@pytest.mark.parametrize("speed", [1e-3, 1, 1e4])
def test_scales_follow_the_pace_of_the_feed_and_are_said(speed):
    feed = simulate(100, [Sources(40, 4)], [Group(range(5), 1, jitter=0.004)])
    recording, said = recorded(feed.times * speed, feed.symbols)
    assert [edge.members for edge in recording.hypergraph()] == [tuple(range(5))]
    assert min(recording.scales) < 0.004 * speed < max(recording.scales)
    assert len(said) == 1
    assert "chosen from the events" in said[0]


def test_scales_respect_a_coarse_clock():
    feed = simulate(2000, [Sources(10, 0.05)], [Group((1, 2), 0.03, jitter=0)])
    recording, _ = recorded(feed.times.round() * 86_400, feed.symbols)
    assert min(recording.scales) == 43_200
    assert [edge.members for edge in recording.hypergraph()] == [(1, 2)]


def test_chosen_scales_survive_a_restart():
    feed = simulate(30, [Sources(40, 4)])
    detector = Detector(window=60, on_warning=lambda message: None)
    assert detector.scales == ()
    detector.update_many(feed.times, feed.symbols)
    assert Detector.from_bytes(detector.to_bytes()).scales == detector.scales != ()


@pytest.mark.parametrize(
    ("times", "within", "words"),
    [
        (np.arange(3000.0), "1ms", "No two events"),
        (np.arange(30_000) / 1e4, "1s", "spans more than"),
        (np.arange(3.0), "1s", "too few events"),
    ],
)
def test_a_scale_that_cannot_work_is_pointed_out(times, within, words):
    _, said = recorded(times, np.arange(len(times)) % 500, within=within)
    assert len(said) == 1
    assert words in said[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dt": 1, "within": 1}, "both given"),
        ({"within": 1, "method": "paper"}, "method is an option of the gap rule"),
        ({"within": 1, "orders": 2}, "orders is an option"),
        ({"ordered": True}, "ordered is an option"),
        ({"within": 1, "repeats": True}, "repeats is an option"),
        ({"dt": 1, "max_lag": 5}, "option of within"),
        ({"within": 1, "max_lag": 0.5}, "below within"),
        ({"within": "1ms", "max_lag": 5}, "too many delays"),
        ({"within": 1, "max_lag": 50}, "quarter of the window"),
        ({"within": 100}, "shorter than the window"),
        ({"within": []}, "1 to 8"),
        ({"within": "1ms,soon"}, "within"),
        ({"within": 1, "threshold": [0.5, 0.6]}, "one number"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        Detector(window=60, **options)


@pytest.mark.parametrize("limits", [Limits(tuples=100), Limits(symbols=100)])
def test_limits_hold(limits):
    with pytest.raises(LimitError, match="more than 100 "):
        recorded(np.arange(500.0), np.arange(500), within=1, limits=limits)


def test_sources_that_merely_keep_the_same_hours_are_no_group():
    random = np.random.default_rng(0)
    symbols = random.integers(0, 60, 6000)
    opening = random.integers(0, 24, 60)[symbols]
    hours = 24 * random.integers(0, 1200, 6000) + opening + random.uniform(0, 8, 6000)
    recording, _ = recorded(hours * 3600, symbols)
    assert {3600, 6 * 3600} <= set(recording.scales)
    assert not recording.hypergraph()


def test_a_set_that_only_lacks_the_score_is_blamed_on_no_cause():
    times, detector = (
        np.array([1.0, 40.3, 40.3001, 97.1, 97.1001, 200]),
        Detector(within="1ms", window=1000),
    )
    detector.on_warning = lambda message: None
    detector.update_many(times, list("xababx"))
    detector.flush()
    assert "is below 0.6" in detector.explain(["a", "b"]).reason
