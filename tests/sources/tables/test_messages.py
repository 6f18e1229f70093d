"""Messages as feeds send them: the same events in many shapes, and what is no event."""

import json
import sys
from itertools import groupby

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Reading, ReadLimits, from_frame, from_messages, open_source
from streamhoi.sources.messages import MessageReader
from streamhoi.sources.tables import documents, json_arrow, json_lines, streams
from tests.sources.events import S, as_lines, assumed, drain, listed, read, warned

START = 1_700_000_000_000
#: Runs of (milliseconds, symbol), each of which is one message.
RUNS = st.lists(
    st.lists(
        st.tuples(st.integers(START, START + 999), st.text('ab"\\[,é', min_size=1)),
        min_size=1,
        max_size=4,
    ),
    min_size=1,
    max_size=3,
)
PINGS = [
    {"type": "ping"},
    {"result": None, "id": 1},
    {"event": "subscribe", "ts": START, "s": None},
]


def trades(run):
    return [{"t": time, "s": symbol, "p": 1.5} for time, symbol in run]


def by(run, place):
    return [(key, list(some)) for key, some in groupby(run, lambda event: event[place])]


#: For each shape: the messages of a run, and the fields of the time and the symbol.
SHAPES = {
    "flat": (trades, "t", "s"),
    "in an envelope": (lambda run: [{"data": trade} for trade in trades(run)], "data.t", "data.s"),
    "an array of items": (lambda run: [{"data": trades(run)}], "data.t", "data.s"),
    "an array itself": (lambda run: [trades(run)], "t", "s"),
    "arrays in arrays": (
        lambda run: [{"events": [{"trades": trades(run[:1])}, {"trades": trades(run[1:])}]}],
        "events.trades.t",
        "events.trades.s",
    ),
    "the symbol outside": (
        lambda run: [{"arg": {"id": s}, "data": trades(some)} for s, some in by(run, 1)],
        "data.t",
        "arg.id",
    ),
    "the time outside": (
        lambda run: [{"at": t, "data": trades(some)} for t, some in by(run, 0)],
        "at",
        "data.s",
    ),
    "a list of symbols": (
        lambda run: [{"at": t, "tickers": [s for _, s in some]} for t, some in by(run, 0)],
        "at",
        "tickers.*",
    ),
    "a list of times": (
        lambda run: [{"unit": s, "times": [t for t, _ in some]} for s, some in by(run, 1)],
        "times",
        "unit",
    ),
    "side by side": (lambda run: [{"t": [t for t, _ in run], "s": [s for _, s in run]}], "t", "s"),
    "rows in an array": (
        lambda run: [{"rows": [[str(t), s] for t, s in run]}],
        "rows.*.0",
        "rows.*.1",
    ),
    "by place": (
        lambda run: [[7, [["1.5", str(t)] for t, _ in some], "trade", s] for s, some in by(run, 1)],
        "1.*.1",
        "3",
    ),
    "rows by place": (lambda run: [[list(event) for event in run]], "0", "1"),
}


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=4)
@given(runs=RUNS, chunk=st.integers(70, 400))
def test_every_shape_gives_the_same_events_by_every_way(tmp_path_factory, shape, runs, chunk):
    wrap, time, symbol = SHAPES[shape]
    expected = sorted((t * 10**6, s) for run in runs for t, s in run)
    plain = [message for run in runs for message in wrap(run)]
    messages = [*PINGS[:2], *plain, PINGS[0]]
    reading, path = Reading(time=time, symbol=symbol), tmp_path_factory.getbasetemp() / "feed"
    texts = [as_lines(messages), "\n".join(json.dumps(m, indent=1) for m in plain)]
    if isinstance(plain[0], dict):
        texts += [json.dumps(messages), json.dumps(messages, indent=2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "CHUNK", chunk)
        patch.setattr(json_lines, "_FEW", 1)
        patch.setattr(documents, "_PART", 60)
        for text in texts[:1] if shape == "by place" else texts:
            path.write_text(text)
            assert sorted(drain(open_source(path, reading))) == expected
        with path.open() as stdin:
            patch.setattr(sys, "stdin", stdin)
            assert sorted(drain(open_source("-", reading))) == expected
        reader = MessageReader(reading, "feed")
        for values in [[json.dumps(m).encode() for m in some] for some in (plain, plain, messages)]:
            opened = reader.read(values)
            assert (sorted(listed(opened.events)), opened.faults) == (expected, {})
    assert sorted(listed(from_messages(messages, reading))) == expected
    if isinstance(plain[0], dict):
        parquet.write_table(table := pa.Table.from_pylist(plain), path)
        assert sorted(read(path, time=time, symbol=symbol)) == expected
        assert sorted(listed(from_frame(table, reading))) == expected


LEAF = st.sampled_from([None, 1, 2, 2.5, 1e-7, 10**20, "a", "3", "", True, [], [1], {}])
ITEM = st.fixed_dictionaries(
    {},
    optional={
        "t": st.sampled_from([1, 2.25, 0.1234567895]) | LEAF,
        "s": st.just("a") | LEAF,
        "kind": st.sampled_from(["x", "y", None]),
    },
)
LINKS = st.lists(st.fixed_dictionaries({}, optional={"to": st.sampled_from(["p", "q", None])}))
MESSAGE = st.fixed_dictionaries({}, optional={"data": st.lists(ITEM, max_size=3), "urls": LINKS})
ODD_LINES = st.sampled_from(["", "{", "}", "{}{}", "pong", "# x", '{"data":[{"t":NaN,"s":"a"}]}'])


@settings(max_examples=30)
@given(lines=st.lists(MESSAGE.map(json.dumps) | ODD_LINES, max_size=8), chunk=st.integers(150, 400))
@pytest.mark.filterwarnings("ignore:Nearly all")
def test_arrow_and_the_slow_parser_agree(tmp_path_factory, lines, chunk):
    model = {"data": [{"t": 0.5, "s": "b", "kind": "x"}], "urls": [{"to": "p"}]}
    path = tmp_path_factory.getbasetemp() / "any.jsonl"
    path.write_text(as_lines([model] * 5) + "\n".join(lines))
    options = {"time": "data.t", "symbol": "data.s", "context": "urls.to", "where": "data.kind!=y"}

    def outcome():
        bad = []
        source = open_source(path, Reading(**options), bad.append)
        return drain(source), [(b.place, b.raw) for b in bad], sorted(source.assumptions())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "CHUNK", chunk)
        patch.setattr(json_lines, "_FEW", 1)
        fast = outcome()
        patch.setattr(json_arrow.ArrowParser, "parse", lambda *_: None)
        assert outcome() == fast


