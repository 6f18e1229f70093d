"""JSON Lines, columnar files, workbooks and dataframes."""

import json
import subprocess
import sys
import threading
from datetime import datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Dialect, Reading, from_frame
from streamhoi.sources.tables import formats
from tests.sources.events import S, assumed, listed, ns, read

MOMENTS = ["2024-01-03T09:30:00.25", "2024-01-04T00:00:00"]
EVENTS = [(ns(MOMENTS[0]), "007"), (ns(MOMENTS[1]), "NA")]
FRAME = pd.DataFrame(
    {"Timestamp": pd.to_datetime(MOMENTS, format="ISO8601"), "user": ["007", "NA"]}
)


def save_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write(table)


WRITERS = [parquet.write_table, feather.write_feather, save_stream]


def test_json_keeps_its_types_and_its_digits(write):
    path = write(
        '{"time": 1705156205.123456789, "symbol": 7}\n\n{"symbol": "7", "time": 1705156206}'
    )
    assert read(path) == [(1705156205123456789, 7), (1705156206 * S, "7")]


def test_a_dotted_path_reaches_a_nested_field(write):
    path = write(json.dumps({"created_at": 1, "user": {"name": "a"}, "a.b": "x"}))
    assert read(path, symbol="user.name", context="a.b") == [(S, "a", "x")]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"time": 1, "symbol"', "not JSON"),
        ('{"time": 1}', "symbol"),
        ('{"time": NaN, "symbol": "a"}', "time is missing"),
        ('{"time": 1, "symbol": true}', "neither text nor a whole number"),
        ('{"time": 1, "symbol": ["a"]}', "neither text nor a whole number"),
        ('{"time": 1, "symbol": "a", "x": ' + "[" * 100_000, "--max-nesting"),
        ("12", "not a JSON object"),
    ],
    ids=lambda value: value[:30],
)
@pytest.mark.parametrize("number", [1, 2])
def test_a_bad_json_line_is_named_wherever_it_stands(write, line, cause, number):
    lines = ['{"time": 2, "symbol": "[[b"}']
    lines.insert(number - 1, line)
    bad = []
    assert read(write("\n".join(lines), "events"), bad.append) == [(2 * S, "[[b")]
    assert [(b.place["line"], cause in b.cause) for b in bad] == [(number, True)]


def test_json_that_never_has_the_field_is_refused(write):
    with pytest.raises(InputError, match="--symbol"):
        read(write('{"time": 1, "who": "a"}\n'), lambda record: None)


@pytest.mark.parametrize("save", WRITERS)
@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME[::-1].astype({"user": "category", "Timestamp": "datetime64[ms]"}),
        FRAME.set_index("Timestamp").tz_localize("UTC").tz_convert("Asia/Tokyo").rename_axis(None),
        FRAME.assign(Timestamp=MOMENTS, extra=[[1], [2]]),
        FRAME.assign(Timestamp=[Decimal(t) / S for t, _ in EVENTS]),
        FRAME.assign(Timestamp=[t / S for t, _ in EVENTS]),
        FRAME.assign(Timestamp=[t // 10**6 for t, _ in EVENTS]),
    ],
)
def test_columnar_files(tmp_path, save, frame):
    save(pa.table(frame), tmp_path / "events")
    assert read(tmp_path / "events") == EVENTS


@pytest.mark.parametrize("save", WRITERS)
def test_nested_columns_and_a_bad_row_in_a_columnar_file(tmp_path, save):
    table = pa.table({"time": [1.0, None, 3.0], "by": [{"id": 5.0}, {"id": 6.0}, {"id": None}]})
    save(table, tmp_path / "events")
    bad = []
    assert read(tmp_path / "events", bad.append, symbol="by.id") == [(S, 5)]
    assert [record.place["row"] for record in bad] == [2, 3]


@pytest.mark.parametrize("save", WRITERS)
def test_a_truncated_columnar_file_says_so(tmp_path, write, save):
    save(pa.table({"time": range(1000), "symbol": range(1000)}), tmp_path / "whole")
    with pytest.raises(InputError, match="truncated"):
        read(write((tmp_path / "whole").read_bytes()[:-600]))


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
def test_dataframes(convert):
    assert listed(from_frame(convert(FRAME[::-1]))) == EVENTS


def test_a_dataframe_of_prices():
    frame = pd.DataFrame({"a": [1, 2], "b": [1.0, None]}, index=FRAME.Timestamp)
    assert listed(from_frame(frame, Reading(change="2%"))) == [(EVENTS[1][0], "a")]


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    first, second = book.create_sheet("Events"), book.create_sheet("Other")
    rows = [(datetime.fromisoformat(m), s) for m, (_, s) in zip(MOMENTS, EVENTS, strict=True)]
    for row in [["A title"], [], ["Date", "Ticker", "Note"], [*rows[0], 'a "b"\nc'], [], rows[1]]:
        first.append(row)
    for row in [["time", "unit"], [0.5, 17], ["soon", 18]]:
        second.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_a_workbook_is_read_from_its_first_sheet_with_cells(workbook):
    assert read(workbook) == EVENTS
    assert "sheet 'Events'" in assumed(workbook)


def test_another_sheet_and_its_bad_row(workbook):
    bad = []
    assert read(workbook, bad.append, dialect=Dialect(sheet="other")) == [(S // 2, "17")]
    assert bad[0].place["row"] == 3
    with pytest.raises(InputError, match="'Events', 'Other'"):
        read(workbook, dialect=Dialect(sheet="missing"))


def test_reading_imports_neither_pandas_nor_numba(write, tmp_path):
    parquet.write_table(pa.table({"time": [1.5, None], "symbol": ["a", "b"]}), tmp_path / "a")
    paths = [tmp_path / "a", write("time;symbol\n1,5;a\nx;b\n"), write('{"t":1,"unit":2}', "j")]
    code = (
        "import sys, streamhoi.sources as s; assert 'pyarrow' not in sys.modules; "
        "assert len(s.read_events(sys.argv[1:], on_bad=id)) == 3; "
        "assert not {'pandas', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, *paths], check=True)


def test_a_dotted_path_reaches_into_an_array(write):
    lines = [{"time": 1, "symbol": "a", "urls": urls} for urls in ([{"to": "x"}, {"to": "y"}], [])]
    path, bad = write("\n".join(map(json.dumps, lines))), []
    assert read(path, bad.append, context="urls.0.to") == [(S, "a", "x")]
    assert not bad
    assert read(path, context="urls.to") == [(S, "a", "x"), (S, "a", "y")]


def test_a_reader_that_is_given_up_does_not_wait_for_its_thread():
    released, was_released = threading.Event(), []

    def slow():
        yield 1
        was_released.append(released.wait(5))

    items = formats._one_ahead(slow())
    next(items)
    items.close()
    assert not was_released
    released.set()
