"""The history has every change and every occurrence, however the events came."""

import numpy as np
import pytest

from benchmarks.history import contents, is_made_of, planted_in, with_ids
from streamhoi import Decay, History
from streamhoi.analysis.simulation.samples import SAMPLES
from tests.cli.running import run
from tests.history import feeds
from tests.history.feeds import JOINER, PAIR, RING, recorded
from tests.runtime.runs import Slices, parse


def planted(kind):
    """The events of each planted occurrence, as sets of (time, symbol)."""
    found = {}
    for time, name, occurrence in feeds.rows():
        if occurrence.startswith(kind):
            found.setdefault(occurrence, set()).add((time, name))
    return list(found.values())


def events_of(occurrence):
    return {(round(t, 6), m) for t, m in zip(occurrence.times, occurrence.members, strict=True)}


@pytest.mark.parametrize(("kind", "members"), [("ring", (*RING, JOINER)), ("pair", PAIR)])
def test_a_life_has_each_planted_occurrence_once_though_it_outlasts_the_window(
    kind, members, tmp_path
):
    history, _ = recorded(tmp_path / "run.sqlite")
    [life] = history.lives(member=members[-1])
    listed = [events_of(each) for each in history.occurrences(life)]
    assert (set(life.members), life.occurrences) == (set(members), len(listed))
    assert history.events(life) == sum(map(len, listed))
    assert set().union(*listed) <= {row[:2] for row in feeds.rows()}
    # So also those from before it appeared, and a member's part from before it joined.
    for events in planted(kind):
        [same] = [each for each in listed if each & events]
        assert {name for _, name in events} <= {name for _, name in same}
    assert len(listed) <= 1.05 * len(planted(kind))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({}, {}),
        ({}, {"max_lag": "30ms", "every": "2s"}),
        ({}, {"window": Decay("4s")}),
        ({}, {"within": None}),
        ({"contexts": True}, {}),
        ({"keys": True}, {"key": "key"}),
        ({}, {"within": None, "dt": "3ms"}),
        ({"keys": True}, {"within": None, "dt": "3ms", "key": "key"}),
    ],
    ids=lambda given: ",".join(given),
)
def test_it_holds_the_changes_that_were_given_and_is_the_same_in_any_batches(
    columns, options, tmp_path
):
    events = feeds.batch(**columns)
    history, changes = recorded(tmp_path / "whole", events, **options)
    assert list(history.changes()) == changes != []
    assert len(history.lives()) == sum(each.type == "appeared" for each in changes)
    recorded(tmp_path / "sliced", Slices(events), **options)
    assert contents(tmp_path / "sliced") == contents(tmp_path / "whole")


@pytest.mark.parametrize("method", [{}, {"within": None, "dt": "3ms"}], ids=["within", "dt"])
def test_when_a_wrong_clock_steps_back_each_life_keeps_its_own(method, tmp_path):
    def told(history):
        return [(each.to_dict(), history.scores(each)) for each in history.lives()]

    batch = feeds.batch()
    batch.times[batch.times < np.timedelta64(15, "s")] += np.timedelta64(1000, "s")
    whole, changes = recorded(tmp_path / "whole", Slices(batch, len(batch)), **method)
    assert changes[0].time > 1000 > changes[-1].time
    assert told(whole) == told(recorded(tmp_path / "sliced", Slices(batch), **method)[0])


def test_recording_changes_no_result_and_speed_changes_no_record(tmp_path):
    feed = feeds.write(tmp_path / "feed.csv")
    watch = ["watch", feed, *feeds.FLAGS]
    plain = run(*watch).stdout
    for name, flags in ("fast", []), ("paced", ["--speed=100"]):
        assert run(*watch, "--history", tmp_path / name, *flags).stdout == plain
    assert contents(tmp_path / "paced") == contents(tmp_path / "fast")


@pytest.mark.parametrize("name", ["spikes", "trades", "accounts", "troll-posts"])
def test_on_the_samples_and_real_posts_it_is_made_of_the_inputs_rows(name, tmp_path, request):
    if name not in SAMPLES:
        request.getfixturevalue("recordings")
    path, rows, flags = with_ids(name, tmp_path)
    printed = parse(run("watch", path, *flags, "--history", tmp_path / "run").stdout)
    history = History(tmp_path / "run")
    assert [each.to_dict() for each in history.changes()] == printed != []
    for life in history.lives():
        listed = list(history.occurrences(life))
        assert all(is_made_of(each, rows) for each in listed)
        assert {member for each in listed for member in each.members} == set(life.members)
    for _, count, _, missed, _ in planted_in(SAMPLES[name](0), history) if name in SAMPLES else ():
        # What two or three members of a larger group do, chance does too often to tell.
        assert max(missed, default=0) <= 3
        assert missed.total() <= 0.05 * count
