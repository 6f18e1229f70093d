"""Where `dt` cannot see, it says so once and names `--within`; where it can, it is silent."""

import numpy as np
import pytest

from benchmarks import cases
from streamhoi import Decay, Detector, Group, Rolling, Sources, analyze


def warnings_on(feed, dt, window):
    given, order = [], feed.times.argsort()
    times, symbols = feed.times[order], feed.symbols[order]
    contexts = None if feed.contexts is None else feed.contexts[order]
    if window:
        detector = Detector(dt, window, on_warning=given.append)
        detector.update_many(times, symbols, contexts)
        detector.flush()
    else:
        analyze(times, symbols, dt, contexts, on_warning=given.append)
    return [message for message in given if "--within" in message]


def ring(size):
    """Accounts that share five links, among others that share links alone."""
    random = np.random.default_rng(0)
    shares = np.arange(5).repeat(size)
    times = np.append(random.uniform(0, 60, 2000), 10 * shares + random.uniform(0, 0.002, 5 * size))
    accounts = np.append(random.integers(100, 600, 2000), np.tile(np.arange(size), 5))
    return cases.Feed(times, accounts, np.append(random.integers(10, 500, 2000), shares))


def simulated(sources, *groups):
    return cases.simulated(60, sources, groups, seed=1)


BLIND = {
    "too few sources": simulated([Sources(1, 40), Sources(2, 4)], Group((0, 1), 0.5)),
    "nearly no gaps": simulated([Sources(200, 25)]),
    "at once": simulated([Sources(50, 4)], Group(tuple(range(15)), 0.3)),
    "in one context": ring(30),
}
SEEN = {
    "a pair and a triple": simulated([Sources(60, 8)], Group((1, 2), 2), Group((3, 4, 5), 2)),
    "a strong pair among few": simulated([Sources(8, 3)], Group((1, 2), 3)),
    "a small ring": ring(4),
    **{name: simulated(sources) for name, sources in cases.NO_GROUP.items() if "few" not in name},
}


@pytest.mark.parametrize("window", [None, Rolling(30), Decay(20)])
@pytest.mark.parametrize("cause", BLIND)
def test_a_blind_spot_is_warned_of_once(cause, window):
    (warning,) = warnings_on(BLIND[cause], "3ms", window)
    assert cause in warning
    assert "--within 3ms" in warning


def test_a_pair_among_seven_sources_is_either_found_or_warned_of():
    outcomes = set()
    for seed in range(8):
        random, given = np.random.default_rng(seed), []
        moves = random.random((1500, 7)) < 0.02
        moves[random.random(1500) < 0.012, :2] = True
        graph = analyze(*moves.nonzero(), 0.5, on_warning=given.append)
        outcomes.add((len(graph), sum("too few sources" in message for message in given)))
    assert outcomes == {(1, 0), (0, 1)}


@pytest.mark.parametrize("window", [None, Rolling(30)])
@pytest.mark.parametrize("name", SEEN)
def test_no_warning_where_neighbours_tell_enough(name, window):
    assert warnings_on(SEEN[name], "3ms", window) == []
