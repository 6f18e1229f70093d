"""Durations, times, and the rules for late, wild and equal ones."""

from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamhoi import Decay, Detector, InputError, Limits, Recording, Rolling
from streamhoi.core.base.durations import (
    DURATION_LIMIT,
    format_duration,
    parse_duration,
    parse_time,
)
from streamhoi.core.events.columns import read_times
from tests.core.feeds import eventful, in_batches, quiet


@pytest.mark.parametrize(
    "duration",
    ["1.5ms", "1500 us", "1500µs", "1ms 500us", "1.5 Milliseconds", "1.5e-3", 0.0015,
     np.float32(0.0015), timedelta(microseconds=1500), np.timedelta64(1500, "us")],
)  # fmt: skip
def test_spellings_of_a_duration(duration):
    assert parse_duration(duration, "dt") == 1_500_000


@pytest.mark.parametrize(
    "duration",
    [0, "0s", "-1s", "1 parsec", "1M", "", "ms", "1s2", "1,5s", float("nan"), float("inf"),
     True, None, "0.1ns", "1e999s", np.timedelta64("NaT"), np.timedelta64(1, "M")],
)  # fmt: skip
def test_a_bad_duration_is_refused_by_name(duration):
    with pytest.raises(InputError, match=r"^dt"):
        parse_duration(duration, "dt")


@given(st.integers(1, DURATION_LIMIT))
def test_a_formatted_duration_reads_back(nanoseconds):
    assert parse_duration(format_duration(nanoseconds), "dt") == nanoseconds


@given(st.floats(-4e9, 4e9), st.sampled_from([1, 10**3, 10**6, 10**9]))
def test_a_float_is_the_same_alone_and_in_a_column(number, unit):
    assert read_times(np.array([number]), unit)[0][0] == parse_time(number, "time", unit)[0]


@given(st.integers(-4 * 10**15, 4 * 10**15))
def test_a_float_keeps_its_microseconds(microseconds):
    assert parse_time(microseconds / 10**6, "time")[0] == microseconds * 1000


def test_dates_of_every_kind_agree():
    moments = [
        datetime(2024, 3, 1),
        datetime(2024, 3, 1, 2, tzinfo=timezone(timedelta(hours=2))),
        date(2024, 3, 1),
        np.datetime64("2024-03"),
        np.datetime64("2024-03-01T00:00:00.000"),
    ]
    assert {parse_time(moment, "time") for moment in moments} == {(1_709_251_200 * 10**9, True)}


def test_the_gap_rule_is_strict_and_exact():
    recording = Recording(0.1, on_warning=print)
    recording.add([0.2, 0.3, 0.399999999], ["a", "b", "c"])
    assert [recording.explain(pair).observed for pair in (["a", "b"], ["b", "c"])] == [0, 1]


def test_dates_and_units_give_the_same_changes():
    times, symbols = eventful(0)
    milliseconds = np.rint(times * 1000).astype(int)
    plain = in_batches(quiet(Detector, "3ms", Rolling(10), every=2), (times, symbols), [])
    counted = quiet(Detector, 3, Rolling(10_000), every=2000, time_unit="ms")
    assert in_batches(counted, (milliseconds, symbols), []) == plain
    dated = in_batches(
        quiet(Detector, "3ms", Rolling(10), every=2), (milliseconds.astype("M8[ms]"), symbols), []
    )
    assert [change.id for change in dated] == [change.id for change in plain]
    assert dated[0].datetime == datetime.fromtimestamp(plain[0].time, UTC)
    assert dated[0].to_dict()["datetime"].endswith("Z")
    assert "datetime" not in plain[0].to_dict()


@pytest.mark.parametrize("lateness", [0, 1.5])
def test_a_change_comes_as_soon_as_no_earlier_event_can(lateness):
    times, symbols = eventful(1)
    detector, seen = quiet(Detector, "3ms", Rolling(10), every=2, lateness=lateness), 0
    for row in range(len(times)):
        for change in detector.update(times[row], symbols[row]):
            assert times[row - 1] < change.time + lateness <= times[row]
            seen += 1
    assert seen


def test_late_events_are_reported_at_once_and_duplicates_count_once():
    late = []
    detector = quiet(Detector, 1, Rolling(100), lateness=2, on_late=late.append)
    for event in [(1, "a"), (5, "b"), (3, "c"), (5, "b"), (2.9, "d")]:
        detector.update(*event)
    assert [(event.time, event.symbol, event.cause) for event in late] == [(2.9, "d", "late")]
    detector.flush()
    stats = detector.stats
    assert (stats.read, stats.late, stats.duplicates, stats.symbols) == (5, 1, 1, 3)
    assert (stats.first_time, stats.last_time) == (1, 5)


@pytest.mark.parametrize("place", [0, 3000, None])
@pytest.mark.parametrize("cuts", [[], [1, 3000, 3001]])
def test_one_wild_time_changes_nothing(place, cuts):
    times, symbols = eventful(2)
    clean = in_batches(quiet(Detector, "3ms", Rolling(10), every=2), (times, symbols), [])
    place, wild = len(times) if place is None else place, []
    detector = quiet(Detector, "3ms", Rolling(10), every=2, on_late=wild.append)
    spoiled = np.insert(times, place, 4e9), np.insert(symbols, place, 99)
    assert in_batches(detector, spoiled, cuts) == clean
    assert [(event.symbol, event.cause) for event in wild] == [(99, "wild")]
    assert (detector.stats.late, detector.stats.wild) == (0, 1)


def test_the_leap_can_be_shortened():
    detector = quiet(Detector, 1, Rolling(100), limits=Limits(leap="5s"))
    detector.update_many([1, 2, 30, 3, 4], list("abcde"))
    assert (detector.stats.late, detector.stats.wild) == (0, 1)


@pytest.mark.parametrize("window", [Rolling(10), Decay(4)])
def test_a_century_of_silence_is_passed_over_and_lets_edges_go(window):
    detector = quiet(Detector, "3ms", window, every=1)
    detector.update_many(*eventful(3))
    standing = {edge.members for edge in detector.hypergraph().edges}
    changes = detector.update_many([3.2e9, 3.2e9 + 1], [1, 2])
    assert standing
    assert {change.members for change in changes if change.type == "disappeared"} >= standing
    assert max(change.time for change in changes) < 100
    assert detector.stats.wild == 0


def test_flush_can_be_repeated_and_followed():
    detector = quiet(Detector, 1, Rolling(100), every=10, lateness=5)
    assert detector.flush() == []
    detector.update_many([1, 2], ["a", "b"])
    assert detector.flush() == detector.flush() == []
    assert detector.stats.scored_at == 10
    detector.update_many([9, 10], ["a", "b"])
    assert detector.stats.late == 1
