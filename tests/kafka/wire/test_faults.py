"""Replies that a healthy broker does not give. `benchmarks.kafka_faults` tries many more."""

import pytest

from streamhoi import StreamhoiError
from streamhoi.kafka import KafkaSource
from streamhoi.kafka.wire import cluster, fetcher
from tests.kafka.broker import needs_apache
from tests.kafka.faulty import READING, WRITING, SaslBroker
from tests.kafka.relay import FOR_EVER, Fault, Relay
from tests.kafka.runs import numbered, read_all, read_until

pytestmark = needs_apache

UNKNOWN_SERVER_ERROR, NOT_ENOUGH_REPLICAS, INVALID_REQUEST, REBOOTSTRAP_REQUIRED = -1, 19, 42, 129


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    with SaslBroker(tmp_path_factory.mktemp("sasl")) as broker:
        yield broker.stage()


@pytest.fixture
def topic(broker):
    broker.send(name := broker.topic(), numbered(0, 10))
    return name


@pytest.fixture
def _impatient(monkeypatch):
    for module in (cluster, fetcher):
        monkeypatch.setattr(module, "GRACE", 0.5)


def test_these_are_all_the_requests_of_a_run(stage):
    result = stage.run(None)
    assert (set(result.requests), result.exact) == ({*READING, *WRITING}, True)


def short(fault):
    return f"{fault.request}-{fault.what}"


@pytest.mark.parametrize(
    "fault",
    [
        *(Fault(request, "empty") for request in READING + WRITING),
        Fault("ApiVersions", REBOOTSTRAP_REQUIRED, skip=4),
        Fault("Metadata", "hollow", skip=4),
        Fault("ListOffsets", "cut"),
        Fault("Fetch", "silent", skip=2),
        Fault("Produce", UNKNOWN_SERVER_ERROR),
        Fault("Produce", "dropped", heard=False),
        Fault("EndTxn", INVALID_REQUEST),
    ],
    ids=short,
)
def test_a_run_gets_over_one_fault(stage, fault):
    result = stage.run(fault)
    assert (fault.hits, result.how, result.exact) == (1, "went on", True), result.said


@pytest.mark.parametrize("what", ["empty", "dropped"])
def test_a_plain_write_whose_reply_is_lost_is_not_doubled(stage, what):
    result = stage.run(Fault("Produce", what), transactional=False)
    assert (result.how, result.exact) == ("went on", True), result.said


@pytest.mark.usefixtures("_impatient")
@pytest.mark.parametrize(
    ("fault", "how", "cause"),
    [
        (Fault("Fetch", "empty"), "waited", "the reply is empty"),
        (Fault("Fetch", INVALID_REQUEST), "stopped", "INVALID_REQUEST"),
        (Fault("Produce", NOT_ENOUGH_REPLICAS, heard=False), "waited", "NOT_ENOUGH_REPLICAS"),
        (Fault("EndTxn", 999, heard=False), "stopped", "error code 999"),
    ],
    ids=lambda each: short(each) if isinstance(each, Fault) else "",
)
def test_a_fault_that_lasts_is_named(stage, fault, how, cause):
    fault.times = FOR_EVER
    result = stage.run(fault)
    assert (result.how, result.exact) == (how, True), result.said
    assert result.names(fault)
    assert cause in result.said


@pytest.mark.parametrize("what", ["empty", REBOOTSTRAP_REQUIRED])
def test_the_client_bootstraps_again_when_metadata_says_nothing(broker, relay, topic, what):
    # The broker that it knows never gets better. Only the URL's address knows the way.
    with Relay(relay.broker_port) as former:
        relay.advertised = former.port
        with KafkaSource(relay.url(topic)) as source:
            batches = source.batches()
            assert read_until(batches, len) == list(range(10))
            relay.advertised = relay.port
            former.fault = Fault("Metadata", what, times=FOR_EVER, whole=True)
            read_until(batches, lambda _: former.fault.hits)
            fetches = relay.seen["Fetch"]
            broker.send(topic, numbered(10, 20))
            symbols = read_until(batches, lambda symbols: symbols or not source.healthy)
            assert symbols == list(range(10, 20))
            read_until(batches, lambda _: relay.seen["Fetch"] > fetches)


def test_a_new_leader_is_asked_while_the_old_one_is_silent(broker, relay, topic):
    with Relay(relay.broker_port, Fault("Fetch", "silent")) as former:
        relay.advertised = former.port
        with KafkaSource(relay.url(topic), client={"request_timeout_ms": 600_000}) as source:
            batches = source.batches()
            read_until(batches, lambda _: former.fault.hits)
            relay.advertised = former.advertised = relay.port
            assert read_until(batches, len) == list(range(10))


def test_one_reply_without_the_topics_id_does_not_make_it_a_former_one(broker, relay, topic):
    def once_without(reply):
        for each in reply.topics:
            each.topic_id = None
            relay.edits.clear()

    with KafkaSource(relay.url(topic)) as source:
        relay.edits["Metadata"], batches = once_without, source.batches()
        seen = read_until(batches, lambda _: not relay.edits)
        looks = relay.seen["Metadata"]
        seen += read_until(batches, lambda _: relay.seen["Metadata"] > looks)
        assert (seen, source.healthy) == (list(range(10)), True)


def test_an_end_that_is_no_offset_does_not_end_a_run(relay, topic):
    def twice_none(reply):
        if relay.seen["ListOffsets"] in (3, 4):
            reply.topics[0].partitions[0].offset = -1

    relay.edits["ListOffsets"] = twice_none
    assert read_all(KafkaSource(relay.url(topic), until_end=True)) == list(range(10))


def test_an_unknown_server_error_is_a_warning_and_a_retry(relay, topic, caplog):
    relay.fault = Fault("Fetch", UNKNOWN_SERVER_ERROR, times=3)
    assert read_all(KafkaSource(relay.url(topic), until_end=True)) == list(range(10))
    assert caplog.text.count(f"{topic}, partition 0: UNKNOWN_SERVER_ERROR. Trying again") == 1


def test_a_refusal_of_rights_stops_a_run_at_once(relay, topic):
    relay.fault = Fault("Fetch", 29)
    with pytest.raises(StreamhoiError, match="lacks a right"):
        read_all(KafkaSource(relay.url(topic), until_end=True))


@pytest.mark.usefixtures("_impatient")
def test_a_broker_that_is_always_slow_is_given_more_time(relay, topic):
    relay.delays["ListOffsets"] = 0.6
    assert read_all(KafkaSource(relay.url(topic), until_end=True)) == list(range(10))
