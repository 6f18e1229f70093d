"""Compressed topics, and records as Confluent's own serializers write them."""

import datetime as dates
import io
import json
from decimal import Decimal

import confluent_kafka
import fastavro
import numpy as np
import pytest
from confluent_kafka import schema_registry as confluent
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from streamhoi.kafka import KafkaSource
from streamhoi.sources import Reading
from streamhoi.sources.base.batches import concatenate
from tests.cli.running import run
from tests.kafka.broker import needs_apache
from tests.kafka.registry import avro
from tests.kafka.runs import read_until
from tests.runtime.runs import FLAGS, expected, parse, records

EVENT = avro(time="double", symbol="long")


def serializer(registry, schema, kind=AvroSerializer, **settings):
    """Gives an event's value and its headers."""
    client = confluent.SchemaRegistryClient({"url": registry.url})
    settings |= {"subject.name.strategy": confluent.topic_subject_name_strategy}
    serialize = kind(schema_registry_client=client, schema_str=schema, conf=settings)

    def write(event):
        context = SerializationContext("in", MessageField.VALUE, [])
        return {"value": serialize(event, context), "headers": context.headers}

    return write


def filled(broker, messages):
    topic = broker.topic()
    with broker.producer(linger_ms=20) as producer:
        for message in messages:
            producer.send(topic, **message)
    return broker.url(topic)


def watch(url, *flags, **more):
    return run("watch", url, "--until-end", *FLAGS, *flags, **more)


@needs_apache
@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
@pytest.mark.parametrize("by", ["the broker", "librdkafka"])
def test_a_compressed_topic_is_read(broker, codec, by):
    topic = broker.topic(configs={"compression.type": codec if by == "the broker" else "producer"})
    settings = {"compression.type": "none" if by == "the broker" else codec, "linger.ms": 100}
    producer = confluent_kafka.Producer({"bootstrap.servers": broker.address} | settings)
    for event in records():
        producer.produce(topic, json.dumps(event))
    assert producer.flush(60) == 0
    stored = sum(log.stat().st_size for log in broker.servers[0].folder.glob(f"*/{topic}-0/*.log"))
    assert stored < 0.7 * len(json.dumps(records()))
    assert parse(watch(broker.url(topic)).stdout) == expected()


def test_json_behind_a_frame_is_read_with_a_registry_or_without(broker, registry):
    url = filled(broker, map(serializer(registry, '{"title": "E"}', JSONSerializer), records()))
    for flags in ([], ["--schema-registry", registry.url]):
        assert parse(watch(url, *flags).stdout) == expected()


def test_avro_is_read_as_its_schema_evolves_and_wherever_its_id_is(broker, registry):
    in_header = {"schema.id.serializer": confluent.header_schema_id_serializer}
    writers = [
        serializer(registry, EVENT),
        serializer(registry, avro(note=["null", "string"], symbol="int", time="double")),
        serializer(registry, EVENT, **in_header),
    ]
    url = filled(broker, [writers[n % 3](event) for n, event in enumerate(records())])
    assert parse(watch(url, "--schema-registry", registry.url).stdout) == expected()


def test_avros_dates_decimals_and_references(broker, registry):
    registry.add("user", {"schema": avro("User", name="string")})
    price = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    text = avro(at={"type": "long", "logicalType": "timestamp-micros"}, user="User", price=price)
    schema = confluent.Schema(text, "AVRO", [confluent.SchemaReference("User", "user", 1)])
    at = dates.datetime(2024, 3, 1, 9, 30, 0, 123456, dates.UTC)
    event = {"at": at, "user": {"name": "ann"}, "price": Decimal("10.25")}
    url = filled(broker, [serializer(registry, schema)(event)])
    reading = Reading(time="at", symbol="user.name", value="price", change="1%")
    with KafkaSource(url, reading, until_end=True, schema_registry=registry.url) as source:
        (events,) = filter(len, source.batches())
    assert events.times[0] == np.datetime64("2024-03-01T09:30:00.123456")
    assert (events.symbols.tolist(), events.values.tolist()) == (["ann"], [10.25])


@pytest.mark.parametrize("frame", [b"", b"\0\0\0\0\7"], ids=["bare", "framed"])
def test_avro_is_read_by_a_schema_file(broker, tmp_path, frame):
    # Its first field makes each bare record begin with a zero, as a frame does.
    (tmp_path / "event.avsc").write_text(
        schema := avro(n=["null", "int"], time="double", symbol="long")
    )

    def write(event):
        fastavro.schemaless_writer(stream := io.BytesIO(), json.loads(schema), event)
        return {"value": frame + stream.getvalue()}

    url = filled(broker, [{"value": b"\0\0\0\0\7junk"}, *map(write, records())])
    result = watch(url, "--avro-schema", tmp_path / "event.avsc")
    assert parse(result.stdout) == expected()
    assert "1 skipped" in result.stderr


@pytest.mark.parametrize("count", [3, 500])
def test_a_format_that_is_not_read_is_refused_by_name(broker, registry, count):
    number = registry.add("in", {"schemaType": "PROTOBUF", "schema": "message E {}"})["id"]
    url = filled(broker, [{"value": b"\0" + number.to_bytes(4) + b"\0\x08\x01"}] * count)
    refusal = run("watch", url, *FLAGS, status=2).stderr
    assert "--schema-registry" in refusal
    assert "Protobuf" in refusal
    assert "it is Protobuf" in watch(url, "--schema-registry", registry.url, status=2).stderr


def test_one_record_of_an_unknown_schema_is_a_dead_letter(broker, registry, tmp_path):
    good = map(serializer(registry, EVENT), records()[:5])
    url = filled(broker, [{"value": b"\0\0\0\0\x63abc"}, *good])
    result = watch(url, "--schema-registry", registry.url, "--dead-letter", tmp_path / "dead")
    assert "Read 5 events" in result.stderr
    (letter,) = parse((tmp_path / "dead").read_text())
    assert "has no schemas/ids/99" in letter["cause"]


def test_a_registry_that_is_down_is_waited_for(broker, registry, caplog):
    url = filled(broker, map(serializer(registry, EVENT), records()[:50]))
    registry.down = True
    with KafkaSource(url, until_end=True, schema_registry=registry.url) as source:
        batches = source.batches()
        assert read_until(batches, lambda _: not source.healthy) == []
        assert not any(len(next(batches)) or source.healthy for _ in range(3))
        registry.down = False
        assert len(concatenate(list(batches))) == 50
    assert "answers with status 503" in caplog.text


def test_a_registrys_login_is_used_and_not_shown(broker, registry):
    url = filled(broker, map(serializer(registry, EVENT), records()[:5]))
    registry.login = "ann:hunter2"
    wrong = registry.url.replace("//", "//ann:hunter3@")
    refusal = watch(url, "--schema-registry", wrong, status=2).stderr
    assert "status 401" in refusal
    assert "hunter" not in refusal
    flags = ["--schema-registry", registry.url, "--kafka", "schema_registry_username=ann"]
    env = {"STREAMHOI_KAFKA_SCHEMA_REGISTRY_PASSWORD": "hunter2"}
    assert "Read 5 events" in watch(url, *flags, env=env).stderr
