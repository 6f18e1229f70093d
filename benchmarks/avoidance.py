"""Pairs that act together less than chance would have it, and feeds that have no such pair.

Each of `AVOIDING` and `INNOCENT` takes a seed, and gives a case and the window for a stream.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import innocent_feeds
from benchmarks.circuits import circuit
from benchmarks.structure_cases import Case, Tie, feed_of, poisson_times, since_last
from streamhoi import Scoring

_UNDER = {"scoring": Scoring(direction="under")}
_UNITS, _SPAN, _WINDOW = 20, 600, 300


def avoiding(seed: int, *, depth: float, lagged: bool, rate: float = 15) -> tuple[Case, float]:
    """Three pairs lack this share of their coincidences: within 5 ms, or from 1 to 6 ms after."""
    rng = np.random.default_rng(seed)
    trains = {unit: poisson_times(rng, rate, _SPAN) for unit in range(_UNITS)}
    pairs = rng.permutation(_UNITS)[:6].reshape(3, 2).tolist()
    for one, other in pairs:
        after, before = (since_last(way * trains[other], way * trains[one]) for way in (1, -1))
        near = (after > 0.001) & (after < 0.006) if lagged else np.minimum(after, before) < 0.005
        trains[other] = trains[other][~near | (rng.random(len(near)) > depth)]
    links = frozenset(Tie(*(pair if lagged else sorted(pair)), -1, lagged) for pair in pairs)
    options = {"within": "2ms", "max_lag": "10ms"} if lagged else {"within": "5ms"}
    return Case(feed_of(trains), options | _UNDER, tuple(trains), links), _WINDOW


def steady(seed: int, *, lagged: bool) -> tuple[Case, float]:
    case, window = avoiding(seed, depth=0, lagged=lagged)
    return replace(case, links=frozenset()), window


def taking_turns(seed: int, *, turn: float) -> tuple[Case, float]:
    """Half of the units are active for about `turn` seconds, and then the other half."""
    rng = np.random.default_rng(seed)
    switches = (turn * rng.uniform(0.5, 1.5, round(2 * _SPAN / turn))).cumsum()
    trains = {unit: poisson_times(rng, 20, _SPAN) for unit in range(_UNITS)}
    trains = {unit: t[switches.searchsorted(t) % 2 == unit % 2] for unit, t in trains.items()}
    return Case(feed_of(trains), {"within": "5ms"} | _UNDER, tuple(trains)), _WINDOW


def _of_circuit(kind: str, variant: str, seed: int) -> tuple[Case, float]:
    case = circuit(kind, variant, seed)
    return Case(case.feed, case.options | _UNDER, case.members), _WINDOW


def _of_cause(name: str, seed: int) -> tuple[Case, float]:
    feed, options = innocent_feeds.CAUSES[name](np.random.default_rng(seed), _UNITS)
    window = options.pop("window")
    return Case(feed, options | _UNDER, tuple(range(_UNITS))), window


AVOIDING = {
    "avoid": partial(avoiding, depth=0.9, lagged=False),
    "avoid, by a third": partial(avoiding, depth=1 / 3, lagged=False),
    "avoid, at 4 Hz": partial(avoiding, depth=0.9, lagged=False, rate=4),
    "suppress": partial(avoiding, depth=0.9, lagged=True),
    "suppress, by half": partial(avoiding, depth=0.5, lagged=True),
}
_CAUSES = "wave", "bursts", "auction", "regular cue", "two cues", "round timers", "odd timers"
_CAUSES += "whole seconds", "weekends", "office hours", "pacemakers"
INNOCENT = {
    "steady": partial(steady, lagged=False),
    "steady, with lags": partial(steady, lagged=True),
    **{f"turns of {turn} s": partial(taking_turns, turn=turn) for turn in (1, 10, 200)},
    "fast wave, with lags": partial(_of_circuit, "none, with lags", "wave"),
    "cue with pauses": partial(_of_circuit, "none, with lags", "cue"),
    "an excitatory chain": partial(_of_circuit, "chain", "of ten"),
    **{name: partial(_of_cause, name) for name in _CAUSES},
}
