from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from streamhoi.core.base.durations import parse_time
from streamhoi.core.base.errors import InputError
from streamhoi.sources import Dialect, Reading
from streamhoi.sources.parsing.cells import CellError, to_text
from streamhoi.sources.parsing.times import TimeReader
from streamhoi.sources.tables import streams
from tests.sources.events import S, ns, read

EPOCHS = st.integers(10**17, 2**62 - 1)


def parse(cells, **options):
    times, faults = TimeReader(Reading(**options)).read(cells)
    assert not faults
    return times.view(np.int64).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-13T14:30:05Z",
        "2024-01-13 14:30:05",
        "2024-01-13 09:30:05-05:00",
        "2024-01-13T20:00:05+0530",
        "2024-01-13T15:30:05+01:00[Europe/Paris]",
        "2024-01-13 14:30:05 UTC",
        "2024-01-13 09:30:05 EST",
        "2024/1/13 14:30:05,000",
        "13/01/2024 14:30:05",
        "1/13/24 2:30:05 PM",
        "13.01.2024, 14:30:05",
        "13-Jan-24 14:30:05",
        "January 13th, 2024 at 2:30:05 p.m.",
        "Sat, 13 Jan 2024 14:30:05 GMT",
        "Sat Jan 13 14:30:05 +0000 2024",
        "Sat Jan 13 14:30:05 2024",
        "13/Jan/2024:07:30:05 -0700",
        "20240113T143005Z",
        "20240113-14:30:05",
        "20240113143005",
        "20240113 143005000",
        "1705156205",
        "1705156205000",
        "1705156205000000",
        "1705156205000000000",
        "1.705156205e9",
        "1,705,156,205",
    ],
)
def test_common_spellings_of_one_moment(text):
    times, faults = TimeReader(Reading()).read([text])
    assert (times[0], faults) == (np.datetime64("2024-01-13T14:30:05"), {})


@pytest.mark.parametrize(
    "cell",
    ["2024-02-30", "2024-01-13 25:00", "13/13/2024", "9999-01-01", "0001-01-01", "0x10", "1_0",
     "2024-01-13 14:30 CST", "1e999", "50000000000", "12:30", "١٢", True, [1], None, float("nan")],
)  # fmt: skip
@pytest.mark.parametrize("among", ["2024-01-13", "1", 1.5])
def test_what_is_no_time_is_a_fault(cell, among):
    assert list(TimeReader(Reading()).read([among, cell, among])[1]) == [1]


def test_a_time_of_day_counts_from_midnight():
    assert parse(["09:30:00.25", "1 day, 0:00:01"]) == [34_200 * S + S // 4, 86_401 * S]


def test_a_given_unit_ends_all_guessing():
    assert parse(["20240113", "1705156205"], time_unit="us") == [20240113000, 1705156205000]


def test_one_wild_epoch_does_not_change_the_unit_of_the_rest():
    assert parse(["1705156205000", "1", "2"])[1:] == [S, 2 * S]


@example([2**62 - 696], 6, 0)
@given(st.lists(EPOCHS, min_size=1), st.sampled_from([0, 3, 6, 9]), st.sampled_from([0, 3, 6]))
def test_epochs_in_any_unit_lose_no_digit(moments, places, dropped):
    moments = [moment // 10**dropped * 10**dropped for moment in moments]
    assert parse([f"{Decimal(m).scaleb(-places).normalize():f}" for m in moments]) == moments


@given(st.lists(st.integers(-(10**16), 10**16), min_size=1), st.sampled_from(".,"))
def test_seconds_lose_no_digit(moments, mark):
    assert parse([f"{Decimal(m).scaleb(-9):.9f}".replace(".", mark) for m in moments]) == moments


@given(st.lists(st.floats(-4e9, 4e9), min_size=1))
def test_binary_floats_round_as_the_detector_rounds_them(numbers):
    assert parse(np.array(numbers)) == [parse_time(number, "")[0] for number in numbers]


@given(
    st.lists(
        st.tuples(st.datetimes(datetime(1970, 1, 2), datetime(2068, 1, 1)), st.integers(-48, 56))
    ),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f%z", "%d/%m/%Y %H:%M:%S,%f %z", "%a, %b %d %y %I:%M:%S.%f %p %z"]
    ),
)
def test_dates_with_mixed_offsets(moments, form):
    zoned = [moment.replace(tzinfo=timezone(timedelta(minutes=15 * q))) for moment, q in moments]
    expected = [ns(moment.astimezone(UTC).replace(tzinfo=None)) for moment in zoned]
    assert parse([m.strftime(form) for m in zoned], dialect=Dialect(date_order="dmy")) == expected


@given(
    st.sampled_from(
        ["0.5", "7", "1705156205.25", "1705156205000", "2024-01-13", "2024-01-13T00:00Z"]
    ),
    st.lists(
        st.from_regex(r"-?[0-9]{1,20}(\.[0-9]{0,12})?(e-?[0-9])?", fullmatch=True)
        | st.from_regex(r"1[0-9]{9}\.[0-9]{0,7}", fullmatch=True)
        | st.from_regex(
            r"[12][09][0-9]{2}-[01][0-9]-[0-3][0-9]( [0-2]4:30(:00)?Z?)?", fullmatch=True
        )
        | st.text("0159.-+ exT:Z", max_size=8),
        max_size=4,
    ),
)
def test_the_fast_paths_agree_with_reading_one_cell_at_a_time(first, rest):
    slow, expected = TimeReader(Reading()), []
    for cell in [first, *rest]:
        try:
            expected.append(slow._read_one(cell)[0])
        except CellError:
            expected.append(None)
    times, faults = TimeReader(Reading()).read(to_text([first, *rest]))
    assert [None if i in faults else t for i, t in enumerate(times.view(np.int64))] == expected


@pytest.mark.parametrize(("proof", "day"), [("25/04/2024", "04-03"), ("04/25/2024", "03-04")])
def test_a_date_far_down_the_file_settles_the_order(write, monkeypatch, proof, day):
    monkeypatch.setattr(streams, "CHUNK", 64)
    path = write("time,symbol\n" + "03/04/2024,a\n" * 500 + f"{proof},b\n")
    assert read(path)[0] == (ns(f"2024-{day}"), "a")


def test_dates_in_both_orders_are_refused(write):
    with pytest.raises(InputError, match=r"line 3: .*order of the other dates"):
        read(write("time,symbol\n25/04/2024,a\n04/25/2024,a\n"))


def test_what_was_settled_survives_a_restart():
    before, after = TimeReader(Reading()), TimeReader(Reading())
    before.read(["25/04/2024"])
    assert "--date-order" in after.read(["03/04/2024"])[1][0]
    format_1 = {"kind": "date", "order": "dmy", "mark": None}
    for state in (format_1, before.state()):
        after = TimeReader(Reading())
        after.restore(state)
        assert after.read(["03/04/2024"])[0][0] == np.datetime64("2024-04-03")
