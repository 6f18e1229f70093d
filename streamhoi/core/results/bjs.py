"""Steps 4 and 5 of the method: prior, posterior, and the Jensen-Shannon distance between them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.base.settings import Scoring

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(7)
_LOG_2 = math.log(2)
#: A density counts as zero once its logarithm is this far below its peak.
_DEPTH = 20.0
_MAX_EDGES = 128
#: Bounds are trusted only by this margin, which covers their rounding.
_MARGIN = 1e-4
#: Means this close are equal, so that rounding does not decide which way a tuple leans.
_EQUAL = 1e-9
#: In a sequence of fewer tuples than this, no count is ruled out unseen.
_SHORT = 1000.0
_DIGITS, _MOST_TRIED = 9, 33
_ONE = np.ones(1, np.bool_)

Beta = tuple[float, float]


def js_distance(prior: Beta, posterior: Beta, base: float = math.e) -> float:
    """The Jensen-Shannon distance between two Beta distributions.

    Args:
        prior, posterior: The two shapes (α, β) of each.
        base: The logarithm's. The distance is at most 0.8326 with e, and 1 with 2.

    >>> round(js_distance((1, 51), (6, 96)), 4)
    0.5931
    """
    if not all(0 < shape < math.inf for shape in (*prior, *posterior)):
        raise InputError(f"A Beta distribution has positive shapes, not {prior} and {posterior}.")
    divergence = _divergence(float(prior[0]), float(prior[1]), *map(float, posterior))
    return math.sqrt(divergence / math.log(base))


@dataclass(frozen=True, slots=True)
class Scorer:
    """Scores the tuples of one order. `trials` is the paper's M, and `prior_total` its α₀."""

    trials: float
    prior_total: float
    scoring: Scoring

    def beliefs(self, observed: float, expected: float) -> tuple[Beta, Beta]:
        """The prior and the posterior of a tuple's probability."""
        alpha = expected + self.scoring.epsilon
        others = self.prior_total - alpha
        return (alpha, others), (alpha + observed, others + self.trials - observed)

    def scores(self, observed: Floats, expected: Floats) -> Floats:
        """Each tuple's score, or 0 if it leans the other way."""
        leaning = self.could_reach(0.0, observed, expected)
        alphas = expected + self.scoring.epsilon
        divergences = _divergences(leaning, observed, alphas, self.trials, self.prior_total)
        scores: Floats = np.sqrt(divergences / math.log(self.scoring.base)).round(_DIGITS)
        return scores

    def reach(self, scores: Floats, observed: Floats, expected: Floats, among: Flags) -> Flags:
        """Which tuples `among` those flagged score above 0, and at least their own of `scores`.

        That is what `scores` would say, but few tuples need the integral to tell.
        """
        scoring, reached = self.scoring, among.copy()
        terms = self.trials, self.prior_total, scoring.epsilon, scoring.sign, math.log(scoring.base)
        _decide(scores, observed, expected, *terms, reached)
        return reached

    def score(self, observed: float, expected: float) -> float:
        """One of `scores`."""
        return float(self.scores(np.array([observed]), np.array([expected])).item())

    def reaches(self, score: float, observed: float, expected: float) -> bool:
        """One answer of `reach`."""
        figures = np.array([[score], [observed], [expected]])
        return bool(self.reach(figures[0], figures[1], figures[2], _ONE).item())

    def could_reach(self, score: float, observed: Floats, expected: Floats) -> Flags:
        """The screen: it rules out nearly all that score less, and none that score as much."""
        least = score**2 * math.log(self.scoring.base) - _MARGIN
        alphas = expected + self.scoring.epsilon
        return _screen(observed, alphas, self.trials, self.prior_total, self.scoring.sign, least)

    def fewest(self, score: float) -> float:
        """A count below which no tuple reaches `score`."""
        if self.trials < _SHORT:
            return 0.0
        return fewest_occurrences(
            score, self.scoring, math.ceil(20 * self.prior_total / self.trials) / 20
        )


@lru_cache(maxsize=256)
def fewest_occurrences(score: float, scoring: Scoring, prior_per_trial: float = 1e6) -> float:
    """A count below which no tuple reaches `score`, if α₀ is at most `prior_per_trial` times M.

    A count scores highest where nothing is expected, and in a short sequence.
    """
    if scoring.direction == "under":
        return 0.0
    counts = np.arange(1.0, _MOST_TRIED)
    scores = Scorer(_SHORT, _SHORT * prior_per_trial, scoring).scores(counts, np.zeros(len(counts)))
    # Weights between two whole counts may do, in a decaying window.
    return float((scores < score - _MARGIN).sum()) + 1e-9


@lru_cache(maxsize=16)
def fewest_in_any_window(score: float, scoring: Scoring) -> int:
    """The least count that can reach `score`, however few the trials, if α₀ is M + 2ε."""
    for count in range(1, _MOST_TRIED):
        for trials in (count, 2 * count, 10 * count, _SHORT):
            scorer = Scorer(float(trials), trials + 2 * scoring.epsilon, scoring)
            if scorer.scores(np.array([float(count)]), np.zeros(1))[0] >= score - _MARGIN:
                return count
    return _MOST_TRIED


