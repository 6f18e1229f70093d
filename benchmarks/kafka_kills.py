"""kilosort4 through Kafka, with 20 `kill -9` and a restart of the broker, against the file.

python -m benchmarks.kafka_kills [SEED]
"""

import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.harness import RECORDINGS, header, row
from streamhoi.sources import read_events
from tests.kafka.broker import Broker
from tests.kafka.kills import kill_at_work, start
from tests.runtime.runs import parse, records, wait_for

KILLS = 20
WATCH = [sys.executable, "-m", "streamhoi", "watch", "--dt=1.5ms", "--window=30s", "--method=paper"]


def main(seed: int) -> bool:
    chance, recording = random.Random(seed), RECORDINGS / "kilosort4"
    expected = parse(subprocess.run([*WATCH, recording], capture_output=True, check=True).stdout)
    with tempfile.TemporaryDirectory() as name, Broker(Path(name, "broker")) as broker:
        topic, events = broker.topic(3), records(read_events(recording))
        partitions = chance.choices(range(3), [8, 3, 1], k=len(events))
        broker.send(topic, zip(partitions, events, strict=True))

        def run_of(label: str) -> tuple[list[object], Path, Path]:
            state, file = Path(name, label), Path(name, f"{label}.jsonl")
            flags = ["--to", file, "--to", broker.url(label), "--checkpoint", state]
            source = [broker.url(topic), "--until-end", "--checkpoint-every=0"]
            return [*WATCH, *source, *flags], state, file

        def report(title: str, label: str, file: Path) -> bool:
            found = parse(file.read_text()), broker.read(label)
            row(
                title,
                *(f"{len(each)}, {'same' if each == expected else 'DIFFERENT'}" for each in found),
            )
            return found == (expected, expected)

        header("run", "changes in the file", "changes in the topic")
        arguments, state, file = run_of("unbroken")
        start(arguments, state).wait()
        same = report("unbroken", "unbroken", file)

        def out(count: int) -> Callable[[], bool]:
            return lambda: file.read_text().count("\n") >= count

        # Each kill comes a moment after a random change is in the file: in the transaction that
        # publishes it, in a checkpoint, or in the work that follows.
        arguments, state, file = run_of("killed")
        counts = sorted(chance.sample(range(len(expected) * 9 // 10), KILLS))
        kills = sum(kill_at_work(arguments, state, chance.expovariate(50), out(n)) for n in counts)
        start(arguments, state).wait()
        same &= report(f"{kills} kills", "killed", file)

        arguments, state, file = run_of("outage")
        with start(arguments, state):
            wait_for(out(len(expected) // 10))
            broker.stop()
            time.sleep(5)
            broker.start()
        return same & report("the broker down for 5 s", "outage", file)


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 0) else 1)
