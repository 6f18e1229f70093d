"""A sample reads with no flags, holds what it says, and is never written over a user's file."""

import numpy as np
import pytest

from streamhoi.analysis.simulation.samples import SAMPLES
from streamhoi.sources import Reading, read_events
from tests.cli.running import run


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("spikes", "s.csv"),
        ("trades", "t.parquet"),
        ("accounts", "a.jsonl.gz"),
        ("ticks", "k.parquet"),
        ("posts", "p.csv"),
    ],
)
def test_a_sample_reads_back_as_it_was_simulated(kind, name, tmp_path):
    said = run("sample", kind, tmp_path / name, "--seed", 3).stdout
    made = SAMPLES[kind](3)
    read = read_events([tmp_path / name], Reading(context="url" if kind == "accounts" else None))
    symbols = np.array(read.symbols.values)[read.symbols.codes]
    assert symbols.tolist() == [made.names[symbol] for symbol in made.events.symbols]
    seconds = (read.times - read.times[0]) / np.timedelta64(1, "s")
    tick = 1 if kind in ("accounts", "posts") else 0.001
    assert np.abs(seconds - (made.events.times - made.events.times[0])).max() <= tick
    assert f"Wrote {len(read):,} simulated events" in said
    assert all(f"    {made.members(group)[0]}, " in said for group in made.planted.values())


def test_another_file_is_not_written_over(tmp_path):
    path = tmp_path / "shares.csv"
    path.write_text("my own")
    assert "--force" in run("sample", "accounts", path, status=2).stderr
    assert path.read_text() == "my own"
    run("sample", "accounts", path, "--force")
    run("sample", "accounts", path)
    assert path.read_text() == run("sample", "accounts", "-").stdout


def test_a_missing_folder_is_named(tmp_path):
    assert "writable folder" in run("sample", "spikes", tmp_path / "no" / "s.csv", status=2).stderr
