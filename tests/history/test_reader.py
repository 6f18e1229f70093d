"""Asking a history, held against a search of all its changes."""

import gc
import random
from datetime import UTC, datetime

import numpy as np
import pytest

from streamhoi import InputError, watch
from streamhoi.core.results.listings import Listing, OccurrenceColumns
from streamhoi.history import reader
from streamhoi.history.writer import HistoryWriter
from tests.history import feeds
from tests.history.feeds import recorded, ring_in
from tests.sinks.receiving import group

NAMES = ["007", 7, "7.0", 2**63, -(2**63) - 1, "\ud800", "a\0b", "%", "_", "É", "é", "'", "1e3"]


def random_changes(seed):
    """Groups that stand for a moment or for ages, and gain and lose members."""
    chance, changes = random.Random(seed), []
    for number in range(40):
        name, key, time = f"{number:012x}", chance.choice(["k", 5]), chance.randrange(1000)
        members = chance.sample(NAMES, 3)
        changes.append(group(members, "appeared", time, name, key=key))
        for kind in ["changed"] * chance.randrange(3) + ["disappeared"] * (chance.random() < 0.8):
            time += 2 ** chance.randrange(-3, 10)
            joined = [chance.choice([n for n in NAMES if n not in members])] * (kind == "changed")
            members = members[len(joined) :] + joined
            changes.append(group(members, kind, time, name, joined, key=key))
    return sorted(changes, key=lambda each: each.time)


@pytest.mark.parametrize("seed", range(5))
def test_members_moments_and_keys_are_looked_up_as_a_search_of_all_changes_would(seed):
    changes, writer = random_changes(seed), HistoryWriter.temporary()
    writer.record(changes)
    history = writer.history
    assert list(history.changes()) == changes
    for name in NAMES:
        had = {each.group for each in changes if name in each.members}
        for spelled in (name, str(name)):
            assert {life.group for life in history.lives(member=spelled)} == had
        part = str(name).casefold()
        like = {c.group for c in changes if any(part in str(m).casefold() for m in c.members)}
        assert {life.group for life in history.lives(search=str(name))} == like
    for time in {each.time + step for each in changes for step in (-0.01, 0)}:
        last = {each.group: each for each in changes if each.time <= time}
        stood = {each for each in last.values() if each.type != "disappeared"}
        assert set(history.at(time)) == stood
        assert set(history.at(time, key="5")) == {each for each in stood if each.key == 5}


def test_names_and_contexts_come_back_as_they_went_in():
    writer, count = HistoryWriter.temporary(), len(NAMES)
    times, bounds = np.arange(count * count), np.arange(count + 1) * count
    listing = Listing(0, None, "g", 1, OccurrenceColumns(NAMES * count, times, bounds, NAMES))
    writer.record([group(NAMES, time=0, name="g")], [listing])
    listed = [(each.context, list(each.members)) for each in writer.history.occurrences("g")]
    assert listed == [(name, NAMES) for name in NAMES]
    assert sorted(map(repr, writer.history.life("g").members)) == sorted(map(repr, NAMES))


def test_a_long_answer_is_read_in_pieces_and_the_latest_are_its_end(tmp_path, monkeypatch):
    history, changes = recorded(tmp_path / "run.sqlite")
    ring = ring_in(history)
    whole = list(history.occurrences(ring))
    monkeypatch.setattr(reader, "_AT_ONCE", 3)
    assert (list(history.occurrences(ring.group)), list(history.changes())) == (whole, changes)
    assert list(history.occurrences(ring, latest=10)) == whole[-10:]
    assert list(history.occurrences(ring, ring)) == whole
    assert (ring.first_occurrence, ring.last_occurrence) == (whole[0].time, whole[-1].time)


def test_a_moment_may_be_written_in_many_ways(tmp_path):
    start = datetime(2025, 3, 3, 14, tzinfo=UTC).timestamp()
    history, _ = recorded(tmp_path / "run.sqlite", feeds.write(tmp_path / "feed.csv", start))
    spellings = [start + 60, str(start + 60), datetime(2025, 3, 3, 14, 1, tzinfo=UTC)]
    for moment in [*spellings, "2025-03-03T14:01", "2025-03-03 15:01+01:00"]:
        assert [edge.members for edge in history.at(moment)] == [feeds.PAIR]
    assert not history.at("2025-03-03T13:59")
    with pytest.raises(InputError, match="'noon' is not a moment"):
        history.at("noon")
    with pytest.raises(InputError, match="has no group with the id 'nobody'"):
        history.occurrences("nobody")


def test_an_observer_gets_a_temporary_one_which_goes_with_its_last_reader():
    heard = []
    observe = lambda step: heard.append(step.history())  # noqa: E731
    changes = list(watch(feeds.batch(), **feeds.OPTIONS, observers=[observe]))
    assert (heard[0].path, list(heard[0].changes())) == (None, changes)
    folder = heard[0]._file.parent
    heard.clear()
    gc.collect()
    assert not folder.exists()
