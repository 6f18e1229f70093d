"""A registry that is limited, has contexts or stands behind a proxy, and Avro's odd corners."""

import io
import json
import re
import time
from collections import Counter, deque

import fastavro
import pytest

from streamhoi.kafka import KafkaSource
from streamhoi.kafka.reading import registry as client
from streamhoi.sources import Reading
from tests.kafka.registry import avro
from tests.kafka.runs import read_all, read_until

EVENT = avro(time="long", symbol="long")


def framed(number, schema=EVENT, **fields):
    fastavro.schemaless_writer(stream := io.BytesIO(), json.loads(schema), fields)
    return b"\0" + number.to_bytes(4) + stream.getvalue()


@pytest.fixture
def topic(broker):
    return broker.topic()


@pytest.fixture
def bad():
    return []


@pytest.fixture
def source(broker, registry, topic, bad):
    """Writes values to the topic, and opens it."""

    def opened(values, until_end=True, **fields):
        broker.send(topic, [(0, value) for value in values])
        options = {"until_end": until_end, "idle": "1ms", "schema_registry": registry.url}
        return KafkaSource(broker.url(topic), Reading(**fields), bad.append, **options)

    return opened


def limited(rate):
    """A proxy that lets so many requests pass in any second."""
    passed = deque([0] * rate, rate)
    return lambda: (
        (429, {}) if time.monotonic() < passed[0] + 1 else passed.append(time.monotonic())
    )


@pytest.mark.parametrize(("ids", "first"), [(3, False), (60, False), (60, True)])
def test_unknown_ids_are_seldom_asked_for_and_a_limit_is_a_wait(
    registry, topic, source, bad, caplog, ids, first
):
    registry.add(f"{topic}-value", {"schema": EVENT})
    registry.proxy = limited(75)
    unknown = [n for n in range(1000) if (n < 300 if first else n % 10 >= 7)]
    numbers = {n: 100 + place % ids for place, n in enumerate(unknown)}
    symbols = read_all(source(framed(numbers.get(n, 1), time=n, symbol=n) for n in range(1000)))
    assert symbols == [n for n in range(1000) if n not in numbers]
    assert [each.place["offset"] for each in bad] == unknown
    assert max(Counter(registry.asked).values()) <= 3
    assert "Lost" not in caplog.text


def test_a_schema_that_was_missing_is_found_later(broker, registry, topic, source, monkeypatch):
    monkeypatch.setattr(client, "_FIRST_WAIT", 0.01)
    registry.add("other", {"schema": EVENT})
    with source([framed(n, time=n, symbol=n) for n in (1, 2)], until_end=False) as live:
        batches = live.batches()
        assert read_until(batches, len) == [1]
        registry.add("other", {"schema": EVENT})
        broker.send(topic, [(0, framed(2, time=3, symbol=3))])
        assert read_until(batches, len) == [3]


def test_an_id_and_its_references_are_those_of_the_topics_context(registry, topic, source):
    # The same bytes fit the default context's schemas, and mean something else there.
    registry.add("user", {"schema": avro("User", age="long", name="long")})
    registry.add("other", {"schema": avro(user="long", age="long", time="long")})
    registry.add(":.linked:user", {"schema": avro("User", name="long", age="long")})
    references = [{"name": "User", "subject": "user", "version": 1}]
    entry = {"schema": avro(time="long", user="User"), "references": references}
    assert registry.add(f":.linked:{topic}-value", entry)["id"] == 2
    value = framed(2, avro(time="long", name="long", age="long"), time=1, name=7, age=40)
    assert read_all(source([value], symbol="user.name")) == [7]


@pytest.mark.parametrize(
    "page", [(404, "Not Found"), (404, {"error_code": 404}), (200, "Back soon"), (302, "")], ids=str
)
def test_a_proxys_own_page_is_an_outage(broker, registry, topic, source, bad, page):
    for _ in range(2):
        registry.add(f"{topic}-value", {"schema": EVENT})
    with source([framed(1, time=0, symbol=0)], until_end=False) as live:
        batches = live.batches()
        assert read_until(batches, len) == [0]
        registry.proxy = lambda: page
        broker.send(topic, [(0, framed(2, time=n, symbol=n)) for n in range(1, 10)])
        read_until(batches, lambda _: bad or not live.healthy)
        assert not bad
        registry.proxy = lambda: None
        assert read_until(batches, lambda symbols: 9 in symbols) == list(range(1, 10))


def logical(kind, name, **more):
    return {"type": kind, "logicalType": name, **more}


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (logical("long", "timestamp-millis"), 2**63 - 1),
        (logical("long", "local-timestamp-micros"), -(2**63)),
        (logical("int", "date"), 2**31 - 1),
        (logical("int", "time-millis"), 86_400_000),
        (logical("string", "uuid"), ""),
        (logical("bytes", "decimal"), b"\1"),
    ],
    ids=lambda each: each["logicalType"] if isinstance(each, dict) else "",
)
def test_a_field_that_is_not_read_may_hold_anything(registry, source, kind, value):
    def schema(kind):
        return avro(time="long", symbol="long", odd=kind, more={"type": "array", "items": kind})

    registry.add("other", {"schema": schema(kind)})
    record = framed(1, schema(kind["type"]), time=1, symbol=7, odd=value, more=[value])
    assert read_all(source([record])) == [7]


def test_a_time_that_is_no_date_is_a_bad_record_and_text_stays_text(registry, source, bad):
    kinds = {"time": logical("long", "timestamp-millis"), "symbol": logical("string", "uuid")}
    registry.add("other", {"schema": avro(**kinds)})
    plain = avro(time="long", symbol="string")
    values = [framed(1, plain, time=each, symbol="ann") for each in (1, 10**15, 2**63 - 1)]
    assert read_all(source(values)) == ["ann"]
    assert [bool(re.search(r"\btime\b", each.cause)) for each in bad] == [True, True]


@pytest.mark.parametrize(
    "schema", [["a.Trade", "a.Quote"], ["a.Trade", {"type": "a.Quote"}]], ids=["names", "objects"]
)
def test_a_union_of_references_is_read(registry, source, schema):
    parts = [avro("a.Trade", time="long", symbol="long"), avro("a.Quote", symbol="int", time="int")]
    references = [
        {"name": name, "subject": registry.add(name, {"schema": part})["subject"], "version": 1}
        for name, part in zip(("a.Trade", "a.Quote"), parts, strict=True)
    ]
    number = registry.add("other", {"schema": json.dumps(schema), "references": references})["id"]
    # A branch's number, and then its fields.
    plain = avro(branch="int", first="int", second="int")
    values = [framed(number, plain, branch=n, first=1 + 6 * n, second=8 - 6 * n) for n in (0, 1)]
    assert read_all(source(values)) == [8, 7]


@pytest.mark.parametrize(
    ("kind", "default"),
    [
        ("string", None),
        ("long", "0"),
        ({"type": "array", "items": "int"}, None),
        ({"type": "enum", "name": "Side", "symbols": ["BUY"], "default": "NONE"}, None),
    ],
    ids=["string", "long", "array", "enum"],
)
def test_a_default_that_does_not_fit_its_field_is_passed_over(registry, source, kind, default):
    schema = json.loads(EVENT)
    schema["fields"].append({"name": "odd", "type": kind, "default": default})
    registry.add("other", {"schema": json.dumps(schema)})
    # A zero is an empty string, a number, an empty array or the first symbol.
    assert read_all(source([framed(1, time=1, symbol=7) + b"\0"])) == [7]
