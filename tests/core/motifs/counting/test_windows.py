"""At every scoring time, a window equals the slow reference on its events."""

import numpy as np
import pytest

from streamhoi import Decay, Detector, Rolling, analyze
from streamhoi.core import schedule
from streamhoi.core.motifs.counting import counts
from streamhoi.core.motifs.counting.layouts import Dense, Hashed
from streamhoi.core.motifs.counting.windows import NEGLIGIBLE
from streamhoi.core.results.bjs import js_distance
from tests import naive
from tests.core.feeds import eventful, quiet

DT, ORDERS = 4, (2, 3, 4, 5, 6)


@pytest.fixture(params=[Dense, Hashed])
def layout(request, monkeypatch):
    cells = 2**24 if request.param is Dense else 0
    monkeypatch.setattr(counts, "MAX_DENSE_CELLS", cells)
    monkeypatch.setattr(counts, "_ALWAYS_DENSE_CELLS", cells)
    monkeypatch.setattr(schedule, "CHUNK", 16)
    return request.param


def random_events(seed, contexts):
    """Distinct times with a long silence, symbols that come and go, and a recurring motif."""
    random = np.random.default_rng(seed)
    gaps = random.choice([1, 2, 3, 4, 9], 300, p=[0.4, 0.25, 0.15, 0.1, 0.1])
    gaps[200] = 250
    symbols = random.integers(0, 4, 300) + np.arange(300) // 120
    places = random.choice(3, 300, p=[0.88, 0.1, 0.02]) if contexts else np.zeros(300, int)
    for start in range(5, 290, 30):
        motif = slice(start, start + 12)
        symbols[motif], gaps[motif], places[motif] = [1, 2, 3, 1, 0, 2, 0, 2, 3, 1, 0, 3], 1, 0
    return list(zip((gaps.cumsum() - 300).tolist(), symbols.tolist(), places.tolist(), strict=True))


