"""Files that are no history, that are in use or cannot grow; and those of each format.

`python -m tests.history.test_files` stores one of a new format. Never rewrite an old one.
"""

import gzip
import json
import resource
import sqlite3
import subprocess
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import pytest

from benchmarks.history import contents
from streamhoi import History, InputError
from streamhoi.history.schema import VERSION
from streamhoi.history.writer import HistoryWriter
from tests.cli.running import run
from tests.history import feeds
from tests.history.feeds import FLAGS, recorded

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def feed(tmp_path):
    return feeds.write(tmp_path / "feed.csv")


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(statement)


def text(path):
    path.write_text("time,symbol\n" * 100)


def database(path):
    execute(path, "CREATE TABLE lives (name); INSERT INTO lives VALUES ('mine')")


def later(path):
    recorded(path)
    execute(path, f"PRAGMA user_version = {VERSION + 1}")


def cut_short(path):
    recorded(path)
    path.write_bytes(path.read_bytes()[:9000])


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (text, "is not a streamhoi history"),
        (database, "is not a streamhoi history"),
        (later, f"format version {VERSION + 1}"),
        (cut_short, "is damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_and_nothing_is_touched(write, cause, feed, tmp_path):
    write(path := tmp_path / "run.sqlite")
    (out := tmp_path / "changes.jsonl").write_text("yesterday's\n")
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    for arguments in ["history", path], ["watch", feed, *FLAGS, "--history", path, "--to", out]:
        said = run(*arguments, status=2).stderr
        assert str(path) in said
        assert cause in said
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


def test_a_place_that_cannot_hold_one_is_refused(feed, tmp_path):
    before = feed.read_bytes()
    for path in (feed, tmp_path, tmp_path / "absent" / "run.sqlite"):
        assert str(path) in run("watch", feed, *FLAGS, "--history", path, status=2).stderr
    assert feed.read_bytes() == before
    with pytest.raises(InputError, match="There is no history at"):
        History(tmp_path / "run.sqlite")
    assert list(tmp_path.iterdir()) == [feed]


def test_a_second_writer_is_refused_under_any_name(command, feed, tmp_path):
    history, changes = recorded(path := tmp_path / "run.sqlite")
    (link := tmp_path / "latest.sqlite").symlink_to(path)
    with closing(HistoryWriter(path)) as first:
        first.open(None, {})
        arguments = [command, "watch", feed, *FLAGS, "--history", link]
        second = subprocess.run(arguments, capture_output=True, text=True)
        assert (second.returncode, second.stdout) == (2, "")
        assert "another run is writing it" in second.stderr
        assert list(history.changes()) == changes
    run(*arguments[1:])


def test_a_full_disk_stops_the_run_and_a_restart_loses_nothing(command, feed, tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    run("watch", feed, *FLAGS, "--history", tmp_path / "unbroken")
    watch = ["watch", feed, *FLAGS, "--checkpoint", tmp_path / "state", "--checkpoint-every=0"]
    full = subprocess.run(
        [command, *watch, "--speed=40"], preexec_fn=limit_files, capture_output=True, text=True
    )
    assert full.returncode == 1
    assert full.stderr.splitlines()[-1].startswith("Error: Cannot write the history")
    assert "What it holds is intact" in full.stderr
    assert History(tmp_path / "state").lives()
    run(*watch, "--speed=1e6")
    assert contents(tmp_path / "state" / "history.sqlite") == contents(tmp_path / "unbroken")


def answers(history):
    """All that it tells of its first run, as JSON would give it back."""
    lives = history.lives(run=1)
    told = {
        "lives": [[life.group, life.members, life.began, life.occurrences] for life in lives],
        "changes": [each.to_dict() for each in history.changes(*lives)],
        "occurrences": [each.to_dict() for life in lives for each in history.occurrences(life)],
        "scores": [history.scores(life) for life in lives],
    }
    return json.loads(json.dumps(told))


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_history_of_each_format_opens_whole_and_takes_another_run(version, tmp_path):
    def unpacked(ending):
        return gzip.decompress((STORED / f"format-{version}.{ending}.gz").read_bytes())

    (path := tmp_path / "run.sqlite").write_bytes(unpacked("sqlite"))
    assert answers(History(path)) == json.loads(unpacked("json"))
    history, changes = recorded(path)
    assert answers(history) == json.loads(unpacked("json"))
    assert list(history.changes(*history.lives(run=2))) == changes


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        events = feeds.write(Path("feed.csv"), start=1_741_000_000)
        new, _ = recorded(Path("run.sqlite"), events, carry=["order"])
        files = {"sqlite": new.path.read_bytes(), "json": json.dumps(answers(new)).encode()}
    STORED.mkdir(exist_ok=True)
    for ending, data in files.items():
        with (STORED / f"format-{VERSION}.{ending}.gz").open("xb") as file:
            file.write(gzip.compress(data, mtime=0))
