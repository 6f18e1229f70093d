"""The history stays in step with the checkpoint, and outlives a change of settings."""

import random
import shutil
import sys
import threading

import pytest

import streamhoi
from benchmarks.history import contents, killed_at_work
from streamhoi import History
from tests.cli.running import run
from tests.history import feeds
from tests.history.feeds import END, FLAGS, OPTIONS, recorded, ring_in
from tests.released import stored
from tests.runtime.runs import CrashError, Slices, crash_when, parse


def attempt(folder, until=None, events=None, **options):
    """A run with a checkpoint after each batch, which crashes at an event time."""
    source = Slices(feeds.batch() if events is None else events)
    crash = crash_when(lambda step: until and (step.detector.stats.last_time or 0) > until)
    options = OPTIONS | {"checkpoint": folder, "checkpoint_every": 0, "on_warning": id} | options
    return list(streamhoi.watch(source, observers=[crash], **options))


def crash(folder, until, **options):
    with pytest.raises(CrashError):
        attempt(folder, until, **options)


@pytest.mark.parametrize("torn", [False, True], ids=["newest", "older"])
@pytest.mark.parametrize(
    "options",
    [{}, {"key": "key"}, {"within": None, "dt": "3ms"}, {"checkpoint_every": "1h"}, {"keep": 20}],
    ids=",".join,
)
def test_after_crashes_it_equals_an_unbroken_runs(options, torn, tmp_path):
    options = options | {"events": feeds.batch(keys="key" in options)}
    attempt(tmp_path / "unbroken", **options)
    for until in range(3, END, 4):
        crash(tmp_path / "broken", until, **options)
        *older, newest = sorted((tmp_path / "broken").glob("checkpoint-*"))
        if torn and older:
            newest.write_bytes(newest.read_bytes()[:-9])
    attempt(tmp_path / "broken", **options)
    unbroken, broken = (contents(History(tmp_path / each).path) for each in ("unbroken", "broken"))
    assert broken == unbroken


def test_after_kill_9_it_equals_an_unbroken_runs_with_what_was_carried(tmp_path):
    watch = ["watch", feeds.write(tmp_path / "feed.csv"), *FLAGS, "--carry=order"]
    run(*watch, "--history", tmp_path / "unbroken")
    watch += ["--checkpoint", tmp_path / "state", "--checkpoint-every=100ms"]
    command, chance = [sys.executable, "-m", "streamhoi", *watch, "--speed=15"], random.Random(0)
    for _ in range(3):
        assert killed_at_work(command, tmp_path / "state", chance.uniform(0.3, 0.8))
    assert History(tmp_path / "state").lives()
    run(*watch, "--speed=1e6")
    assert contents(tmp_path / "state" / "history.sqlite") == contents(tmp_path / "unbroken")


def test_a_reader_sees_it_grow_and_holds_nothing_up(tmp_path):
    path, seen = tmp_path / "run.sqlite", []

    def read(step):
        reader = threading.Thread(target=lambda: seen.append(list(History(path).changes())))
        reader.start()
        reader.join()
        assert seen[-1][len(seen[-1]) - len(step.changes) :] == step.changes

    _, changes = recorded(path, Slices(feeds.batch()), observers=[read])
    assert (seen[0], seen[-1]) == ([], changes)
    assert [each.name for each in tmp_path.iterdir()] == ["run.sqlite"]


def test_other_settings_add_a_run_and_each_life_tells_its_own(tmp_path):
    path, stop = tmp_path / "run.sqlite", threading.Event()

    def halfway(step):
        if (step.detector.stats.last_time or 0) > 25:
            stop.set()

    recorded(path, Slices(feeds.batch()), observers=[halfway], stop=stop)
    history, _ = recorded(path, within="4ms", period=(30, None))
    old, new = history.lives(member=feeds.RING[0])
    assert (old.reason, old.disappeared) == ("stopped", history.runs()[0].end)
    assert [(each.run, each.version) for each in (old, new)] == [
        (number, streamhoi.__version__) for number in (1, 2)
    ]
    assert [each.settings["within"] for each in (old, new)] == [["3ms"], ["4ms"]]
    groups = [[edge.group for edge in history.at(time)] for time in (20, 29, new.appeared)]
    assert groups[:2] == [[old.group], []]
    assert new.group in groups[2]


def test_a_history_that_is_not_the_checkpoints_own_keeps_what_it_has(tmp_path, caplog):
    path = tmp_path / "run.sqlite"
    crash(tmp_path / "state", 25, history=path)
    history, changes = recorded(path)
    attempt(tmp_path / "state", history=path)
    assert "is not the history that the checkpoint was made with" in caplog.text
    assert list(history.changes(*history.lives(run=2))) == changes
    assert [each.whole for each in history.runs()] == [True, True, False]
    assert ring_in(history).run == 3


def test_a_history_that_was_lost_starts_again_with_what_stands(tmp_path, caplog):
    crash(tmp_path, 25)
    group = ring_in(History(tmp_path)).group
    (tmp_path / "history.sqlite").unlink()
    attempt(tmp_path)
    [only], ring = History(tmp_path).runs(), ring_in(History(tmp_path))
    assert only.kept_from == pytest.approx(25, abs=4)
    assert (ring.group, ring.reason) == (group, "ceased")
    assert ring.first_occurrence < only.kept_from - 10  # What the window still held.
    assert "recorded from here on" in caplog.text


def test_a_checkpoint_of_0_2_0_resumes_and_its_history_starts_there(tmp_path):
    folder = shutil.copytree(stored.HERE / "stored-0.2.0" / "folder", tmp_path / "folder")
    before = stored.read_records(folder / "changes.jsonl")
    records, _ = stored.watch(folder, stored.events())
    told = run("history", folder / "state", "--changes")
    assert parse(told.stdout) == records[len(before) :] != []
    assert "It began at" in told.stderr
    history = History(folder / "state")
    assert history.runs()[0].kept_from == pytest.approx(stored.HALFWAY, abs=1)
    assert all(history.life(each["group"]).occurrences for each in before)
