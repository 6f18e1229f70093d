import asyncio
import json
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest

from streamhoi import (
    CheckpointError,
    Detector,
    Group,
    InputError,
    LimitError,
    Matcher,
    Ring,
    Sources,
    SpeedUp,
    StreamhoiWarning,
    analyze,
    simulate,
)
from streamhoi.core.matching.templates import MOST_TEMPLATES

WITHIN, LAGS = 0.005, [0.02 * step for step in range(8)]
TEMPLATES = [
    {"members": list(range(8)), "within": WITHIN},
    {"members": list(range(6, 14)), "within": WITHIN, "lags": LAGS, "group": "sequence"},
]


@cache
def feed():
    groups = [
        Group(each["members"], jitter=WITHIN, chance=0.8, lags=each.get("lags"))
        for each in TEMPLATES
    ]
    return simulate(100, [Sources(30, rate=5, spread=0.5)], groups)


def matched(matcher, *columns):
    return matcher.update_many(*columns) + matcher.flush()


@cache
def expected():
    return matched(Matcher(TEMPLATES), feed().times, feed().symbols)


@pytest.mark.parametrize(("place", "group"), [(0, 1), (1, "sequence")])
def test_nearly_every_occurrence_is_caught_once(place, group):
    planted = feed().occurrences(place)
    origin = {round(time, 8): each for each in planted for time in each.times}
    own = [each for each in expected() if each.group == group]
    origins = [{origin.get(round(time, 8)) for time in each.times} - {None} for each in own]
    assert len(set().union(*origins)) >= 0.9 * len(planted)
    assert len(own) <= len(set().union(*origins)) + 5
    assert all(each.strength > 0 and each.time == min(each.times) for each in own)


def test_each_comes_within_twice_the_scale_of_its_last_event():
    matcher, delays = Matcher(TEMPLATES), []
    clock = np.arange(0, 10, WITHIN / 5)
    cuts = feed().times.searchsorted(clock)
    for now, first, stop in zip(clock[1:], cuts, cuts[1:], strict=False):
        found = matcher.update_many(feed().times[first:stop], feed().symbols[first:stop])
        delays += [now - each.times[-1] for each in found + matcher.advance(now)]
    assert len(delays) > 10
    assert WITHIN <= min(delays) <= max(delays) <= 2.2 * WITHIN


@pytest.mark.parametrize(
    "sources",
    [
        Sources(80, 8, spread=0.8),
        Sources(80, 8, kind="bursty"),
        Sources(80, 8, kind="switching"),
        Sources(80, 5, speed_up=SpeedUp(4, 20, 40)),
    ],
    ids=["steady", "bursty", "switching", "drifting together"],
)
def test_chance_gives_the_false_occurrences_that_were_asked_for(sources):
    events = simulate(600, [sources])
    templates = [{"members": range(n, n + 8), "within": WITHIN} for n in range(0, 80, 8)]
    matcher = Matcher(templates, false_every="60s")
    found = matched(matcher, events.times, events.symbols)
    assert 0.5 <= len(found) / 100 <= 1.5
    assert sum(count.expected for count in matcher.counts()) == pytest.approx(len(found), rel=0.35)


def test_the_first_second_brings_no_flood():
    events = simulate(1, [Sources(800, 10)])
    templates = [{"members": range(n, n + 8), "within": WITHIN} for n in range(0, 800, 8)]
    matcher = Matcher(templates, on_warning=lambda message: None)
    assert len(matched(matcher, events.times, events.symbols)) <= 4


def test_daily_data_with_no_weekends_keeps_to_the_budget():
    days = np.arange("2000-01-03", "2040-01-01", dtype="M8[D]")
    days = days[np.is_busday(days)]
    rows, symbols = (np.random.default_rng(0).random((len(days), 30)) < 0.15).nonzero()
    templates = [{"members": range(n, n + 6), "within": "1h"} for n in range(0, 30, 6)]
    assert 0.4 <= len(matched(Matcher(templates, "365d"), days[rows], symbols)) / 200 <= 1.5


