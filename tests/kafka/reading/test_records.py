"""Records and URLs, apart from any broker."""

import json
import random
from types import SimpleNamespace

import numpy as np
import pytest

from streamhoi import InputError
from streamhoi.kafka.reading.records import RecordReader
from streamhoi.kafka.wire.address import Address
from streamhoi.sources import Reading


def read(*values, key=None, **reading):
    records = [
        SimpleNamespace(
            topic="in",
            partition=2,
            offset=offset,
            key=key,
            timestamp=1_700_000_000_123,
            value=json.dumps(value).encode() if isinstance(value, dict) else value,
        )
        for offset, value in enumerate(values)
    ]
    return RecordReader(Reading(**reading)).read(records)


def test_no_digit_of_a_time_is_lost():
    events, _, _ = read(b'{"time": 1700000000.123456789, "symbol": "007"}')
    assert events.times[0] == np.datetime64("2023-11-14T22:13:20.123456789")
    assert events.symbols.tolist() == ["007"]


def test_dotted_paths_reach_nested_fields_and_fields_with_dots():
    events, _, _ = read({"at": {"s": 1.5}, "user.id": 7}, time="at.s", symbol="user.id")
    assert (events.times[0], events.symbols[0]) == (np.timedelta64(1500, "ms"), 7)


def test_the_records_own_timestamp_key_and_topic():
    fields = {"time": "kafka:timestamp", "symbol": "kafka:key", "context": "kafka:topic"}
    events, _, _ = read({}, key=b"AAPL", **fields)
    assert events.times[0] == np.datetime64("2023-11-14T22:13:20.123")
    assert (events.symbols.tolist(), events.contexts.tolist()) == (["AAPL"], ["in"])


def test_a_tombstone_is_no_event_though_it_has_a_key_and_a_timestamp():
    events, offsets, bad = read(None, {}, key=b"AAPL", time="kafka:timestamp", symbol="kafka:key")
    assert (len(events), list(offsets), bad) == (1, [1], [])


def test_packed_and_single_records_mix_and_a_bad_event_spares_its_record():
    events, offsets, bad = read(
        {"time": 1, "symbol": 5, "link": "x"},
        {"time": [2, None, 4], "symbol": ["a", "b", "c"], "link": "y"},
        {"time": [], "symbol": [], "link": []},
        context="link",
    )
    assert (events.symbols.tolist(), events.contexts.tolist()) == ([5, "a", "c"], ["x", "y", "y"])
    assert offsets.tolist() == [0, 1, 1]
    assert [record.cause[:28] for record in bad] == ["event 1: the time is missing"]


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_way_with_packed_numbers_equals_the_general_one(seed, monkeypatch):
    chance, quick = random.Random(seed), 0
    times = [1, 2.5, -0.25, 1e-7, 1e22, 1700000000.25, 1700000000123456789] * 9 + ["3", None, [1]]
    symbols = [[3, -1, 0], [3, 2**70], ["a", "1, 2", ""], [1, 2.0, True]]

    def packed():
        length, pool = chance.choice([0, *[1, 2, 5] * 9]), chance.choice(symbols[:1] * 4 + symbols)
        event = {
            "time": chance.choices(times, k=length),
            "symbol": chance.choices(pool, k=length + (chance.random() < 0.05)),
            "link": chance.choice([7, "x y", [8] * length]),
        }
        return json.dumps(event, indent=chance.choice([None, 1])).encode()

    def outcome(values):
        events, offsets, bad = read(*values, context="link")
        return list(events), offsets.tolist(), bad

    for _ in range(100):
        values = [packed(), packed()]
        with monkeypatch.context() as patch:
            patch.setattr(RecordReader, "_gather_packed", lambda *_: None)
            general = outcome(values)
        assert outcome(values) == general
        records = [SimpleNamespace(offset=0, value=value) for value in values]
        quick += RecordReader(Reading(context="link"))._gather_packed(records) is not None
    assert quick > 30


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b"[1, 2]", "not a JSON object"),
        (b"", "not JSON"),
        (b"[" * 100_000, "nested too deep"),
        ({"time": [1, 2], "symbol": ["a"]}, "unequal length"),
        ({"time": 1, "symbol": ["a"]}, "symbol is an array"),
        ({"time": 1, "symbol": True}, "neither text nor"),
        ({"time": 1, "symbol": {"a": 1}}, "neither text nor"),
        ({"time": 1, "symbol": "x" * 5000}, "--max-symbol-length"),
        ({"time": 1, "symbol": ""}, "missing"),
        ({"time": True, "symbol": "a"}, "time"),
        ({"time": {"a": 1}, "symbol": "a"}, "time"),
        ({"time": [[1]], "symbol": "a"}, "time"),
        ({"time": 10**40, "symbol": "a"}, "time"),
        (b'{"time": 1e999, "symbol": "a"}', "time"),
        (b'{"time": 1, "symbol": "\\ud800"}', "not JSON"),
        ({"time": "03/04/2024", "symbol": "a"}, "--date-order"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_bad_record_harms_no_other(value, cause):
    events, _, bad = read(value, {"time": 2, "symbol": "b"})
    assert events.symbols.tolist() == ["b"]
    assert [record.place for record in bad] == [{"topic": "in", "partition": 2, "offset": 0}]
    assert cause in bad[0].cause


def test_settings_come_from_the_url_the_caller_a_file_and_the_environment(tmp_path, monkeypatch):
    (tmp_path / "secret").write_text("hunter2\n")
    monkeypatch.setenv("STREAMHOI_KAFKA_SASL_PLAIN_USERNAME", "ann")
    monkeypatch.setenv("STREAMHOI_KAFKA_LINGER_MS", "1")
    address = Address(
        "kafka://a:1,[::1]:2/x,y?ssl.check.hostname=false",
        {"linger_ms": "7", "sasl_plain_password_file": str(tmp_path / "secret")},
    )
    assert str(address) == "kafka://a:1,[::1]:2/x,y"
    assert address.settings == {
        "sasl_plain_username": "ann",
        "sasl_plain_password": "hunter2",
        "linger_ms": 7,
        "ssl_check_hostname": False,
    }
    assert address.explain(ValueError("hunter2 is wrong")) == "*** is wrong"


@pytest.mark.parametrize(
    ("url", "cure"),
    [
        ("kafka://host:9092", "kafka://host:9092/topic"),
        ("kafka://host:99999/in", "kafka://host:9092/topic"),
        ("kafka://ann:hunter2@host/in", "environment"),
        ("kafka://host/a b", "letters"),
        ("kafka://host/in?sasl_plain_pasword=hunter2", "sasl_plain_password"),
        ("kafka://host/in?linger_ms=hunter2", "wrong kind"),
        ("kafka://host/in?enable_auto_commit=true", "Leave it out"),
    ],
)
def test_a_bad_url_is_refused_without_its_secret(url, cure):
    with pytest.raises(InputError, match=cure) as refusal:
        Address(url)
    assert "hunter2" not in str(refusal.value)
