"""This checkout and the release, each in a process of its own, so that they can take turns."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import CLOCK

CHECKOUT = Path(__file__).resolve().parents[1]
#: Version 0.1.0.
RELEASE = "6cbc5ea"


@dataclass(frozen=True)
class Workload:
    """The arguments of `update_many`, in order of time, and how many rows each call is given."""

    columns: Mapping[str, np.ndarray]
    batch: int = 100_000

    def __len__(self) -> int:
        return len(self.columns["times"])

    def where(self, rows: np.ndarray | slice) -> "Workload":
        """Some of its events."""
        return Workload({name: column[rows] for name, column in self.columns.items()}, self.batch)


class Played(NamedTuple):
    """What one run took. `changes` is a digest, and memory is in megabytes."""

    seconds: float
    changes: str
    standing: int
    allocated: float
    peak: float


class Player:
    """Runs workloads with the streamhoi in one folder."""

    def __init__(self, process: subprocess.Popen, file: Path) -> None:
        self._process, self._file = process, file
        self._stored: Workload | None = None

    def play(self, workload: Workload, *, traced: bool = False, **options: Any) -> Played:
        """Run a detector with these options. If `traced`, its allocations are measured."""
        if workload is not self._stored:
            np.savez(self._file, **workload.columns)
            self._stored = workload
        request = {"file": str(self._file), "batch": workload.batch, "traced": traced}
        print(json.dumps(request | {"options": options}), file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        return Played(answer[CLOCK.name], *(answer[name] for name in Played._fields[1:]))


@contextmanager
def player(folder: Path = CHECKOUT) -> Iterator[Player]:
    """A new process that imports streamhoi from `folder`."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("play.py"))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(folder)}, **pipes) as process,
    ):
        yield Player(process, Path(scratch, "events.npz"))


def release_folder() -> Path:
    """The release's package, taken from git's history. It is kept, with its compiled kernels."""
    folder = CHECKOUT / "build" / f"release-{RELEASE}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "streamhoi"], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as package:
            package.extractall(folder, filter="data")
    return folder
