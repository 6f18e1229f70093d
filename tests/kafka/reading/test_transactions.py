"""A topic whose producer writes in transactions."""

import time
from contextlib import contextmanager

import pytest

from streamhoi.kafka import KafkaSource
from tests.kafka.broker import needs_apache, send
from tests.kafka.runs import before, numbered, read_until, watching
from tests.runtime.runs import expected, records, wait_for

pytestmark = needs_apache


@contextmanager
def transactional(broker, topic):
    with broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        yield producer


@pytest.mark.parametrize("partitions", [1, 2], ids=["alone", "beside a plain producer"])
def test_an_open_transaction_is_not_silence(broker, partitions):
    topic, events = broker.topic(partitions), records()
    dealt = [(number % partitions, event) for number, event in enumerate(events)]
    halves = dealt[: len(dealt) // 2], dealt[len(dealt) // 2 :]
    with transactional(broker, topic) as producer:
        broker.send(topic, halves[0])
        producer.begin_transaction()
        send(producer, topic, [each for each in halves[1] if each[0] == 0])
        broker.send(topic, [each for each in halves[1] if each[0] == 1])
        with watching(KafkaSource(broker.url(topic), idle="200ms")) as (changes, steps):
            wait_for(lambda: steps[-1]["read"] >= len(halves[0]) - 1)
            time.sleep(3)
            producer.commit_transaction()
            wait_for(lambda: steps[-1]["read"] == len(events))
    assert steps[-1]["late"] == 0
    assert changes[: len(before(58))] == expected()[: len(before(58))]


@pytest.mark.parametrize("end", ["commit", "abort"])
def test_until_end_waits_for_an_open_transaction_and_says_so(broker, caplog, end):
    topic = broker.topic()
    with transactional(broker, topic) as producer:
        broker.send(topic, numbered(0, 100))
        producer.begin_transaction()
        send(producer, topic, numbered(100, 110))
        broker.send(topic, numbered(110, 1000))
        with KafkaSource(broker.url(topic), until_end=True) as source:
            batches, told = source.batches(), "open at offset 100, and 900 records wait"
            symbols = read_until(batches, lambda _: told in caplog.text)
            assert (len(symbols), source.behind()) == (100, 900)
            getattr(producer, f"{end}_transaction")()
            symbols += [symbol for batch in batches for symbol in batch.symbols.tolist()]
    aborted = range(100, 110) if end == "abort" else ()
    assert symbols == [number for number in range(1000) if number not in aborted]


def test_committed_records_are_those_that_the_clients_own_consumer_reads(broker):
    topic = broker.topic()
    with transactional(broker, topic) as one, transactional(broker, f"{topic}-2") as other:
        for turn in range(8):
            one.begin_transaction()
            other.begin_transaction()
            for part, producer in enumerate([one, other, one, other]):
                send(producer, topic, numbered(40 * turn + 10 * part, 40 * turn + 10 * part + 10))
            (one.abort_transaction if turn & 1 else one.commit_transaction)()
            (other.abort_transaction if turn & 2 else other.commit_transaction)()
    # Small fetches begin in the middle of transactions.
    for size in (1, 1_000, 2**20):
        client = {"max_partition_fetch_bytes": size}
        with KafkaSource(broker.url(topic), until_end=True, client=client) as source:
            symbols = [symbol for batch in source.batches() for symbol in batch.symbols.tolist()]
        assert symbols == [each["symbol"] for each in broker.read(topic)]
        assert len(symbols) == 160
