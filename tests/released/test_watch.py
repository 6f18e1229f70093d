"""With `--dt`, `watch` prints on each real recording what version 0.1.0 printed.

watch-0.1.0.json holds each run's flags, and the number and a digest of its lines. Counts and
scores are rounded for the digest, as their last digits vary with the processor.
"""

import hashlib
import json
import subprocess
from pathlib import Path

import pytest

RUNS = json.loads(Path(__file__).with_name("watch-0.1.0.json").read_text())


def fingerprint(command, recordings, arguments):
    path, *flags = arguments.split()
    done = subprocess.run(
        [command, "watch", recordings / path, *flags], capture_output=True, check=True
    )
    records = [
        json.loads(line, parse_float=lambda number: f"{float(number):.5g}")
        for line in done.stdout.splitlines()
    ]
    return [len(records), hashlib.sha256(json.dumps(records).encode()).hexdigest()[:20]]


@pytest.mark.parametrize("arguments", RUNS)
def test_watch_prints_what_the_release_printed(command, recordings, arguments):
    assert fingerprint(command, recordings, arguments) == RUNS[arguments]
