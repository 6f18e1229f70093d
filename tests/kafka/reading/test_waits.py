"""Quotas, long fetches and slow brokers are waits, and no outages."""

import logging

from streamhoi.kafka import KafkaSource
from streamhoi.kafka.wire import cluster
from tests.kafka.broker import needs_apache
from tests.kafka.runs import numbered, read_until

pytestmark = needs_apache


def warnings(caplog):
    own = [each for each in caplog.records if each.name.startswith("streamhoi")]
    return [each.message for each in own if each.levelno >= logging.WARNING]


def read_without_outage(source, count):
    def all_read(symbols):
        assert source.healthy
        return len(symbols) >= count

    with source:
        return read_until(source.batches(), all_read)


def test_a_quota_is_a_wait(broker, caplog):
    # The broker lets ten seconds' worth pass at once, and then throttles for more than four.
    topic, count = broker.topic(2), 3_200
    caplog.set_level(logging.INFO, "streamhoi")
    broker.limit(topic, consumer_byte_rate=200_000)
    broker.send(topic, [(0, event | {"note": "x" * 950}) for _, event in numbered(0, count)])
    source = KafkaSource(broker.url(topic), idle="6s", client={"client_id": topic})
    assert read_without_outage(source, count) == list(range(count))
    assert not warnings(caplog)
    assert caplog.text.count("A quota slows") == 1


def test_a_throttled_question_is_a_wait(broker, relay, monkeypatch, caplog):
    def throttle_once(reply):
        reply.throttle_time_ms = 2_000
        relay.edits.clear()

    monkeypatch.setattr(cluster, "GRACE", 1)
    broker.send(topic := broker.topic(), numbered(0, 10))
    source = KafkaSource(relay.url(topic))
    relay.edits["Metadata"] = throttle_once
    assert read_without_outage(source, 10) == list(range(10))
    assert (relay.edits, warnings(caplog)) == ({}, [])


def test_a_long_fetch_holds_up_no_question_and_no_other_partition(broker, caplog):
    topic, count = broker.topic(2), 300_000
    packs = [list(range(first, first + 10_000)) for first in range(0, count, 10_000)]
    broker.send(topic, [(0, {"time": pack, "symbol": pack}) for pack in packs])
    # It is longer than a request may take, and than this test may.
    client = {"fetch_max_wait_ms": 600_000, "max_partition_fetch_bytes": 1}
    source = KafkaSource(broker.url(topic), idle="1s", client=client)
    assert read_without_outage(source, count) == list(range(count))
    assert not warnings(caplog)


def test_a_long_fetch_waits_at_the_broker_and_ends_with_a_record(broker, relay):
    topic = broker.topic()
    client = {"fetch_max_wait_ms": 600_000, "request_timeout_ms": 1_000}
    with KafkaSource(relay.url(topic), client=client) as source:
        batches = source.batches()
        read_until(batches, lambda _: relay.seen["Metadata"] >= 6)
        assert relay.seen["Fetch"] == 1
        broker.send(topic, numbered(0, 3))
        assert read_until(batches, len) == [0, 1, 2]
