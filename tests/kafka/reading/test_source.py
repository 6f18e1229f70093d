"""Reading from a real broker."""

import gzip
import logging
import threading
import time

import numpy as np
import pytest
from kafka import TopicPartition

from streamhoi import InputError, Rolling
from streamhoi.kafka import KafkaSink, KafkaSource
from streamhoi.runtime.loop import watch
from streamhoi.sources import Reading, read_events
from streamhoi.sources.base.batches import concatenate
from tests.cli.running import run
from tests.kafka.runs import before, spread, watching
from tests.kafka.servers import free_port
from tests.runtime.runs import FLAGS, Kept, detector, expected, parse, records, wait_for


def test_kilosort4_over_three_uneven_partitions_gives_what_the_file_gives(broker, recordings):
    flags = ["--dt", "1.5ms", "--window", "30s"]
    topic = broker.topic(3)
    events = records(read_events(recordings / "kilosort4"))
    with_partitions = spread(events)
    for partition in range(3):
        own = [event for number, event in with_partitions if number == partition]
        packs = [own[first : first + 50] for first in range(0, len(own), 50)]
        columns = [{name: [event[name] for event in pack] for name in pack[0]} for pack in packs]
        broker.send(topic, [(partition, record) for record in columns])
    from_topic = run("watch", broker.url(topic), "--until-end", *flags)
    assert from_topic.stdout == run("watch", recordings / "kilosort4", *flags).stdout
    assert {change["type"] for change in parse(from_topic.stdout)} == {"appeared", "disappeared"}
    assert "290,360 events" in from_topic.stderr
    assert " 0 late" in from_topic.stderr


def test_topics_are_merged_and_progress_reaches_the_group(broker):
    topics = broker.topic(2), broker.topic(1)
    dealt = spread(records())
    broker.send(topics[0], [(number, event) for number, event in dealt if number < 2])
    broker.send(topics[1], [(0, event) for number, event in dealt if number == 2])
    result = run("watch", broker.url(*topics), "--until-end", "--group", "lag", *FLAGS)
    assert parse(result.stdout) == expected()
    wait_for(lambda: broker.committed("lag") == len(dealt))


def test_until_end_ignores_what_comes_after_the_start_and_aborted_records(broker):
    topic = broker.topic()
    with broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        for symbol, end in [(1, producer.commit_transaction), (2, producer.abort_transaction)]:
            producer.begin_transaction()
            producer.send(topic, b'{"time": 1, "symbol": %d}' % symbol).get()
            end()
    with KafkaSource(broker.url(topic), until_end=True) as source:
        broker.send(topic, [(0, {"time": 2, "symbol": 3})])
        assert concatenate(list(source.batches())).symbols.tolist() == [1]
        assert source.progress() == 1


def test_progress_goes_on_after_a_restart(broker):
    topic = broker.topic()
    broker.send(topic, [(0, {"time": n, "symbol": n}) for n in range(10)])
    with KafkaSource(broker.url(topic), until_end=True) as source:
        list(source.batches())
        position = source.position()
    broker.send(topic, [(0, {"time": n, "symbol": n}) for n in range(10, 20)])
    with KafkaSource(broker.url(topic), until_end=True) as source:
        source.seek(position)
        assert source.progress() == 0.5


@pytest.mark.parametrize(
    ("start", "count"), [("earliest", 10), ("latest", 0), ("2024-01-01T00:00:07Z", 3)]
)
def test_where_a_new_run_starts(broker, start, count):
    topic = broker.topic(2, configs={"retention.ms": "-1"})
    with broker.producer() as producer:
        for second in range(10):
            stamp = (1_704_067_200 + second) * 1000
            producer.send(topic, b"{}", b"a", partition=int(second < 3), timestamp_ms=stamp).get()
    fields = ["--time", "kafka:timestamp", "--symbol", "kafka:key"]
    result = run("watch", broker.url(topic), "--until-end", "--from", start, *fields, *FLAGS)
    assert f"Read {count} events" in result.stderr


