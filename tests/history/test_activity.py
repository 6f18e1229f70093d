import numpy as np
import pytest

from streamhoi import Detector, KeyedDetector, Occurrence, Sources, simulate
from streamhoi.history.activity import Activity
from streamhoi.history.archive import Archive
from streamhoi.presentation.formats import occurrences_csv
from tests.sinks.receiving import group


def occurrence(context=None, **times):
    return Occurrence(
        time=min(times.values()), members=(*times,), times=(*times.values(),), context=context
    )


def test_each_members_part_and_the_contexts():
    occurrences = [
        occurrence("x", a=1, b=2),
        occurrence("y", b=10, a=10, c=14),
        occurrence("x", a=20, b=23),
    ]
    activity = Activity(group("abcd"), occurrences)
    assert [(p.member, p.occurrences, p.first, p.delay) for p in activity.parts()] == [
        ("a", 3, 2, 0),
        ("b", 3, 0, 1),
        ("c", 1, 0, 4),
        ("d", 0, 0, None),
    ]
    assert [(c.context, c.members, c.occurrences) for c in activity.contexts()] == [
        ("y", 3, 1),
        ("x", 2, 2),
    ]


def test_a_sequence_that_lacks_its_first_member_keeps_its_delays():
    activity = Activity(group("abc", lags=(0, 0.02, 0.04)), [occurrence(b=5.02, c=5.04)])
    assert [part.delay for part in activity.parts()] == [None, 0.02, 0.04]


def test_a_table_has_one_header_however_long_or_short_it_is():
    long = Activity(group("ab"), [occurrence(a=time, b=time) for time in range(6_000)])
    header, *rows = "".join(occurrences_csv([long])).splitlines()
    assert "".join(occurrences_csv([])) == header + "\n"
    assert len(set(rows)) == len(rows) == 12_000


PLANTED = np.arange(0.5, 80, 0.47)
GROUPS = (41, 42, 43, 44), (45, 46, 47, 48)


def archived(archive, detector, *key):
    """What is kept of two groups that run for four windows and stop."""
    feed, seen = simulate(120, [Sources(30, 0.5)]), {}
    times = np.concatenate([feed.times, *[PLANTED] * 4, *[PLANTED + 0.2] * 4])
    symbols = np.concatenate([feed.symbols, np.repeat(GROUPS, len(PLANTED))])
    for rows in np.array_split(times.argsort(), 30):
        changes = detector.update_many(times[rows], symbols[rows], *[[k] * len(rows) for k in key])
        archive.follow(changes)
        archive.collect(detector)
        seen |= {each.members: each for each in changes}
    assert not len(detector.hypergraph())
    return [archive.recall(seen[each], detector, stands=False).occurrences for each in GROUPS]


@pytest.mark.parametrize("key", [(), ("k",)])
def test_the_archive_has_every_occurrence_of_a_group_that_has_gone_and_each_once(key):
    detector = (KeyedDetector if key else Detector)(within="2ms", window="20s")
    kept, _ = archived(Archive(), detector, *key)
    assert [each.time for each in kept] == pytest.approx(PLANTED)


def test_the_archive_is_bounded():
    kept = archived(Archive(each=100, total=150), Detector(within="2ms", window="20s"))
    assert 0 < sum(len(each.members) for own in kept for each in own) <= 150
