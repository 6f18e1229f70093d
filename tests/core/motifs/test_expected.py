"""Right answers that were computed apart from the product, and figures on real recordings."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

from streamhoi import Recording, Scoring, analyze
from streamhoi.core.results.bjs import js_distance
from streamhoi.sources import read_events

EXPECTED = Path(__file__).parent / "expected"


def events():
    rows = list(csv.DictReader((EXPECTED / "events.csv").read_text().splitlines()))
    return [float(row["time"]) for row in rows], [row["symbol"] for row in rows]


def test_distances():
    for case in json.loads((EXPECTED / "js-distance.json").read_text()):
        distance = js_distance(case["prior"], case["posterior"])
        assert distance == pytest.approx(case["distance"], abs=1e-6)


@pytest.mark.parametrize("ordered", [False, True])
def test_scores(ordered):
    graph = analyze(
        *events(), dt=0.1, method="paper", orders=(2, 3, 4), ordered=ordered, threshold=0.1
    )
    edges = {edge.members: edge for edge in graph.edges}
    cases = [
        c for c in json.loads((EXPECTED / "scores.json").read_text()) if c["ordered"] == ordered
    ]
    assert len(cases) == 24
    for case in cases:
        edge = edges[tuple(case["members"])]
        assert edge.observed == case["observed"]
        assert edge.expected == pytest.approx(case["expected"], abs=1e-5)
        assert edge.score == pytest.approx(case["score"], abs=1e-5)


def test_base_two_rescales_the_score():
    nats, bits = (
        Recording(0.1, method="paper", scoring=Scoring(base=base)) for base in (math.e, 2)
    )
    nats.add(*events())
    bits.add(*events())
    expected = nats.explain(["a", "b"]).score / math.sqrt(math.log(2))
    assert bits.explain(["a", "b"]).score == pytest.approx(expected)


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_sources_that_avoid_each_other_are_found_on_request(method):
    random = np.random.default_rng(1)
    symbols = [0]
    for symbol in random.integers(0, 12, 30_000).tolist():
        if symbol + symbols[-1] != 1 or random.random() < 0.2:
            symbols.append(symbol)
    times = np.arange(len(symbols)) + np.arange(len(symbols)) // 50
    under = Scoring(direction="under")
    graph = analyze(times, symbols, dt=1.5, orders=2, method=method, scoring=under)
    assert [edge.members for edge in graph.edges] == [(0, 1)]
    assert graph.edges[0].observed < graph.edges[0].expected / 2


def test_kilosort(recordings):
    spikes = read_events([recordings / "kilosort4"])
    graph = analyze(spikes.times, spikes.symbols, dt="1.5ms", method="paper")
    assert 245 <= sum(edge.order == 2 for edge in graph.edges) <= 265


def test_the_banks_lead_the_stocks_triples(recordings):
    moves = read_events([recordings / "stock-moves.csv"])
    graph = analyze(moves.times, moves.symbols, dt="36h", method="paper")
    assert next(edge for edge in graph.edges if edge.order == 3).members == ("BAC", "C", "JPM")