def test_batches_and_restarts_make_no_difference():
    cuts = np.sort(np.random.default_rng(0).integers(len(feed()), size=150))
    # Some cuts fall in the middle of an occurrence.
    cuts = np.union1d(cuts, feed().times.searchsorted([e.times[-1] for e in expected()[::4]]) + 1)
    matcher, found = Matcher(TEMPLATES), []
    for piece in zip(np.split(feed().times, cuts), np.split(feed().symbols, cuts), strict=True):
        found += matcher.update_many(*piece)
        matcher = Matcher.from_bytes(matcher.to_bytes())
    whole = Matcher(TEMPLATES)
    assert found + matcher.flush() == list(whole.run(feed())) == expected()
    assert matcher.counts() == whole.counts()


def test_arun_gives_the_same():
    async def events():
        for event in list(feed())[:2000]:
            yield event

    async def gathered():
        return [each async for each in Matcher(TEMPLATES).arun(events())]

    found = asyncio.run(gathered())
    assert len(found) > 10
    assert found[:-1] == expected()[: len(found) - 1]


def test_it_waits_for_events_that_are_out_of_order_and_leaves_out_the_late():
    order = (feed().times + np.random.default_rng(0).uniform(0, 0.05, len(feed()))).argsort()
    late = []
    matcher = Matcher(TEMPLATES, lateness="50ms", on_late=late.append)
    found = matcher.update_many(feed().times[order], feed().symbols[order]) + matcher.update(50, 3)
    assert found + matcher.flush() == expected()
    assert [(each.time, each.symbol) for each in late] == [(50, 3)]


def test_it_goes_on_after_the_clock_has_gone_back():
    matcher = Matcher(TEMPLATES, on_warning=lambda message: None)
    times, symbols = np.append(1000 + feed().times, feed().times), np.tile(feed().symbols, 2)
    again = [each for each in matched(matcher, times, symbols) if each.time < 1000]
    assert matcher.stats.clock_switches == 1
    assert again[0].time < 50
    assert len(again) == pytest.approx(sum(e.time >= again[0].time for e in expected()), rel=0.1)


def test_dates_and_other_units():
    nanoseconds = np.rint(feed().times * 1e9).astype(np.int64)
    dates = np.datetime64("2025-03-03", "ns") + nanoseconds.view("m8[ns]")
    dated = matched(Matcher(TEMPLATES), dates, feed().symbols)
    counted = matched(Matcher(TEMPLATES, 60e9, time_unit="ns"), nanoseconds, feed().symbols)
    assert [each.strength for each in dated] == [each.strength for each in counted]
    assert [each.members for each in counted] == [each.members for each in expected()]
    assert dated[0].datetime.date() == datetime(2025, 3, 3, tzinfo=UTC).date()
    assert list(dated[0].to_dict()) == ["time", "datetime", "group", "members", "times", "strength"]


def test_members_must_share_a_context():
    ring = simulate(86_400, [], [Ring(range(5), links=20, start=3600)])
    times, symbols = np.append(0, ring.times), np.append(9, ring.symbols)
    links = [f"link {each}" for each in [0, *ring.contexts]]
    template = [{"members": range(5), "within": 60}]
    found = matched(Matcher(template), times, symbols, links)
    assert sorted(each.context for each in found) == sorted(set(links))
    assert matched(Matcher(template), times, symbols, np.arange(len(times))) == []


def test_a_template_with_a_key_sees_only_that_keys_events():
    templates = [each | {"key": key} for key in "ab" for each in TEMPLATES]
    other = simulate(100, [Sources(30, rate=5)], seed=1)
    times, symbols = np.append(feed().times, other.times), np.append(feed().symbols, other.symbols)
    keys, order = np.repeat(["a", "b"], [len(feed()), len(other)]), times.argsort()
    columns = times[order], symbols[order], keys[order]
    found = matched(Matcher(templates), *columns)
    own = [each for each in found if each.key == "a"]
    assert len(own) == pytest.approx(len(expected()), abs=3)
    assert len(found) - len(own) <= 10
    assert list(Matcher(templates).run(zip(*(c.tolist() for c in columns), strict=True))) == found
    with pytest.raises(InputError, match=r"have keys\. Give time, symbol, key"):
        Matcher(templates).update(0, 1)
    with pytest.raises(InputError, match="have no keys"):
        Matcher(TEMPLATES).update(0, 1, key="a")


