"""A start with a cache that is truly empty: it says so, can be stopped, and then never stalls."""

import os
import pty
import signal
import subprocess
from contextlib import suppress

import pytest

from streamhoi import Group, Sources, simulate
from tests.runtime.runs import parse, wait_for

FLAGS = ["--within=3ms", "--max-lag=30ms", "--half-life=5s", "--context=link", "--key=venue"]


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """The tests share it, so that no kernel is compiled twice."""
    return tmp_path_factory.mktemp("kernels")


def start(command, cache, *arguments, stderr=subprocess.PIPE):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "TERM": "xterm"}
    return subprocess.Popen(
        [command, *arguments], env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True
    )


def cached(cache):
    return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}


def test_a_file_that_is_not_there_is_refused_first(command, tmp_path):
    process = start(command, tmp_path, "watch", "missing.csv", *FLAGS)
    assert "no such file" in process.communicate()[1]
    assert (process.returncode, cached(tmp_path)) == (2, {})


@pytest.mark.parametrize(
    ("name", "number", "status"),
    [("watch", signal.SIGTERM, 0), ("watch", signal.SIGINT, 130), ("compile", signal.SIGTERM, 143)],
)
def test_compiling_can_be_stopped(command, cache, tmp_path, name, number, status):
    os.mkfifo(tmp_path / "pipe")  # Opening it would never end, since nothing writes to it.
    before = cached(cache)
    with start(command, cache, name, *([tmp_path / "pipe", *FLAGS] * (name == "watch"))) as process:
        wait_for(lambda: len(cached(cache)) > len(before))
        process.send_signal(number)
        printed, said = process.communicate()
    assert (process.returncode, printed) == (status, "")
    assert [line.split()[0] for line in said.splitlines()] == ["Compiling", "Stopped."]
    assert before.items() <= cached(cache).items()


def test_a_terminal_gets_a_progress_bar(command, cache):
    ours, theirs = pty.openpty()
    shown = b""
    with start(command, cache, "compile", stderr=theirs) as process:
        os.close(theirs)
        while b"%" not in shown:
            shown += os.read(ours, 4096)
        process.terminate()
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert b"Compiling" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor stays hidden"


def test_a_pipe_is_opened_after_the_compiling_and_a_later_run_says_nothing(
    command, cache, tmp_path
):
    feed = simulate(40, [Sources(12)], [Group((1, 2, 3), rate=5, end=15, lags=(0, 0.01, 0.02))])
    rows = "".join(f"{time},{symbol},{time // 2:g},x\n" for time, symbol in feed)
    os.mkfifo(tmp_path / "pipe")
    said = []
    for _ in range(2):
        with start(command, cache, "watch", tmp_path / "pipe", *FLAGS) as process:
            with (tmp_path / "pipe").open("w") as pipe:  # This waits for the reader to open it.
                at_opening = cached(cache)
                pipe.write(f"time,symbol,link,venue\n{rows}")
            printed, messages = process.communicate()
        assert cached(cache) == at_opening
        assert [each["type"] for each in parse(printed)] == ["appeared", "disappeared"]
        said.append(messages.count("Compiling"))
    assert said == [1, 0]
