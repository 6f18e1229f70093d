"""Runs that crash and resume, and the faults of the checkpoint folder."""

import errno
import os
import random
import struct
from contextlib import suppress
from dataclasses import replace

import pytest

from streamhoi import CheckpointError, KeyedDetector, LimitError, Limits, StreamhoiError
from streamhoi.core.base.state import MAGIC
from streamhoi.presentation.formats import csv_lines, json_lines
from streamhoi.runtime.checkpoints import Checkpoints
from streamhoi.runtime.loop import watch
from streamhoi.runtime.pacing import Paced
from streamhoi.sinks.text import FileSink
from tests.runtime.runs import CrashError, Kept, Slices, crash_when, detector, expected, feed, parse


def attempt(folder, *observers, using=None, source=None, every=0, more=(), lines=json_lines):
    watch(
        source or Slices(),
        using or detector(),
        [FileSink(folder / "out", lines), *more],
        checkpoints=Checkpoints(folder / "state", every),
        observers=observers,
    )
    return (folder / "out").read_text()


def crash(folder, after=2000, **options):
    with pytest.raises(CrashError):
        attempt(folder, crash_when(lambda step: step.detector.stats.read > after), **options)


def saved(folder):
    return sorted((folder / "state").glob("checkpoint-*"))


@pytest.mark.parametrize("lines", [json_lines, csv_lines])
@pytest.mark.parametrize("keyed", [False, True])
def test_a_file_holds_each_change_once_wherever_the_run_crashes(tmp_path, keyed, lines):
    events = replace(feed(), keys=feed().symbols // 10) if keyed else feed()

    def options():
        using = detector(KeyedDetector) if keyed else detector()
        return {"using": using, "source": Slices(events), "lines": lines}

    chance = random.Random(0)
    for after in sorted(chance.sample(range(len(events)), 8)):
        crash(tmp_path, after, every=chance.choice([0, "1h"]), **options())
    (tmp_path / "unbroken").mkdir()
    assert attempt(tmp_path, **options()) == attempt(tmp_path / "unbroken", **options()) != ""
    assert len(saved(tmp_path)) == 2


def test_a_paced_run_resumes_in_the_middle_of_a_batch(tmp_path):
    crash(tmp_path, 150, source=Paced(Slices(), 10))
    with pytest.raises(CheckpointError, match="--speed"):
        attempt(tmp_path)
    assert parse(attempt(tmp_path, source=Paced(Slices(), 1000), every="1h")) == expected()


def test_a_finished_run_has_nothing_more_to_say(tmp_path):
    kept = Kept()
    attempt(tmp_path, every="1h", more=[Kept()])
    assert parse(attempt(tmp_path, more=[kept])) == expected()
    assert kept.records == []


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: data[:-1] + b"?", bytes.upper]
)
def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path, caplog, damage):
    crash(tmp_path)
    newest = saved(tmp_path)[-1]
    newest.write_bytes(damage(newest.read_bytes()))
    assert parse(attempt(tmp_path, every="1h")) == expected()
    assert f"{newest} is torn or corrupt" in caplog.text


@pytest.mark.parametrize("bit", [2, 7, 31])
def test_so_does_one_with_a_flipped_bit_in_its_version(tmp_path, caplog, bit):
    crash(tmp_path)
    data = bytearray((newest := saved(tmp_path)[-1]).read_bytes())
    data[len(MAGIC) + bit // 8] ^= 1 << bit % 8
    newest.write_bytes(data)
    assert parse(attempt(tmp_path, every="1h")) == expected()
    assert f"{newest} is torn or corrupt" in caplog.text


def test_with_no_sound_checkpoint_the_run_does_not_start_afresh(tmp_path):
    crash(tmp_path)
    written = (tmp_path / "out").read_text()
    for path in saved(tmp_path):
        path.write_bytes(b"")
    with pytest.raises(CheckpointError, match="Every checkpoint"):
        attempt(tmp_path)
    assert (tmp_path / "out").read_text() == written


def test_other_settings_are_refused_by_name(tmp_path):
    crash(tmp_path, 0)
    with pytest.raises(CheckpointError, match="dt: 3ms, not 5ms"):
        attempt(tmp_path, using=detector(dt="5ms"))
    with pytest.raises(CheckpointError, match="leap"):
        attempt(tmp_path, using=detector(limits=Limits(leap="1h")))
    with pytest.raises(CheckpointError, match="without keys"):
        attempt(tmp_path, using=detector(KeyedDetector))


def test_a_run_that_met_a_limit_goes_on_with_it_raised(tmp_path):
    with pytest.raises(LimitError):
        attempt(tmp_path, using=detector(limits=Limits(symbols=5)))
    assert parse(attempt(tmp_path, every="1h")) == expected()


def test_a_later_format_is_refused(tmp_path):
    crash(tmp_path, 0)
    with saved(tmp_path)[-1].open("r+b") as file:
        file.write(MAGIC + struct.pack("<I", 99))
    with pytest.raises(CheckpointError, match=r"version 99.*Upgrade"):
        attempt(tmp_path)


def test_a_second_run_on_the_folder_is_refused(tmp_path):
    with Checkpoints(tmp_path / "state"), pytest.raises(CheckpointError, match="another process"):
        attempt(tmp_path)
    assert not (tmp_path / "out").exists()


def test_a_disk_that_fills_leaves_the_last_checkpoint_intact(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    crash(tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "state").iterdir()}
    with monkeypatch.context() as patch, Checkpoints(tmp_path / "state") as checkpoints:
        patch.setattr(os, "fsync", full)
        with pytest.raises(StreamhoiError, match="No space left"):
            checkpoints.save(checkpoints.load())
    assert {path: path.read_bytes() for path in (tmp_path / "state").iterdir()} == before


def test_a_failing_sink_stops_the_run_and_nothing_is_lost(tmp_path):
    class Failing(Kept):
        def write(self, changes):
            if len(self.records) > 5:
                raise StreamhoiError("broken")
            super().write(changes)

    first, second = Failing(), Kept()
    with suppress(StreamhoiError):
        attempt(tmp_path, more=[first])
    assert parse(attempt(tmp_path, more=[second], every="1h")) == expected()
    assert first.records + second.records == expected()
    assert second.records


def test_an_output_that_was_changed_is_refused_and_one_that_was_moved_begins_anew(tmp_path, caplog):
    crash(tmp_path)
    written = (tmp_path / "out").read_text()
    (tmp_path / "out").write_text("somebody's notes\n" * 1000)
    with pytest.raises(CheckpointError, match="was changed"):
        attempt(tmp_path)
    (tmp_path / "out").unlink()
    assert parse(written + attempt(tmp_path, every="1h")) == expected()
    assert "was moved" in caplog.text
