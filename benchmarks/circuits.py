"""Small circuits among 30 units that fire at 5 Hz: `circuit(kind, variant, seed)`.

A wave or a cue shapes only the spontaneous events, and the circuit then acts on those. Thinning a
finished chain would hide events of its middle unit, and so truly tie its ends.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.cases import Feed
from benchmarks.scenes import shared
from benchmarks.structure_cases import Case, Tie, feed_of, poisson_times, since_last

UNITS, SPAN, CUE = 30, 600, 999

Trains = dict[int, np.ndarray]


class Wiring(NamedTuple):
    """How units are tied.

    Attributes:
        assemblies: The members, how often a second they act, and the chance that each attends.
        drives: The leader, the follower, and the delay in milliseconds.
        suppresses: The leader, and the unit that it silences for some milliseconds.
    """

    assemblies: tuple[tuple[tuple[int, ...], float, float], ...] = ()
    drives: tuple[tuple[int, int, float], ...] = ()
    suppresses: tuple[tuple[int, int], ...] = ()
    lagged: bool = False


def _all_pairs(size: int, rate: float) -> tuple:
    return tuple((pair, rate, 1.0) for pair in combinations(range(size), 2))


def _driving(*drives: tuple[int, int, float]) -> Wiring:
    return Wiring(drives=drives, lagged=True)


KINDS = {
    "none": Wiring(),
    "pairs": Wiring(_all_pairs(3, 1)),
    "triple": Wiring((((0, 1, 2), 1, 1.0),)),
    "both": Wiring((*_all_pairs(3, 1), ((0, 1, 2), 1 / 3, 1.0))),
    "chain": _driving((0, 1, 3), (1, 2, 3)),
    "fork": _driving((0, 1, 3), (0, 2, 6)),
    "inhibition": Wiring(suppresses=((0, 1),), lagged=True),
    "none, with lags": Wiring(lagged=True),
    "collider": _driving((0, 2, 3), (1, 2, 5)),
    "diamond": _driving((0, 1, 3), (0, 2, 5), (1, 3, 4), (2, 3, 3)),
    # The direct path is as long as the other, so only its strength gives it away.
    "feed-forward": _driving((0, 1, 3), (1, 2, 3), (0, 2, 6)),
    "reciprocal": _driving((0, 1, 3), (1, 0, 5)),
}
OF_TEN = {
    "pairs": Wiring(_all_pairs(10, 0.5)),
    "triple": Wiring(((tuple(range(10)), 1, 0.8),)),
    "both": Wiring((*_all_pairs(10, 0.5), (tuple(range(10)), 1 / 3, 0.8))),
    "chain": _driving(*((unit, unit + 1, 3) for unit in range(9))),
    "fork": _driving(*((0, unit, 2 + unit) for unit in range(1, 10))),
    "inhibition": Wiring(suppresses=tuple((n, n + 1) for n in range(0, 10, 2)), lagged=True),
}
#: In all but the first, ten members are asked about.
VARIANTS = {"plain": KINDS, "bystanders": KINDS, "of ten": OF_TEN, "wave": KINDS, "cue": KINDS}
_SHARED_KINDS = "none", "pairs", "triple", "both", "chain", "fork", "inhibition"


def circuit(kind: str, variant: str, seed: int) -> Case:
    """Where the shared scenes have this circuit, the events are theirs."""
    rng, wiring = np.random.default_rng(seed), VARIANTS[variant][kind]
    if kind in _SHARED_KINDS and variant in ("plain", "bystanders"):
        feed = Feed(*shared().circuit(rng, kind)[:2])
    else:
        feed = _simulate(rng, wiring, variant)
    links = {Tie(*pair, ordered=False) for pair, *_ in wiring.assemblies if len(pair) == 2}
    links |= {Tie(leader, follower) for leader, follower, _ in wiring.drives}
    links |= {Tie(*pair, sign=-1) for pair in wiring.suppresses}
    tuples = {frozenset(members) for members, *_ in wiring.assemblies if len(members) > 2}
    tied = {unit for link in links for unit in link[:2]}.union(*tuples)
    members = sorted(tied or range(3)) if variant == "plain" else range(10)
    options = {"within": "2ms"}
    if wiring.lagged:
        options["max_lag"] = "15ms"
    if variant == "cue":
        options["cues"] = [CUE]
    return Case(feed, options, tuple(members), frozenset(links), frozenset(tuples))


def _simulate(rng: Generator, wiring: Wiring, variant: str) -> Feed:
    spontaneous = _wave(rng) if variant == "wave" else partial(poisson_times, rng, span=SPAN)
    # A gap shows only between units that are busy.
    busy = {unit for pair in wiring.suppresses for unit in pair}
    trains = {unit: spontaneous(20 if unit in busy else 5) for unit in range(UNITS)}
    if variant == "cue":
        _answer_cue(rng, trains)
    for members, rate, attendance in wiring.assemblies:
        moments = spontaneous(rate)
        for unit in members:
            attended = moments[rng.random(len(moments)) < attendance]
            trains[unit] = np.append(trains[unit], attended + rng.uniform(0, 0.001, len(attended)))
    _drive(rng, trains, wiring)
    for leader, follower in wiring.suppresses:
        since = since_last(trains[follower], trains[leader])
        kept = (since < 0.0005) | (since > 0.006) | (rng.random(len(since)) < 0.1)
        trains[follower] = trains[follower][kept]
    return feed_of(trains)


def _wave(rng: Generator) -> Callable[[float], np.ndarray]:
    """Draws times at a mean rate, under one wave whose period is from 0.3 to 5 s."""
    period = np.exp(rng.uniform(np.log(0.3), np.log(5)))

    def spontaneous(rate: float) -> np.ndarray:
        times = poisson_times(rng, 2 * rate, SPAN)
        return times[rng.random(len(times)) < 0.5 + 0.45 * np.sin(2 * np.pi * times / period)]

    return spontaneous


def _answer_cue(rng: Generator, trains: Trains) -> None:
    """The latencies are near enough for the answers to pass for links."""
    cues = trains[CUE] = np.arange(1, SPAN - 1) + rng.uniform(0, 0.5, SPAN - 2)
    for unit in range(10):
        latency = rng.uniform(0.03, 0.04)
        if rng.random() < 0.3:
            trains[unit] = trains[unit][abs(since_last(trains[unit], cues) - latency) > 0.015]
        else:
            answered = cues.repeat(rng.poisson(0.8, len(cues)))
            trains[unit] = np.append(trains[unit], rng.normal(answered + latency, 0.002))


def _drive(rng: Generator, trains: Trains, wiring: Wiring) -> None:
    """Each generation of driven events drives the next, so that loops are allowed."""
    parents = dict(trains)
    while any(map(len, parents.values())):
        children = dict.fromkeys(trains, np.empty(0))
        for leader, follower, delay in wiring.drives:
            causes = parents[leader][rng.random(len(parents[leader])) < 0.3]
            caused = rng.normal(causes + delay / 1000, 0.0003)
            children[follower] = np.append(children[follower], caused)
            trains[follower] = np.append(trains[follower], caused)
        parents = children