def test_a_slow_partition_makes_no_event_late(broker):
    topic, dealt = broker.topic(3), spread(records())
    broker.send(topic, [each for each in dealt if each[0] != 1])
    with watching(KafkaSource(broker.url(topic), idle="10min")) as (changes, steps):
        wait_for(lambda: len(steps) > 10)
        assert steps[-1]["read"] == 0
        broker.send(topic, [each for each in dealt if each[0] == 1])
        wait_for(lambda: len(changes) >= len(before(58)))
    assert changes == expected()[: len(changes)]
    assert steps[-1]["late"] == 0


def test_neither_an_idle_partition_nor_a_silent_topic_stalls_changes(broker):
    topic = broker.topic(2)
    pair = [{"time": n / 100, "symbol": symbol} for n in range(100) for symbol in "ab"]
    noise = [{"time": n / 100 + 0.005, "symbol": n % 30} for n in range(100)]
    broker.send(topic, [(0, event) for event in sorted(pair + noise, key=lambda e: e["time"])])
    kept, stop = Kept(), threading.Event()
    quick = detector(window=Rolling("1s"), method="paper")
    watch(
        KafkaSource(broker.url(topic), idle="300ms"),
        quick,
        [kept],
        observers=[lambda _: len(kept.records) == 2 and stop.set()],
        stop=stop,
    )
    assert [(change["type"], change["members"]) for change in kept.records] == [
        ("appeared", ["a", "b"]),
        ("disappeared", ["a", "b"]),
    ]


def test_a_partition_that_is_added_is_picked_up(broker):
    topic = broker.topic()
    with watching(KafkaSource(broker.url(topic), idle="200ms")) as (_, steps):
        with broker.admin() as admin:
            admin.create_partitions({topic: 2})
        broker.send(topic, [(1, {"time": 1, "symbol": symbol}) for symbol in "abc"])
        wait_for(lambda: steps[-1]["read"] == 3)


def test_a_backlog_that_waits_for_a_silent_partition_is_not_all_fetched(broker):
    topic = broker.topic(2)
    packs = np.arange(1_000_000).reshape(-1, 20_000).tolist()
    broker.send(topic, [(0, {"time": times, "symbol": "a"}) for times in packs])
    with KafkaSource(broker.url(topic), idle=None) as source:
        batches, lane = source.batches(), source._lanes[TopicPartition(topic, 0)]
        wait_for(lambda: not len(next(batches)) and len(lane) > 100_000)
        assert not any(len(next(batches)) for _ in range(10))
        assert len(lane) < 400_000


@pytest.mark.parametrize("pack", [1, 300])
def test_a_replayed_recording_gives_what_the_file_gives(broker, tmp_path, pack):
    topic, file = broker.topic(3), tmp_path / "shares.csv"
    rows = [
        f"{np.datetime64('2024-03-01', 'ns') + round(event['time'] * 1e9) + 1}Z,u{event['symbol']},"
        f"site{event['symbol'] // 10}"
        for event in records()
    ]
    file.write_text("\n".join(["when,who,site", *rows]))
    columns = ["--time", "when", "--symbol", "who", "--key", "site"]
    sent = run(
        "replay", file, *columns, "--to", broker.url(topic), "--speed", "max", "--pack", pack
    )
    assert f"Sent {len(rows):,} events" in sent.stderr
    for command in (["watch", "--until-end", *FLAGS], ["analyze", "--dt", "3ms"]):
        from_topic = run(*command, broker.url(topic), "--key", "key").stdout
        assert from_topic == run(*command, file, *columns).stdout != ""


def test_replay_keeps_the_recordings_pace(broker, tmp_path):
    (tmp_path / "slow.csv").write_text("time,symbol\n0,a\n10,b\n")
    began, topic = time.monotonic(), broker.topic()
    run("replay", tmp_path / "slow.csv", "--to", broker.url(topic), "--speed", 10)
    assert time.monotonic() - began >= 1
    assert broker.read(topic) == [{"time": 0, "symbol": "a"}, {"time": 10, "symbol": "b"}]