def test_arrow_parses_the_bulk_and_loses_no_digit(write, monkeypatch):
    by_hand, slow = [], json_lines.JsonParser._by_hand
    monkeypatch.setattr(
        json_lines.JsonParser, "_by_hand", lambda p, b, o: by_hand.append(b.count) or slow(p, b, o)
    )
    text = "".join(f'{{"time": 1705156205.{i:09}, "by": {{"id": {i % 7}}}}}\n' for i in range(5000))
    assert read(write(text), symbol="by.id") == [(1705156205 * S + i, i % 7) for i in range(5000)]
    assert sum(by_hand) <= 200


@pytest.mark.parametrize(
    "notice",
    [
        {"type": "ping"},
        {"type": "heartbeat", "time": 5},
        {"op": "subscribe", "symbol": "a"},
        {"status": "online", "time": 5},
        {"time": [], "symbol": "a"},
        "pong",
        [],
    ],
    ids=str,
)
@pytest.mark.parametrize("place", [0, 1])
def test_a_message_of_another_kind_is_counted(write, notice, place):
    messages = [{"type": "trade", "time": 1, "symbol": "a"}]
    messages.insert(place, notice)
    path = write(as_lines(messages), "feed.jsonl")
    assert read(path) == [(S, "a")]
    assert "1 message with no event" in assumed(path)


def test_another_kind_is_told_inside_an_envelope_too(write):
    path = write(as_lines({"data": each} for each in ({"s": "a", "bid": 1}, {"s": "b", "T": 1})))
    assert read(path, time="data.T", symbol="data.s") == [(S, "b")]


def test_the_advice_for_a_damaged_message_works(write):
    path = write(as_lines([{"time": 1, "symbol": "a"}, {"time": 2}]))
    with pytest.raises(InputError, match=r"line 2: it lacks the field 'symbol'.*'symbol!='"):
        read(path)
    assert read(path, where="symbol!=") == [(S, "a")]


def test_heartbeats_that_look_like_events_are_pointed_out(write):
    path = write(as_lines({"type": t, "time": 1, "symbol": "a"} for t in ("match", "heartbeat")))
    assert "--where type=" in warned(path)
    assert (read(path, where="type=match"), warned(path, where="type=match")) == ([(S, "a")], "")


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (["kind=x"], "ac"),
        (["kind=x,y"], "abc"),
        (["kind!=x"], "bd"),
        (["kind="], "d"),
        (["kind=x", "size=1.50"], "a"),
        (["big=TRUE"], "bc"),
        (["symbol!=a,b"], "cd"),
    ],
)
@pytest.mark.parametrize("kind", ["json", "csv", "frame"])
def test_where(write, where, kept, kind):
    names = ["time", "symbol", "kind", "size", "big"]
    rows = [[1, "a", "x", 1.5, False], [2, "b", "y", 1.5, True], [3, "c", "x", 2.0, True]]
    rows += [[4, "d", None, 2.0, False]]
    records = [dict(zip(names, row, strict=True)) for row in rows]
    table = "\n".join(",".join(map(str, row)).replace("None", "") for row in [names, *rows])
    if kind == "frame":
        events = listed(from_frame(pa.Table.from_pylist(records), Reading(where=where)))
    else:
        events = read(write(table if kind == "csv" else as_lines(records)), where=where)
    assert "".join(symbol for _, symbol in events) == kept


