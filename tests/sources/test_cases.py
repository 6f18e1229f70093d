"""The files in ../shared/cases, each in the shape that some sender writes, with their answers."""

import shlex
import tracemalloc
import warnings

import numpy as np
import pytest
from click.testing import CliRunner

from streamhoi import InputError, StreamhoiWarning, analyze
from streamhoi.cli import main
from streamhoi.sources import read_events
from tests.sources.events import assumed, ns, read
from tests.sources.flags import built

RING = {"ring1", "ring2", "ring3"}


@pytest.fixture
def cases(recordings, monkeypatch):
    monkeypatch.chdir(recordings.parent / "cases")


pytestmark = pytest.mark.usefixtures("cases")


def events_of(line):
    path, _, flags = line.partition(" ")
    with warnings.catch_warnings(action="error", category=StreamhoiWarning):
        return read_events(path, built(flags))


def groups_in(events, dt):
    graph = analyze(events.times, events.symbols, dt=dt, contexts=events.contexts, on_warning=id)
    return [set(group) for group in graph.groups()]


@pytest.mark.parametrize(
    ("line", "ending"),
    [
        ("arrays.jsonl --time data.t --symbol data.s", ""),
        ("zip-each --time 5", "USDT"),
        ("clock-digits.txt --time-format %H%M%S%f", ""),
    ],
)
def test_trades(line, ending):
    events = events_of(f"trades/{line}")
    assert (len(events), len(set(events.symbols.tolist()))) == (290, 7)
    assert round(np.ptp(events.times) / np.timedelta64(1, "m"), 1) == 19.8
    assert groups_in(events, "5ms") == [{f"AAA{ending}", f"BBB{ending}"}]


def test_trades_among_quotes():
    events = events_of("trades/quotes-and-trades.jsonl --time T --symbol s --where e=aggTrade")
    assert (len(events), groups_in(events, "5ms")) == (210, [])


@pytest.mark.parametrize("line", ["bars-each-day --value 5", "date-and-clock"])
def test_bars(line):
    events = events_of(f"trades/{line} --change 2%")
    assert (len(events), len(set(events.symbols.tolist()))) == (136, 7)


def test_named_zones():
    times = [time for time, _ in read("trades/named-zones.csv")]
    assert times == [ns(f"2024-07-01T13:30:0{second}") for second in range(3)]


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("some-without-link.csv --context url", 203),
        ("list-cells.csv --time tweet_time --symbol userid --context urls", 406),
        ("spaced-links.csv --symbol user_id --context urls", 406),
        ("nested.jsonl --symbol user.screen_name --context entities.urls.expanded_url", 406),
        ("long-window.zst --context url", 203),
    ],
)
def test_posts(line, count):
    events = events_of(f"posts/{line}")
    assert (len(events), groups_in(events, "90s")) == (count, [RING])


def test_empty_lists_join_nobody():
    assert groups_in(events_of("posts/empty-lists.csv.gz --context urls"), "90s") == []


def test_what_is_passed_over_is_counted():
    assert "157 rows with no context" in assumed("posts/some-without-link.csv", context="url")
    assert "1 message with no event" in assumed("trades/arrays.jsonl", symbol="data.s")


@pytest.mark.parametrize(
    ("line", "pair"),
    [
        ("channel-and-unit.csv --symbol Channel,Unit", {"2/1", "4/1"}),
        ("unit-then-time.txt", {f"{3:.18e}", f"{7:.18e}"}),
        ("column-each.txt", {"sig003a", "sig007a"}),
        ("cell-array.mat", {3, 7}),
        ("spikeinterface", {3, 7}),
        ("spikeinterface.npz", {3, 7}),
        ("alf", {3, 7}),
        ("klusters --sample-rate 30000", {3, 7}),
        ("with-footer.csv", {"A1_13", "A1_23"}),
    ],
)
def test_spikes(line, pair):
    events = events_of(f"spikes/{line}")
    assert (len(events), len(set(events.symbols.tolist()))) == (3210, 12)
    assert np.round(events.times[[0, -1]] / np.timedelta64(1, "s"), 3).tolist() == [0.111, 59.997]
    assert groups_in(events, "1.5ms") == [pair]


def test_trials():
    events = events_of("spikes/trials.csv --context trial")
    assert (len(events), groups_in(events, "1.5ms")) == (3210, [{"3", "7"}])
    with pytest.warns(StreamhoiWarning, match=r"starts again.*--context 'trial'"):
        read("spikes/trials.csv")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("posts/plain.csv --context link", "'time', 'account', 'url'. Name one with --context"),
        ("posts/plain.csv --key link", "'time', 'account', 'url'. Name one with --key"),
        ("spikes/channel-and-unit.csv", "--symbol 'Channel,Unit'"),
        ("spikes/klusters", "--sample-rate"),
        ("trades/clock-digits.txt", "--time-format %H%M%S%f"),
        ("trades/zip-each", "column 5 or 2"),
        ("trades/arrays.jsonl", "'data.s'"),
    ],
)
def test_the_command_says_which_flag_is_needed(line, advice):
    done = CliRunner().invoke(main, ["analyze", *shlex.split(line), "--dt", "1s"])
    assert (done.exit_code, advice in done.stderr) == (2, True), done.stderr
    with pytest.raises(InputError):
        events_of(line)


@pytest.mark.parametrize(
    ("name", "count"), [("far-formatting.xlsx", 50), ("blank-lines.csv.gz", 1)]
)
def test_empty_cells_and_lines_cost_little(name, count):
    tracemalloc.start()
    try:
        assert len(read(f"limits/{name}")) == count
        assert tracemalloc.get_traced_memory()[1] < 300 << 20
    finally:
        tracemalloc.stop()
