"""What a folder's names say, which of its files hold events, and whether those can meet."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from streamhoi import InputError
from streamhoi.sources import open_source, read_events
from tests.sources.events import S, assumed, listed, ns, read, warned
from tests.sources.flags import built

pytestmark = pytest.mark.filterwarnings("error::streamhoi.StreamhoiWarning")


@pytest.fixture
def folder(tmp_path):
    """Makes a folder of texts, by their paths in it."""

    def folder(files):
        for name, text in files.items():
            (path := tmp_path / "dump" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return tmp_path / "dump"

    return folder


TICKS = pd.DataFrame(
    {
        "time": np.arange(12) + 0.5,
        "symbol": ["AAA", "BTC/USD", "AAA", "C C"] * 3,
        "venue": ["x", "x", "y", "y"] * 3,
        "year": 2024,
        "month": np.arange(12) // 5 + 1,
    }
)
EVENTS = [(round(time * S), symbol) for time, symbol in zip(TICKS.time, TICKS.symbol, strict=True)]


@pytest.mark.parametrize("writes", [1, 3])
@pytest.mark.parametrize(
    "columns", [["symbol"], ["venue"], ["year", "month", "symbol"], ["symbol", "venue"]]
)
def test_folders_that_stand_for_columns(tmp_path, columns, writes):
    for rows in np.array_split(np.arange(12), writes):
        TICKS.iloc[rows].to_parquet(tmp_path / "ticks", partition_cols=columns)
    assert read(tmp_path / "ticks") == EVENTS
    assert read(tmp_path / "ticks", where="venue=y", symbol="symbol,venue")[:2] == [
        (2.5 * S, "AAA/y"),
        (3.5 * S, "C C/y"),
    ]
    assert {key for *_, key in read(tmp_path / "ticks", key="venue")} == {"x", "y"}


def test_such_a_folder_with_no_usual_name(tmp_path):
    ticks = TICKS.rename(columns={"symbol": "pair"}).drop(columns="venue")
    for _ in range(2):
        ticks.to_parquet(tmp_path / "ticks", partition_cols=["year", "month", "pair"])
    assert read(tmp_path / "ticks") == sorted(EVENTS * 2)


def test_such_a_folder_does_not_displace_a_column(folder):
    dump = folder({"source=x/date=2024-01-01/part-0.csv": "timestamp,ticker\n1,a\n"})
    assert read(dump) == [(S, "a")]
    dump = folder({"source=x/date=2024-01-01/part-0.csv": "clock,id\n09:30:00,7\n"})
    assert read(dump, time="date,clock", symbol="source") == [(ns("2024-01-01T09:30"), "x")]


@pytest.mark.parametrize(
    "name",
    [
        "{symbol}/2022/01/2022-01-03--1{n}h_ticks.csv",
        "{symbol}/2022/0{n}/03/1{n}h_ticks.csv",
        "{symbol}/2022/01/0{n}.csv",
        "{symbol}/2022/1/3/{n}.csv",
        "{symbol}/202{n}.csv",
        "{symbol}/{month}2022.csv",
        "{symbol}/page{n}.csv",
        "{symbol}_164100000{n}.csv",
        "coin={symbol}/00000{n}_0",
        "source=x/asset=crypto/{symbol}-2022-01-0{n}.csv",
        "{symbol}/2022/{month}.csv",
        "{symbol}/2022-01-03/1{n}.csv",
        "2022/0{n}/{symbol}/ticks.csv",
        "202{n}/{month}/{symbol}.csv",
        "{symbol}/year=2022/month={n}/ticks.csv",
    ],
)
def test_dated_folders(folder, name):
    pieces = [(symbol, n) for n in (1, 2) for symbol in ("EURUSD", "GBPUSD")]
    months = {1: "Jan", 2: "February"}
    files = {name.format(symbol=s, n=n, month=months[n]): f"2022-01-0{n}\n" for s, n in pieces}
    assert read(folder(files)) == [(ns(f"2022-01-0{n}"), symbol) for symbol, n in pieces]


@pytest.mark.parametrize(
    "names",
    [
        ["2024-01-03/1", "2024-01-03/2"],
        ["2024/2002", "2024/7203"],
        ["x/02h", "x/24h"],
        [f"x/{'a1' * 16}", f"x/{'b2' * 16}"],
    ],
)
def test_numbers_in_a_dated_folder_may_be_symbols(folder, names):
    dump = folder({f"{name}.txt": "1.5\n" for name in names})
    assert [symbol for _, symbol in read(dump)] == [name.split("/")[1] for name in names]


TRADES = "time,symbol\n1,a\n2,b\n"
SIDE_FILES = {
    "symbology.csv": "symbol,date\na,2024-01-01\n",
    "ira_users_hashed.csv": "created_at,user,followers\n2009-01-01,a,5\n",
    "Summary.csv": "rows,bytes\n2,20\n",
    "metadata.json": '{"version": 1}',
}


@pytest.mark.parametrize("main", ["trades.csv", "trades.txt", "2024/trades.csv"])
@pytest.mark.parametrize("side", SIDE_FILES)
def test_a_side_file_is_left_out(folder, side, main):
    dump = folder({main: TRADES, side: SIDE_FILES[side]})
    assert read(dump) == [(S, "a"), (2 * S, "b")]
    assert f"{side!r} left out" in assumed(dump)


@pytest.mark.parametrize("other", ["META.csv", "condition_b.csv", "users.csv"])
def test_a_file_of_events_is_no_side_file_whatever_its_name(folder, other):
    assert len(read(folder({other: TRADES}))) == 2
    assert len(read(folder({"trades.csv": TRADES}))) == 4


def test_an_index_with_fewer_columns_is_no_side_file(folder):
    dump = folder(
        {"AAA.csv": "date,close,volume\n1,1,5\n2,2,5\n", "Index.csv": "date,close\n1,1\n2,2\n"}
    )
    assert read(dump, change="2%") == [(2 * S, "AAA"), (2 * S, "Index")]


def test_a_file_with_columns_of_its_own_is_read_and_doubted(folder):
    dump = folder({"a.csv": TRADES, "b.csv": TRADES, "users.csv": "time,symbol,why\n3,c,x\n"})
    with pytest.warns(match=r"users\.csv has columns.*side file"):
        assert len(read(dump)) == 5


def test_a_file_for_each_trial(folder):
    dump = folder({f"trial_{n}.csv": "time,unit\n0.5,1\n1.5,2\n" for n in range(3)})
    assert len(set(followed(dump, "", "each trial's file"))) == 6


def test_a_side_file_of_an_unusual_name_is_refused_with_the_cure(folder):
    with pytest.raises(InputError, match=r"fees\.csv.*name only those"):
        read(folder({"trades.csv": TRADES, "fees.csv": "tier,rate\nlow,1\n"}))


def test_tables_of_any_ending(folder):
    dump = folder(
        {"a-0.spk": "", "a-1.spk": "2\t0.5\n3\t1.5\n", "b.spk": "4\t2.5\n5\t3.5\n", "x.py": "1"}
    )
    assert [symbol for _, symbol in read(dump)] == ["2", "3", "4", "5"]


def followed(dump, flags, warning):
    """The events, once the flag that a warning gives is added."""
    with pytest.warns(match=warning) as caught:
        read_events(dump, built(flags))
    advice = re.search(r"give (--\S+ \S+?)[;.]?(?: |$)", str(caught[0].message))[1]
    return listed(read_events(dump, built(shlex.split(f"{flags} {advice}"))))


DAYS = pd.bdate_range("2023-01-02", periods=120)
CLOSES = 100 * 1.05 ** (np.arange(120) // 30)


@pytest.mark.parametrize("spelling", ["offsets", "UTC", "epochs", "one table"])
@pytest.mark.parametrize("zones", ["America/New_York Asia/Tokyo", "Europe/London Pacific/Auckland"])
def test_daily_bars_at_each_markets_midnight(folder, zones, spelling):
    tables = {}
    for name, zone in zip("AB", zones.split(), strict=True):
        days = DAYS.tz_localize(zone)
        dates = {"UTC": days.tz_convert("UTC"), "epochs": days.as_unit("s").asi8}.get(
            spelling, days
        )
        tables[f"{name}.csv"] = pd.DataFrame({"date": dates, "ticker": name, "close": CLOSES})
    if spelling == "one table":
        tables = {"all.csv": pd.concat(tables.values())}
    dump = folder({name: table.to_csv(index=False) for name, table in tables.items()})
    moves = followed(dump, "--change 2%", "never meet")
    assert moves == [(DAYS[day].value, name) for day in (30, 60, 90) for name in "AB"]


def test_bars_of_one_market_and_posts_by_the_minute_are_not_doubted(folder):
    days = DAYS.tz_localize("America/New_York")
    bars = pd.DataFrame({"date": days, "close": CLOSES})
    assert read(folder({"A.csv": bars.to_csv(), "B.csv": bars[70:].to_csv()}), change="2%")
    minutes = np.random.default_rng(0).integers(0, 10**5, 300).astype("m8[m]")
    posts = pd.DataFrame(
        {"time": np.datetime64("2024-01-01") + minutes, "user": np.arange(300) % 9}
    )
    assert read(folder({"posts.csv": posts.to_csv()}) / "posts.csv")


def test_files_whose_clocks_are_hours_apart(folder):
    def trades(start, symbol):
        times = pd.date_range(f"2024-03-04 {start}", periods=30, freq="7s")
        return pd.DataFrame({"time": times, "symbol": symbol}).to_csv()

    assert not warned(folder({"a.csv": trades("14:30", "A"), "b.csv": trades("09:30", "A")}))
    dump = folder({"a.csv": trades("14:30", "A"), "b.csv": trades("09:30", "B")})
    assert re.search("'B'.*'A'.*never meet.*one zone", warned(dump))
    dump = folder({"c.csv": trades("09:30", "B").replace("03-04", "03-05")})
    assert re.search("'B'.*'A'.*never meet.*one zone", warned(dump))


def venues(gap):
    """Two venues' trades of one coin, which rises once."""
    random = np.random.default_rng(0)
    where = random.choice(["north", "south"], 200)
    prices = (
        100
        + np.cumsum(random.normal(0, 0.01, 200))
        + (np.arange(200) > 99)
        + gap * (where == "north")
    )
    return pd.DataFrame(
        {"exchange": where, "time": np.arange(200), "symbol": "BTC", "price": prices}
    )


