"""A group that comes back names the id that it had before."""

from functools import cache

import numpy as np
import pytest

from streamhoi import Decay, Detector, Group, KeyedDetector, Sources, simulate
from streamhoi.core.results.earlier import EarlierGroups
from tests.sinks.receiving import group

DAY = 86_400
OPTIONS = {"within": "3ms", "window": "20s", "on_warning": lambda _: None}


@cache
def session(members=(3, 7, 9)):
    feed = simulate(40, [Sources(20, 2)], [Group(members, 3)])
    return feed.times, feed.symbols


def play(detector, start, *key, members=(3, 7, 9)):
    times, symbols = session(members)
    return detector.update_many(times + start, symbols, *(np.full(len(times), k) for k in key))


def appearance(changes):
    [appeared] = [change for change in changes if change.type == "appeared"]
    return appeared


@pytest.mark.parametrize("window", ["20s", Decay("10s")])
def test_each_life_names_the_one_before_though_the_window_was_empty(window):
    detector, lives = Detector(**OPTIONS | {"window": window}), []
    for day in range(3):
        changes = play(detector, day * DAY) + detector.advance((day + 0.5) * DAY)
        assert detector.idle
        assert [change for change in changes if change.previous] == changes[: day > 0]
        lives.append(appearance(changes))
    first, second, third = (life.group for life in lives)
    assert len({first, second, third}) == 3
    assert [life.to_dict().get("previous") for life in lives] == [None, first, second]


def test_other_members_name_nobody():
    detector = Detector(**OPTIONS)
    play(detector, 0)
    assert appearance(play(detector, DAY, members=(3, 11, 12))).previous is None


def test_the_memory_is_saved():
    detector = Detector(**OPTIONS)
    first = appearance(play(detector, 0) + detector.advance(DAY / 2))
    again = play(Detector.from_bytes(detector.to_bytes()), DAY)
    assert appearance(again).previous == first.group
    assert again == play(detector, DAY)


def test_a_group_is_remembered_under_its_own_key_alone():
    detector = KeyedDetector(**OPTIONS)
    first = appearance(play(detector, 0, "east"))
    assert appearance(play(detector, DAY, "west")).previous is None
    detector = KeyedDetector.from_bytes(detector.to_bytes())
    assert appearance(play(detector, 2 * DAY, "east")).previous == first.group


def test_a_clock_that_is_set_back_ends_a_life_and_the_next_names_it():
    detector = Detector(**OPTIONS, on_late=lambda _: None)
    changes = play(detector, DAY) + play(detector, 0) + play(detector, 40)
    first, gone, second = (change for change in changes if change.type != "changed")
    assert detector.stats.clock_switches == 1
    assert (gone.type, gone.reason, gone.into) == ("disappeared", "reset", None)
    assert DAY <= gone.began <= gone.ended <= DAY + 40
    assert (second.previous, second.began < 80) == (first.group, True)


def named(earlier, members):
    return earlier.follow(group(members, name="new")).previous


def test_the_most_alike_is_named_and_only_once():
    earlier = EarlierGroups()
    for members in ("abcde", "abcd", "abxy"):
        earlier.follow(group(members, "disappeared", name=members))
    assert [named(earlier, "abcde") for _ in range(3)] == ["abcde", "abcd", None]


def test_the_last_ten_thousand_groups_are_remembered():
    earlier = EarlierGroups()
    for number in range(10_001):
        earlier.follow(group(("hub", number), "disappeared", name=str(number)))
    for memory in (EarlierGroups(earlier.state()), earlier):
        assert len(memory.state()) == 10_000
        assert [named(memory, ("hub", n)) for n in (0, 1, 10_000)] == [None, "1", "10000"]


def test_the_tuples_of_dt_name_nobody():
    detector = Detector("3ms", "20s", on_warning=lambda _: None)
    changes = play(detector, 0, members=(3, 7)) + play(detector, DAY, members=(3, 7))
    assert [change.type for change in changes] == ["appeared", "disappeared", "appeared"]
    fields = {name for change in changes for name in change.to_dict()}
    assert not fields & {"began", "ended", "reason", "into", "previous"}
