"""The kernels of `within` count what a slow, obvious reference counts."""

from collections import defaultdict

import numpy as np
import pytest

from streamhoi import Decay, Recording, Rolling, Settings
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.followers import followers
from streamhoi.core.groups.history import History
from streamhoi.core.groups.members import Members
from streamhoi.core.groups.reference import LADDER
from streamhoi.core.groups.seeking import seek, seek_around
from streamhoi.core.groups.tallies import FLANK, HITS, Role, tally
from streamhoi.core.groups.timeline import FLANKS
from streamhoi.core.groups.view import View

WITHIN, END = 10, 6000


def events_of(seed, sources, count, *, contexts, tick):
    """Distinct (time, source, context) in order, half of them gathered at a few moments."""
    random = np.random.default_rng(seed)
    times = random.integers(0, END - 20, count)
    times[::2] = random.choice(times[:6], len(times[::2])) + random.integers(0, 15, len(times[::2]))
    columns = (
        times // tick * tick,
        random.integers(0, sources, count),
        random.integers(0, contexts, count),
    )
    return sorted(set(zip(*(column.tolist() for column in columns), strict=True)))


def view_of(events, window, contextual):
    settings = Settings.of(None, window, within=WITHIN, max_lag=100, time_unit="ns")
    history = History(settings)
    history.add(np.array(events).T, contextual)
    return history, View(history.held(END), WITHIN, settings, scales=(WITHIN,))


@kernel
def tallies_of(measured, lags):
    line, letters, reference, cover, _, _ = measured
    return tally(line, reference, cover, letters, lags, Role.MEMBERS)


def level_of(strength, size):
    """An average member has the strength 16, and a rung may be missed by 6."""
    return (
        sum(strength >= (16 * rung - 6 if rung > 1 else 1) for rung in LADDER if rung <= size) - 1
    )


