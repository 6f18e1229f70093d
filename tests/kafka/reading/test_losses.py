"""Records that a topic no longer holds: retention, compaction, and a topic made again."""

import pytest
from kafka import TopicPartition
from kafka.record import MemoryRecords

from streamhoi import StreamhoiError
from streamhoi.kafka import KafkaSource
from tests.cli.running import run
from tests.kafka.broker import needs_apache
from tests.kafka.runs import numbered, read_until
from tests.runtime.runs import FLAGS, records, wait_for


def test_records_that_retention_deleted_are_skipped_only_when_told(broker, tmp_path):
    topic = broker.topic()
    command = ["watch", broker.url(topic), "--until-end", "--checkpoint", tmp_path, *FLAGS]
    broker.send(topic, [(0, event) for event in records()[:100]])
    run(*command)
    broker.send(topic, [(0, event) for event in records()[100:1000]])
    with broker.admin() as admin:
        admin.delete_records({TopicPartition(topic, 0): 400})
    refusal = run(*command, status=1).stderr
    assert "300 records are gone" in refusal
    assert "--skip-lost" in refusal
    report = run(*command, "--skip-lost").stderr
    assert "300 records are gone" in report
    assert "Read 700 events" in report


def test_retention_that_overtakes_a_running_reader_is_noticed_too(broker):
    topic = broker.topic()
    broker.send(topic, [(0, event) for event in records()[:100]])
    with KafkaSource(broker.url(topic)) as source:
        with broker.admin() as admin:
            admin.delete_records({TopicPartition(topic, 0): 40})
        with pytest.raises(StreamhoiError, match="40 records are gone"):
            next(batch for batch in source.batches() if len(batch))


@needs_apache
@pytest.mark.parametrize("count", [30, 100, 250], ids=["shorter", "as long", "longer"])
def test_a_topic_made_again_between_two_runs(broker, tmp_path, count):
    topic = broker.topic(2)
    command = ["watch", broker.url(topic), "--until-end", "--checkpoint", tmp_path, *FLAGS]
    broker.send(topic, numbered(0, 100))
    run(*command)
    broker.send(broker.topic(1, name=topic), numbered(100, 100 + count))
    for _ in range(2):
        refusal = run(*command, status=1).stderr
        assert f"The topic {topic} was deleted and made again" in refusal
        assert "--skip-lost" in refusal
    assert f"Read {100 + count} events" in run(*command, "--skip-lost").stderr
    assert f"Read {100 + count} events" in run(*command).stderr


@needs_apache
@pytest.mark.parametrize(("partitions", "cause"), [(1, "made again"), (2, "partition 1: it")])
def test_a_checkpoint_with_no_ids_notices_a_smaller_topic(broker, partitions, cause):
    topic = broker.topic(2)
    broker.send(topic, numbered(0, 10, partition=1))
    with KafkaSource(broker.url(topic), until_end=True) as source:
        list(source.batches())
        position = source.position()
    del position["topic_ids"]
    url = broker.url(broker.topic(partitions, name=topic))
    with KafkaSource(url) as source, pytest.raises(StreamhoiError, match=cause):
        source.seek(position)


@needs_apache
@pytest.mark.parametrize("skip_lost", [False, True])
def test_a_topic_made_again_under_a_running_reader(broker, skip_lost):
    topic = broker.topic()
    broker.send(topic, numbered(0, 100))
    with KafkaSource(broker.url(topic), skip_lost=skip_lost) as source:
        batches = source.batches()
        read_until(batches, lambda symbols: len(symbols) == 100)
        broker.send(broker.topic(name=topic), numbered(100, 350))
        if skip_lost:
            assert read_until(batches, lambda symbols: 349 in symbols) == list(range(100, 350))
        else:
            with pytest.raises(StreamhoiError, match="deleted and made again"):
                read_until(batches, len)


@needs_apache
def test_a_deleted_topic_is_waited_for_and_is_not_made_by_its_reader(broker, caplog):
    topic = broker.topic()
    with KafkaSource(broker.url(topic)) as source, broker.admin() as admin:
        admin.delete_topics([topic])
        read_until(source.batches(), lambda _: not source.healthy)
        assert topic not in admin.list_topics()
    assert f"there is no topic '{topic}'" in caplog.text


def has_an_emptied_marker(broker, topic):
    def batches(segment):
        try:
            return list(MemoryRecords(segment.read_bytes()))
        except FileNotFoundError:
            return []

    segments = broker.servers[0].folder.glob(f"data/{topic}-0/*.log")
    found = [batch for segment in segments for batch in batches(segment)]
    return any(batch.is_control_batch and not batch.records_count for batch in found)


@needs_apache
def test_a_compacted_topic_with_emptied_transaction_markers_is_read(broker):
    eager = {"segment.ms": "100", "delete.retention.ms": "1", "min.cleanable.dirty.ratio": "0"}
    topic = broker.topic(configs={"cleanup.policy": "compact"} | eager)
    with broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic, b'{"time": 0, "symbol": "aborted"}', b"overwritten").get()
    # The cleaner keeps the empty batch of a marker that is all that is left of a producer's epoch.
    with broker.producer(transactional_id=topic) as successor:
        successor.init_transactions()
    with broker.producer() as producer:
        producer.send(topic, b'{"time": 1, "symbol": "kept"}', b"kept")

        def compacted():
            producer.send(topic, b'{"time": 2, "symbol": "new"}', b"overwritten").get()
            return has_an_emptied_marker(broker, topic)

        wait_for(compacted)
    with KafkaSource(broker.url(topic), until_end=True) as source:
        symbols = [symbol for batch in source.batches() for symbol in batch.symbols.tolist()]
    assert (symbols[0], set(symbols[1:])) == ("kept", {"new"})
