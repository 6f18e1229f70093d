"""The kernels of `within` count what a slow, obvious reference counts."""

from collections import defaultdict

import numpy as np
import pytest

from streamhoi import Decay, Recording, Rolling, Settings
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.chance.correlograms import OBSERVED, correlograms_of
from streamhoi.core.groups.chance.model import HITS, POOLED, POPULATION
from streamhoi.core.groups.chance.orders import implied_by_fewer
from streamhoi.core.groups.counts.cover import NO_SOURCES
from streamhoi.core.groups.counts.delays import delays_between
from streamhoi.core.groups.counts.patterns import count_triples, patterns_of
from streamhoi.core.groups.counts.reference import QUORUMS, reference_of
from streamhoi.core.groups.counts.tallies import SLOTS, count_shifted, count_slots
from streamhoi.core.groups.counts.trains import NO_ROWS, trains_of
from streamhoi.core.groups.discovery.followers import followers
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.members import SURPRISE, weigh
from streamhoi.core.groups.testing.view import WHOLE, View, Whole
from streamhoi.core.groups.tuning import FLANKS
from streamhoi.core.groups.window.history import EventHistory
from streamhoi.core.groups.window.members import Members
from streamhoi.core.groups.window.seeking import seek, seek_around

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
    history = EventHistory(settings)
    history.add(np.array(events).T, contextual)
    whole = Whole(np.bincount(history.sources), 0, 0)
    given = settings, (WITHIN,), lambda _: NO_SOURCES, WHOLE, END, 1.0, whole
    return history, View(history.window(END), WITHIN, *given)


@kernel
def tallies_of(line, sources, lags, left_out, shift):
    """The strengths; and each member's hits in each slot, and after a shift, by their quorum."""
    trains = trains_of(line, sources, lags, left_out)
    reference = reference_of(line, trains, len(sources))
    slots = np.zeros((len(sources), SLOTS, reference.quorums + 1))
    shifted = np.zeros((len(sources), reference.quorums))
    for member in range(len(sources)):
        own = slice(trains.starts[member], trains.starts[member + 1])
        train = trains.positions[own], trains.weights[own], member
        room = np.full(len(train[0]), shift)
        count_shifted(line, reference, *train, room, shifted[member])
        count_slots(line, reference, *train, slots[member], room)
    return reference.strengths, slots, shifted


def quorum_of(strength, size):
    """An average member has the strength 16, and a strength is rounded to a quorum."""
    return sum(strength >= (16 * n - 8 if n > 1 else 1) for n in QUORUMS if n <= size) - 1


