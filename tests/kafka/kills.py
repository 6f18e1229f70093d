"""Runs of the real command through kills and a cluster's troubles. The benchmarks use this too."""

import signal
import subprocess
import time
from pathlib import Path

from tests.runtime.runs import parse, wait_for


class Run:
    """A command with checkpoints, into a file and a new topic. It keeps its files in `folder`.

    `flag` names each of the two.
    """

    def __init__(self, broker, arguments, folder, flag="--to"):
        self._broker, self.topic = broker, broker.topic()
        Path(folder).mkdir(exist_ok=True)
        self.state, self.file, self.log = (Path(folder, n) for n in ("state", "out.jsonl", "log"))
        outputs = [flag, self.file, flag, broker.url(self.topic), "--checkpoint", self.state]
        self._arguments = list(map(str, [*arguments, *outputs]))

    def start(self, *flags):
        """Start the command, and wait until it has saved a checkpoint of its own."""
        before = set(self.state.glob("checkpoint-*"))
        with self.log.open("ab") as log:
            process = subprocess.Popen([*self._arguments, *flags], stdout=log, stderr=log)
        wait_for(
            lambda: set(self.state.glob("checkpoint-*")) - before or process.poll() is not None
        )
        return process

    def kill(self, seconds, *flags, after=lambda: True):
        """Start it, and kill it this long `after` a condition holds. Says if it was at work."""
        with self.start(*flags) as process:
            try:
                wait_for(lambda: after() or process.poll() is not None)
                time.sleep(seconds)
            finally:
                process.kill()
        assert process.returncode in (0, -signal.SIGKILL), self.log.read_text()
        return process.returncode != 0

    def finish(self, *flags):
        """Run it to its end. Gives the changes in the file, and those in the topic."""
        assert self.start("--until-end", *flags).wait() == 0, self.log.read_text()
        return parse(self.file.read_text()), self._broker.read(self.topic)

    def written(self):
        """How many changes the file holds."""
        return self.file.read_text().count("\n") if self.file.exists() else 0


def troubles(broker, topic):
    """A rolling restart, and a `kill -9` of the topic's leader. It yields while each is down."""
    for number in range(len(broker.servers)):
        with broker.stopped(number):
            yield
        broker.wait_until_in_sync(topic)
    broker.servers[broker.partitions(topic)[0]["leader_id"]].kill()
    try:
        yield
    finally:
        broker.start()
    broker.wait_until_in_sync(topic)
