"""The usual way to find synapses, which looks at each pair alone."""

from itertools import combinations

import numpy as np
from scipy.stats import poisson

from benchmarks.structure_cases import Case, Tie

_BIN, _SMOOTHING, _HOLLOW = 0.0004, 0.01, 0.6
_DELAYS = 0.0008, 0.0058


def smoothed_correlogram(case: Case, alpha: float = 0.001) -> set[Tie]:
    """Stark and Abeles (2009), with the bins and the kernel of English and others (2017).

    A cross-correlogram is set against its convolution with a partly hollow Gaussian. Each bin at a
    synapse's delays has a Poisson test with a continuity correction, for a peak and for a trough.
    `alpha` is shared among those bins.
    """
    reach, tested = round(4 * _SMOOTHING / _BIN), round(_DELAYS[1] / _BIN - 0.5)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _BIN / _SMOOTHING) ** 2)
    kernel[reach] *= 1 - _HOLLOW
    delays = np.arange(-tested, tested + 1) * _BIN
    trains = {each: np.sort(case.feed.times[case.feed.symbols == each]) for each in case.members}
    found = set()
    for one, other in combinations(case.members, 2):
        counts = _correlogram(trains[one], trains[other], reach + tested)
        observed = counts[reach:-reach]
        expected = np.convolve(counts, kernel / kernel.sum(), "valid")
        half = poisson.pmf(observed, expected) / 2
        tails = {1: poisson.sf(observed, expected), -1: poisson.cdf(observed - 1, expected)}
        for pair, after in ((one, other), delays), ((other, one), -delays):
            bins = after >= _DELAYS[0]
            for sign, tail in tails.items():
                if (tail + half)[bins].min() * bins.sum() < alpha:
                    found.add(Tie(*pair, sign))
    return found


def _correlogram(one: np.ndarray, other: np.ndarray, bins: int) -> np.ndarray:
    """The counts in a bin around a delay of 0, and in `bins` more to each side."""
    reach = (bins + 0.5) * _BIN
    first, last = other.searchsorted(one - reach), other.searchsorted(one + reach)
    near = last - first
    partners = np.arange(near.sum()) + (first - (near.cumsum() - near)).repeat(near)
    return np.histogram(other[partners] - one.repeat(near), 2 * bins + 1, (-reach, reach))[0]