@pytest.mark.parametrize("window", [Rolling(END), Decay(END // 3)], ids=["rolling", "decay"])
@pytest.mark.parametrize(
    ("seed", "sources", "size", "count", "contexts", "tick", "lagged"),
    [
        (0, 6, 2, 300, 1, 1, False),
        (1, 12, 5, 400, 3, 1, False),
        (2, 12, 4, 400, 1, 7, False),
        (3, 10, 6, 400, 2, 1, True),
    ],
)
def test_hits_and_flanks(window, seed, sources, size, count, contexts, tick, lagged):
    events = events_of(seed, sources, count, contexts=contexts, tick=tick)
    history, view = view_of(events, window, contexts > 1)
    lags = np.random.default_rng(seed).integers(0, 100, size) * lagged
    letters = history.sources.find(np.arange(size)).tolist()
    group = Candidate(view, Members.of(letters, lags.tolist())).opened()
    reference, line, counted = group.reference, view.line, tallies_of(group, lags)

    kept = [events[row] for row in line.rows]
    weight = (lambda time: 2 ** ((time - END) / (END // 3))) if isinstance(window, Decay) else bool
    step = (2 * WITHIN // tick + 1) * tick

    def level(time, context, but):
        near = {
            source
            for other, source, place in kept
            if source < size and source != but and place == context
            if abs(other - lags[source] - time) <= WITHIN
        }
        strength = sum(reference.strengths[source] for source in near)
        return level_of(strength, size)

    hits, flanks, strangers = np.zeros((3, sources, counted.shape[2]))
    for time, source, context in kept:
        share = weight(time or 1e-9)
        if source >= size:
            strangers[source, : level(time, context, None) + 1] += share
            continue
        for slot in range(-FLANKS, FLANKS + 1):
            reached = level(time - lags[source] + slot * step, context, source)
            (flanks if slot else hits)[source, : reached + 1] += share
    assert hits.sum() > 5
    assert counted[:, HITS] == pytest.approx(hits[:size])
    assert counted[:, FLANK] == pytest.approx(flanks[:size])
    near = history.sources.labels[group.cover.strangers]
    assert group.cover.stranger_hits == pytest.approx(strangers[near])
    assert group.cover.stranger_hits.sum() == pytest.approx(strangers.sum())
    assert group.cover.era_hits.sum(axis=0) == pytest.approx(strangers.sum(axis=0))


def test_a_large_gathering_is_counted_as_a_small_one_is():
    random = np.random.default_rng(0)
    moments = [(moment, source) for moment in (1000, 3000) for source in range(130)]
    events = sorted((moment + int(random.integers(0, 25)), source, 0) for moment, source in moments)
    history, view = view_of(events, Rolling(END), contextual=False)
    group = Candidate(view, Members.of(history.sources.find(np.arange(130)).tolist())).opened()
    for time, source, _ in events:
        others = sum(abs(other - time) <= WITHIN for other, *_ in events) - 1
        assert group.figures.hits[source, level_of(16 * others, 130)] >= 1
    levels = [sum(abs(other - time) <= WITHIN for other, *_ in events) - 1 for time, *_ in events]
    expected = np.bincount([level_of(16 * each, 130) for each in levels], minlength=18)
    assert group.figures.hits.sum(axis=0).tolist() == expected[::-1].cumsum()[::-1].tolist()


@pytest.mark.parametrize("size", [3, 4, 6])
def test_a_hit_is_no_more_surprising_than_falling_in_a_part_of_one_slot(size):
    random, count = np.random.default_rng(size), 10
    apart = [(60 * (size * n + s), s, 0) for n in range(count) for s in range(size)]
    for _ in range(60):
        meetings = [
            (moment + int(random.integers(0, 2 * WITHIN)), source, 0)
            for moment in (4000, 4500, 5000)
            for source in range(size)
        ]
        history, view = view_of(sorted(apart + meetings), Rolling(END), contextual=False)
        members = Members.of(history.sources.find(np.arange(size)).tolist())
        figures = Candidate(view, members).opened().figures
        assert np.all(figures.surprise <= figures.hits * -np.log(count * (WITHIN / 4) / END))


@pytest.mark.parametrize("contexts", [1, 3])
def test_only_an_event_that_closely_follows_its_sources_last_is_passed_over(contexts):
    events = events_of(4, 5, 500, contexts=contexts, tick=1)
    _, view = view_of(events, Rolling(END), contexts > 1)
    kept, last, closest = set(view.line.rows.tolist()), {}, defaultdict(list)
    for row, (time, source, context) in enumerate(events):
        closest[row in kept].append(time - last.get((source, context), -END))
        if row in kept:
            last[source, context] = time
    assert min(closest[True]) >= WITHIN // 2
    assert max(closest[False]) < 2 * WITHIN


def test_a_pairs_figures_are_its_coincidences():
    random = np.random.default_rng(0)
    first = np.arange(300) + random.uniform(0, 0.8, 300)
    second = np.where(random.random(300) < 0.3, first, np.arange(300) + random.uniform(0, 0.8, 300))
    second += random.uniform(-0.011, 0.011, 300)
    recording = Recording(within="10ms")
    recording.add(np.append(first, second), ["a"] * 300 + ["b"] * 300)
    (edge,) = recording.hypergraph()
    assert edge.observed == (np.abs(first[:, None] - second) <= 0.01).sum()
    assert edge.expected == pytest.approx(300 * 300 * 0.02 / 300, rel=0.35)
    assert len(recording.occurrences(["a", "b"])) == edge.observed


@pytest.mark.parametrize("sources", [20, 400], ids=["dense", "sparse"])
def test_a_follower_has_enough_events_in_its_peak(sources):
    echoes = [(300 * n + 45 * source, source, 0) for n in range(18) for source in (0, 1)]
    events = sorted({*echoes, *events_of(7, sources, 1500, contexts=1, tick=1)})
    history, view = view_of(events, Rolling(END), contextual=False)
    line, grid, (leader, echo) = view.line, view.grid, history.sources.find(np.arange(2))
    anchors, weights = line.train(leader)

    def peaks(fewest):
        found = followers(line, anchors, weights, grid, view.longest_lag, grid, 0.01, fewest)
        return list(zip(*(column.tolist() for column in found), strict=True))

    def in_peak(letter, delay):
        width = (2 * WITHIN + 1) // grid * grid
        offsets = line.train(letter)[0] - anchors[:, None] - delay + width // 2
        return ((offsets >= 0) & (offsets < width)).sum()

    assert peaks(3) == [each for each in peaks(0) if in_peak(*each[:2]) >= 3]
    assert any(letter == echo and abs(delay - 45) <= WITHIN for letter, delay, _ in peaks(3))


@kernel
def sought(positions, near, position):
    return seek(positions, 0, position), seek_around(positions, near, position)


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 300])
def test_a_position_is_found_from_any_guess(count):
    random = np.random.default_rng(count)
    positions = np.sort(random.integers(0, 200, count))
    for near, position in random.integers(-20, 320, (300, 2)).tolist():
        assert sought(positions, near, position) == (positions.searchsorted(position),) * 2


@pytest.mark.parametrize("window", [Rolling(END), Decay(END // 3)], ids=["rolling", "decay"])
@pytest.mark.parametrize("contexts", [1, 3])
def test_the_weights_of_sources_and_eras_are_those_of_the_events_that_are_kept(window, contexts):
    _, view = view_of(events_of(5, 9, 12_000, contexts=contexts, tick=1), window, contexts > 1)
    line, held = view.line, view.held
    weights = held.weights[line.rows] if len(held.weights) else np.ones(len(line.rows))
    assert len(line.rows) < len(held.times)
    assert line.totals == pytest.approx(np.bincount(held.letters[line.rows], weights))
    eras = np.bincount(line.rows >> line.era_bits, weights, len(line.era_totals))
    assert line.era_totals == pytest.approx(eras)
    assert line.total == pytest.approx(weights.sum())


@pytest.mark.parametrize("contexts", [1, 40])
def test_a_source_is_in_company_if_its_new_event_coincides_and_not_if_none_does(contexts):
    events = events_of(6, 150, 400, contexts=contexts, tick=1)
    history, _ = view_of(events, Rolling(END), contexts > 1)
    found = set(history.sources.labels[history.in_company(150, WITHIN)].tolist())
    pairs = [
        (source, other)
        for row, (time, source, place) in list(enumerate(events))[-150:]
        for before, other, where in events[:row]
        if time - before <= WITHIN and where == place and other != source
    ]
    assert {source for source, _ in pairs} <= found <= {each for pair in pairs for each in pair}
    assert 5 < len(found) < 100