@kernel
def _screen(
    observed: Floats, alphas: Floats, trials: float, prior_total: float, sign: float, least: float
) -> Flags:
    """Which tuples lean as `sign` says, and might have a divergence of `least`."""
    passed = np.zeros(len(observed), np.bool_)
    # The divergence is at most log 2 − log(1 + exp(−J/4)), where J is the Jeffreys divergence.
    least_jeffreys = -4 * math.log(max(1e-12, 2 * math.exp(-least) - 1))
    # The first loop has no branch, so it takes several tuples at a time.
    for row in range(len(observed)):
        count, a, b = observed[row], alphas[row], prior_total - alphas[row]
        rest = max(0.0, trials - count)
        passed[row] = _leans(a, b, count, rest, sign) & (
            (least <= 0) | (_jeffreys_bound(a, b, count, rest) >= least_jeffreys)
        )
    for row in range(len(observed) if least > 0 else 0):
        if passed[row]:
            count, a, b = observed[row], alphas[row], prior_total - alphas[row]
            passed[row] = _squared_hellinger(a, b, a + count, b + max(0.0, trials - count)) >= least
    return passed


@kernel
def _decide(
    scores: Floats,
    observed: Floats,
    expected: Floats,
    trials: float,
    prior_total: float,
    epsilon: float,
    sign: float,
    log_base: float,
    reached: Flags,
) -> None:
    """Clear the flag of each tuple that does not reach its score."""
    for row in range(len(reached)):
        count, a = observed[row], expected[row] + epsilon
        b, rest = prior_total - a, max(0.0, trials - count)
        reached[row] &= _leans(a, b, count, rest, sign)
        if reached[row]:
            # The divergence lies between log 2 times this and this.
            most = _squared_hellinger(a, b, a + count, b + rest)
            least = scores[row] ** 2 * log_base
            if most < least - _MARGIN:
                reached[row] = False
            elif most * _LOG_2 < least + _MARGIN:
                score = math.sqrt(_divergence(a, b, a + count, b + rest) / log_base)
                score = np.rint(score * 10**_DIGITS) / 10**_DIGITS
                reached[row] = score >= scores[row] and score > 0


@inner_kernel
def _leans(a: float, b: float, count: float, rest: float, sign: float) -> bool:
    """Whether `count` moves the mean of Beta(a, b) the way that `sign` says."""
    return (count > 0) & (b > 1e-6 * a) & (sign * (count * b - rest * a) > _EQUAL * count * b)


@kernel
def _divergences(
    wanted: Flags, observed: Floats, alphas: Floats, trials: float, prior_total: float
) -> Floats:
    divergences = np.zeros(len(observed))
    for row in range(len(observed)):
        if wanted[row]:
            count, a, b = observed[row], alphas[row], prior_total - alphas[row]
            divergences[row] = _divergence(a, b, a + count, b + max(0.0, trials - count))
    return divergences


@inner_kernel
def _jeffreys_bound(a: float, b: float, count: float, rest: float) -> float:
    """No less than the Jeffreys divergence of Beta(a, b) and Beta(a + count, b + rest).

    It follows from log x ≤ x − 1 and from 1/2x < log x − ψ(x) < 1/2x + 1/12x².
    """
    shift = (count * b - rest * a) ** 2 / (a * b * (a + b + count + rest))
    narrowing = count**2 / (2 * a * (a + count)) + rest**2 / (2 * b * (b + rest))
    shared = (count + rest) ** 2 / (2 * (a + b) * (a + b + count + rest))
    return shift + narrowing - shared + count / (12 * a * a) + rest / (12 * b * b)


@inner_kernel
def _squared_hellinger(a: float, b: float, c: float, d: float) -> float:
    """No less than the Jensen-Shannon divergence."""
    middle = _log_beta((a + c) / 2, (b + d) / 2)
    return 1 - math.exp(min(0.0, middle - (_log_beta(a, b) + _log_beta(c, d)) / 2))


@inner_kernel
def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@inner_kernel
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@kernel
def _divergence(a: float, b: float, c: float, d: float) -> float:
    """The Jensen-Shannon divergence of Beta(a, b) and Beta(c, d), in nats.

    The densities can be spikes, so they are integrated over x = logit(p), by Gauss-Legendre,
    on panels that fan out from both peaks.
    """
    edges = np.empty(_MAX_EDGES)
    count = _add_edges(edges, _add_edges(edges, 0, a, b), c, d)
    prior_norm, posterior_norm = _log_beta(a, b), _log_beta(c, d)
    total = 0.0
    for panel in range(count - 1):
        half = (edges[panel + 1] - edges[panel]) / 2
        for node in range(len(_NODES)):
            x = edges[panel] + half * (1 + _NODES[node])
            softplus = _softplus(x)
            log_prior = a * x - (a + b) * softplus - prior_norm
            log_posterior = c * x - (c + d) * softplus - posterior_norm
            apart = abs(log_prior - log_posterior)
            ratio = math.exp(-apart)
            mixing = (1 + ratio) * (_LOG_2 - math.log1p(ratio)) - ratio * apart
            total += half * _WEIGHTS[node] * math.exp(max(log_prior, log_posterior)) * mixing
    return min(max(total / 2, 0.0), _LOG_2)


@inner_kernel
def _add_edges(edges: Floats, count: int, a: float, b: float) -> int:
    """Insert the panel edges of Beta(a, b) among the sorted `edges[:count]`."""
    mode = math.log(a / b)
    peak = a * mode - (a + b) * _softplus(mode)
    for side in (-1.0, 1.0):
        x, width = mode, 1.5 * min(1.0, math.sqrt(1 / a + 1 / b))
        for step in range(_MAX_EDGES // 4):
            if step or side < 0:
                place = count
                while place and edges[place - 1] > x:
                    edges[place] = edges[place - 1]
                    place -= 1
                edges[place] = x
                count += 1
            if peak - (a * x - (a + b) * _softplus(x)) > _DEPTH:
                break
            x += side * width
            width *= 1.5
    return count
