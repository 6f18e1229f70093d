import bz2
import csv
import gzip
import io
import lzma
import sys
import zipfile

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Dialect, ReadLimits, open_source
from streamhoi.sources.tables import delimited, streams
from tests.sources.events import S, assumed, drain, ns, read

CLEAN = "time,symbol\n0.5,007\n1.25,NA\n2,1e5\n3.000000001,Zoë\n"
EVENTS = [(S // 2, "007"), (5 * S // 4, "NA"), (2 * S, "1e5"), (3 * S + 1, "Zoë")]
BODY = CLEAN.partition("\n")[2]


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("events.csv", data)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "lz4": lambda data: pa.compress(data, "lz4", asbytes=True),
    "zip": zipped,
}
SAVED = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{name: pack(CLEAN.encode()) for name, pack in PACKERS.items()},
    **{f"parted by {d!r}": CLEAN.replace(",", d) for d in (";", "\t", "|", " ", "   ", " , ")},
    **{f"ended by {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    "no last line ending": CLEAN.strip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces, no header": BODY.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'time,symbol\n"0,5",007\n"1,25",NA\n2,1e5\n"3,000000001",Zoë\n',
    "all quoted": '"' + CLEAN.strip().replace(",", '", "').replace("\n", '"\n"') + '"\n',
    "empty rows": "\n,\n" + CLEAN.replace("NA\n", "NA\n,\n  \n") + ",\n\x1a",
    "comments": "# time, in seconds\n" + CLEAN.replace("NA\n", "NA\n#1.5,x\n// it's \"odd\n"),
    "title": "Spike times, session 3\nExported,2024-01-03\nRate,30000\nGain,2\n\n" + CLEAN,
    "title, no header": "Spike time export\n\n" + BODY,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "commented header": "# " + CLEAN.replace(",", " "),
    "shouted header": " TIME , Symbol \n" + BODY,
    "usual names": "Timestamp,user_id\n" + BODY,
    "unit in the name": "Time (ms),unit\n500,007\n1250,NA\n2000,1e5\n3000.000001,Zoë\n",
    "no header": BODY,
    "no header, symbol first": "007,0.5\nNA,1.25\n1e5,2\nZoë,3.000000001\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "trailing commas in rows": "time,symbol\n" + BODY.replace("\n", ",,\n"),
    "trailing commas in the header": "time,symbol,,\n" + BODY,
    "index column": "".join(f"{i or ''},{row}\n" for i, row in enumerate(CLEAN.split())),
    "header repeated": CLEAN.replace("NA\n", "NA\n\ufefftime,symbol\n"),
    "unsorted": "time,symbol\n" + "\n".join(BODY.split()[::-1]),
    "text over lines": "time,symbol,text\n" + BODY.replace("\n", ',"a,\n\n# ""b""\n1,c"\n'),
}


@pytest.fixture(params=[7, streams.CHUNK], ids=["in pieces", "whole"])
def _chunked(request, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK", request.param)


@pytest.mark.usefixtures("_chunked")
@pytest.mark.parametrize("way", SAVED)
def test_a_table_as_people_save_it_reads_as_a_clean_one(write, way):
    assert read(write(SAVED[way])) == EVENTS


@pytest.mark.parametrize("way", SAVED)
def test_it_reads_the_same_as_a_live_feed(write, monkeypatch, way):
    with write(SAVED[way]).open() as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert sorted(drain(open_source("-"))) == EVENTS


@pytest.mark.parametrize(
    ("way", "note"),
    [
        ("cp1252", "Windows-1252"),
        ("utf-16", "UTF-16"),
        ("decimal commas", "decimals"),
        ("title", "above line 6"),
        ("no header", "no header"),
        ("usual names", "'user_id'"),
        ("comments", "comments"),
    ],
)
def test_what_was_assumed_is_said(write, way, note):
    assert note in assumed(write(SAVED[way]))


@pytest.mark.parametrize("content", ["", "\n\n", "time,symbol", "# nothing\n", b"\xef\xbb\xbf"])
def test_an_empty_table_has_no_events(write, content):
    assert read(write(content)) == []


def test_hashtags_are_not_comments(write):
    path = write("symbol,time\n#a,1\n# a note, really\n#b,2\n")
    assert read(path) == [(S, "#a"), (2 * S, "#b")]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,Ticker\n2024-01-03,09:30:00.5,a\n",
        "time symbol\n2024-01-03 09:30:00.5 a\n",
        "2024-01-03 09:30:00.5 a\n",
        ",symbol\n2024-01-03 09:30:00.5,a\n",
    ],
)
def test_a_date_keeps_its_time_of_day(write, content):
    assert read(write(content)) == [(ns("2024-01-03T09:30:00.5"), "a")]


def test_a_row_without_its_time_of_day_is_not_put_at_midnight(write):
    bad = []
    path = write("date,time,unit\n13 Oct 2024,,a\n13 Oct 2024,x,a\n" + "13 Oct 2024, 9:30,b\n" * 2)
    assert read(path, bad.append) == [(ns("2024-10-13T09:30"), "b")] * 2
    assert len(bad) == 2


def test_columns_are_named_in_any_case_or_by_number(write):
    path = write("Wann;Wer;Link URL;Land\n1;a;x;de\n")
    options = {"time": "wann", "symbol": "2", "context": "link_url", "key": "Land"}
    assert read(path, **options) == [(S, "a", "x", "de")]


def test_text_in_another_script_is_not_taken_for_windows_1252(write):
    for line in ["Сбербанк".encode("cp1251"), "工商银行".encode("gbk"), "Zoë".encode() + b"\xe9"]:
        with pytest.raises(InputError, match=r"line 2: .*--encoding"):
            read(write(b"time,symbol\n1," + line))


def test_a_column_called_time_wins_and_that_is_said(write):
    assert "'time' and not 'date'" in assumed(write("date,time,symbol\n2024-01-03,1,a\n"))


def test_line_numbers_hold_far_down_an_irregular_file(write):
    rows = "1,a\n" * 100_000
    bad = []
    assert len(read(write(f"time,symbol\n{rows}\n{rows}2\n{rows}"), bad.append)) == 300_000
    assert [record.place["line"] for record in bad] == [200_003]


def test_a_dialect_can_be_given(write):
    path = write("time~symbol\n1,500~Жук\n".encode("cp1251"))
    dialect = Dialect(delimiter="~", decimal="comma", encoding="cp1251")
    assert read(path, dialect=dialect) == [(3 * S // 2, "Жук")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("when,symbol\n1,a\n", "'when', 'symbol'. Name one with --time"),
        ("time,who\n1,a\n", "Name one with --symbol"),
        ("timestamp,date,symbol\n1,2024-01-03,a\n", "'timestamp' or 'date'. Choose with --time"),
        ("time,time,symbol\n1,2,a\n", "column 1 or 2. Choose with --time"),
        ("17,30012\n3,30015\n9,30017\n", "Choose with --time"),
        ("time,user,ticker\n1,a,b\n", "Choose with --symbol"),
        ("time,symbol\n01/01/2024,a\n03/04/2024,a\n", "line 3: .*03/04/2024.*--date-order"),
        ('time,symbol\n"1,234",a\n', "line 2: .*--decimal"),
        ("date,symbol\n45294.5,a\n", "--time-unit d"),
        ('[\n{"time": 1, "symbol": "a"},\n', "cut short"),
        (b"\x7fELF\x02\x01\x00\x00\x00", "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Save it as .xlsx"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_cannot_be_settled_stops_even_a_skipping_run(write, content, message):
    with pytest.raises(InputError, match=rf"events\.csv.*{message}"):
        read(write(content), on_bad=lambda record: None)


@pytest.mark.parametrize("packing", PACKERS)
def test_a_truncated_archive_says_so(write, packing):
    packed = PACKERS[packing]((CLEAN + "".join(f"{i**2},a\n" for i in range(5000))).encode())
    with pytest.raises(InputError, match=f"{packing} archive is truncated"):
        read(write(packed[: len(packed) // 2]))


@pytest.mark.usefixtures("_chunked")
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (b"soon,a", "'soon' is not a finite number"),
        (b"inf,a", "not a finite number"),
        (b"nan,a", "time is missing"),
        (b"#N/A,a", "time is missing"),
        (b"1e30,a", "outside the years"),
        (b"2024-01-03,a", "among plain numbers"),
        (b"1, ", "symbol is missing"),
        (b"1", "expected 2 fields and found 1"),
        (b"1,5,a", "expected 2 fields and found 3"),
        (b'1,"a', "never closed"),
        (b"1,\xff", "not UTF-8"),
        (b"1," + b"a" * 11, "--max-symbol-length"),
        (b"1," + b"a" * 99, "--max-line-length"),
    ],
)
def test_a_bad_row_stops_with_its_line_or_is_handed_over(write, row, cause):
    path = write(CLEAN.encode() + b"\n" + row + b"\n9,z\n")
    limits = ReadLimits(line_length=50, symbol_length=10)
    with pytest.raises(InputError, match=rf"events\.csv, line 7: .*{cause}"):
        read(path, limits=limits)
    bad = []
    assert read(path, bad.append, limits=limits) == [*EVENTS, (9 * S, "z")]
    assert [(b.place, b.raw) for b in bad] == [({"file": str(path), "line": 7}, row[:50])]


@pytest.mark.parametrize("top", ["time,symbol\n", "a,b\n"])
def test_a_bad_first_row_is_not_taken_for_a_title(write, top):
    with pytest.raises(InputError, match="line 2"):
        read(write(top + "oops,x\n" + BODY), time=top.split(",")[0], symbol="2")


def test_a_bad_time_does_not_turn_the_columns_of_a_headless_table(write):
    bad = []
    assert read(write("0.5,17\n1.5,3\nx,4\n2,3\n"), bad.append)[0] == (S // 2, "17")
    assert [record.place["line"] for record in bad] == [3]


def test_a_message_holds_no_control_codes(write):
    with pytest.raises(InputError) as caught:
        read(write("time,symbol\n1,a\n\x1b[2J,b\n"))
    assert "\x1b" not in str(caught.value)


@given(
    symbols=st.lists(st.text('a#" ,;\t\né', min_size=1).filter(str.strip), min_size=1),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    chunk=st.integers(1, 100),
)
def test_whatever_the_csv_module_writes_is_read_back(
    tmp_path_factory, symbols, delimiter, quoting, chunk
):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [("time", "symbol"), *enumerate(symbols)]
        csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "CHUNK", chunk)
        assert read(path) == [(i * S, symbol.strip()) for i, symbol in enumerate(symbols)]


@given(
    lines=st.lists(st.text('1a.#", ', max_size=6) | st.just("2,b")),
    delimiter=st.sampled_from(", "),
    chunk=st.integers(1, 100),
)
def test_arrow_and_the_slow_parser_agree_on_any_text(tmp_path_factory, lines, delimiter, chunk):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(["time,symbol", "0.5,a", *lines]).replace(",", delimiter))
    fast, slow = [], []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "CHUNK", chunk)
        events = read(path, fast.append)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited._Parser, "_by_arrow", lambda parser, block: None)
        assert (read(path, slow.append), slow) == (events, fast)
