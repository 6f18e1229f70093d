"""Runs of the real command that are killed at random moments. The benchmarks use this too."""

import signal
import subprocess
import time

from tests.runtime.runs import wait_for


def start(arguments, state):
    """Start the command, and wait until it has saved a checkpoint of its own in `state`."""
    before = set(state.glob("checkpoint-*"))
    process = subprocess.Popen(list(map(str, arguments)), stderr=subprocess.DEVNULL)
    wait_for(lambda: set(state.glob("checkpoint-*")) - before or process.poll() is not None)
    return process


def kill_at_work(arguments, state, seconds, after=lambda: True):
    """Kill a run this long `after` a condition holds. Says whether it was still at work."""
    with start(arguments, state) as process:
        wait_for(lambda: after() or process.poll() is not None)
        time.sleep(seconds)
        process.kill()
    assert process.returncode in (0, -signal.SIGKILL)
    return process.returncode != 0
