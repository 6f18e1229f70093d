"""When a run on a topic is stalled, and when it only waits."""

import time

import pytest

from streamhoi.kafka import KafkaSource
from streamhoi.runtime import watchdog
from tests.cli.running import run
from tests.kafka.broker import needs_apache, send
from tests.kafka.runs import numbered, watching
from tests.runtime.runs import FLAGS, wait_for

pytestmark = needs_apache

LIMIT = 1.5


@pytest.fixture(autouse=True)
def _soon(monkeypatch):
    monkeypatch.setattr(watchdog, "STALLED_AFTER", LIMIT)


def withhold_partition_0(reply):
    """No rule of the client knows this fault: the reply is in order, but for its records."""
    for part in (each for topic in reply.responses for each in topic.partitions):
        if part.partition_index == 0:
            part.records = b""


def trickle(broker, topic, until, ping=False):
    """Write to partition 1 until a condition holds. Gives how many records that took."""
    with broker.producer() as producer:
        for count in range(1, 1200):
            send(producer, topic, [(1, {} if ping else {"time": 100 + count, "symbol": "a"})])
            time.sleep(0.05)
            if until():
                return count
    raise AssertionError("waited in vain")


def stalls_within(steps, seconds):
    deadline = time.monotonic() + seconds
    wait_for(lambda: steps[-1]["step"].stalled() or time.monotonic() > deadline)
    return bool(steps[-1]["step"].stalled())


@pytest.mark.parametrize("ping", [False, True], ids=["events", "bad records"])
def test_a_partition_that_gives_nothing_is_a_stall_though_another_goes_on(
    broker, relay, caplog, ping
):
    topic, relay.edits["Fetch"] = broker.topic(2), withhold_partition_0
    broker.send(topic, numbered(0, 10))
    with watching(KafkaSource(relay.url(topic), idle="200ms")) as (_, steps):
        count = trickle(broker, topic, lambda: "made no progress" in caplog.text, ping)
        assert steps[-1]["step"].stalled()
        relay.edits.clear()
        wait_for(lambda: steps[-1]["read"] == (10 if ping else 10 + count))
        assert not steps[-1]["step"].stalled()
    assert "records wait, and its input gives none of them" in caplog.text


def test_a_command_that_has_no_loop_says_so_too(broker, relay, caplog):
    topic = broker.topic()
    broker.send(topic, numbered(0, 10))
    relay.edits["Fetch"] = lambda reply: "progress" in caplog.text or withhold_partition_0(reply)
    assert "10 records wait" in run("analyze", relay.url(topic), *FLAGS[:2]).stderr


def test_waiting_for_ever_for_a_silent_partition_is_a_stall_while_records_come(broker, caplog):
    topic = broker.topic(2)
    with watching(KafkaSource(broker.url(topic), idle=None)):
        trickle(broker, topic, lambda: "made no progress" in caplog.text)


def test_a_quiet_topic_and_the_wait_for_a_silent_partition_are_no_stalls(broker):
    topic = broker.topic(2)
    with watching(KafkaSource(broker.url(topic), idle=2 * LIMIT)) as (_, steps):
        assert not stalls_within(steps, 1.5 * LIMIT)
        broker.send(topic, numbered(0, 10))
        assert not stalls_within(steps, 2 * LIMIT)
        wait_for(lambda: steps[-1]["read"] == 10)


def test_an_open_transaction_is_no_stall(broker):
    topic = broker.topic(2)
    with broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        send(producer, topic, numbered(0, 10))
        broker.send(topic, numbered(10, 20, partition=1))
        with watching(KafkaSource(broker.url(topic), idle="200ms")) as (_, steps):
            assert not stalls_within(steps, 2 * LIMIT)
            assert steps[-1]["read"] == 0
            producer.commit_transaction()
            wait_for(lambda: steps[-1]["read"] == 20)


def test_slow_fetches_that_bring_no_event_yet_are_no_stall(broker, relay, caplog):
    topic, relay.delays["Fetch"] = broker.topic(), 0.2
    broker.send(topic, [(0, {"note": "x" * 200_000})] * 15 + numbered(0, 1))
    source = KafkaSource(relay.url(topic), idle="1ms", client={"max_partition_fetch_bytes": 1})
    with watching(source) as (_, steps):
        wait_for(lambda: steps[-1]["read"])
    assert relay.seen["Fetch"] >= 15
    assert "made no progress" not in caplog.text
