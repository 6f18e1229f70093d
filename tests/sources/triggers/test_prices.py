import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamhoi.core.base.errors import InputError
from streamhoi.sources import PriceMoves
from tests.cli.running import run
from tests.sources.events import S, assumed, listed, ns, read

DAYS = pd.date_range("2024-03-07", periods=5, name="Date")
CLOSES = pd.DataFrame(
    {"AAPL": [100, 103, 103.5, None, 99], "BRK.B": [None, 1500.5, 1400.25, 1401, 1402]}, DAYS
)
MOVES = [(ns("2024-03-08"), "AAPL+"), (ns("2024-03-09"), "BRK.B-"), (ns("2024-03-11"), "AAPL-")]
FIELDS = pd.concat(
    {"Adj Close": CLOSES * 0, "Close": CLOSES, "Volume": CLOSES * 0},
    axis=1,
    names=["Price", "Ticker"],
)
LONG = FIELDS.stack(future_stack=True).reset_index()

TABLES = {
    "long": LONG.to_csv(),
    "long, newest first": LONG[::-1].to_csv(index=False),
    "long, European": LONG.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", na_rep="#N/A"),
    "long, JSON": LONG.to_json(orient="records", lines=True),
    "yfinance": FIELDS.to_csv(),
    "yfinance by ticker": FIELDS.swaplevel(axis=1).to_csv(),
    "yfinance within the day": FIELDS.tz_localize("UTC").rename_axis("Datetime").to_csv(),
    "yfinance before levels had names": FIELDS.rename_axis([None, None], axis=1).to_csv(),
    "yfinance with its index reset": FIELDS.reset_index().to_csv(index=False),
    "yfinance with its index reset and kept": FIELDS.reset_index().to_csv(),
    "yfinance flattened": FIELDS.set_axis(FIELDS.columns.map("_".join), axis=1).to_csv(),
    "yfinance in Parquet": FIELDS.to_parquet(),
}
WIDE = {
    "plain": CLOSES.to_csv(),
    "no name for the index": CLOSES.rename_axis(None).to_csv(),
    "with a row number": CLOSES.reset_index().to_csv(),
    "dollars": CLOSES.to_csv(float_format="${:,.2f}".format),
    "JSON that leaves out what is missing": "\n".join(
        json.dumps({"date": str(day), **row.dropna()}) for day, row in CLOSES.iterrows()
    ),
}


@pytest.mark.parametrize("layout", TABLES)
def test_every_layout_gives_the_same_moves(write, layout):
    assert read(write(TABLES[layout]), value="close", change="2%", signed=True) == MOVES


@pytest.mark.parametrize("layout", WIDE)
def test_a_wide_table_needs_no_value_flag(write, layout):
    assert read(write(WIDE[layout]), change="2%", signed=True) == MOVES


def test_a_wide_table_may_be_said_to_hold_closes(write):
    assert read(write(WIDE["plain"]), value="Close", change="2%", signed=True) == MOVES


@pytest.mark.parametrize("layout", ["flat", "history", "three header rows"])
def test_a_folder_with_a_file_for_each_symbol(tmp_path, layout):
    for ticker in CLOSES:
        bars = FIELDS.xs(ticker, axis=1, level=1, drop_level=layout != "three header rows")
        if layout == "history":
            bars = bars.tz_localize("UTC").tz_convert("America/New_York")
        bars.to_csv(tmp_path / f"{ticker}.csv.gz")
    assert read(tmp_path, value="Close", change="2%", signed=True) == MOVES


def test_the_real_prices_give_what_a_dataframe_gives(recordings):
    expected = []
    for path in (recordings / "prices").iterdir():
        closes = pd.read_csv(path, index_col="Date", parse_dates=True).Close
        expected += [
            (day.value, path.stem) for day in closes.index[closes.pct_change().abs() > 0.02]
        ]
    assert sorted(read(recordings / "prices", value="Close", change="2%")) == sorted(expected)


def test_tickers_may_be_spelled_like_usual_columns(write):
    path = write("Date,T,UNIT\n2024-01-03,1,1\n2024-01-04,2,2\n")
    assert [symbol for _, symbol in read(path, change="2%")] == ["T", "UNIT"]


def test_each_key_has_its_own_previous_price(write):
    path = write("time,symbol,venue,price\n1,a,x,100\n2,a,y,200\n3,a,x,101\n4,a,y,210\n")
    assert read(path, key="venue", change="2%") == [(4 * S, "a", "y")]


def test_a_plain_number_is_an_amount(write):
    path = write("time,symbol,price\n1,a,0.07\n2,a,0.08\n3,a,0.1\n")
    assert read(path, change="0.01") == [(3 * S, "a")]
    assert "is an amount" in assumed(path, change="0.01")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,who,price\n1,a,1\n", {"value": "price"}, "--symbol"),
        ("Date,Close,Adj Close\n2024-01-03,1,1\n", {}, "Choose with --value"),
        ("Date,Open,High\n2024-01-03,1,1\n", {"value": "Close"}, "no column 'Close'"),
        ("time,symbol,price\n1,a,1\n2,a,dear\n", {}, "line 3: the value 'dear'"),
        ("time,symbol,price\n1,a,1\n2,a,inf\n", {}, "line 3: the value 'inf'"),
        ("time,symbol,price\n1,a,1\n", {"change": "-2%"}, "not a size"),
    ],
)
def test_prices_that_cannot_be_read_say_why(write, content, options, message):
    with pytest.raises(InputError, match=message):
        read(write(content), **{"change": "2%"} | options)


@given(
    st.lists(
        st.tuples(st.sampled_from("abc"), st.integers(-3, 3) | st.integers(98, 104) | st.none())
    ),
    st.integers(1, 9),
)
def test_moves_equal_a_plain_loop_in_any_batches(rows, size):
    expected, last = [], {}
    for second, (symbol, price) in enumerate(rows):
        if price not in (None, 0):
            if symbol in last and 100 * abs(price - last[symbol]) > 2 * abs(last[symbol]):
                expected.append((second * S, symbol + "-+"[price > last[symbol]]))
            last[symbol] = price
    moves, found = PriceMoves("2%", signed=True), []
    for start in range(0, len(rows), size):
        symbols, prices = zip(*rows[start : start + size], strict=True)
        values = [math.nan if price is None else price for price in prices]
        found += listed(moves.update(np.arange(len(values)) + start, symbols, values))
    assert found == expected


def test_too_many_series_are_refused_by_the_name_of_the_limit(tmp_path):
    (path := tmp_path / "prices.csv").write_text("time,symbol,close\n1,a,5\n2,b,5\n3,c,5\n")
    flags = ["analyze", path, "--dt", "1s", "--change", "2%", "--max-series"]
    assert "--max-series" in run(*flags, 2, status=2).stderr
    assert "Read 0 events" in run(*flags, 3).stderr


@pytest.mark.parametrize("frame", [FIELDS, FIELDS.swaplevel(axis=1).sort_index(axis=1)])
def test_yfinance_in_a_workbook_with_merged_cells(frame, tmp_path):
    frame.to_excel(path := tmp_path / "prices.xlsx")
    assert read(path, value="Close", change="2%", signed=True) == MOVES


def test_series_of_one_name_are_not_run_together(write):
    with pytest.raises(InputError, match="2 columns of values are called 'a'"):
        read(write("date,a,a,b\n2024-01-02,1,2,3\n"), change="2%")


def test_returns_that_are_taken_for_prices_are_pointed_out(write):
    path = write("date,a,b\n2024-01-02,0.01,-0.02\n")
    assert "returns need --above" in assumed(path, change="2%")
