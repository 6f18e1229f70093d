"""kilosort4 through three brokers and many kills, against the changes of the recording itself.

python -m benchmarks.kafka_kills [KILLS [SEED]]

It needs Apache Kafka, which `.ci/jars` installs.
"""

import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.harness import RECORDINGS, header, row
from streamhoi.sources import read_events
from tests.kafka.broker import Broker
from tests.kafka.kills import Run, troubles
from tests.kafka.servers import HAS_APACHE
from tests.runtime.runs import parse, records, wait_for

RECORDING = RECORDINGS / "kilosort4"
WATCH = [sys.executable, "-m", "streamhoi", "watch", "--window=30s"]
QUESTIONS = {"dt": ["--dt=1.5ms", "--method=paper"], "within": ["--within=5ms"]}
#: Seconds for which a run that is to be killed may write no change.
QUIET = 1


def dealt(chance: random.Random) -> list[tuple[int, dict[str, list[object]]]]:
    """The recording over three partitions, 8:3:1, in records of 1 to 100 events."""
    sent, packs = [], [{"time": [], "symbol": []} for _ in range(3)]
    for event in records(read_events(RECORDING)):
        (partition,) = chance.choices(range(3), [8, 3, 1])
        pack = packs[partition]
        for name, cell in event.items():
            pack[name].append(cell)
        if chance.random() < 0.03 or len(pack["time"]) == 100:
            sent.append((partition, pack))
            packs[partition] = {"time": [], "symbol": []}
    return sent + list(enumerate(packs))


def kill(run: Run, chance: random.Random) -> bool:
    """Kill it a moment after its next change: in a transaction, a checkpoint or the work after.

    Half of the runs save no checkpoint but their first, and so leave the topic ahead of it.
    """
    written, began = run.written(), []

    def moved_on() -> bool:
        began[:] = began or [time.monotonic()]
        return run.written() > written or time.monotonic() > began[0] + QUIET

    every = chance.choice(["0", "1h"])
    return run.kill(chance.expovariate(30), f"--checkpoint-every={every}", after=moved_on)


def main(kills: int = 100, seed: int = 0) -> bool:
    assert HAS_APACHE, "run .ci/jars first"
    plain = {
        name: parse(subprocess.run([*WATCH, RECORDING, *flags], capture_output=True).stdout)
        for name, flags in QUESTIONS.items()
    }
    chance = random.Random(seed)
    sent = dealt(chance)
    # A tenth of the recording comes while each broker is down, and a little before each kill.
    shares = np.concatenate([np.linspace(0, 0.3, 4), np.linspace(0.4, 1, kills + 1)])
    cuts = np.rint(shares * len(sent)).astype(int)
    parts = (sent[first:stop] for first, stop in pairwise(cuts))
    with tempfile.TemporaryDirectory() as folder, Broker(folder, 3) as broker:
        topic = broker.topic(3)
        watch = [*WATCH, broker.url(topic), "--idle=never"]
        runs = {name: Run(broker, watch + QUESTIONS[name], Path(folder, name)) for name in plain}

        with ExitStack() as stack:
            processes = [stack.enter_context(run.start()) for run in runs.values()]
            for process in processes:
                stack.callback(process.kill)
            for _ in troubles(broker, runs["dt"].topic):
                written = runs["dt"].written()
                broker.send(topic, next(parts))
                wait_for(lambda written=written: runs["dt"].written() > written)
            assert all(process.poll() is None for process in processes)

        with ThreadPoolExecutor() as pool:
            for number, part in enumerate(parts, 1):
                broker.send(topic, part)
                chances = [random.Random(chance.random()) for _ in runs]
                assert all(list(pool.map(kill, runs.values(), chances)))
                print(f"{number} kills", end="\r", file=sys.stderr)

        header("run", "changes of the recording", "in the file", "in the topic")
        found = {name: run.finish() for name, run in runs.items()}
        for name, changes in plain.items():
            verdicts = [f"{len(f)}, {'same' if f == changes else 'DIFFERENT'}" for f in found[name]]
            row(f"`{' '.join(QUESTIONS[name])}`", len(changes), *verdicts)
        return all(changes and found[name] == (changes, changes) for name, changes in plain.items())


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