@pytest.mark.parametrize("window", [Rolling(END), Decay(END // 3)], ids=["rolling", "decay"])
@pytest.mark.parametrize(
    ("seed", "sources", "size", "count", "contexts", "tick", "lagged"),
    [
        (0, 6, 2, 300, 1, 1, False),
        (1, 12, 5, 400, 3, 1, False),
        (2, 12, 4, 400, 1, 7, False),
        (3, 10, 6, 400, 2, 1, True),
        (4, 70, 60, 500, 1, 1, False),
    ],
)
def test_hits_flanks_and_outsiders(window, seed, sources, size, count, contexts, tick, lagged):
    events = events_of(seed, sources, count, contexts=contexts, tick=tick)
    if size > 50:
        # So many in reach are counted a slot at a time.
        events = sorted({(time % 400, source, 0) for time, source, _ in events})
    history, view = view_of(events, window, contexts > 1)
    line, lags = view.line, np.random.default_rng(seed).integers(0, 100, size) * int(lagged)
    numbers = history.source_numbers.find(np.arange(size)).astype(np.int64)
    left_out, shift = np.flatnonzero([each[1] < size for each in events])[::7].copy(), 7
    strengths, slots, shifted = tallies_of(line, numbers, lags, left_out, shift)
    weighed = weigh(view.model, numbers, lags, left_out, NO_SOURCES, (0, 0), size, (0, size), 0)

    kept = [events[row] for row in line.rows if row not in left_out]
    weight = (lambda time: 2 ** ((time - END) / (END // 3))) if isinstance(window, Decay) else bool
    step = (2 * WITHIN // tick + 1) * tick
    times, owners, places = np.array([each for each in kept if each[1] < size]).T

    def quorum(time, context, but):
        near = (abs(times - lags[owners] - time) <= WITHIN) & (places == context) & (owners != but)
        return quorum_of(strengths[np.unique(owners[near])].sum(), size)

    by_slot, moved = np.zeros_like(slots), np.zeros_like(shifted)
    outsiders = np.zeros((sources, shifted.shape[1]))
    for time, source, context in kept:
        share = weight(time or 1e-9)
        if source >= size:
            outsiders[source, : quorum(time, context, -1) + 1] += share
            continue
        for slot in range(SLOTS):
            there = time - lags[source] + (slot - FLANKS) * step
            by_slot[source, slot, quorum(there, context, source) + 1] += share
        if (reached := quorum(time - lags[source] + shift, context, source)) >= 0:
            moved[source, reached] += share
    hits = by_slot[:, FLANKS, :0:-1].cumsum(axis=1)[:, ::-1]
    assert min(hits.sum(), moved.sum()) > 1
    assert slots[:, :, 1:] == pytest.approx(by_slot[:, :, 1:])
    assert shifted == pytest.approx(moved)
    assert weighed.figures[:, HITS] == pytest.approx(hits)
    outsiders[np.bincount([each[1] for each in kept], minlength=sources) < 2] = 0
    assert weighed.hits == pytest.approx(outsiders[history.source_numbers.labels[weighed.met]])
    assert weighed.hits.sum() == pytest.approx(outsiders.sum())


def test_a_member_is_drawn_from_all_acts_but_those_of_the_members_before_it():
    random = np.random.default_rng(0)
    # Each source acts at most once in 30, so that no burst is thinned.
    cells = np.argwhere(random.random((END // 30, 20)) < random.random((END // 30, 1)) ** 4)
    events = sorted((30 * t + int(random.integers(9)), s, 0) for t, s in cells.tolist())
    history, view = view_of(events, Rolling(END), contextual=False)
    numbers, (times, sources, _) = history.source_numbers.find(np.arange(4)), np.array(events).T
    given = numbers.astype(np.int64), np.zeros(4, np.int64), NO_ROWS, NO_SOURCES, (0, 0)
    (figures,) = weigh(view.model, *given, 2, (2, 3), 0).figures
    for quorum, combine in enumerate((np.any, np.all)):
        near = [(abs(times[:, None] - times[sources == s]) <= WITHIN).any(1) for s in (0, 1)]
        pooled = combine(near, axis=0)[sources >= 2]
        assert figures[HITS, quorum] == pooled[sources[sources >= 2] == 2].sum()
        if figures[POOLED, quorum]:
            assert figures[POOLED, quorum] == pooled.sum()
            assert figures[POPULATION, quorum] == pytest.approx(
                (sources == 2).sum() * pooled.mean()
            )
    assert figures[POOLED].any()


def test_a_large_gathering_is_counted_as_a_small_one_is():
    random = np.random.default_rng(0)
    moments = [(moment, source) for moment in (1000, 3000) for source in range(130)]
    events = sorted((moment + int(random.integers(0, 25)), source, 0) for moment, source in moments)
    history, view = view_of(events, Rolling(END), contextual=False)
    group = Candidate(view, Members.of(history.source_numbers.find(np.arange(130)).tolist()))
    others = [sum(abs(other - time) <= WITHIN for other, *_ in events) - 1 for time, *_ in events]
    hits = group.weighed.sums[HITS]
    expected = np.bincount([quorum_of(16 * each, 130) for each in others], minlength=len(hits))
    assert hits.tolist() == expected[::-1].cumsum()[::-1].tolist()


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
        members = Members.of(history.source_numbers.find(np.arange(size)).tolist())
        figures = Candidate(view, members).weighed.figures
        assert np.all(
            figures[:, SURPRISE] <= figures[:, HITS] * -np.log(count * (WITHIN / 4) / END)
        )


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
    first, second = random.uniform(0.1, 1.9, (2, 300)).cumsum(axis=1)
    second = np.where(np.arange(300) % 100 < 30, first, second)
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
    line, grid, (leader, echo) = view.line, view.grid, history.source_numbers.find(np.arange(2))
    anchors, weights = line.train(leader)

    def peaks(fewest):
        found = followers(line, anchors, weights, grid, view.longest_lag, grid, 0.01, fewest)
        return list(zip(*(column.tolist() for column in found), strict=True))

    def in_peak(source, delay):
        width = (2 * WITHIN + 1) // grid * grid
        offsets = line.train(source)[0] - anchors[:, None] - delay + width // 2
        return ((offsets >= 0) & (offsets < width)).sum()

    assert peaks(2.0) == [each for each in peaks(0.0) if in_peak(*each[:2]) > 2]
    assert any(source == echo and abs(delay - 45) <= WITHIN for source, delay, _ in peaks(2.0))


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
def test_the_weights_of_sources_and_blocks_are_those_of_the_events_that_are_kept(window, contexts):
    _, view = view_of(events_of(5, 9, 12_000, contexts=contexts, tick=1), window, contexts > 1)
    line, events = view.line, view.window
    weights = events.weights[line.rows] if len(events.weights) else np.ones(len(line.rows))
    assert len(line.rows) < len(events.times)
    assert line.totals == pytest.approx(np.bincount(events.sources[line.rows], weights))
    assert line.repeats.sum() == len(events.times)
    for way, each in enumerate((weights, weights * line.repeats)):
        blocks = np.bincount(line.rows >> line.block_bits, each, len(line.block_totals))
        assert line.block_totals[:, way] == pytest.approx(blocks)
    assert line.total == pytest.approx(weights.sum())


@pytest.mark.parametrize("contexts", [1, 40])
def test_a_source_is_in_company_if_its_new_event_coincides_and_not_if_none_does(contexts):
    events = events_of(6, 150, 400, contexts=contexts, tick=1)
    history, _ = view_of(events, Rolling(END), contexts > 1)
    found = set(history.source_numbers.labels[history.in_company(150, WITHIN)].tolist())
    pairs = [
        (source, other)
        for row, (time, source, place) in list(enumerate(events))[-150:]
        for before, other, where in events[:row]
        if time - before <= WITHIN and where == place and other != source
    ]
    assert {source for source, _ in pairs} <= found <= {each for pair in pairs for each in pair}
    assert 5 < len(found) < 100


def placed(view, source):
    return zip(*(column.tolist() for column in view.line.train(source)), strict=True)


@pytest.mark.parametrize("seed", range(8))
def test_correlograms_and_delays_are_those_of_every_two_events(seed):
    events = events_of(seed, 5, 300, contexts=1 + seed % 3, tick=1 + seed % 2 * 3)
    _, view = view_of(events, Decay(half_life=3000) if seed > 3 else Rolling(END), seed % 3 > 0)
    bins, partners = view.bins, np.array([2, 4, 5])
    found = correlograms_of(view.model, 1, partners, NO_SOURCES, bins, 1)
    for row, partner in enumerate(partners.tolist()):
        pairs = [(b - a, weight) for a, weight in placed(view, 1) for b, _ in placed(view, partner)]
        below = [
            sum(weight for delay, weight in pairs if bins.origin <= delay < bins.delay(index))
            for index in range(bins.total + 1)
        ]
        assert found.below[row, OBSERVED] == pytest.approx(below)
        delays, _ = delays_between(view.line, 1, partner, -7, 40)
        assert delays.tolist() == [delay for delay, _ in pairs if -7 <= delay < 40]
    assert not view.causes.room.places.any()


@pytest.mark.parametrize("seed", range(6))
def test_what_lower_orders_imply_leaves_the_joint_central_moment(seed):
    _, view = view_of(events_of(seed, 5, 400, contexts=1, tick=1), Rolling(END), False)
    sources, lags, width = np.arange(1, 6), np.arange(5) * (seed % 2), 2 * WITHIN + 1
    trains = [view.line.train(each)[0] - lag for each, lag in zip(sources, lags, strict=True)]
    present = np.zeros((700, 5))
    for member, train in enumerate(trains):
        cells = 2 * (train - min(map(min, trains))) // width
        present[cells, member] = present[cells + 1, member] = 1
    found = patterns_of(view.line, sources, lags)
    assert found.cells.tolist() == np.flatnonzero(present.sum(axis=1) > 1).tolist()
    assert found.patterns.tolist() == (present @ 2 ** np.arange(5))[found.cells].tolist()
    triples = count_triples(found.patterns, found.volumes, 5)
    assert triples[0, 2, 3] == present[:, [0, 2, 3]].prod(axis=1).sum() / 2
    for members in ([0, 2, 3], [0, 1, 3, 4]):
        own, given = present[:, members], (np.array(members), found.totals, 350.0, np.ones(4))
        observed, implied = implied_by_fewer(found.patterns, found.volumes, *given)
        moment = ((own - own.mean(axis=0)) / (1 - own.mean(axis=0))).prod(axis=1).sum() / 2
        by_chance = max(
            np.delete(own, at, axis=1).prod(axis=1).sum() / 2 * own[:, at].mean()
            for at in range(len(members))
        )
        assert observed == own.prod(axis=1).sum() / 2
        assert implied == pytest.approx(max(observed - moment, by_chance))