def test_prices_become_moves(broker):
    topic = broker.topic()
    prices = [100, 100.5, 110.25, None, 90]
    broker.send(topic, [(0, {"time": n, "symbol": "A", "p": p}) for n, p in enumerate(prices)])
    flags = ["--value", "p", "--change", "2%", "--until-end"]
    assert "Read 2 events" in run("watch", broker.url(topic), *flags, *FLAGS).stderr


BAD = {
    "not JSON": b"{oops",
    "not UTF-8": b'{"time": 1, "symbol": "\xff"}',
    "lacks the field 'symbol'": {"time": 1},
    "'soon' is not a finite number": {"time": "soon", "symbol": "a"},
}


@pytest.mark.parametrize("kind", ["file", "topic"])
def test_bad_records_go_to_the_dead_letters_and_the_stream_goes_on(broker, tmp_path, kind):
    topic, dead, file = broker.topic(2), broker.topic(), tmp_path / "dead.jsonl"
    tombstone = None
    broker.send(topic, [(1, value) for value in [*BAD.values(), tombstone, *records()]])
    target = file if kind == "file" else broker.url(dead)
    result = run("watch", broker.url(topic), "--until-end", "--dead-letter", target, *FLAGS)
    assert parse(result.stdout) == expected()
    assert "4 skipped" in result.stderr
    assert "1 message with no event" in result.stderr
    letters = parse(file.read_text()) if kind == "file" else broker.read(dead)
    for offset, (letter, cause) in enumerate(zip(letters, BAD, strict=True)):
        assert (letter["topic"], letter["partition"], letter["offset"]) == (topic, 1, offset)
        assert cause in letter["cause"]
    assert letters[0]["raw"] == "{oops"


def test_bad_records_are_otherwise_logged_at_a_limited_rate_or_stop_the_run(broker):
    topic = broker.topic()
    broker.send(topic, [(0, b"{oops")] * 500)
    report = run("watch", broker.url(topic), "--until-end", *FLAGS).stderr
    assert "partition 0, offset 0: it is not JSON" in report
    assert "500 skipped" in report
    assert len(report.splitlines()) < 10
    strict = run("watch", broker.url(topic), "--on-error", "fail", *FLAGS, status=2)
    assert "offset 0: it is not JSON" in strict.stderr


def test_no_broker_is_a_clear_error():
    address = f"127.0.0.1:{free_port()}"
    report = run("watch", f"kafka://{address}/in", *FLAGS, status=1).stderr
    assert f"Cannot reach a broker at kafka://{address}/in" in report


def test_no_such_topic_is_a_clear_error_and_is_not_made(broker):
    assert "no topic 'typo'" in run("watch", broker.url("typo"), *FLAGS, status=2).stderr
    with broker.admin() as admin:
        assert "typo" not in admin.list_topics()


def test_a_broker_that_stops_and_comes_back_loses_nothing(broker, caplog):
    caplog.set_level(logging.INFO, "streamhoi")
    topic, out, dealt = broker.topic(3), broker.topic(), spread(records())
    broker.send(topic, dealt[:2000])
    source = KafkaSource(broker.url(topic), idle=None)
    with watching(source, KafkaSink(broker.url(out))) as (changes, steps):
        wait_for(lambda: steps[-1]["read"] > 1900)
        with broker.stopped():
            wait_for(lambda: not steps[-1]["healthy"])
        broker.send(topic, dealt[2000:])
        wait_for(lambda: len(changes) >= len(before(58)))
    assert broker.read(out) == changes == expected()[: len(changes)]
    assert "Retrying until it is back" in caplog.text
    assert "is back." in caplog.text.replace("until it is back.", "")