def scoring_times(detector, events, every, contexts):
    """Feed the events, and stop at each scoring time."""
    for time in range(events[0][0] // every * every + every, events[-1][0] + every, every):
        for event in events:
            if time - every <= event[0] < time:
                detector.update(*event[: 2 + contexts])
        detector.advance(time)
        yield time


def assert_equal(detector, reference, threshold, tolerance):
    """The edges are just the tuples whose reference score reaches the threshold."""
    edges = {edge.members: edge for edge in detector.hypergraph().edges}
    for members, (observed, expected, prior, posterior) in reference.items():
        leans_over = prior[1] > 1e-9 and posterior[0] / sum(posterior) > (1 + 1e-9) * prior[
            0
        ] / sum(prior)
        score = js_distance(prior, posterior) if leans_over else 0
        if edge := edges.pop(members, None):
            assert edge.observed == pytest.approx(observed, abs=tolerance)
            assert edge.expected == pytest.approx(expected, abs=tolerance, rel=1e-8)
            assert edge.score == pytest.approx(score, abs=max(tolerance, 1e-7))
        else:
            assert score < threshold + tolerance
    assert not edges


@pytest.mark.parametrize("contexts", [False, True])
@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize(("seed", "length", "every"), [(0, 200, 70), (1, 90, 130)])
def test_a_rolling_window_is_exact(layout, ordered, contexts, seed, length, every):
    events = random_events(seed, contexts)
    options = {"orders": ORDERS, "ordered": ordered, "repeats": True, "hysteresis": 0}
    detector = quiet(
        Detector, DT, Rolling(length), every=every, method="paper", threshold=0.05, **options
    )
    orders_seen = set()
    for time in scoring_times(detector, events, every, contexts):
        inside = [event for event in events if time - length <= event[0] < time]
        reference = {}
        for order in ORDERS:
            reference |= naive.beliefs(inside, DT, order, ordered=ordered)
        assert_equal(detector, reference, 0.05, 1e-9)
        assert detector.stats.symbols == len({event[1] for event in inside})
        orders_seen |= {edge.order for edge in detector.hypergraph().edges}
    assert orders_seen == set(ORDERS)
    assert isinstance(detector._schedule.engine.window.reported[3].layout, layout)


@pytest.mark.parametrize("contexts", [False, True])
@pytest.mark.parametrize("ordered", [False, True])
def test_a_decaying_window_equals_explicit_weights(layout, ordered, contexts):
    events, half_life = random_events(2, contexts), 100
    options = {"orders": (2, 3, 4), "ordered": ordered, "repeats": True, "hysteresis": 0}
    detector = quiet(
        Detector, DT, Decay(half_life), every=70, method="paper", threshold=0.05, **options
    )
    orders_seen = set()
    for time in scoring_times(detector, events, 70, contexts):
        past = [event for event in events if event[0] < time]
        reference = {}
        for order in (2, 3, 4):
            weight = lambda then, now=time: 2 ** ((then - now) / half_life)  # noqa: E731
            reference |= naive.beliefs(past, DT, order, ordered=ordered, weight=weight)
        assert_equal(detector, reference, 0.05, 1e-7)
        orders_seen |= {edge.order for edge in detector.hypergraph().edges}
    assert orders_seen == {2, 3, 4}


def test_a_rolling_window_equals_analyze_with_ties():
    times, symbols = eventful(0)
    detector = quiet(Detector, "3ms", Rolling(10), every=5, method="paper", hysteresis=0)
    for end in range(5, 61, 5):
        step = (times >= end - 5) & (times < end)
        detector.update_many(times[step], symbols[step])
        detector.advance(end)
        inside = (times >= end - 10) & (times < end)
        assert detector.hypergraph() == analyze(
            times[inside], symbols[inside], "3ms", method="paper"
        )
    assert len(detector.hypergraph())


def test_triples_held_as_bits_give_the_reference_prior_as_symbols_come_and_go():
    random = np.random.default_rng(0)
    times = random.choice([1, 9], 7500, p=[0.95, 0.05]).cumsum()
    symbols = random.zipf(1.2, 7500) % np.repeat([40, 100, 30], 2500)
    events = [(time, symbol, 0) for time, symbol in zip(times.tolist(), symbols, strict=True)]
    detector = quiet(Detector, DT, Rolling(4000), every=1500, method="paper", repeats=True)
    sides = set()
    for time in scoring_times(detector, events, 1500, False):
        inside = [event for event in events if time - 4000 <= event[0] < time]
        prior = naive.beliefs(inside, DT, 3, ordered=False)[1, 1, 2][2]
        assert detector.beliefs([1, 1, 2])[0] == pytest.approx(prior, rel=1e-9)
        sides.add(getattr(detector._schedule.engine.window.reported[3]._presence, "side", None))
    assert sides >= {64, 128}


def test_decay_neither_overflows_nor_drifts():
    detector = quiet(Detector, "1ms", Decay("100ms"), every=1, method="paper", orders=2)
    onsets = 1.7e9 + np.arange(30_000) / 100
    detector.update_many(
        np.repeat(onsets, 2) + np.tile([0, 0.0005], len(onsets)), ["a", "b"] * len(onsets)
    )
    detector.flush()
    steady = sum(2 ** -((0.0095 + step / 100) / 0.1) for step in range(1000))
    assert detector.explain(["a", "b"]).observed == pytest.approx(steady, rel=1e-9)


def test_decay_drops_only_negligible_weights():
    detector = quiet(Detector, 1, Decay(10), every=10, method="paper", orders=2)
    detector.update_many([0, 0.5], ["a", "b"])
    for time in range(10, 400, 10):
        detector.update(time, "c")
        detector.advance(time)
        weight = 2 ** ((0.5 - time) / 10)
        assert detector.explain(["a", "b"]).observed == pytest.approx(weight, abs=NEGLIGIBLE)
    assert detector.stats.symbols == 1


@pytest.mark.parametrize("window", [Rolling(10), Decay(1)])
@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_state_stays_bounded_though_symbols_and_contexts_never_recur(window, method):
    detector = quiet(Detector, "10ms", window, every=2, method=method)
    sizes = []
    for part in range(8):
        numbers = np.arange(part * 4000, (part + 1) * 4000)
        detector.update_many(numbers / 200, [f"s{n}" for n in numbers], numbers // 2)
        sizes.append(len(detector.to_bytes()))
    assert max(sizes[5:]) <= 1.1 * max(sizes[:5])
    assert len(detector._names._labels) < 25_000


def test_a_decaying_window_keeps_no_events():
    detector = quiet(Detector, "3ms", Decay("1h"), every=1, method="paper")
    detector.update_many(np.arange(30_000) / 1000, np.random.default_rng(0).integers(0, 5, 30_000))
    detector.flush()
    assert len(detector.to_bytes()) < 10_000
