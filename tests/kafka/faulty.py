"""A live run from topic to topic that is stopped, and resumed to its end, with one fault.

The tests try a few faults, and `benchmarks.kafka_faults` all of them.
"""

import json
import logging
import tempfile
import threading
import time
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from logging.handlers import BufferingHandler

from kafka import KafkaConsumer, TopicPartition
from kafka import admin as kinds

from streamhoi import StreamhoiError
from streamhoi.kafka import KafkaSink, KafkaSource
from streamhoi.runtime.checkpoints import Checkpoints
from streamhoi.runtime.loop import watch
from tests.kafka.broker import Broker
from tests.kafka.relay import FOR_EVER, Relay
from tests.kafka.runs import spread
from tests.kafka.servers import free_port
from tests.runtime.runs import detector, expected, records

HANDSHAKE = ["ApiVersions", "SaslHandshake", "SaslAuthenticate"]
READING = [*HANDSHAKE, "Metadata", "ListOffsets", "OffsetForLeaderEpoch", "Fetch", "OffsetCommit"]
WRITING = ["FindCoordinator", "InitProducerId", "AddPartitionsToTxn", "Produce", "EndTxn"]
CLIENT = {
    "security_protocol": "SASL_PLAINTEXT",
    "sasl_mechanism": "SCRAM-SHA-256",
    "sasl_plain_username": "detector",
    "sasl_plain_password": "correct-horse",
    # Many fetches, and a short wait for a reply that never comes.
    "max_partition_fetch_bytes": 20_000,
    "request_timeout_ms": 2_000,
}
#: Seconds after which a run that has neither ended nor said what is wrong has hung.
HUNG_AFTER = 90


class SaslBroker(Broker):
    """Takes SASL on a second port, with no TLS, so that a relay can read it."""

    def __init__(self, folder):
        self.port, module = free_port(), "org.apache.kafka.common.security.scram.ScramLoginModule"
        protocols = "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT"
        settings = {
            "listener.security.protocol.map": protocols,
            "sasl.enabled.mechanisms": CLIENT["sasl_mechanism"],
            "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": f"{module} required;",
        }
        super().__init__(folder, settings=settings, secure_port=self.port)

    def stage(self):
        """Admit the user, and fill the input."""
        user, password = CLIENT["sasl_plain_username"], CLIENT["sasl_plain_password"]
        with self.admin() as admin:
            mechanism = kinds.ScramMechanism.SCRAM_SHA_256
            credential = kinds.UserScramCredentialUpsertion(user, mechanism, password)
            admin.alter_user_scram_credentials([credential])
        topic, dealt = self.topic(2), spread(records(), (2, 1))
        for first in range(0, len(dealt), 1000):
            self.send(topic, dealt[first : first + 1000])
        return Stage(self.address, self.port, topic, self.topic())


@dataclass
class Result:
    #: "went on", "stopped" or, if a fault lasts, "waited"; or else "hung".
    how: str
    #: The warnings, and the error that it stopped with.
    said: str
    #: Once the fault was gone, and the run was resumed if it had stopped.
    events: int
    changes: list
    requests: dict

    def names(self, fault):
        """Whether it has said which request failed, or else what was wrong with it."""
        signs = [f"{fault.request} failed"]
        signs += ["Connecting failed"] if fault.request in HANDSHAKE else []
        signs += {3: ["there is no topic"], 10: ["MessageSizeTooLarge"]}.get(fault.what, [])
        return any(sign in self.said for sign in signs)

    @property
    def exact(self):
        return (self.events, self.changes) == (len(records()), expected())

    @property
    def complete(self):
        """Whether each event was read once, and each change written at least once."""
        written = {change["id"]: change for change in self.changes}
        return self.events == len(records()) and written == {c["id"]: c for c in expected()}


@dataclass
class Stage:
    """A broker's two ports, its input, and an output that one run at a time may use."""

    address: str
    port: int
    source: str
    output: str

    def run(self, fault, *, transactional=True, client=CLIENT):
        """A fault that lasts is lifted when the run says that it waits."""
        with (
            Relay(self.port, fault) as relay,
            tempfile.TemporaryDirectory() as folder,
            self._new_changes() as changes,
            _warnings() as warnings,
        ):

            def leg(events):
                stop, options = threading.Event(), {"client": client}
                sink = KafkaSink(relay.url(self.output), transactional=transactional, **options)
                return watch(
                    KafkaSource(relay.url(self.source), until_end=events == FOR_EVER, **options),
                    detector(),
                    [sink],
                    checkpoints=Checkpoints(folder, "1h"),
                    observers=[lambda step: step.detector.stats.read > events and stop.set()],
                    stop=stop,
                ).detector.stats.read

            running = _in_a_thread(lambda: (leg(2000), leg(FOR_EVER))[1])
            how, deadline = "went on", time.monotonic() + HUNG_AFTER
            while wait([running], 0.05).not_done:
                if fault and fault.times == FOR_EVER and _say_that_it_waits(warnings()):
                    how, fault.times = "waited", 0
                if time.monotonic() > deadline:
                    return Result("hung", warnings(), 0, [], relay.seen)
            said = warnings()
            try:
                events = running.result()
            except StreamhoiError as error:
                how, said, relay.fault = "stopped", f"{said}\n{error}", None
                events = leg(FOR_EVER)
            return Result(how, said, events, changes(), relay.seen)

    @contextmanager
    def _new_changes(self):
        settings = {"isolation_level": "read_committed", "fetch_max_wait_ms": 20}
        partition = TopicPartition(self.output, 0)
        with KafkaConsumer(bootstrap_servers=self.address, **settings) as consumer:
            consumer.assign([partition])
            consumer.seek(partition, consumer.end_offsets([partition])[partition])

            def read():
                found, end = [], consumer.end_offsets([partition])[partition]
                while consumer.position(partition) < end:
                    found += consumer.poll(100).get(partition, ())
                return [json.loads(record.value) for record in found]

            yield read


def _say_that_it_waits(warnings):
    return "Retrying until" in warnings or "made no progress" in warnings


@contextmanager
def _warnings():
    handler, log = BufferingHandler(10_000), logging.getLogger("streamhoi")
    handler.setLevel(logging.WARNING)
    log.addHandler(handler)
    try:
        yield lambda: "\n".join(record.getMessage() for record in list(handler.buffer))
    finally:
        log.removeHandler(handler)


def _in_a_thread(work):
    """A thread that hangs must not keep the process alive, as that of a pool would."""
    outcome = Future()

    def run():
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome
