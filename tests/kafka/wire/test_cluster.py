"""Three brokers of Apache Kafka, and what goes wrong among them."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from streamhoi import StreamhoiError
from streamhoi.kafka import KafkaSink, KafkaSource
from tests.cli.running import run
from tests.kafka.broker import Broker, needs_apache
from tests.kafka.kills import Run, troubles
from tests.kafka.runs import before, numbered, read_until, spread, watching
from tests.runtime.runs import FLAGS, detector, expected, feed, parse, records, wait_for

pytestmark = needs_apache

QUESTIONS = {"dt": FLAGS, "within": ["--within", "3ms", *FLAGS[2:]]}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    # With one copy of the groups' offsets, their coordinator can be down while the rest works.
    settings = {"offsets.topic.replication.factor": 1}
    with Broker(tmp_path_factory.mktemp("cluster"), 3, settings) as running:
        yield running


def test_a_rolling_restart_and_kills_of_a_leader_and_the_detector(cluster, command, tmp_path):
    """The short version of `python -m benchmarks.kafka_kills`."""
    topic, dealt, chance = cluster.topic(3), spread(records()), random.Random(0)
    (tmp_path / "plain.jsonl").write_text("\n".join(map(json.dumps, records())))
    watch = [command, "watch", cluster.url(topic), "--idle=never", "--checkpoint-every=2s"]
    runs = {name: Run(cluster, watch + QUESTIONS[name], tmp_path / name) for name in QUESTIONS}
    fifths = [dealt[len(dealt) * n // 5 : len(dealt) * (n + 1) // 5] for n in range(5)]

    with ExitStack() as stack:
        processes = [stack.enter_context(each.start()) for each in runs.values()]
        for process in processes:
            stack.callback(process.kill)
        for fifth, _ in zip(fifths, troubles(cluster, runs["dt"].topic), strict=False):
            written = runs["dt"].written()
            cluster.send(topic, fifth)
            wait_for(lambda written=written: runs["dt"].written() > written)
        assert [process.poll() for process in processes] == [None] * len(runs)
    cluster.send(topic, fifths[-1])
    for name, each in runs.items():
        assert all(each.kill(chance.uniform(0, 0.3)) for _ in range(2))
        plain = parse(run("watch", tmp_path / "plain.jsonl", *QUESTIONS[name]).stdout)
        assert each.finish() == (plain, plain)
        assert len(plain) > 10


def test_a_partition_with_no_leader_is_waited_for_and_named(cluster, caplog):
    source, early, late = (cluster.topic(replicas=[[0], [1]]) for _ in range(3))
    dealt, changes = spread(records(), (1, 1)), detector().update_many(feed().times, feed().symbols)
    cluster.send(source, dealt[:2000])

    def read():
        with KafkaSource(cluster.url(source), until_end=True) as whole:
            return sum(map(len, whole.batches()))

    def write(sink, *, opened):
        with closing(sink):
            opened or sink.open(None)
            sink.write(changes)

    def reported(topic):
        return caplog.text.count(f"{topic}, partition 1 has no leader")

    live, sink = KafkaSource(cluster.url(source), idle=None), KafkaSink(cluster.url(early))
    sink.open(None)
    with watching(live) as (seen, steps), ThreadPoolExecutor() as pool:
        with cluster.stopped(1):
            wait_for(lambda: not steps[-1]["healthy"])
            reading = pool.submit(read)
            writes = [
                pool.submit(write, sink, opened=True),
                pool.submit(write, KafkaSink(cluster.url(late)), opened=False),
            ]
            wait_for(lambda: reported(source) >= 2 and reported(early) and reported(late))
            assert not any(each.done() for each in (reading, *writes))
        assert reading.result() == 2000
        assert [each.result() for each in writes] == [None, None]
        cluster.send(source, dealt[2000:])
        wait_for(lambda: len(seen) >= len(before(58)))
    assert seen == expected()[: len(seen)]
    for topic in (early, late):
        assert sorted(map(str, cluster.read(topic))) == sorted(str(c.to_dict()) for c in changes)


def test_reading_goes_on_while_the_groups_coordinator_is_down(cluster, caplog):
    topic = cluster.topic()
    cluster.send(topic, numbered(0, 10))
    run("watch", cluster.url(topic), "--until-end", *FLAGS)
    wait_for(lambda: cluster.partitions("__consumer_offsets"))
    (coordinator,) = cluster.partitions("__consumer_offsets")[0]["replica_nodes"]
    with KafkaSource(cluster.url(topic), group="patient") as source:
        batches = source.batches()

        def committing_until(condition):
            return read_until(batches, lambda symbols: source.commit() or condition(symbols))

        with cluster.stopped(coordinator):
            cluster.send(topic, numbered(10, 20))
            assert committing_until(lambda symbols: 19 in symbols) == list(range(20))
            assert (
                "Read 20 events" in run("watch", cluster.url(topic), "--until-end", *FLAGS).stderr
            )
            committing_until(lambda _: "the group 'patient' took no offsets" in caplog.text)
        cluster.wait_until_in_sync(topic)
        committing_until(lambda _: cluster.committed("patient") == 20)


def test_a_log_truncated_by_an_unclean_election(cluster, tmp_path):
    configs = {"unclean.leader.election.enable": "true", "min.insync.replicas": "1"}
    # One is written past where it had been read before the next look at it, and one is not.
    topics = {count: cluster.topic(replicas=[[1, 2]], configs=configs) for count in (20, 300)}

    def command(count):
        state = tmp_path / str(count)
        return ["watch", cluster.url(topics[count]), "--until-end", "--checkpoint", state, *FLAGS]

    def led_by(number):
        leaders = [p["leader_id"] for topic in topics.values() for p in cluster.partitions(topic)]
        return leaders == [number] * 2

    with ExitStack() as stack:
        stack.callback(cluster.start)
        for topic in topics.values():
            cluster.send(topic, numbered(0, 100))
            cluster.wait_until_in_sync(topic)
        cluster.servers[2].stop()
        live = []
        for count, topic in topics.items():
            cluster.send(topic, numbered(100, 200))
            run(*command(count))
            for skip_lost in (False, True):
                source = stack.enter_context(KafkaSource(cluster.url(topic), skip_lost=skip_lost))
                live.append((count, skip_lost, source.batches()))
                read_until(live[-1][-1], lambda symbols: 199 in symbols)
        cluster.servers[1].kill()
        cluster.start(2)
        wait_for(lambda: led_by(2))
        for count, topic in topics.items():
            cluster.send(topic, numbered(200, 200 + count))

        for count, skip_lost, batches in live:
            if skip_lost:
                symbols = read_until(batches, lambda symbols, n=count: len(symbols) >= n)
                assert symbols == list(range(200, 200 + count))
            else:
                with pytest.raises(StreamhoiError, match="truncated at offset 100"):
                    read_until(batches, len)
        for count in topics:
            assert "truncated at offset 100" in run(*command(count), status=1).stderr
            assert f"Read {200 + count} events" in run(*command(count), "--skip-lost").stderr