def test_edges_their_records_and_changes_are_templates():
    events = feed().times, feed().symbols
    graph = analyze(*events, within="5ms", max_lag="200ms")
    records = json.loads(json.dumps([edge.to_dict() for edge in graph]))
    found = matched(Matcher(graph), *events)
    assert found == matched(Matcher(records), *events)
    assert {each.group for each in found} == {edge.group for edge in graph}
    assert len(found) == pytest.approx(len(expected()), rel=0.1)

    changes = list(Detector(within="5ms", window="30s").run(feed()))
    last_forms = {change.group: change.members for change in changes}
    assert {each.group: each.members for each in Matcher(changes).counts()} == last_forms != {}


def test_a_number_and_its_text_are_one_member():
    assert matched(Matcher(TEMPLATES), feed().times, feed().symbols.astype(str)) == expected()


def test_the_counts_compare_with_chance():
    matcher = Matcher([*TEMPLATES, {"members": range(20, 28), "within": WITHIN}])
    matched(matcher, feed().times, feed().symbols)
    planted, _, innocent = matcher.counts()
    assert planted.observed == sum(each.group == 1 for each in expected())
    assert planted.interval[0] < planted.rate < 1 < 1.1 * planted.interval[1]
    assert (innocent.group, innocent.interval[0]) == (3, 0)
    assert repr(matcher).startswith("<Matcher(false_every='1min'): 3 templates, ")


def test_absent_members_and_weak_templates_are_named():
    templates = [{"members": [1, 2, 3, "ghost"], "within": 0.005}, {"members": [4, 5], "within": 1}]
    with pytest.warns(StreamhoiWarning) as warned:
        matched(Matcher(templates), feed().times, feed().symbols)
    absent, weak = (str(each.message) for each in warned)
    assert "never came: 'ghost'." in absent
    assert "not reported: 2. Shorten false_every" in weak


def test_a_busy_pair_is_not_weak_if_it_seldom_shares_a_context():
    events = simulate(60, [Sources(2, rate=10)])
    for contexts, weak in [(None, True), (np.arange(len(events)), False)]:
        matcher = Matcher([{"members": [0, 1], "within": WITHIN}])
        matcher.update_many(events.times, events.symbols, contexts)
        assert matcher.counts()[0].weak is weak


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([], "graph holds no templates"),
        ("task.jsonl", "Give a Hypergraph"),
        ([[1, 2, 3]], r"graph\[0\] is no template"),
        ([{"members": [1], "within": 1}], "two members or more"),
        ([{"members": [1, "1"], "within": 1}], "each named once"),
        ([{"members": [1, 2.5], "within": 1}], "2.5 is a float"),
        ([{"members": [1, 2], "within": 0}], "within must be positive"),
        ([{"members": [1, 2], "within": 1e9}], "over a year"),
        ([{"members": [1, 2], "within": 1, "lags": [0]}], "one for each member"),
        ([{"members": [1, 2], "within": 1, "together": "all"}], "together is 'all'"),
        ([TEMPLATES[0], TEMPLATES[1] | {"key": "a"}], "some templates have a key"),
        ([TEMPLATES[1] | {"group": 2}, TEMPLATES[0]], "has no id, and its number"),
    ],
)
def test_what_is_no_template_is_refused(graph, message):
    with pytest.raises(InputError, match=message):
        Matcher(graph)


def test_edges_of_dt_and_too_many_templates_are_refused():
    with pytest.raises(InputError, match=r"edge of dt.*--within"):
        Matcher(
            Detector(dt="3ms", window="30s").run(simulate(30, [Sources(9)], [Group((1, 2), 5)]))
        )
    with pytest.raises(LimitError, match="more than 10,000 templates"):
        Matcher({"members": [n, n + 1], "within": 1} for n in range(MOST_TEMPLATES + 1))


def test_a_saved_matcher_is_no_detector(tmp_path):
    Matcher(TEMPLATES).save(tmp_path / "saved")
    assert list(Matcher.load(tmp_path / "saved").run(feed())) == expected()
    with pytest.raises(CheckpointError, match="holds a Matcher, not a Detector"):
        Detector.load(tmp_path / "saved")
    with pytest.raises(CheckpointError, match="holds a Detector, not a Matcher"):
        Matcher.from_bytes(Detector(window="1s").to_bytes())
