"""Sources that drive others: the network of ../shared/data/synapses, and two sources alone."""

import numpy as np
from scipy.stats import poisson

from benchmarks.cases import Feed
from benchmarks.group_peers import correlogram_test
from benchmarks.harness import RECORDINGS
from streamhoi import Detector, analyze

WITHIN, MAX_LAG = 0.002, 0.01


def network(*, streamed: bool = True) -> tuple[int, int, int]:
    """The synapses that stand in a group, leader first; all synapses; and groups that hold none."""
    spikes, truth = (
        np.loadtxt(RECORDINGS / "synapses" / name, delimiter=",", skiprows=1)
        for name in ("spikes.csv.gz", "truth.csv")
    )
    synapses = truth[:, :2].astype(int).tolist()
    feed, options = (
        Feed(spikes[:, 0], spikes[:, 1].astype(int)),
        {"within": WITHIN, "max_lag": MAX_LAG},
    )
    if streamed:
        detector = Detector(window="30min", **options)
        reported, graph = feed.watch(detector), detector.hypergraph()
    else:
        reported = graph = analyze(feed.times, feed.symbols, on_warning=lambda _: None, **options)
    lags = [dict(zip(e.members, e.lags, strict=True)) for e in graph if e.lags]
    found = sum(
        any(leader in lag and follower in lag and lag[leader] < lag[follower] for lag in lags)
        for leader, follower in synapses
    )
    false = {
        e.group or e.members for e in reported if not any({*s} <= {*e.members} for s in synapses)
    }
    return found, len(synapses), len(false)


def driven_pair(rates: tuple[float, float], seconds: float, strength: float, seed: int) -> Feed:
    """Source 0 drives source 1, after a delay that is spread over `WITHIN`.

    A `strength` of 1 adds as many events as a correlogram's bin needs to be just significant, if
    it holds them all. So the same strengths step over the edge at every rate and duration.
    """
    rng = np.random.default_rng([seed, *map(int, (*rates, seconds, 100 * strength))])
    leader, follower = (rng.uniform(0, seconds, rng.poisson(rate * seconds)) for rate in rates)
    expected = rates[0] * rates[1] * seconds * WITHIN
    needed = poisson.isf(0.01 * WITHIN / (2 * MAX_LAG), expected) + 1 - expected
    causes = leader[rng.random(len(leader)) < strength * needed / len(leader)]
    delays = rng.uniform(0.001, MAX_LAG - WITHIN) + rng.uniform(0, WITHIN, len(causes))
    times = np.concatenate([leader, follower, causes + delays])
    return Feed(times, (np.arange(len(times)) >= len(leader)).astype(int))


def pair_found(
    rates: tuple[float, float], seconds: float, strength: float, seed: int
) -> tuple[bool, bool]:
    """Whether the detector reports a `driven_pair`, and whether a cross-correlogram does."""
    feed = driven_pair(rates, seconds, strength, seed)
    changes = feed.watch(Detector(within=WITHIN, max_lag=MAX_LAG, window=seconds))
    return bool(changes), correlogram_test(feed, WITHIN, MAX_LAG) <= 0.01
