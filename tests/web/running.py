"""Real programs on loopback ports, and the events that they are fed."""

import http.client
import json
import re
import shutil
import socket
import subprocess
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

import numpy as np
import pytest

#: Seconds. The first run of the command compiles its kernels, perhaps on a busy machine.
PATIENCE = 180
DETECTOR = ["--dt", "3ms", "--window", "20s", "--every", "1s"]


def eventually(probe, patience=PATIENCE):
    """The first true result of `probe`, which may meanwhile fail to connect."""
    deadline = time.monotonic() + patience
    while True:
        try:
            if result := probe():
                return result
        except ConnectionError:
            pass
        assert time.monotonic() < deadline, f"still waiting after {patience} s"
        time.sleep(0.05)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def program(name):
    return shutil.which(name) or pytest.skip(f"needs the program {name}")


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


@contextmanager
def opened(url, headers=None, method="GET"):
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=PATIENCE)) as connection:
        connection.request(method, url.partition(parts.netloc)[2], headers=headers or {})
        with connection.getresponse() as response:
            yield response


def get(url, headers=None, method="GET"):
    with opened(url, headers, method) as response:
        return Answer(response.status, response.headers, response.read().decode())


class Running:
    """A process, whose standard error is kept in a file. Leaving the block kills it."""

    def __init__(self, arguments, folder, **options):
        self._log = folder / f"log-{time.monotonic_ns()}"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                list(map(str, arguments)), stdout=subprocess.DEVNULL, stderr=log, **options
            )

    @property
    def log(self):
        return self._log.read_text()

    def says(self, pattern):
        """Wait for a line of the log."""

        def found():
            alive = self.process.poll() is None
            match = re.search(pattern, self.log)
            assert match or alive, self.log
            return match

        return eventually(found)

    @property
    def url(self):
        return self.says(r"live page is at (http://\S+/)")[1]

    def end(self, signal=None):
        if signal:
            self.process.send_signal(signal)
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()


def events(start, end, *groups):
    """(time, symbol) of 30 unrelated sources at 4 Hz, and of groups that fire together at 4 Hz."""
    random = np.random.default_rng(start)
    count = 4 * (end - start)
    rows = [(t, f"u{unit}") for unit in range(30) for t in random.uniform(start, end, count)]
    for group in groups:
        for moment in random.uniform(start, end - 0.001, count):
            rows += [(moment + random.uniform(0, 0.001), member) for member in group]
    return sorted((round(float(moment), 6), symbol) for moment, symbol in rows)


def append(path, rows, **fields):
    """Add events to a file of JSON Lines."""
    lines = (json.dumps({"time": time, "symbol": symbol, **fields}) for time, symbol in rows)
    with path.open("a") as file:
        file.write("".join(f"{line}\n" for line in lines))
    return path
