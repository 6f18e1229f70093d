"""`keep`, and the bound on a temporary history."""

import pytest

from benchmarks.history import write_lives
from streamhoi import watch
from streamhoi.history import writer
from tests.history import feeds
from tests.history.feeds import END, PAIR, recorded
from tests.runtime.runs import Slices

HOUR = 3600 * 10**9


def since(history, life, time):
    return [each for each in history.occurrences(life) if each.time >= time]


def test_keep_drops_what_is_older_and_leaves_the_rest_whole(tmp_path):
    whole, _ = recorded(tmp_path / "whole")
    kept, _ = recorded(tmp_path / "kept", Slices(feeds.batch()), keep="10s")
    [run], [pair] = kept.runs(), kept.lives()
    assert run.kept_from == pytest.approx(END - 10, abs=1)
    assert (pair.members, pair.began) == (PAIR, whole.life(pair.group).began)
    assert list(kept.occurrences(pair)) == since(whole, pair.group, run.kept_from)
    assert pair.occurrences == len(since(whole, pair.group, run.kept_from)) > 30
    assert kept.at(END - 5).edges == whole.at(END - 5).edges


def test_keep_bounds_the_size_of_the_file(tmp_path):
    for name, lives, keep in ("short", 120, HOUR), ("long", 600, HOUR), ("all", 600, None):
        write_lives(tmp_path / name, lives, 100, keep)
    size = {path.name: path.stat().st_size for path in tmp_path.iterdir()}
    assert size["long"] < 1.2 * size["short"] < size["all"] / 4


def test_keep_shrinks_a_file_that_was_written_without_it(tmp_path):
    path = tmp_path / "run.sqlite"
    write_lives(path, 100, 100)
    before = path.stat().st_size
    write_lives(path, 100, 100, HOUR // 6)
    assert path.stat().st_size < before


def test_a_temporary_one_is_bounded_and_says_from_when_it_is_whole(tmp_path, monkeypatch):
    whole, _ = recorded(tmp_path / "whole")
    monkeypatch.setattr(writer, "TEMPORARY_SIZE", (tmp_path / "whole").stat().st_size - 3 * 4096)
    heard = []
    observers = [lambda step: heard.append(step.history())]
    list(watch(Slices(feeds.batch()), **feeds.OPTIONS, observers=observers))
    [run], [pair] = heard[0].runs(), heard[0].lives(member=PAIR[0])
    assert not run.whole
    assert since(heard[0], pair, run.kept_from) == since(whole, pair.group, run.kept_from) != []