@pytest.mark.parametrize("name", ["all.csv", "{}.csv", "{}/BTC.csv"])
@pytest.mark.parametrize("dropped", [[], ["exchange"], ["exchange", "symbol"]])
def test_two_venues_prices_of_one_symbol(folder, name, dropped):
    trades = venues(gap=0.5)
    tables = {name.format(venue): rows for venue, rows in trades.groupby("exchange")}
    if name == "all.csv":
        tables, dropped = {name: trades}, []
    dump = folder({n: rows.drop(columns=dropped).to_csv(index=False) for n, rows in tables.items()})
    if "symbol" in dropped:
        moves = read(dump, change="20bp")
    else:
        moves = followed(dump, "--change 20bp", "between venues")
    assert len(moves) == len({symbol for _, symbol in moves}) == 2


def test_a_tape_whose_venues_agree_is_one_series(folder):
    assert len(read(folder({"tape.csv": venues(gap=0).to_csv()}), change="20bp")) == 1


def test_a_drift_in_small_steps(write):
    drift = "".join(f"{t},a,{100 + t / 1000}\n" for t in range(5000))
    path = write("time,symbol,price\n" + drift)
    advice = re.search(
        r"5,000 values have made no event.*--bar, such as (\w+)", warned(path, change="50bp")
    )
    assert len(read(path, change="50bp", bar=advice[1])) == 4


@pytest.mark.parametrize(
    ("url", "program"),
    [
        ("ws://x.example/feed?key=secret", "websocat"),
        ("tcp://x.example:9", "nc"),
        ("x+y://z", "PROGRAM"),
    ],
)
def test_a_url_is_told_to_be_piped_in(url, program):
    with pytest.raises(InputError, match=rf"{program}.* \| streamhoi watch -") as refusal:
        open_source(url)
    assert "secret" not in str(refusal.value)