def test_a_checkpoint_of_another_topic_is_refused(broker, tmp_path):
    flags = ["--until-end", "--checkpoint", tmp_path, *FLAGS]
    run("watch", broker.url(broker.topic()), *flags)
    assert "its topics were" in run("watch", broker.url(broker.topic()), *flags, status=2).stderr


def test_the_variables_that_kubernetes_sets_for_a_service_are_no_settings(broker):
    topic, link = broker.topic(), "tcp://192.0.2.1:9092"
    names = [
        "SERVICE_HOST",
        "SERVICE_PORT",
        "SERVICE_PORT_TCP_CLIENTS",
        "PORT",
        "PORT_9092_TCP_ADDR",
    ]
    names += ["BOOTSTRAP_SERVICE_HOST", "BOOTSTRAP_PORT"]
    flags, env = ["--until-end", *FLAGS], {f"STREAMHOI_KAFKA_{name}": link for name in names}
    assert "STREAMHOI" not in run("watch", broker.url(topic), *flags, env=env).stderr
    foreign = run("watch", broker.url(topic), *flags, env={"STREAMHOI_KAFKA_NAME": "/kafka"})
    assert "STREAMHOI_KAFKA_NAME is not a setting" in foreign.stderr
    typo = {"STREAMHOI_KAFKA_SECURITY_PROTOCL": "SSL"}
    assert "security_protocol" in run("watch", broker.url(topic), *flags, env=typo, status=2).stderr


@pytest.mark.parametrize("case", ["two-from-next-year", "one-source-ahead", "steps-back"])
def test_a_wrong_clock_over_three_partitions_gives_the_groups_of_a_pipe(broker, recordings, case):
    text = gzip.decompress((recordings.parent / f"cases/clocks/{case}.jsonl.gz").read_bytes())
    topic, flags = broker.topic(3), ["--dt", "3ms", "--window", "30s"]
    broker.send(topic, spread(text.splitlines()))
    results = (
        run("watch", broker.url(topic), "--until-end", *flags),
        run("watch", "-", *flags, input=text),
    )
    from_topic, from_pipe = ([(c["type"], c["members"]) for c in parse(r.stdout)] for r in results)
    assert from_topic == from_pipe
    assert ("appeared", ["u11", "u12"]) in from_topic


def test_arrays_of_trades_are_read_and_pings_and_other_rows_are_passed_over(broker):
    topic, events = broker.topic(2), records()
    messages = [
        {"type": "trade", "data": [{"t": e["time"], "s": e["symbol"]} for e in events[n : n + 7]]}
        for n in range(0, len(events), 7)
    ]
    others = [{"type": "ping"}, {"type": "quote", "data": [{"t": 1, "s": "x"}]}] * 50
    broker.send(topic, [(0, each) for each in messages + others] + [(1, each) for each in others])
    fields = ["--time", "data.t", "--symbol", "data.s", "--where", "type=trade"]
    result = run("watch", broker.url(topic), "--until-end", "--group", topic, *fields, *FLAGS)
    assert parse(result.stdout) == expected()
    assert " 0 skipped" in result.stderr
    wait_for(lambda: broker.committed(topic) == len(messages) + 2 * len(others))


def test_a_field_and_the_records_own_offset_are_carried(broker):
    topic = broker.topic(2)
    packed = {"time": [1, 3], "symbol": ["a", "b"], "id": [10**29, 8]}
    broker.send(topic, [(0, packed), (1, {"time": 2, "symbol": "c", "id": "007"})])
    broker.send(topic, [(0, {"time": 4, "symbol": "a"})])

    def carried(*names):
        with KafkaSource(broker.url(topic), Reading(carry=names), until_end=True) as source:
            return [each.tolist() for each in concatenate(list(source.batches())).carried.values()]

    assert carried("id") == [[str(10**29), "007", "8", ""]]
    assert carried("kafka:partition", "kafka:offset") == [list("0100"), list("0001")]
    with pytest.raises(InputError, match="no column 'ref'; there are 'time', 'symbol', 'id'"):
        carried("ref")
