"""Explanations, groups and warnings."""

import numpy as np
import pytest

from streamhoi import (
    Decay,
    Detector,
    Edge,
    Group,
    Hypergraph,
    Rolling,
    Sources,
    StreamhoiWarning,
    analyze,
    simulate,
)
from streamhoi.core.results.bjs import js_distance

FEED = simulate(30, [Sources(30, 5)], [Group((1, 2), 3)])


def watched(window, **options):
    detector = Detector("3ms", window, every=2, **options)
    detector.update_many(FEED.times, FEED.symbols)
    detector.flush()
    return detector


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_an_edge_is_explained_by_its_own_figures(method):
    detector = watched(Rolling(20), method=method)
    evidence, edge = detector.explain([2, 1]), detector.hypergraph().edges[0]
    assert evidence.stands
    assert (evidence.members, evidence.observed, evidence.score) == (
        (1, 2),
        edge.observed,
        edge.score,
    )
    assert evidence.threshold == 0.5
    assert (evidence.p_limit is None) == (method == "paper")
    assert js_distance(*detector.beliefs([1, 2])) == pytest.approx(edge.score)
    together = (FEED.symbols[1:] * FEED.symbols[:-1] == 2) & (np.diff(FEED.times) < 0.003)
    assert evidence.last_seen == pytest.approx(FEED.times[1:][together][-1])


def test_what_does_not_stand_says_why():
    detector = watched(Rolling(20))
    reasons = {str(detector.explain([3, other])).split(",")[-1] for other in range(4, 30)}
    assert " is below 0.6." in reasons
    assert (
        detector.explain([1, "stranger"]).reason
        == "It does not occur in the window, and nor does 'stranger'."
    )
    strict = watched(Rolling(20), false_alarms=1e-200).explain([1, 2])
    assert not strict.stands
    assert strict.p_value > strict.p_limit
    assert "above the limit" in strict.to_dict()["reason"]


def test_a_decaying_window_explains_with_todays_weights():
    detector = watched(Decay(10), false_alarms=1e-200)
    before = detector.explain([1, 2])
    detector.advance(40)
    assert detector.explain([1, 2]).observed == pytest.approx(before.observed / 2)
    assert before.last_seen is None


def test_hysteresis_keeps_an_edge_longer():
    def end(hysteresis):
        return watched(Decay(10), hysteresis=hysteresis).advance(500)[-1].time

    assert end(0) < end(0.1) < end(0.3)


def test_groups_are_connected_within_a_key():
    def edge(*members, key=None):
        return Edge(members=members, score=0.7, observed=9, expected=1, p_value=0, key=key)

    graph = Hypergraph([edge(8, 9), edge(1, 2), edge(3, 4, 5), edge(2, 3), edge(5, 6, key="other")])
    assert graph.groups() == [{1, 2, 3, 4, 5}, {8, 9}, {5, 6}]


def warnings_of(times, symbols, dt, window=None):
    given = []
    if window:
        list(Detector(dt, window, on_warning=given.append).run(zip(times, symbols, strict=True)))
    else:
        analyze(times, symbols, dt, on_warning=given.append)
    return given


@pytest.mark.parametrize(
    ("dt", "window", "phrase"),
    [
        ("1s", None, "nearly no gaps"),
        ("1s", Rolling(20), "nearly no gaps"),
        ("1us", None, "nearly nothing but gaps"),
        ("3ms", Rolling(0.3), "too few events"),
    ],
)
def test_settings_that_would_mislead_are_warned_of_once(dt, window, phrase):
    (warning,) = warnings_of(FEED.times, FEED.symbols, dt, window)
    assert phrase in warning


def test_sound_settings_give_no_warning():
    assert warnings_of(FEED.times, FEED.symbols, "3ms", Rolling(20)) == []


def test_a_dt_at_the_resolution_is_warned_of():
    with pytest.warns(StreamhoiWarning, match="equals the data's resolution"):
        analyze(FEED.times.round(2), FEED.symbols, "10ms")


def test_a_source_counted_twice_is_warned_of_unless_the_clock_is_coarse():
    twice = FEED.times[FEED.symbols == 5]
    times, symbols = np.append(FEED.times, twice), np.append(FEED.symbols, [99] * len(twice))
    (warning,) = warnings_of(times, symbols, "3ms")
    assert warning.startswith("5 and 99 occur together with zero lag")
    assert warnings_of(times.round(2), symbols, "3ms") == []


def test_a_string_for_an_integer_is_pointed_out():
    detector = Detector("3ms", Rolling(30))
    detector.update_many(FEED.times, FEED.symbols)
    assert "nor does '1'. 1 does" in detector.explain(["1", "2"]).reason


def test_late_events_warn_if_nothing_takes_them():
    detector = Detector("3ms", Rolling(30))
    with pytest.warns(StreamhoiWarning, match="Sort them by time"):
        detector.update_many([5, 6, 4.5, 3, 7], list("abcde"))
    assert (detector.stats.late, detector.stats.most_late) == (2, 3)


def test_times_that_have_lost_their_decimals_warn():
    messages = []
    analyze(FEED.times // 10, FEED.symbols, "3ms", on_warning=messages.append)
    assert any("lost their seconds" in message for message in messages)
