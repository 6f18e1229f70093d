from streamhoi import Occurrence
from streamhoi.history.activity import Activity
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
