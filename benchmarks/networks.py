"""Recurrent networks whose synapses are known, like those on which connectivity is inferred.

The integrate-and-fire networks are after Kobayashi and others (2019) and Donner and others (2024):
most neurons are not recorded, and many synapses are too weak for any method to find.
"""

from functools import partial

import numpy as np
from numba import njit
from numpy.random import Generator

from benchmarks.cases import Feed
from benchmarks.harness import RECORDINGS
from benchmarks.structure_cases import Case, Tie, poisson_times, since_last

OPTIONS = {"within": "2ms", "max_lag": "10ms"}
#: The step of a simulation in seconds, and how many steps ahead a spike can arrive.
_STEP, _AHEAD = 0.0005, 16


def published() -> Case:
    """The 20 neurons of ../shared/data/synapses."""
    spikes, truth = (
        np.loadtxt(RECORDINGS / "synapses" / name, delimiter=",", skiprows=1)
        for name in ("spikes.csv.gz", "truth.csv")
    )
    feed = Feed(spikes[:, 0], spikes[:, 1].astype(int))
    links = frozenset(Tie(*pair) for pair in truth[:, :2].astype(int).tolist())
    return Case(feed, OPTIONS, tuple(np.unique(feed.symbols).tolist()), links)


def integrate_and_fire(seed: int, *, regime: str = "calm", span: float = 1200) -> Case:
    """Twenty of 300 leaky neurons. A fifth are inhibitory, and five of those are recorded."""
    rng, size, excitatory = np.random.default_rng(seed), 300, 240
    inhibits = (np.arange(size) >= excitatory)[:, None]
    connected = rng.random((size, size)) < np.where(inhibits, 0.25, 0.1)
    np.fill_diagonal(connected, False)
    millivolts = np.where(
        inhibits,
        -rng.lognormal(1.2, 0.5, connected.shape),
        rng.lognormal(0, 0.7, connected.shape),
    )
    weights = connected * millivolts.clip(-8, 6)
    resting = rng.normal(16, 0.8, size) + 2 * inhibits.ravel()
    drive = _shared_drive(rng, regime, np.arange(0, span, _STEP))
    noise = rng.normal(0, 0.8, 1 << 18)
    recorded = np.r_[0:15, excitatory : excitatory + 5]
    numbers = np.full(size, -1)
    numbers[recorded] = range(len(recorded))
    inputs = (each.astype(np.float32) for each in (weights, resting, drive, noise))
    spikes = _run_leaky(rng, *inputs, _delays(rng, size), numbers)
    return _case(rng, spikes, weights[np.ix_(recorded, recorded)])


def hawkes(seed: int, *, linear: bool, size: int = 15, span: float = 600) -> Case:
    """Every unit is recorded. Inputs add to a rate, which stops at 0, or else multiply it."""
    rng = np.random.default_rng(seed)
    connected = (rng.random((size, size)) < 0.15) & ~np.eye(size, dtype=bool)
    inhibits = (np.arange(size) >= 0.75 * size)[:, None]
    scale = np.where(inhibits, -25, 25) if linear else np.where(inhibits, -2, 1)
    weights = connected * scale * rng.lognormal(0, 0.5, connected.shape).clip(max=2.5)
    rates = rng.lognormal(np.log(8), 0.4, size)
    spikes = _run_hawkes(rng, weights, rates, _delays(rng, size), round(span / _STEP), linear)
    return _case(rng, spikes, weights)


NETWORKS = {
    "calm": integrate_and_fire,
    "oscillating": partial(integrate_and_fire, regime="oscillating"),
    "bursting": partial(integrate_and_fire, regime="bursting"),
    "linear Hawkes": partial(hawkes, linear=True),
    "nonlinear Hawkes": partial(hawkes, linear=False),
}


def _delays(rng: Generator, size: int) -> np.ndarray:
    """From 1 to 5 ms, in steps."""
    return rng.integers(2, 11, (size, size))


def _shared_drive(rng: Generator, regime: str, times: np.ndarray) -> np.ndarray:
    """The millivolts that all neurons are given at each time."""
    if regime == "oscillating":
        hertz = rng.uniform(7, 20)
        return 4 * np.sin(2 * np.pi * hertz * times + rng.normal(0, 0.03, len(times)).cumsum())
    if regime == "bursting":
        return 9 * np.exp(-since_last(times, poisson_times(rng, 1, times[-1])) / 0.05) - 1
    return np.zeros(len(times))


def _case(rng: Generator, spikes: np.ndarray, weights: np.ndarray) -> Case:
    steps, symbols = np.divmod(spikes, len(weights))
    # Spread over their step, lest the simulation's clock be a shared cause.
    times = (steps + rng.random(len(steps))) * _STEP
    order, pairs = times.argsort(), np.argwhere(weights).tolist()
    links = frozenset(Tie(one, other, int(np.sign(weights[one, other]))) for one, other in pairs)
    return Case(Feed(times[order], symbols[order]), OPTIONS, tuple(range(len(weights))), links)


@njit(cache=True, fastmath=True)
def _run_leaky(rng, weights, resting, drive, noise, delays, numbers):
    """Each spike of a recorded neuron, as its step times how many are recorded, plus its number.

    `weights[one, other]` is what a spike adds to a voltage over about 1.5 ms. A voltage leaks in
    20 ms, and at 20 mV it fires and falls to 5. Each step reads a random stretch of `noise`, as
    fresh numbers would take most of the time. `numbers` is −1 for those that are not recorded.
    """
    size, recorded, spikes = len(resting), numbers.max() + 1, []
    voltage, current = resting.copy(), np.zeros(size, np.float32)
    arriving = np.zeros((_AHEAD, size), np.float32)
    leak, release = np.float32(_STEP / 0.02), np.float32(_STEP / 0.0015)
    for step in range(len(drive)):
        now, kicks = arriving[step % _AHEAD], noise[int(rng.random() * (len(noise) - size)) :]
        for cell in range(size):
            current[cell] += release * (now[cell] - current[cell])
            pull = resting[cell] + drive[step] - voltage[cell]
            voltage[cell] += leak * pull + current[cell] + kicks[cell]
        now[:] = 0
        for cell in range(size):
            if voltage[cell] > 20:
                voltage[cell] = 5
                for target in range(size):
                    if weights[cell, target]:
                        arrival = (step + delays[cell, target]) % _AHEAD
                        arriving[arrival, target] += weights[cell, target]
                if numbers[cell] >= 0:
                    spikes.append(step * recorded + numbers[cell])
    return np.array(spikes)


@njit(cache=True)
def _run_hawkes(rng, weights, rates, delays, steps, linear):
    """Spikes as `_run_leaky` gives them. An input fades in 2 ms; no rate passes 200 Hz."""
    size, spikes, fading = len(rates), [], np.exp(-_STEP / 0.002)
    inputs, arriving = np.zeros(size), np.zeros((_AHEAD, size))
    for step in range(steps):
        for cell in range(size):
            inputs[cell] = fading * inputs[cell] + arriving[step % _AHEAD, cell]
            arriving[step % _AHEAD, cell] = 0
            rate = rates[cell] + inputs[cell] if linear else rates[cell] * np.exp(inputs[cell])
            if rng.random() < min(rate, 200) * _STEP:
                spikes.append(step * size + cell)
                for target in range(size):
                    arrival = (step + delays[cell, target]) % _AHEAD
                    arriving[arrival, target] += weights[cell, target]
    return np.array(spikes)
