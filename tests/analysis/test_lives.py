"""The benchmark of timing gives no credit that is not earned."""

from math import inf
from types import SimpleNamespace

from benchmarks.lives import Timing, lives_of, naming_an_earlier, timing, to_follow

FIVE = {0, 1, 2, 3, 4}


def change(time, kind, group, members, **more):
    return SimpleNamespace(time=time, type=kind, group=group, members=tuple(members), **more)


def test_a_group_begins_when_it_is_whole_and_ceases_with_its_last_part():
    changes = [
        change(103, "appeared", "a", [0, 1], began=101),
        change(104, "appeared", "b", [3, 4], began=101),
        change(105, "appeared", "x", [4, 50], began=0),
        change(108, "changed", "a", [0, 1, 2, 3], began=98),
        change(210, "disappeared", "a", [0, 1, 2, 3], ended=199),
        change(230, "disappeared", "b", [3, 4], ended=197),
    ]
    assert timing(FIVE, changes, 100, 200) == Timing(8, 30, 2, 3, lives=2, false=1)
    assert timing(FIVE, changes[:-1], 100, 200)[:4] == (8, inf, 2, inf)
    assert timing(FIVE, changes[1:3] + changes[5:], 100, 200)[:4] == (inf,) * 4


def test_only_the_id_of_an_earlier_life_counts_as_named():
    changes = [
        change(1, "appeared", "a", FIVE, previous="c"),
        change(2, "appeared", "b", FIVE, previous="a"),
        change(3, "appeared", "c", FIVE),
    ]
    assert naming_an_earlier(lives_of(FIVE, changes)) == 1


def test_a_renamed_member_must_be_followed_under_the_same_id():
    old = set(range(10))
    new = old - {0} | {100}
    changes = [
        change(5, "appeared", "a", old),
        change(105, "appeared", "b", new),
        change(110, "changed", "a", old | new),
        change(125, "changed", "a", new),
    ]
    assert to_follow(changes, 100, old, new) == 25
    assert to_follow(changes[:-1], 100, old, new) == inf
    assert to_follow([change(5, "appeared", "a", old - {0})], 100, old, old - {0}) is None
