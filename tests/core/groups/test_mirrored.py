"""A group and its mirror image are one."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from streamhoi import (
    Detector,
    Group,
    InputError,
    KeyedDetector,
    Matcher,
    Recording,
    Sources,
    analyze,
    simulate,
)
from streamhoi.core.events.mirrors import mirror_of

#: Source 2n is the rise of instrument n, and 2n + 1 its fall.
NAMES = np.array([f"{number:02}{sign}" for number in range(30) for sign in "+-"])
OPTIONS = {"within": "5ms", "window": "60s", "mirrored": True}
ALIKE, OPPOSED = ("00+", "01+", "02+", "03+"), ("05+", "06-")


def both_sides(members, **options):
    sources = [NAMES.tolist().index(member) for member in members]
    return [Group([source ^ flip for source in sources], **options) for flip in (0, 1)]


@cache
def feed(seed=0):
    groups = both_sides(ALIKE, rate=0.7, chance=0.9, end=120)
    groups += both_sides(OPPOSED, rate=0.7, start=30)
    events = simulate(200, [Sources(len(NAMES), rate=2)], groups, seed=seed)
    return events.times, NAMES[events.symbols]


def changes_of(detector, *columns):
    return detector.update_many(*columns) + detector.flush()


def test_a_recording_has_one_edge_with_the_evidence_of_both_sides():
    recording = Recording(within="5ms", mirrored=True)
    recording.add(*feed())
    edges = {edge.members: edge for edge in recording.hypergraph()}
    sides = {edge.members: edge.observed for edge in analyze(*feed(), within="5ms")}
    assert (set(edges), len(sides)) == ({ALIKE, OPPOSED}, 4)
    assert edges[OPPOSED].observed == sides[OPPOSED] + sides["05-", "06+"]
    assert edges[OPPOSED].contexts is None
    occurrences = recording.occurrences(OPPOSED)
    assert {(tuple(sorted(each.members)), each.context) for each in occurrences} == {
        (OPPOSED, None),
        (("05-", "06+"), None),
    }
    assert recording.explain(["05-", "06+"]).stands


@pytest.mark.parametrize("seed", range(3))
def test_a_stream_gives_each_one_id_and_one_life(seed):
    detector = Detector(**OPTIONS)
    changes = changes_of(detector, *feed(seed))
    told = [(each.type, each.members[0]) for each in changes if each.type != "changed"]
    assert told == [("appeared", "00+"), ("appeared", "05+"), ("disappeared", "00+")]
    assert len({each.group for each in changes}) == 2
    assert [edge.members for edge in detector.hypergraph()] == [OPPOSED]


def test_a_group_that_only_ever_falls_is_found():
    events = simulate(60, [Sources(len(NAMES), rate=2)], [Group((1, 3, 5))])
    graph = analyze(events.times, NAMES[events.symbols], within="5ms", mirrored=True)
    assert [edge.members for edge in graph] == [("00+", "01+", "02+")]


@pytest.mark.parametrize("seed", range(4))
def test_the_changes_of_faint_and_shifting_groups_add_up_to_the_edges(seed):
    random, groups = np.random.default_rng(seed), []
    for start in range(0, 300, 20):
        instruments = random.choice(12, random.integers(2, 8), replace=False)
        members = NAMES[2 * instruments + (random.random(len(instruments)) < 0.3)]
        groups += both_sides(members, rate=0.4, chance=0.75, start=start, end=start + 90)
    events = simulate(400, [Sources(len(NAMES), rate=2)], groups, seed=seed)
    detector, standing = Detector(**OPTIONS), {}
    for rows in np.array_split(np.arange(len(events)), 40):
        for change in detector.update_many(events.times[rows], NAMES[events.symbols[rows]]):
            before = standing.pop(change.group, set())
            assert bool(before) == (change.type != "appeared")
            after = (before | set(change.joined)) - set(change.left) or set(change.members)
            assert after == set(change.members)
            standing |= {} if change.type == "disappeared" else {change.group: after}
        edges = detector.hypergraph()
        assert {edge.group: set(edge.members) for edge in edges} == standing
        assert {edge.inside for edge in edges} <= {None, *standing}
        assert not any(set(map(mirror_of, edge.members)) in standing.values() for edge in edges)


def test_restarts_change_nothing():
    detector, changes = Detector(**OPTIONS), []
    for start, stop in pairwise(range(0, len(feed()[0]) + 2999, 2999)):
        changes += detector.update_many(*(column[start:stop] for column in feed()))
        detector = Detector.from_bytes(detector.to_bytes())
    assert changes + detector.flush() == changes_of(Detector(**OPTIONS), *feed())


def test_a_key_has_the_groups_of_a_detector_of_its_own():
    keyed = changes_of(KeyedDetector(**OPTIONS), *feed(), ["k"] * len(feed()[0]))
    assert keyed == changes_of(Detector(**OPTIONS, key="k"), *feed())


@pytest.mark.filterwarnings("ignore:Chance brings all members")
def test_both_sides_are_matched():
    heard = []
    changes_of(Detector(**OPTIONS, on_occurrence=heard.append), *feed())
    matcher = Matcher([{"members": OPPOSED, "within": "5ms"}], mirrored=True)
    for occurrences in (heard, changes_of(matcher, *feed())):
        assert {tuple(sorted(each.members)) for each in occurrences} >= {OPPOSED, ("05-", "06+")}


def test_what_it_cannot_go_with_is_refused():
    with pytest.raises(InputError, match="mirrored is an option of whole groups"):
        Detector(dt="5ms", window="60s", mirrored=True)
    with pytest.raises(InputError, match="mirrored cannot go with contexts"):
        analyze(*feed(), contexts=feed()[1], within="5ms", mirrored=True)