def test_where_looks_at_each_item_or_at_any_of_another_array(write):
    items = [{"t": 1, "s": "a", "side": "buy"}, {"t": 2, "s": "b", "side": "sell"}]
    path = write(as_lines([{"data": items, "tags": ["x", "y"]}, {"data": items, "tags": []}]))
    assert read(path, symbol="data.s", where=["data.side=sell", "tags=y"]) == [(2 * S, "b")]
    assert "none kept" in warned(path, symbol="data.s", where="tags=z")


def test_a_field_that_only_late_messages_have(write):
    messages = [{"time": i, "symbol": "a"} for i in range(3000)]
    path = write(as_lines([*messages, {"time": 3000, "symbol": "b", "of": {"id": 7}}]))
    assert "3,000 rows with no context, and only 1 kept" in warned(path, context="of.id")
    with pytest.warns(UserWarning, match="Nearly all"):
        assert read(path, context="of.id") == [(3000 * S, "b", 7)]


@pytest.mark.parametrize("flag", ["time", "symbol", "context", "key", "value", "where"])
@pytest.mark.parametrize("name", ["absent", "by.absent", "urls.absent", "symbol,absent", "99"])
@pytest.mark.parametrize("kind", ["json", "csv", "parquet"])
def test_any_flag_that_names_a_missing_column_gets_the_list_of_them(write, flag, name, kind):
    records = [{"time": 1, "symbol": "a", "by": {"id": 1}, "urls": [{"to": "x"}], "price": 1}]
    path = write("time,symbol,by,price\n1,a,b,1\n" if kind == "csv" else as_lines(records))
    if kind == "parquet":
        parquet.write_table(pa.Table.from_pylist(records), path)
    options = {flag: f"{name}=1" if flag == "where" else name, "change": "1%"}
    with pytest.raises(InputError, match=f"no column.*'time', 'symbol'.*--{flag}"):
        read(path, **options)


def test_a_document_is_read_whatever_its_length_and_wherever_its_symbol_stands(write, monkeypatch):
    items = [{"t": i, "note": "x" * 1000} for i in range(2000)]
    for document, options in [
        ({"ok": True, "result": {"trades": items, "symbol": "a"}}, {"symbol": "result.symbol"}),
        ([item | {"ticker": "a"} for item in items], {}),
        ({"data": [item | {"ticker": "a"} for item in items], "users": items}, {}),
    ]:
        path = write(json.dumps(document), "all.json")
        assert read(path, **options) == [(i * S, "a") for i in range(2000)]
    monkeypatch.setattr(streams, "CHUNK", 1 << 20)
    with pytest.raises(InputError, match="--max-document"):
        read(path, limits=ReadLimits(document=1 << 20))


def test_a_bad_item_of_a_document_is_named_by_its_number(write):
    path = write(json.dumps([{"time": t, "symbol": "a"} for t in (1, "soon")], indent=2))
    with pytest.raises(InputError, match="message 2: the time 'soon'"):
        read(path)


def test_a_message_of_too_many_items_is_a_bad_record(write):
    large = {"time": [1, 2, 3], "symbol": "a", "tag": {"s": [["x", "y"]] * 3}}
    path, bad = write(as_lines([large, {"time": 9, "symbol": "b", "tag": {"s": "z"}}])), []
    assert len(read(path, context="tag.s", limits=ReadLimits(items=6))) == 7
    assert read(path, bad.append, context="tag.s", limits=ReadLimits(items=5)) == [
        (9 * S, "b", "z")
    ]
    assert ["--max-items" in record.cause for record in bad] == [True]


def test_deep_nesting_is_refused_among_many_lines_too(write):
    wide, deep = [[]] * 99, json.loads("[" * 70 + "]" * 70)
    messages = [{"time": 1, "symbol": "a", "x": deep if i == 280 else wide} for i in range(300)]
    with pytest.raises(InputError, match=r"line 281: .*--max-nesting"):
        read(write(as_lines(messages)))


def test_a_kafka_url_is_told_what_to_call():
    with pytest.raises(InputError, match=r"streamhoi\.watch.*KafkaSource"):
        open_source("kafka://localhost:9092/in")
