"""A checkpoint folder of the current format version, saved halfway through a small run.

Each version's folder is kept, and must go on resuming. To add the current one:

    python -m tests.kafka.saved_folder
"""

import random
import shutil
import tempfile
import threading
from pathlib import Path

from streamhoi.core.base.state import VERSION
from streamhoi.kafka import KafkaSink, KafkaSource
from streamhoi.runtime.checkpoints import Checkpoints
from streamhoi.runtime.loop import watch
from streamhoi.sinks.text import FileSink
from streamhoi.sources import Reading, transformed
from tests.kafka.broker import Broker
from tests.runtime.runs import detector

SAVED = Path(__file__).parent / "saved"


def packed_records():
    """Forty seconds, a record for each, in which one pair gives way to another."""
    chance, records = random.Random(0), []
    for second in range(40):
        events = [(chance.random(), f"u{int(chance.random() * 12)}") for _ in range(30)]
        for beat in range(5):
            first, other = ("u0", "u1") if second < 22 else ("u2", "u3")
            events += [(beat / 5, first), (beat / 5 + 0.001, other)]
        times, symbols = zip(*sorted(events), strict=True)
        records.append((0, {"time": [round(second + t, 4) for t in times], "symbol": symbols}))
    return records


def make_topics(broker):
    for name in ("in", "out"):
        broker.topic(name=name)


class Portable(KafkaSource):
    """Saves no topic's id, as on a broker that has none, so that it resumes on another broker."""

    def position(self):
        return super().position() | {"topic_ids": {}}


def main():
    folder, stop = SAVED / f"version-{VERSION}", threading.Event()
    shutil.rmtree(folder, ignore_errors=True)
    with tempfile.TemporaryDirectory() as data, Broker(data) as broker:
        make_topics(broker)
        broker.send("in", packed_records()[:20])
        watch(
            transformed(Portable(broker.url("in")), Reading()),
            detector(),
            [FileSink(folder / "changes.jsonl"), KafkaSink(broker.url("out"))],
            checkpoints=Checkpoints(folder, "1h"),
            observers=[lambda step: step.behind or stop.set()],
            stop=stop,
        )
    (folder / "lock").unlink()
    min(folder.glob("checkpoint-*")).unlink()


if __name__ == "__main__":
    main()
