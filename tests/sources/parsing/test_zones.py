"""Zones, formats, and times that stand in several columns."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Dialect, Reading, from_frame
from streamhoi.sources.parsing.times import TimeReader
from tests.sources.events import S, listed, ns, read, warned

NEW_YORK = "America/New_York"
ZONES = st.sampled_from([NEW_YORK, "Europe/London", "Australia/Lord_Howe", "Asia/Kolkata"])
MOMENTS = st.lists(st.datetimes(datetime(1975, 1, 1), datetime(2060, 1, 1)), min_size=1)


def parse(cells, **options):
    times, faults = TimeReader(Reading(**options)).read(cells)
    assert not faults
    return times.view(np.int64).tolist()


def wall(moment, zone):
    return moment.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).replace(tzinfo=None)


def table(times):
    return "time,symbol\n" + "".join(f"{time},a\n" for time in times)


@settings(max_examples=30)
@given(MOMENTS, ZONES, st.sampled_from(["{}", "{}[{}]", "{} {}", "{} ({})"]))
def test_a_zone_that_is_given_or_written(moments, zone, form):
    local = [wall(moment, zone) for moment in moments]
    for fold, which in enumerate(["first", "second"]):
        cells = [form.format(each.isoformat(), zone) for each in local if each.fold == fold]
        options = {"timezone": zone if form == "{}" else None}
        assert parse(cells, dialect=Dialect(repeated_hour=which), **options) == [
            ns(moment) for moment, each in zip(moments, local, strict=True) if each.fold == fold
        ]


@pytest.mark.parametrize("minutes", [7, 30, 60])
@pytest.mark.parametrize("way", [1, -1], ids=["oldest first", "newest first"])
def test_the_order_of_rows_tells_the_repeated_hour(write, minutes, way):
    moments = [datetime(2024, 11, 3, 2) + timedelta(minutes=m) for m in range(0, 480, minutes)]
    # A file may hold one symbol after another.
    path = write(table([wall(moment, NEW_YORK) for moment in moments[::way]] * 2))
    assert [t for t, _ in read(path, timezone=NEW_YORK)] == sorted(map(ns, moments * 2))
    assert not warned(path, timezone=NEW_YORK)


def test_it_does_so_one_row_at_a_time_and_over_a_restart():
    moments = [datetime(2024, 11, 3, 4) + timedelta(minutes=m) for m in range(0, 240, 10)]
    state = TimeReader(Reading()).state()
    for moment in moments:
        reader = TimeReader(Reading(timezone=NEW_YORK))
        reader.restore(state)
        assert reader.read([str(wall(moment, NEW_YORK))])[0][0] == np.datetime64(moment)
        state = reader.state()


def test_a_repeated_hour_that_nothing_tells_is_pointed_out(write):
    assert "--repeated-hour" in warned(write(table(["2024-11-03 01:30"])), timezone=NEW_YORK)
    shuffled = [f"2024-11-0{day} 01:30" for day in (9, 1, 8, 2, 7, 3, 6, 4, 5, 1, 9)]
    with pytest.raises(InputError, match=r"line 7: .*--repeated-hour"):
        read(write(table(shuffled)), timezone=NEW_YORK)


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ("2024-03-10 02:30", {"timezone": NEW_YORK}, "never came"),
        ("2024-01-13 09:30 CST", {}, "--timezone"),
        ("2024-01-13 09:30 CST", {"timezone": NEW_YORK}, "not on CST"),
        ("2024-01-13 09:30[Mars/Olympus]", {}, "not the name of one zone"),
        ("2024-01-13 09:30 (Eastern Standard Time)", {}, "not the name of one zone"),
        ("2024-01-13 09:30", {"timezone": "EST"}, "America/New_York"),
        ("2024-01-13 09:30", {"timezone": "../etc/passwd"}, "America/New_York"),
        ("2024-01-13", {"time_format": "%d.%m.%Y"}, "does not fit"),
        ("30.02.2024", {"time_format": "%d.%m.%Y"}, "does not fit"),
        ("13.01", {"time_format": "%d.%m"}, "no year"),
        ("13", {"time_format": "%Q"}, "%Q is unknown"),
    ],
)
def test_what_cannot_be_placed_is_refused(write, cell, options, message):
    with pytest.raises(InputError, match=message):
        read(write(table([cell])), **options)


def test_an_offset_or_an_abbreviation_that_is_written_wins():
    cells = ["2024-11-03 01:30 CDT", "2024-11-03 01:30 CST", "2024-11-03T01:30Z", "1730597400"]
    hours = [(t - ns("2024-11-03T01:30")) / 3600 / S for t in parse(cells, timezone="US/Central")]
    assert hours == [5, 6, 0, 0]


def test_a_typed_column_takes_the_zone_only_if_it_has_none():
    frame = pd.DataFrame({"time": pd.to_datetime(["2024-01-13 09:30"]), "symbol": "a"})
    for each in (frame, frame.assign(time=frame.time.dt.tz_localize(NEW_YORK))):
        events = listed(from_frame(each, Reading(timezone=NEW_YORK)))
        assert events == [(ns("2024-01-13T14:30"), "a")]


def test_a_zone_in_a_name_or_in_another_column_is_not_dropped_in_silence(write):
    assert "--timezone" in warned(write("Time (ET),symbol\n2024-01-13 09:30,a\n"), time="1")
    path = write(
        "date,time,timezone,user\n2024-01-13,09:30:00,-0500,a\n2024-01-13,15:30:00,CET,a\n"
    )
    assert "--time 'date,time,timezone'" in warned(path)
    assert read(path, time="date,time,timezone") == [(ns("2024-01-13T14:30"), "a")] * 2


@settings(max_examples=40)
@given(
    MOMENTS,
    st.sampled_from(
        [
            "%Y%m%d%H%M%S%f",
            "%d|%m|%y (%I.%M.%S %p) %f",
            "%Y-%j %T,%f",
            "%A %d %B %Y, %Hh%M:%S.%f %z",
            "%F %H%M%S.%f %Z",
        ]
    ),
)
def test_what_strftime_writes_is_read_back(moments, form):
    cells = [moment.replace(tzinfo=UTC).strftime(form) for moment in moments]
    assert parse(cells, time_format=form) == list(map(ns, moments))


CLOCKS = {
    "minutes": (lambda t: t.strftime("%H%M"), 60 * S),
    "seconds": (lambda t: t.strftime("%H%M%S"), S),
    "seconds, as a number": (lambda t: int(t.strftime("%H%M%S")), S),
    "with a point": (lambda t: t.strftime("%H%M%S.%f"), 1000),
    "ms, as a number": (lambda t: int(t.strftime("%H%M%S%f")[:-3]), 10**6),
    "ns": (lambda t: t.strftime("%H%M%S%f000"), 1000),
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("header", ["DATE,TIME,SYM", "<DTYYYYMMDD>,<TIME>,<TICKER>"])
@pytest.mark.parametrize("hour", [0, 9, 13])
def test_a_clock_in_digits_beside_a_date(write, clock, header, hour):
    spell, step = CLOCKS[clock]
    moments = [datetime(2024, 1, 13, hour) + timedelta(seconds=1234.567 * i) for i in range(100)]
    path = write("\n".join([header, *(f"{m:%Y%m%d},{spell(m)},a" for m in moments)]))
    expected = [(ns(moment) // step * step, "a") for moment in moments]
    assert read(path) == expected
    assert read(path, time="1,2", timezone="+01:00") == [(t - 3600 * S, s) for t, s in expected]


def test_time_since_midnight_beside_a_date(write):
    rows = [f"2024-01-{day},{34200 + 60 * i}.5,a" for day in (13, 14) for i in range(30)]
    path = write("\n".join(["date,time,symbol", *rows]))
    with pytest.raises(InputError, match=r"starts again with each 'date'.*--time 'date,time'"):
        read(path)
    with pytest.raises(InputError, match="from midnight, --time-unit"):
        read(path, time="date,time")
    assert read(path, time="date,time", time_unit="s")[-1] == (ns("2024-01-14T09:59:00.5"), "a")


@pytest.mark.parametrize("name", ["date", "time", "Timestamp"])
def test_a_spreadsheets_day_numbers(write, name):
    moments = [datetime(2024, 1, 3, 9, 30) + timedelta(seconds=7 * i) for i in range(20)]
    days = [(moment - datetime(1899, 12, 30)) / timedelta(1) for moment in moments]
    path = write(f"{name},symbol\n" + "".join(f"{day:.10f},a\n" for day in days))
    with pytest.raises(InputError, match=r"spreadsheet.*--time-format excel"):
        read(path)
    assert read(path, time_format="excel") == [(ns(moment), "a") for moment in moments]
