"""The output depends on the events alone."""

import os
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest

from streamhoi import Decay, Detector, Recording, Rolling, analyze
from streamhoi.core import recording, schedule, stream
from streamhoi.core.motifs.counting import counts, windows
from tests.core.feeds import eventful, in_batches, quiet

pytestmark = pytest.mark.filterwarnings("ignore::streamhoi.StreamhoiWarning")


@pytest.fixture(params=["adaptive-rolling", "adaptive-decay", "paper-rolling", "paper-decay"])
def make(request, monkeypatch):
    # Small chunks, so that some are counted ahead of their scoring time.
    monkeypatch.setattr(schedule, "CHUNK", 250)
    monkeypatch.setattr(stream, "CHUNK", 250)
    method, window = request.param.split("-")
    window = Rolling(10) if window == "rolling" else Decay(4)
    return lambda **options: quiet(Detector, "3ms", window, every=2, method=method, **options)


def columns(seed, contexts=False):
    times, symbols = eventful(seed)
    return (times, symbols, (times * 20).astype(int) % 3) if contexts else (times, symbols)


@pytest.mark.parametrize(("seed", "contexts", "ordered"), [(0, False, False), (1, True, True)])
def test_batches_arrival_and_restarts_make_no_difference(make, seed, contexts, ordered):
    events, random = columns(seed, contexts), np.random.default_rng(seed)
    count = len(events[0])
    whole = in_batches(make(ordered=ordered), events, [])
    assert {change.type for change in whole} == {"appeared", "disappeared"}

    cuts = np.sort(random.integers(0, count, 80))
    assert in_batches(make(ordered=ordered), events, cuts) == whole
    assert list(make(ordered=ordered).run(zip(*(c.tolist() for c in events), strict=True))) == whole

    arrival = (events[0] + random.uniform(0, 3, count)).argsort()
    shuffled = [column[arrival] for column in events]
    detector, resumed = make(ordered=ordered, lateness=3), []
    for batch in zip(*(np.split(column, cuts[::4]) for column in shuffled), strict=True):
        resumed += detector.update_many(*batch)
        detector = Detector.from_bytes(detector.to_bytes())
    assert resumed + detector.flush() == whole
    assert detector.stats.late == 0


def test_the_layout_makes_no_difference(make, monkeypatch):
    dense = in_batches(make(), columns(2), [])
    monkeypatch.setattr(counts, "MAX_DENSE_CELLS", 0)
    assert in_batches(make(), columns(2), []) == dense


def test_one_context_is_as_good_as_none(make):
    times, symbols = columns(3)
    assert in_batches(make(), (times, symbols, np.full(len(times), "url")), []) == in_batches(
        make(), (times, symbols), []
    )


def test_each_edge_alternates_and_ends_gone(make):
    detector = make()
    changes = detector.update_many(*columns(4)) + detector.advance(10_000)
    turns = defaultdict(list)
    for change in changes:
        turns[change.members].append(change.type)
    assert turns
    assert all(kinds == ["appeared", "disappeared"] * (len(kinds) // 2) for kinds in turns.values())
    assert len({change.id for change in changes}) == len(changes)
    assert detector.idle


def test_an_idle_detector_is_as_good_as_a_new_one(make):
    times, symbols = columns(5)
    used = make()
    used.update_many(*columns(6))
    used.advance(1000)
    assert in_batches(used, (times + 1000, symbols), []) == in_batches(
        make(), (times + 1000, symbols), []
    )


def test_numbers_and_their_strings_take_the_same_order_of_ties():
    times, symbols = columns(7)
    numbers, strings = (analyze(times, column, "3ms") for column in (symbols, symbols.astype(str)))
    assert [edge.score for edge in numbers.edges] == [edge.score for edge in strings.edges] != []
    assert analyze(times, symbols, "3ms", seed=1) != numbers


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_a_long_recording_is_the_same_in_pieces_and_keeps_only_a_tail(method, monkeypatch):
    times, symbols = columns(8)
    unbounded = analyze(times, symbols, "3ms", method=method)
    monkeypatch.setattr(recording, "CHUNK", 250)
    monkeypatch.setattr(windows, "RECORDING_TAIL_EVENTS", 2000)
    pieces = Recording("3ms", method=method)
    for start in range(0, len(times), 333):
        pieces.add(times[start : start + 333], symbols[start : start + 333])
    assert pieces.hypergraph() == analyze(times[::-1], symbols[::-1], "3ms", method=method)
    assert set(pieces.hypergraph().groups()) == set(unbounded.groups())
    assert len(pieces._engine.window.sequence.kept.times) < 2500


def test_the_hash_seed_makes_no_difference():
    script = """
from streamhoi import Detector, Rolling
from tests.core.feeds import eventful, in_batches
times, symbols = eventful(0)
names = symbols.astype(str).astype(object) + "-é"
for method in ("adaptive", "paper"):
    print(in_batches(Detector("3ms", Rolling(10), every=2, method=method), (times, names), []))
"""
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    ]
    assert outputs[0] == outputs[1]
    assert b"appeared" in outputs[0]
