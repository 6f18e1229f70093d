"""Values that stand for none, and names that are not what they were."""

import re
import shlex
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from streamhoi import InputError
from streamhoi.sources import PriceMoves, Reading, from_messages, read_events
from streamhoi.sources.messages import MessageReader
from tests.sources.events import S, as_lines, assumed, listed, ns, read, warned
from tests.sources.flags import built

NOON = ns("2024-03-04T12:00")
EVENTS = [(NOON, "a"), (NOON + S, "b")]
LARGEST = 2**63 - 1


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize(
    ("unit", "none"),
    [
        *((unit, none) for unit in (S, 10**6, 1) for none in (0, -1, LARGEST, -LARGEST - 1)),
        (S, 2**31 - 1),
        (S, 2**32 - 1),
        (1, 2**64 - 1),
        (10**6, -62135596800000),
    ],
)
def test_an_epoch_that_stands_for_none(write, unit, none, place):
    rows = [{"time": time // unit, "symbol": symbol} for time, symbol in EVENTS]
    rows.insert(place, {"time": none, "symbol": "c"})
    text = "time,symbol\n" + "".join(f"{row['time']},{row['symbol']}\n" for row in rows)
    for path in (write(text), write(as_lines(rows), "events.jsonl")):
        events = read_events(path)
        assert (listed(events), events.times.dtype.kind) == (EVENTS, "M")
        assert "1 row with no real time" in assumed(path)


@pytest.mark.parametrize(
    "none",
    [
        "0",
        "1970-01-01 00:00:00",
        "1969-12-31T19:00:00-05:00",
        "1899-12-30 00:00:00",
        "1900-01-01",
        "0001-01-01T00:00:00Z",
        "0000-00-00 00:00:00",
        "9999-12-31 23:59:59",
        "2262-04-11T23:47:16.854775807Z",
    ],
)
def test_a_date_that_stands_for_none(write, none):
    rows = f"{none},c\n2024-03-04 12:00:00,a\n{none},d\n2024-03-04 12:00:01,b\n"
    assert read(write("time,symbol\n" + rows)) == EVENTS


def test_a_typed_date_that_stands_for_none(tmp_path):
    times = [datetime(1, 1, 1), datetime(2024, 3, 4, 12), datetime(1970, 1, 1), datetime.max]
    parquet.write_table(pa.table({"time": times, "symbol": list("cade")}), tmp_path / "a")
    assert read(tmp_path / "a") == EVENTS[:1]


@pytest.mark.parametrize(
    "times",
    [
        ["0", "0", "0"],
        ["0", "-1", "0.5"],
        ["1970-01-01", "1970-01-02", "1971-01-01"],
        ["1962-01-02", "1970-01-01", "2024-01-01"],
        ["1970-01-01T00:00:00", "1970-01-01T00:00:01", "1970-01-01T00:00:02"],
    ],
)
def test_a_time_of_zero_that_is_meant(write, times):
    assert len(read(write("time,symbol\n" + "".join(f"{time},a\n" for time in times)))) == 3


def test_a_topic_remembers_its_dates_over_a_restart():
    before, after = (MessageReader(Reading(), "the topic") for _ in range(2))
    before.read([{"time": NOON, "symbol": "a"}])
    after.times.restore(before.times.state())
    opened = after.read([{"time": 0, "symbol": "b"}])
    assert (len(opened.events), opened.faults) == (0, {})


@pytest.mark.parametrize(
    "none", [0, LARGEST, 2**31 - 1, 9223372036.854775807, 1.7976931348623157e308]
)
@pytest.mark.parametrize("options", [{}, {"bar": "1s"}])
def test_a_price_that_stands_for_none(write, none, options):
    prices = [100, 100, none, 100, 100, 100, 103, 103]
    path = write("time,symbol,bid\n" + "".join(f"{t / 2},a,{p}\n" for t, p in enumerate(prices)))
    assert (
        len(read(write(path.read_text() + "9,a,103\n"), value="bid", change="2%", **options)) == 1
    )


@pytest.mark.parametrize(
    ("none", "change"), [(-1, "1%"), (9999999999, "1%"), (214748.3647, "1%"), (0, "0.5")]
)
def test_a_senders_own_number_for_no_price_is_doubted(write, none, change):
    rows = (f"{t},s{t % 2},{none if t in (8, 21, 30) else 50}\n" for t in range(40))
    path = write("time,symbol,price\n" + "".join(rows))
    [advice] = shlex.split(re.search(r"--where (.*)\.", warned(path, change=change))[1])
    with pytest.warns(match="37 values have made no event"):
        assert read(path, change=change, where=advice) == []


def test_zero_is_a_value_where_the_change_is_an_amount():
    assert len(PriceMoves(1).update([1, 2, 3, 4], ["a"] * 4, [3, 0, LARGEST, 0])) == 1


@pytest.mark.parametrize("nobody", ["[deleted]", "[removed]", "<Unknown>", "(DELETED)"])
def test_a_name_that_nobody_has(write, nobody):
    rows = [(1, "a", "x"), (2, nobody, "x"), (3, "b", nobody), (4, "b", "y")]
    path = write("time,author,body\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows))
    assert read(path, context="body") == [(S, "a", "x"), (4 * S, "b", "y")]
    assert [event[:2] for event in read(path, text="body")] == [(S, "a"), (4 * S, "b")]
    assert "1 row of nobody" in assumed(path)


@pytest.mark.parametrize(
    "nobody", ["unknown", "Deleted User", "null", "None", "NA", "\\N", "-", "-1", "0"]
)
def test_a_name_that_may_stand_for_none_is_doubted(write, nobody):
    path = write(f"time,author\n1,account1\n2,{nobody}\n3,account2\n4,account3\n")
    [advice] = shlex.split(re.search(r"--where (.*)\.", warned(path))[1])
    assert [name for _, name in read(path, where=advice)] == ["account1", "account2", "account3"]
    assert not warned(path, where=advice)


def test_a_context_that_may_stand_for_none_is_doubted(write):
    path = write("time,user,parent\n1,a,1234567890\n2,b,0\n3,c,2234567890\n")
    assert "--where 'parent!=0'" in warned(path, context="parent")


def test_a_ticker_and_a_unit_are_not_doubted(write):
    assert not warned(write("time,symbol\n1,NA\n2,NAN\n3,AAPL\n4,0\n"))


IDS = [812_345_678_901_234_567 + 1_234_567_891 * n for n in range(12)]
ROUNDINGS = {
    "as it is shown": "{:.5E}".format,
    "with a comma": lambda n: f'"{n:.5E}"'.replace(".", ","),
    "to 15 digits": lambda n: n // 1000 * 1000,
    "by a float": lambda n: repr(float(n)),
    "by a float, in full": "{:.1f}".format,
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("role", ["symbol", "context", "key"])
def test_rounded_ids(write, rounding, role):
    def table(spell):
        return write("time,user,post\n" + "".join(f"{n % 9},u{n % 3},{spell(n)}\n" for n in IDS))

    assert re.search("'post'.*rounded", warned(table(ROUNDINGS[rounding]), **{role: "post"}))
    assert not warned(table(str), **{role: "post"})


def test_ids_that_a_dataframe_made_floats(tmp_path):
    frame = pd.DataFrame({"time": np.arange(12), "user": IDS})
    frame.to_parquet(tmp_path / "exact")
    frame.astype(float).to_parquet(tmp_path / "floats")
    frame.astype(float).mod(1000).to_parquet(tmp_path / "small")
    assert "rounded" in warned(tmp_path / "floats")
    assert not warned(tmp_path / "exact") + warned(tmp_path / "small").replace("'0'", "")


def test_a_later_part_of_a_name_may_be_empty(write):
    path = write("time,root,suffix\n1,BRK,A\n2,IBM,\n3,BRK,B\n")
    expected = [(S, "BRK/A"), (2 * S, "IBM"), (3 * S, "BRK/B")]
    assert read(path, symbol="root,suffix") == expected
    messages = [{"time": 2, "root": "IBM"}, {"time": 1, "root": "BRK", "suffix": "A"}]
    assert listed(from_messages(messages, Reading(symbol="root,suffix"))) == expected[:2]
    with pytest.raises(InputError, match="line 3: the symbol is missing"):
        read(path, symbol="suffix,root")


@pytest.mark.parametrize(
    ("cell", "flags"), [(str, "--context link"), (lambda link: [link], "--context link")]
)
def test_links_that_differ_by_a_tracking_tag(write, cell, flags):
    links = ["https://x.example/a?utm_source=one", "https://x.example/a?fbclid=two"]
    posts = [{"time": 1, "user": f"u{i}", "link": cell(link)} for i, link in enumerate(links)]
    path = write(as_lines(posts))
    with pytest.warns(match="lead to one page.*--text"):
        read_events(path, built(shlex.split(flags)))
    assert {context for *_, context in read(path, text="link")} == {"https://x.example/a"}


def test_links_to_other_pages_are_not_doubted(write):
    path = write(
        "time,user,url\n1,a,https://x.example/watch?v=1\n2,b,https://x.example/watch?v=2\n"
    )
    assert not warned(path, context="url")
