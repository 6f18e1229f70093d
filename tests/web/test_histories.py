from streamhoi.web.histories import Histories
from tests.sinks.receiving import change


def test_a_long_history_is_thinned_but_keeps_its_ends_and_its_changes():
    histories = Histories(points=40)
    for time in range(1_000):
        histories.note(change("ab"), time, stands=time != 300)
    history = histories.find((None, ("a", "b")))
    assert len(history.times) <= 40
    assert list(history.times) == sorted(history.times)
    assert {0, 300, 301, *range(985, 1_000)} <= set(history.times)


def test_an_edge_that_only_flickers_is_bounded_too():
    histories = Histories(points=40)
    for time in range(1_000):
        histories.note(change("ab"), time, stands=time % 2 == 0)
    assert len(histories.find((None, ("a", "b"))).times) <= 40


def test_the_edges_noted_longest_ago_are_forgotten():
    histories = Histories(edges=2)
    for time, members in enumerate(["ab", "cd", "ab", "ef"]):
        histories.note(change(members), time, stands=True)
    kept = [pair for pair in ("ab", "cd", "ef") if histories.find((None, tuple(pair)))]
    assert kept == ["ab", "ef"]


def test_a_history_starts_again_when_time_goes_back():
    histories = Histories()
    for time in (1e9, 1e9 + 1, 5, 6):
        histories.note(change("ab"), time, stands=True)
    assert list(histories.find((None, ("a", "b"))).times) == [5, 6]
