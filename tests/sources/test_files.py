"""Sorting, merging and resuming whole files."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamhoi.core.base import state
from streamhoi.core.base.coded import Coded
from streamhoi.core.base.errors import CheckpointError, InputError
from streamhoi.sources import Batch, Reading, open_source, sorted_by_time
from streamhoi.sources.base import spool
from streamhoi.sources.base.batches import concatenate
from tests.sources.events import S, assumed, drain, listed, read

ROWS = "time,symbol,price\n" + "".join(f"{i * 7 % 50},s{i % 3},{i % 4}\n" for i in range(100))


@given(st.lists(st.lists(st.integers(0, 9), max_size=12), max_size=20))
def test_the_spool_is_a_stable_sort(batches):
    everything = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spool, "PIECE", 3)
        patch.setattr(spool, "FAN_IN", 3)
        patch.setattr(spool, "_IN_MEMORY", 100)
        sorter = spool.Spool()
        for times in batches:
            rows = np.arange(len(times))
            names = Coded(rows, [f"s{len(everything) + row}" for row in rows])
            batch = Batch(np.array(times, "m8[ns]"), names, keys=rows)
            everything += listed(batch)
            sorter.add(batch)
        assert listed(concatenate(list(sorter.sorted()))) == sorted(everything, key=lambda e: e[0])
        sorter.close()


def test_files_and_folders_are_merged_by_time(write, tmp_path):
    write("time,symbol\n1,a\n4,a\n", "day/a.csv")
    write('{"time": 2, "symbol": 5}', "day/b.jsonl")
    write("Notes", "day/README.md")
    paths = [tmp_path / "day", write("ts;user\n3;c\n0;c\n")]
    assert read(paths) == [(0, "c"), (S, "a"), (2 * S, 5), (3 * S, "c"), (4 * S, "a")]
    assert "'README.md' left out" in assumed(paths)


def test_a_folder_with_a_list_of_times_for_each_symbol(write, tmp_path):
    write("0.5\n2\n", "units/u1.txt")
    write("time\n1\n", "units/u2.txt")
    assert read(tmp_path / "units") == [(S // 2, "u1"), (S, "u2"), (2 * S, "u1")]


def test_what_cannot_be_read_says_why(write, tmp_path):
    dated, plain = write("time,symbol\n2024-01-03,a\n", "a.csv"), write("time,symbol\n1,a\n")
    write("", "photos/cat.jpg")
    for paths, options, message in [
        (tmp_path / "absent.csv", {}, "no such file"),
        (tmp_path / "photos", {}, "not a recording"),
        ([dated, plain], {}, "share no clock"),
        (plain, {"follow": True}, "never ends"),
        (plain, {"units": "good"}, "--units does not apply"),
        (plain, {"value": "time"}, "--value needs a rule"),
        (plain, {"time_unit": "furlong"}, "not a known unit"),
    ]:
        with pytest.raises(InputError, match=message):
            read(paths, **options)


def test_any_finite_source_can_be_sorted(write):
    path = write(ROWS)
    assert drain(sorted_by_time(open_source(path))) == read(path)


def stopped_after(path, batches, **options):
    """The events and bad records of some batches, and the position as it is stored."""
    events, bad = [], []
    with open_source(path, Reading(**options), bad.append) as source:
        for _, batch in zip(range(batches), source.batches(), strict=False):
            events += listed(batch)
        return events, bad, state.decode(state.encode(source.position()), "")


@pytest.mark.parametrize("options", [{}, {"change": "40%", "signed": True}])
def test_a_run_resumes_after_any_batch(write, monkeypatch, options):
    monkeypatch.setattr(spool, "PIECE", 16)
    path = write(ROWS + "x,y,1\n")
    whole = read(path, lambda record: None, **options)
    for batches in range(12):
        events, bad, position = stopped_after(path, batches, **options)
        source = open_source(path, Reading(**options), bad.append)
        source.seek(position)
        assert (events + drain(source), len(bad)) == (whole, 1)


def test_a_file_may_grow_between_runs_but_not_change(write):
    *_, position = stopped_after(write(ROWS), 100)

    def resume(content, **options):
        source = open_source(write(content), Reading(**options))
        source.seek(position)
        return drain(source)

    assert resume(ROWS + "60,z,1\n") == [(60 * S, "z")]
    with pytest.raises(CheckpointError, match="belong before the checkpoint"):
        resume(ROWS + "5,z,1\n")
    with pytest.raises(CheckpointError, match="changed or replaced"):
        resume(ROWS.replace("s1", "s9"))
    with pytest.raises(CheckpointError, match="another --symbol"):
        resume(ROWS, symbol="price")


def test_progress_only_rises_and_ends_at_one(write):
    with open_source([write(ROWS), write(ROWS, "more.csv")]) as source:
        shares = [source.progress() for _ in source.batches()]
    assert shares == sorted(shares)
    assert shares[-1] == 1
