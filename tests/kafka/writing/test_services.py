"""Writing to a service that wants long timeouts, has quotas, or has no transactions."""

from contextlib import closing
from dataclasses import replace

import pytest

from streamhoi.kafka import KafkaSink
from tests.cli.running import run
from tests.kafka.broker import needs_apache
from tests.kafka.relay import FOR_EVER, Fault
from tests.runtime.runs import FLAGS, detector, expected, feed, records

pytestmark = needs_apache


@pytest.fixture(scope="module")
def source(broker):
    broker.send(topic := broker.topic(), [(0, event) for event in records()])
    return topic


@pytest.fixture
def out(broker):
    return broker.topic()


@pytest.fixture
def watch(relay, source, out, tmp_path):
    def with_settings(*settings, status=0):
        flags = ["--to", relay.url(out), "--until-end", "--checkpoint", tmp_path, *FLAGS]
        flags += [f"--kafka={each}" for each in settings]
        return run("watch", relay.url(source), *flags, status=status).stderr

    return with_settings


@pytest.mark.parametrize(
    "settings",
    [
        ["request_timeout_ms=60000", "connections_max_idle_ms=180000"],
        ["request_timeout_ms=600000"],
        ["delivery_timeout_ms=20000"],
    ],
    ids=lambda settings: settings[0],
)
def test_the_other_timeouts_follow_one_that_is_given(broker, watch, source, out, settings):
    assert "lag tools" not in watch(*settings)
    assert broker.read(out) == expected()


@pytest.mark.parametrize("lack", ["AddPartitionsToTxn", Fault("InitProducerId", 43)], ids=str)
def test_without_transactions_the_error_names_the_setting_that_works(
    broker, relay, watch, out, lack
):
    if isinstance(lack, Fault):
        relay.fault = replace(lack, times=FOR_EVER)
    else:
        relay.hidden = {lack}
    assert "transactions=false" in watch(status=1).splitlines()[-1]
    settings = ["transactions=false"]
    if relay.fault:
        assert "enable_idempotence=false" in watch(*settings, status=1).splitlines()[-1]
        settings.append("enable_idempotence=false")
    watch(*settings)
    assert broker.read(out) == expected()


def test_without_transactions_a_restart_writes_each_change_at_least_once(
    broker, relay, watch, out, tmp_path
):
    watch("transactions=false", "acks=1")
    max(tmp_path.glob("checkpoint-*")).unlink()
    watch("transactions=false", "acks=1")
    assert broker.read(out) == expected() * 2
    assert not relay.seen["AddPartitionsToTxn"]


def test_a_request_that_is_never_answered_is_named(relay, watch):
    relay.fault = Fault("InitProducerId", "silent")
    assert "InitProducerId failed for 127.0.0.1" in watch("max_block_ms=1000")


def test_a_setting_that_rules_out_transactions_is_refused_with_the_cure(watch):
    assert "transactions=false" in watch("acks=1", status=2)


@pytest.mark.parametrize("transactional", [True, False])
def test_a_batch_that_is_too_large_for_the_topic_is_split(broker, transactional):
    out = broker.topic(configs={"max.message.bytes": "2000"})
    changes = detector().update_many(feed().times, feed().symbols)
    with closing(KafkaSink(broker.url(out), transactional=transactional)) as sink:
        sink.open(None)
        sink.write(changes)
    assert broker.read(out) == [change.to_dict() for change in changes]


def test_a_quota_on_writing_is_a_wait(broker, relay, out, caplog):
    # The broker lets ten seconds' worth pass at once, and throttles for the five that are over.
    broker.limit(out, producer_byte_rate=10_000)
    first, second, *_ = detector().update_many(feed().times, feed().symbols)
    changes = [replace(first, members=("a", "b" * 75_000)), second]
    with closing(KafkaSink(relay.url(out), client={"client_id": out})) as sink:
        sink.open(None)
        throttles = []
        relay.edits["Produce"] = lambda reply: throttles.append(reply.throttle_time_ms)
        for change in changes:
            sink.write([change])
    assert throttles[0] > 4_000
    assert "Cannot write" not in caplog.text
    assert broker.read(out) == [change.to_dict() for change in changes]
