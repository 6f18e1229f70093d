"""With `--dt`, the commands print on each real recording what the releases printed.

Each output-VERSION.json holds command lines, with the number and a digest of their records. Counts
and scores are rounded for the digest, as their last digits vary with the processor.
"""

import hashlib
import json
import subprocess
from pathlib import Path

import pytest

RUNS = {
    arguments: printed
    for path in sorted(Path(__file__).parent.glob("output-*.json"))
    for arguments, printed in json.loads(path.read_text()).items()
}


def fingerprint(output):
    records = [
        json.loads(line, parse_float=lambda number: f"{float(number):.5g}")
        for line in output.splitlines()
    ]
    return [len(records), hashlib.sha256(json.dumps(records).encode()).hexdigest()[:20]]


@pytest.mark.parametrize("arguments", RUNS)
def test_it_prints_what_the_release_printed(command, recordings, arguments):
    output = subprocess.check_output([command, *arguments.split()], cwd=recordings)
    assert fingerprint(output) == RUNS[arguments]
