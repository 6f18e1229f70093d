"""`streamhoi.watch`."""

import json
import threading
from datetime import UTC, datetime
from itertools import islice

import pandas as pd
import pytest

from streamhoi import InputError
from streamhoi.watching import watch
from tests.cli.running import run
from tests.runtime.runs import FLAGS, Kept, Slices, expected, feed, parse, records

OPTIONS = {"dt": "3ms", "window": "10s", "every": "1s"}
pytestmark = pytest.mark.filterwarnings("ignore::streamhoi.StreamhoiWarning")


def watched(source, **options):
    return [change.to_dict() for change in watch(source, **OPTIONS | options)]


@pytest.fixture
def path(tmp_path):
    rows = [{"at": e["time"], "who": e["symbol"], "side": e["symbol"] // 10} for e in records()]
    (tmp_path / "in.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    return tmp_path / "in.jsonl"


SOURCES = {
    "a list": lambda: list(feed()),
    "a generator": lambda: iter(feed()),
    "mappings": lambda: iter(records()),
    "a batch": feed,
    "a dataframe": lambda: pd.DataFrame(records()),
    "a source": Slices,
}


@pytest.mark.parametrize("kind", SOURCES)
def test_events_in_memory(kind):
    assert watched(SOURCES[kind]()) == expected()


def test_it_gives_what_the_command_gives(path, tmp_path):
    flags = ["--time", "at", "--symbol", "who", "--key", "side"]
    printed = parse(run("watch", path, *FLAGS, *flags).stdout)
    assert {record["key"] for record in printed} == {0, 1}
    named, kept = {"time": "at", "symbol": "who", "key": "side"}, Kept()
    assert watched(path, **named, to=[tmp_path / "out.jsonl", kept]) == printed
    assert parse((tmp_path / "out.jsonl").read_text()) == kept.records == printed
    rows = parse(path.read_text())
    assert watched(rows, **named) == printed
    assert watched([tuple(row.values()) for row in rows], key="side") == printed


def test_a_change_comes_before_the_next_event_is_asked_for():
    taken = []
    for change in watch((taken.append(event) or event for event in records()), **OPTIONS):
        assert taken[-2]["time"] < change.time
    assert len(taken) == len(feed())


@pytest.mark.parametrize("replayed", [True, False])
def test_an_iterable_resumes_whether_it_starts_again_or_goes_on(tmp_path, replayed):
    stop, events = threading.Event(), iter(records())
    options = {"checkpoint": tmp_path / "state", "to": tmp_path / "out.jsonl"}
    first = watched(events, **options, stop=stop, observers=[lambda s: s.changes and stop.set()])
    rest = watched(iter(records()) if replayed else events, **options)
    assert first
    assert first + rest == parse((tmp_path / "out.jsonl").read_text()) == expected()


def test_after_a_break_no_change_is_lost_and_the_checkpoint_is_free(path, tmp_path):
    options = {"time": "at", "symbol": "who", "checkpoint": tmp_path / "state"}
    changes = watch(path, **OPTIONS, **options, checkpoint_every=0)
    assert len(list(islice(changes, 3))) == 3
    changes.close()
    assert watched(path, **options) == expected()


def test_dates_as_text_known_groups_and_a_half_life():
    dated = [
        e | {"time": datetime.fromtimestamp(e["time"] + 1e9, UTC).isoformat()} for e in records()
    ]
    changes = watched(dated, window=None, half_life="4s", ignore=[(0, 1)])
    assert changes[0]["datetime"].startswith("2001-")
    assert {tuple(each["members"]) for each in changes if each.get("ignored")} == {(0, 1)}


def test_a_bad_event_stops_the_run_or_is_kept(tmp_path):
    events, late = [*records()[:9], {"time": 1}, *records()[9:], {"time": 0, "symbol": 1}], []
    with pytest.raises(InputError, match="item 9: the event has no 'symbol'"):
        watched(events)
    assert watched(events, dead_letter=tmp_path / "dead", on_late=late.append) == expected()
    assert [letter.get("item") for letter in parse((tmp_path / "dead").read_text())] == [9, None]
    assert len(late) == 1


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (7, {}, "Give a path"),
        ([(1, "a")], {"follow": True}, "follow is for a file"),
        ("in.csv", {"half_life": "1s"}, "Keep one"),
        ("in.csv", {"start": "latest"}, "kafka://"),
        ("in.csv", {"on_error": "ignore"}, "on_error"),
        (__file__, {"to": __file__}, "overwritten"),
    ],
)
def test_a_mistake_is_refused_at_the_call(source, options, words):
    with pytest.raises(InputError, match=words):
        watch(source, **OPTIONS | options)
