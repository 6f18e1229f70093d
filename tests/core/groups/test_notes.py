"""A note's figures are those of the raw events."""

import re
from collections import Counter

import numpy as np
import pytest

from streamhoi import Group, Recording, Sources, analyze, simulate
from streamhoi.core.base.durations import parse_duration
from streamhoi.sources import read_events

TWICE = re.compile(
    r"(\d+) and (\d+) may (in part )?be one source counted twice: in (\w+), (\d+) of the (\d+) "
    r"events of \1 \((\d+)%\) are within (\w+) of one of the (\d+) of \2\."
)


def checked_pairs(graph, nanoseconds, units):
    """The pairs that have a note, each of which is held against the events."""
    pairs = set()
    for note in (note for edge in graph for note in edge.notes):
        words = TWICE.fullmatch(re.sub(r"(?<=\d),(?=\d)", "", note)).groups()
        rare, busy, in_part, period, close, events, percent, within, others = words
        own, theirs = nanoseconds[units == int(rare)], nanoseconds[units == int(busy)]
        near = np.abs(own[:, None] - theirs).min(axis=1) <= parse_duration(within, "note")
        assert (int(close), int(events), int(others)) == (near.sum(), len(own), len(theirs))
        assert int(percent) == pytest.approx(100 * near.mean(), abs=0.5)
        assert bool(in_part) == (near.mean() <= 0.5)
        assert parse_duration(period, "note") == pytest.approx(np.ptp(nanoseconds), rel=0.01)
        pairs.add(tuple(sorted([int(rare), int(busy)])))
    return pairs


@pytest.mark.parametrize("share", [0.2, 0.9])
@pytest.mark.parametrize(("delay", "noted"), [(0, True), (0.0004, True), (0.002, False)])
def test_a_copy_is_noted_if_it_keeps_one_short_delay(share, delay, noted):
    feed, dice = simulate(90, [Sources(20, 5)]), np.random.default_rng(7)
    spikes = feed.times[feed.symbols == 3]
    copies = spikes[dice.random(len(spikes)) < share]
    own = dice.uniform(0, 90, len(spikes) - len(copies))
    extra = np.append(copies + delay + dice.uniform(0, 0.0001, len(copies)), own)
    times = (np.rint(np.append(feed.times, extra) * 25_000) * 40_000).astype(np.int64)
    units = np.append(feed.symbols, [99] * len(extra))
    graph = analyze(times.astype("m8[ns]"), units, within="5ms")
    assert [edge.members for edge in graph] == [(3, 99)]
    assert checked_pairs(graph, times, units) == ({(3, 99)} if noted else set())


def test_an_artefacts_share_is_that_of_the_listed_occurrences():
    groups = [Group(range(5), 1.5, jitter=0), Group(range(5), 0.15, jitter=0.002)]
    feed, recording = simulate(120, [Sources(30, 3)], groups), Recording(within="2ms")
    recording.add(feed.times, feed.symbols)
    [edge] = recording.hypergraph()
    at_once = [n for o in recording.occurrences(edge.members) for n in Counter(o.times).values()]
    share = sum(count for count in at_once if count > 1) / sum(at_once)
    assert share < 0.95
    assert f"artefact: {share:.0%} of the events in its occurrences" in edge.notes[0]


def test_a_sorters_like_pairs_get_like_notes_that_are_true(recordings):
    events = read_events([recordings / "kilosort4"])
    graph = analyze(events.times, events.symbols, within="5ms")
    pairs = checked_pairs(graph, events.times.view(np.int64), np.array(events.symbols.tolist()))
    assert {(83, 85), (100, 108), (347, 354), (360, 367), (253, 258)} <= pairs
    assert not {(130, 139), (81, 84), (39, 64), (115, 126)} & pairs
