"""Watching a topic, against a bare kafka-python loop that only polls; and memory over a backlog.

python -m benchmarks.kafka_reading [ROUNDS]

It needs Apache Kafka, which `.ci/jars` installs.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
from kafka import KafkaConsumer, TopicPartition

from benchmarks.harness import (
    DT,
    EVERY,
    WINDOW,
    header,
    reference_workload,
    row,
    seconds_and_peak,
    seconds_of,
    spread,
)
from streamhoi import Detector, Rolling
from streamhoi.kafka import EventWriter, KafkaSource
from streamhoi.runtime.loop import watch
from streamhoi.sources import Batch
from tests.kafka.broker import Broker
from tests.kafka.servers import HAS_APACHE

SINGLES, PACKED, PACK, PARTITIONS = 150_000, 1_800_000, 1_000, 3
BACKLOG = 450_000


def fill(broker: Broker, events: int, pack: int) -> str:
    """A topic that holds the start of the reference workload."""
    times, symbols = reference_workload(events // 900_000 + 1)
    topic = broker.topic(PARTITIONS)
    with EventWriter(broker.url(topic), pack=pack) as writer:
        microseconds = np.rint(times[:events] * 1e6).astype("m8[us]")
        writer.write(Batch(microseconds.astype("m8[ns]"), symbols[:events]))
    return topic


def bare_loop(broker: Broker, topic: str) -> None:
    with KafkaConsumer(bootstrap_servers=broker.address, auto_offset_reset="earliest") as consumer:
        consumer.assign([TopicPartition(topic, number) for number in range(PARTITIONS)])
        seen = 0
        while seen < SINGLES:
            seen += sum(map(len, consumer.poll(100).values()))


def watch_topic(broker: Broker, topic: str, events: int) -> None:
    detector = Detector(DT, Rolling(WINDOW), every=EVERY, on_warning=lambda _: None)
    stats = watch(KafkaSource(broker.url(topic), until_end=True), detector).detector.stats
    assert (stats.read, stats.late) == (events, 0)


def rates(events: int, work: Callable[[], None]) -> tuple[float, float]:
    """Events for each second by the clock, and for each second of this process's CPU time."""
    began = time.process_time()
    return events / seconds_of(work), events / (time.process_time() - began)


def peak_megabytes(url: str) -> float:
    flags = ["--until-end", f"--dt={DT}", "--window=30s"]
    return seconds_and_peak(sys.executable, "-m", "streamhoi", "watch", url, *flags)[1]


def main(rounds: int) -> None:
    assert HAS_APACHE, "run .ci/jars first"
    with tempfile.TemporaryDirectory() as folder, Broker(folder) as broker:
        singles, packed = fill(broker, SINGLES, 1), fill(broker, PACKED, PACK)
        cases = {
            "the bare loop": (SINGLES, lambda: bare_loop(broker, singles)),
            "one event to a record": (SINGLES, lambda: watch_topic(broker, singles, SINGLES)),
            f"{PACK:,} events to a record": (PACKED, lambda: watch_topic(broker, packed, PACKED)),
        }
        # In turns, so that all meet the same machine. The first round is a warm-up.
        taken = [[rates(*case) for case in cases.values()] for _ in range(rounds + 1)][1:]
        header("measure", "result", "ratio by the clock", "ratio by CPU time")
        bare, *_ = by_case = np.swapaxes(taken, 0, 1)
        for name, own in zip(cases, by_case, strict=True):
            ratios = [spread(each, ".2f") for each in (own / bare).T]
            row(name, f"{statistics.median(own[:, 0]):,.0f} events/s", *ratios)

        backlogs = [fill(broker, events, PACK) for events in (BACKLOG, 10 * BACKLOG)]
        usual, tenfold = (peak_megabytes(broker.url(topic)) for topic in backlogs)
        row("peak memory", f"{usual:.0f} MB, {tenfold:.0f} MB", f"{tenfold / usual:.2f}", "")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 9)
