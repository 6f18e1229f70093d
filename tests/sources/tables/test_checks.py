"""Guesses that the data speaks against, and tables of shapes that could be misread."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Dialect, from_frame
from streamhoi.sources.file_names import short_names
from streamhoi.sources.tables import streams
from tests.sources.events import S, assumed, listed, ns, read, warned

RANDOM = np.random.default_rng(0)
SPIKES = pd.DataFrame(
    {"time": np.sort(RANDOM.uniform(0, 60, 1200)).round(5), "unit": RANDOM.integers(0, 12, 1200)}
)
EVENTS = [(round(time * S), str(unit)) for time, unit in SPIKES.itertuples(index=False)]


def saved(write, frame, **options):
    return write(frame.to_csv(index=False, **options))


@pytest.mark.parametrize("order", ["time", "channel"])
def test_units_that_each_channel_numbers_for_itself(write, order):
    frame = SPIKES.assign(channel=SPIKES.unit // 3, unit=SPIKES.unit % 3)
    path = saved(write, frame.sort_values([order, "time"]))
    with pytest.raises(InputError, match="--symbol 'channel,unit'"):
        read(path)
    assert len({symbol for _, symbol in read(path, symbol="channel,unit")}) == 12
    assert len({symbol for _, symbol in read(path, symbol="unit")}) == 3


def test_units_that_drift_between_channels_are_one_unit(write):
    assert read(saved(write, SPIKES.assign(channel=SPIKES.unit + SPIKES.index % 2))) == EVENTS


def test_few_values_are_no_times(write):
    path = saved(write, SPIKES.rename(columns={"time": "at", "unit": "t"}).assign(cell=SPIKES.unit))
    with pytest.raises(InputError, match=r"'t' was taken for the time.*12 different.*--time"):
        read(path)
    assert read(path, time="at") == EVENTS


def test_ids_that_never_repeat_are_no_symbols(write):
    path = saved(write, SPIKES.rename(columns={"unit": "who"}).assign(id=SPIKES.index))
    with pytest.raises(InputError, match=r"'id' was taken for the symbol.*--symbol"):
        read(path)
    assert read(path, symbol="who") == EVENTS
    assert read(saved(write, SPIKES.rename(columns={"unit": "id"}))) == EVENTS


def test_true_and_false_are_no_symbols(write):
    frame = SPIKES.assign(good=SPIKES.unit > 5)[["time", "good", "unit"]]
    assert read(saved(write, frame, header=False)) == EVENTS
    with pytest.raises(InputError, match="--symbol"):
        read(saved(write, frame[["time", "good"]], header=False))


@pytest.mark.parametrize("name", ["trial", "Sweep No", "block"])
def test_time_that_starts_again(write, name):
    path = saved(write, SPIKES.assign(**{name: SPIKES.time // 6, "time": SPIKES.time % 6}))
    assert "starts again" in warned(path)
    assert not warned(path, context=name)


def test_time_that_only_seems_to_start_again(write):
    for frame in (
        SPIKES.assign(trial=SPIKES.time // 6),
        SPIKES.sort_values(["unit", "time"]),
        SPIKES.sample(frac=1, random_state=0),
        SPIKES[::-1],
    ):
        assert not warned(saved(write, frame))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.1 0.5 0.9 1.2\n0.2 0.3 0.8\n0.3 0.4 0.9\n0.4 0.5 1.1\n", "a column or a file for each"),
        ("a,b,c\n#DIV/0!,1.5,1.5\n2.5,2.5,2.5\n3.5,3.5,3.5\n4.5,4.5,4.5\n", "line 2: .*DIV"),
        ('{"channel":"heartbeats","ts":1}\n{"channel":"trades","ts":2}\n', "kind of a message"),
        ('{"time":{"0":1,"1":2},"symbol":{"0":"a","1":"b"}}', "orient='records'"),
    ],
)
def test_other_shapes_that_would_be_misread_are_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write(content))


def test_a_zone_and_a_side_are_no_symbols(write):
    path = write("".join(f"2024-07-01 09:30:00 EDT {side} a\n" for side in "BSB"))
    assert read(path) == [(ns("2024-07-01T13:30"), "a")] * 3


def test_two_spellings_of_one_name(write):
    assert r"'Zo\xeb' and 'Zoe\u0308'" in warned(write("time,user\n1,Zo\u00eb\n2,Zoe\u0308\n"))


TRAINS = st.lists(
    st.lists(st.integers(1, 10**6), min_size=3, max_size=8, unique=True).map(sorted),
    min_size=3,
    max_size=5,
)


@settings(max_examples=15)
@given(
    TRAINS, st.sampled_from(["", "NaN", "0"]), st.sampled_from(",\t;"), st.sampled_from(["u", ""])
)
def test_a_column_for_each_unit(tmp_path_factory, trains, padding, delimiter, prefix):
    columns = {f"{prefix}{i}": pd.Series(train) / 1000 + 0.0005 for i, train in enumerate(trains)}
    frame, path = pd.DataFrame(columns), tmp_path_factory.getbasetemp() / "trains.txt"
    expected = sorted(
        (ms * 10**6 + 500_000, name) for name, t in zip(columns, trains, strict=True) for ms in t
    )
    text = frame.to_csv(index=False, sep=delimiter, na_rep=padding)
    for each in (text, "\n".join(line.rstrip(delimiter) for line in text.splitlines())):
        path.write_text(each)
        assert sorted(read(path)) == expected
    assert sorted(listed(from_frame(frame))) == expected


def test_columns_that_do_not_rise_are_read_so_on_request(write):
    path = write("left,right\n2.5,1.5\n0.5,\n")
    with pytest.raises(InputError, match="--symbol column:name"):
        read(path)
    assert [symbol for _, symbol in read(path, symbol="column:name")] == ["left", "right", "left"]


@pytest.mark.parametrize("chunk", [9, streams.CHUNK])
@pytest.mark.parametrize(
    "footer",
    [
        "END,of file\n",
        "Total,2\n",
        "(2 rows)\n",
        "\nSettings\nGain,2\nFilter,on\nWell,A1\n",
        "Data provided by the exchange\n",
        '\n"Copyright 2024, all rights reserved"\n\n',
        "-----\n",
    ],
)
@pytest.mark.parametrize("top", ["time,unit\n1,a\n2,b\n", "unit,time\na,1\nb,2\n"])
def test_a_footer_is_no_event(write, monkeypatch, chunk, footer, top):
    monkeypatch.setattr(streams, "CHUNK", chunk)
    path = write(top + footer)
    assert read(path) == [(S, "a"), (2 * S, "b")]
    assert "is a footer" in assumed(path)


@pytest.mark.parametrize("rest", ["3\n", "soon,c\n", "\n3,\n", "END,2\n3,c\n4,c\n", "\nx,y\n3,c\n"])
def test_a_damaged_row_is_no_footer(write, rest):
    with pytest.raises(InputError, match=r"line [45]"):
        read(write("time,unit\n1,a\n2,b\n" + rest))


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ("AAA-trades-2025-01-01 AAA-trades-2025-01-02 BB-trades-2025-01-01", "AAA AAA BB"),
        ("20250101_BRK.B_quote 20250102_C_quote", "BRK.B C"),
        ("bars_ES_2024 bars_ES_2025 bars_NQ_2024", "ES ES NQ"),
        ("AAA_2025-01 AAA_2025-02", "AAA AAA"),
        ("2025-01-01/AAA 2025-01-02/AAA 2025-01-02/BBB", "AAA AAA BBB"),
        ("x/AAA/2025-01-01 x/AAA/2025-01-02 x/BBB/2025-01-01", "AAA AAA BBB"),
        ("sym=A/date=2025-01-01/part-0 sym=B/date=2025-01-01/part-1", "A B"),
        ("2002.T 7203.T", "2002 7203"),
        ("ES ES-mini", "ES ES-mini"),
    ],
)
def test_a_files_name_less_its_dates_and_what_all_share(files, names):
    paths = [file.split("/") for file in files.split()]
    assert short_names([(path[:-1], path[-1]) for path in paths]) == names.split()


TRADES = {
    "no header": ("", "{id},10.5,0.25,{ms},True\n", {"time": "4"}),
    "an id": ("id,price,qty,time,is_buyer_maker\n", "{id},10.5,2,{ms},false\n", {}),
    "a side": ("timestamp,side,size,price\n", "{ms},{side},2,10.5\n", {}),
    "only times": ("", "{ms}\n", {}),
}


@pytest.mark.parametrize("layout", TRADES)
@pytest.mark.parametrize("packing", ["files", "zip each", "zip all", "folders"])
def test_a_file_for_each_symbol_and_day(tmp_path, layout, packing):
    header, row, options = TRADES[layout]
    expected, folder = [], tmp_path / "dump"
    folder.mkdir()
    for day, symbol in [(1, "AAA"), (1, "BBB"), (2, "AAA"), (2, "BBB")]:
        times = [ns(f"2025-01-0{day}") // 10**6 + ms for ms in range(len(expected) + 2)]
        expected += [(ms * 10**6, symbol) for ms in times]
        sides = ["buy", "sell"] * len(times)
        text = header + "".join(row.format(id=i, ms=t, side=sides[i]) for i, t in enumerate(times))
        name = f"{symbol}-trades-2025-01-0{day}"
        if packing.startswith("zip"):
            path = folder / f"{name if packing == 'zip each' else 'all'}.zip"
            with zipfile.ZipFile(path, "a") as archive:
                archive.writestr(f"{name}.csv", text)
        else:
            path = folder / (f"{name}.csv" if packing == "files" else f"{symbol}/2025010{day}.csv")
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)
    assert sorted(read(folder, **options)) == sorted(expected)


def test_files_with_a_column_that_may_hold_symbols_are_not_named_after(write, tmp_path):
    for name in ("monday", "tuesday"):
        write("time,who\n1,a\n2,b\n", f"days/{name}.csv")
    with pytest.raises(InputError, match=r"--symbol \(file:name"):
        read(tmp_path / "days")
    assert read(tmp_path / "days", symbol="file:name,who")[0] == (S, "monday/a")


def test_a_day_that_only_the_files_name_gives(write, tmp_path):
    for day in (13, 14):
        write("time,symbol\n09:30:00,a\n", f"days/trades_202401{day}.csv")
    assert "--time file:date," in warned(tmp_path / "days")
    events = read(tmp_path / "days", time="file:date,time")
    assert events == [(ns(f"2024-01-{day}T09:30"), "a") for day in (13, 14)]


@pytest.mark.parametrize(
    "cover",
    [
        [["Report"]],
        [["Trades"], ["Date", "2024-01-03"], ["By", "desk 4"]],
        [["a", 1]] * 2 + [["b"]],
    ],
)
def test_a_cover_sheet_leads_to_the_flag(write, cover):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in cover:
        book.active.append(row)
    sheet = book.create_sheet("Data")
    for row in [["time", "unit"], [1, "a"]]:
        sheet.append(row)
    sheet["XFD1"].font = sheet["A1048576"].font = Font(bold=True)
    book.save(file)
    path = write(file.getvalue(), "book.xlsx")
    with pytest.raises(InputError, match="--sheet names another: 'Data'"):
        read(path)
    assert read(path, dialect=Dialect(sheet="Data")) == [(S, "a")]
