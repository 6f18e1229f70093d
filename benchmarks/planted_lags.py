"""Groups whose lags are known. They are in the feed's `lags`, one mapping for each group."""

from functools import partial

import numpy as np

from benchmarks.structure_cases import Case, feed_of, poisson_times

_SPAN = 300
#: Each has a median of 0, and a standard deviation near 0.5 ms.
_JITTERS = {
    "Gaussian": lambda rng, count: rng.normal(0, 0.0005, count),
    "uniform": lambda rng, count: rng.uniform(-0.0009, 0.0009, count),
    "skewed": lambda rng, count: 0.0005 * (rng.exponential(1, count) - np.log(2)),
}


def planted_lags(
    seed: int,
    *,
    jitter: str = "Gaussian",
    chance: float = 0.3,
    clock: float = 0,
    lags: tuple[float, float] = (0.002, 0.008),
    size: int = 2,
) -> Case:
    """Ten groups. In each the others follow the first with this `chance`, at a lag in `lags`."""
    rng, trains, truth = np.random.default_rng(seed), {}, []
    for members in rng.permutation(10 * size).reshape(10, size).tolist():
        truth.append(dict(zip(members, [0.0, *rng.uniform(*lags, size - 1)], strict=True)))
        trains |= {member: poisson_times(rng, 5, _SPAN) for member in members}
        causes = trains[members[0]][rng.random(len(trains[members[0]])) < chance]
        for member in members[1:]:
            delays = truth[-1][member] + _JITTERS[jitter](rng, len(causes))
            trains[member] = np.append(trains[member], causes + delays)
    if clock:
        trains = {member: times // clock * clock for member, times in trains.items()}
    feed = feed_of(trains, planted=tuple(map(frozenset, truth)), lags=tuple(truth))
    return Case(feed, {"within": "2ms", "max_lag": "10ms"}, tuple(sorted(trains)))


LAGS = {
    **{name: partial(planted_lags, jitter=name) for name in _JITTERS},
    **{f"{name}, weak": partial(planted_lags, jitter=name, chance=0.04) for name in _JITTERS},
    "a clock of 0.1 ms": partial(planted_lags, clock=0.0001),
    "a clock of 1 ms": partial(planted_lags, clock=0.001),
    "a clock of 2 ms": partial(planted_lags, clock=0.002),
    "short lags": partial(planted_lags, lags=(0, 0.0005)),
    "no lag": partial(planted_lags, lags=(0, 0)),
    "no lag, weak": partial(planted_lags, lags=(0, 0), chance=0.04),
    "no lag, a clock of 1 ms": partial(planted_lags, lags=(0, 0), clock=0.001),
    "sequences of four": partial(planted_lags, size=4),
}
