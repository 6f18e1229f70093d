"""Records that lie inside a string, under an object's keys, in a log, or over several lines."""

import base64
import csv
import io
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamhoi import InputError
from streamhoi.sources import Reading, ReadLimits, from_messages, open_source, read_events
from streamhoi.sources.messages import MessageReader
from streamhoi.sources.tables import streams
from tests.sources.events import S, as_lines, assumed, drain, listed, ns, read

POSTS = [
    {"at": n + 0.5, "by": {"name": f"u{n % 7}"}, "links": [{"to": f"x{k}"} for k in range(n % 3)]}
    for n in range(600)
]
SHARES = [(int(p["at"] * S), p["by"]["name"], link["to"]) for p in POSTS for link in p["links"]]
INSIDE = {"time": "body.at", "symbol": "body.by.name", "context": "body.links.to"}
WRITERS = {
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "tsv": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "parquet": lambda frame, path: frame.to_parquet(path),
}
SPELLINGS = {
    "JSON": json.dumps,
    "indented": lambda post: json.dumps(post, indent=1),
    "Python": repr,
    "base64": lambda post: base64.b64encode(json.dumps(post).encode()).decode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("kind", WRITERS)
def test_a_record_in_a_string(tmp_path, kind, spelling):
    frame = pd.DataFrame({"offset": range(600), "body": map(SPELLINGS[spelling], POSTS)})
    WRITERS[kind](frame, path := tmp_path / f"posts.{kind}")
    assert read(path, **INSIDE) == SHARES
    assert read(path, **INSIDE, where="body.by.name=u3") == [s for s in SHARES if s[1] == "u3"]
    events = read_events(path, Reading(**INSIDE, carry=["body.at", "body"]))
    assert events.carried["body.at"].tolist()[:3] == ["1.5", "2.5", "2.5"]
    assert events.carried["body"].tolist()[0] == frame.body[1]


def test_a_record_in_a_column_of_bytes(tmp_path):
    pd.DataFrame({"body": [json.dumps(p).encode() for p in POSTS]}).to_parquet(tmp_path / "dump")
    assert read(tmp_path / "dump", **INSIDE) == SHARES


def test_a_record_in_a_string_on_a_topic():
    messages = [json.dumps({"body": json.dumps(post)}).encode() for post in POSTS]
    opened = MessageReader(Reading(**INSIDE), "the topic").read(messages)
    assert (listed(opened.events), opened.faults) == (SHARES, {})


def test_strings_within_strings_and_arrays(write):
    event = json.dumps({"t": 1, "s": "a"})
    assert read(write(as_lines([event, event]), "a.txt"), symbol="s") == [(S, "a")] * 2
    wrapped = {"Records": [{"body": json.dumps({"Message": event})}] * 2}
    flags = {"time": "Records.body.Message.t", "symbol": "Records.body.Message.s"}
    assert listed(from_messages([wrapped], Reading(**flags))) == [(S, "a")] * 2
    listing = {"data": f"[{event},{event}]"}
    assert (
        listed(from_messages([listing], Reading(time="data.t", symbol="data.s"))) == [(S, "a")] * 2
    )


def test_the_fields_in_an_envelopes_string_are_guessed(write):
    path = write(as_lines([{"payload": json.dumps({"time": 1, "user": "a"})}, {"payload": "17"}]))
    assert read(path) == [(S, "a")]


@pytest.mark.parametrize("torn", ['{"at": 1, "by"', '{"a":' * 5000])
@pytest.mark.parametrize("kind", ["jsonl", "csv"])
def test_a_string_that_is_torn_or_too_deep_is_a_bad_row(tmp_path, kind, torn):
    whole = json.dumps(POSTS[1])
    frame = pd.DataFrame({"offset": range(3), "body": [whole, torn, whole]})
    WRITERS[kind](frame, path := tmp_path / f"posts.{kind}")
    bad = []
    assert read(path, bad.append, **INSIDE) == SHARES[:1] * 2
    assert ["its body is not whole JSON" in record.cause for record in bad] == [True]


def test_a_tombstone_is_no_event(write):
    path = write('null\n{"time": 1, "symbol": "a"}\nnull\n')
    assert read(path) == [(S, "a")]
    assert "2 messages with no event" in assumed(path)


TRAINS = st.dictionaries(
    st.sampled_from(["AAA", "BRK.B", "7", "b"]),
    st.lists(st.integers(1, 99), max_size=4),
    min_size=1,
)
KEYED = {
    "lists of objects": (lambda ts: [{"t": t} for t in ts], "{0}.t"),
    "lists of times": (list, "{0}"),
    "lists of times, in full": (list, "{0}.*"),
    "objects of lists": (lambda ts: {"t": ts}, "{0}.t"),
    "lists of rows": (lambda ts: [[t, 0] for t in ts], "{0}.*.0"),
}


@pytest.mark.parametrize("shape", KEYED)
@pytest.mark.parametrize("above", ["", "bars"])
@settings(max_examples=8)
@given(st.lists(TRAINS, max_size=3))
def test_symbols_that_are_an_objects_keys(shape, above, feed):
    feed, (spell, time) = [{"AAA": [5]}, *feed], KEYED[shape]
    messages = [{key: spell(times) for key, times in trains.items()} for trains in feed]
    messages = [{above: m, "next": None} if above else m | {"next": None} for m in messages]
    keys = f"{above}.*".lstrip(".")
    reading = Reading(time=time.format(keys), symbol=keys)
    expected = sorted((t * S, key) for trains in feed for key in trains for t in trains[key])
    assert sorted(listed(from_messages(messages, reading))) == expected
    assert sorted(listed(MessageReader(reading, "the topic").read(messages).events)) == expected


def test_keys_in_long_files_and_large_documents(write, tmp_path):
    trains = {"AAA": range(1, 30_000, 2), "BBB": [2], "CCC": range(4, 30_000, 2)}
    expected = sorted((t * S, key) for key in trains for t in trains[key])
    document = {"trades": {key: [{"t": t} for t in trains[key]] for key in trains}, "next": None}
    lines = as_lines({"trades": {key: [{"t": t // S}]}} for t, key in expected[:2000])
    flags = {"time": "trades.*.t", "symbol": "trades.*"}
    assert read(write(json.dumps(document, indent=1)), **flags) == expected
    assert read(write(json.dumps(document)), **flags, limits=ReadLimits(200_000)) == expected
    assert read(write(lines), **flags) == expected[:2000]
    pd.DataFrame([document]).to_parquet(tmp_path / "a")
    assert read(tmp_path / "a", **flags) == expected


def test_keys_beside_prices_and_keys_that_are_times():
    ticks = [{"t": t, "p": {"AAA": price, "BBB": 5}} for t, price in enumerate([100, 110], 1)]
    reading = Reading(time="t", symbol="p.*", value="p.*", change="2%")
    assert listed(from_messages(ticks, reading)) == [(2 * S, "AAA")]
    days = {"meta": {"name": "AAA"}, "days": {"2024-03-04": {"c": 1}, "2024-03-05": {"c": 2}}}
    reading = Reading(time="days.*", symbol="meta.name", value="days.*.c", change="2%")
    assert listed(from_messages([days], reading)) == [(ns("2024-03-05"), "AAA")]


def test_one_object_still_stands_for_a_list_of_one():
    messages = [{"data": [{"t": 1, "s": "a"}]}, {"data": {"t": 2, "s": "b", "more": {}}}]
    events = from_messages(messages, Reading(time="data.*.t", symbol="data.*.s"))
    assert listed(events) == [(S, "a"), (2 * S, "b")]


def test_one_of_several_keys_is_not_guessed():
    document = {key: [{"t": 1, "symbol": key}] for key in ("AAA", "BBB")}
    with pytest.raises(InputError, match=r"--time '\*\.t' --symbol '\*'"):
        from_messages([document])


FIX = "8=FIX.4.4|35={}|52=20240304-12:00:0{}.000|{}10=001|"
FIX_LINES = [FIX.format(0, 0, ""), FIX.format(8, 1, "55=BRK B|"), FIX.format(8, 2, "55=b|")]
LOGS = {
    "FIX": ([line.replace("|", "\x01") for line in FIX_LINES], {}),
    "FIX with bars": (["Session started", *(f"12:00 IN {line}" for line in FIX_LINES)], {}),
    "FIX as cat -v shows it": ([line.replace("|", "^A") for line in FIX_LINES], {"time": "52"}),
    "FIX in brackets": ([f"<12:00:00, A->B> ({line})" for line in FIX_LINES], {}),
    "pairs with spaces": (
        ["time=2024-03-04 12:00:01, user=BRK B, n=1", "time=2024-03-04 12:00:02\tuser=b"],
        {},
    ),
    "pairs after a date": (
        ["2024-03-04 12:00:01,000 INFO user=BRK B n=1", "[2024-03-04T12:00:02Z] INFO user=b"],
        {},
    ),
    "logfmt": (
        ['ts=2024-03-04T12:00:01Z user="BRK B" msg="a=b"', "ts=2024-03-04T12:00:02Z user=b"],
        {},
    ),
    "server-sent events": (
        [
            "event: x",
            'data: {"t":1709553601,"user":"BRK B"}',
            "",
            ":ok",
            'data: {"t":1709553602,"user":"b"}',
        ],
        {},
    ),
    "JSON after a prefix": (
        [
            '12:00 INFO {"at": 1709553601, "who": "BRK B"}',
            '12:01 INFO {"at": 1709553602, "who": "b"}',
        ],
        {"time": "at", "symbol": "who"},
    ),
}


@pytest.mark.parametrize("log", LOGS)
def test_a_log(write, log):
    lines, flags = LOGS[log]
    expected = [(ns("2024-03-04T12:00:01"), "BRK B"), (ns("2024-03-04T12:00:02"), "b")]
    assert read(write("\n".join(lines), "feed.log"), **flags) == expected


def test_each_entry_of_a_repeating_group(write):
    entries = "268=3|269=2|55=a|269=0|55=quoted|269=2|55=b|448=x|448=y|"
    path = write(FIX.format("X", 1, entries) + "\n" + FIX.format(8, 2, "55=c|448=x|448=y|"))
    assert [symbol for _, symbol in read(path)] == ["a", "quoted", "b", "c"]
    assert [symbol for _, symbol in read(path, where="269=2")] == ["a", "b"]


def test_a_post_may_begin_with_a_hashtag(write):
    path = write("text,time,user\nhello,1,a\n#tag one,2,b\n# a remark\n")
    assert read(path) == [(S, "a"), (2 * S, "b")]


def test_a_table_that_only_has_pairs_or_json_in_a_column_is_a_table(write):
    for more in ("x=1 y=2", '{"a":1}'):
        assert read(write(f"1.5 a {more}\n2.5 b {more}\n3.5 a {more}\n"))[0] == (1.5 * S, "a")
    assert read(write("2024-03-04 12:00\ta\tid=5\n" * 3))[0] == (ns("2024-03-04T12:00"), "a")
    for more in (FIX_LINES[1], '{"symbol":"z"}'):
        table = write(f"time\tsymbol\traw\n1\ta\t{more}\n")
        assert read(table, symbol="symbol") == [(S, "a")]
    assert read(write(as_lines([{"time": 1, "symbol": "a", "raw": FIX_LINES[1]}]))) == [(S, "a")]
    assert read(write("rate=30000 probe=a\nunits=8 shanks=1\ntime,unit\n1,a\n")) == [(S, "a")]


CELLS = st.lists(
    st.sampled_from(["time", "12 more", "a,b", "", "# c", '"', "1,2,3", "Total"]), max_size=4
)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("time", ["time", "Time\n(s)", "stamped"])
@settings(max_examples=15)
@given(
    st.lists(CELLS.map(lambda lines: "\n".join(["x", *lines])), min_size=3, max_size=6),
    st.booleans(),
)
def test_cells_that_span_lines_at_the_top(tmp_path_factory, delimiter, time, texts, is_last):
    rows = [(time, "user", "text"), *((n + 0.5, f"u{n}", text) for n, text in enumerate(texts))]
    table = io.StringIO()
    csv.writer(table, delimiter=delimiter).writerows(r if is_last else r[::-1] for r in rows)
    (path := tmp_path_factory.getbasetemp() / "spanning.csv").write_text(table.getvalue())
    flags = {"time": time} if time == "stamped" else {}
    assert read(path, **flags) == [((n + 0.5) * S, f"u{n}") for n in range(len(texts))]


def test_cells_that_span_lines_in_a_file_that_is_followed(write, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK", 8)
    path = write('time,user,text\n1,a,"x\n\n2 y\n"\n2,b,z\n')
    with open_source(path, Reading(follow=True)) as source:
        events = (event for batch in source.batches() for event in listed(batch))
        assert [next(events), next(events)] == [(S, "a"), (2 * S, "b")]
    assert len(drain(open_source(path))) == 2
