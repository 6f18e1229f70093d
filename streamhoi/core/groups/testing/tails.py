"""The surprise of a count. Each tail is bounded by a geometric series, so none is overstated."""

import math

from streamhoi.core.base.jit.kernels import lean_kernel


@lean_kernel
def binomial_surprise(hits: float, events: float, expected: float) -> float:
    """Of so many hits or more, if each of the `events` is one with the same chance."""
    if hits <= expected or expected >= events:
        return 0.0
    chance, misses = max(expected / events, 1e-12), max(0.0, events - hits)
    first = log_choose(hits + misses, hits) + hits * math.log(chance) + misses * math.log1p(-chance)
    return max(0.0, math.log1p(-misses * chance / ((hits + 1) * (1 - chance))) - first)


@lean_kernel
def hypergeometric_surprise(hits: float, events: float, expected: float, pooled: float) -> float:
    """Of so many hits or more, if the `events` are drawn from a pool that has `pooled` hits."""
    if hits <= expected:
        return 0.0
    misses, undrawn = max(0.0, events - hits), max(0.0, pooled - hits)
    rest = max(0.0, events * (hits + undrawn) / max(expected, 1e-12) - hits - undrawn - misses)
    first = log_choose(hits + undrawn, hits) + log_choose(misses + rest, misses)
    first -= log_choose(hits + undrawn + misses + rest, hits + misses)
    ratio = misses * undrawn / ((hits + 1) * (rest + 1))
    return max(0.0, math.log1p(-ratio) - first) if ratio < 1 else 0.0


@lean_kernel
def poisson_surprise(count: float, expected: float) -> float:
    """Of such a count or more. Stirling's formula makes it quick, and a little rough."""
    if count <= expected or (count - expected) ** 2 < 2 * expected:
        return 0.0
    first = count * math.log(count / max(expected, 1e-12)) - count + expected
    return first + math.log(math.sqrt(2 * math.pi * count) * (1 - expected / (count + 1)))


@lean_kernel
def two_sided_surprise(count: float, expected: float, sign: int) -> float:
    """Of such a Poisson count or more; with a `sign` of −1, or fewer."""
    if sign > 0:
        return poisson_surprise(count, expected)
    if count >= expected or (count - expected) ** 2 < 2 * expected:
        return 0.0
    first = expected - count * math.log(expected) + math.lgamma(count + 1)
    return max(0.0, first + math.log1p(-count / expected))


@lean_kernel
def combined_surprise(total: float, terms: int) -> float:
    """Of such a `total` of independent surprises: Fisher's method."""
    if total <= terms:
        return 0.0
    last = (terms - 1) * math.log(total) - math.lgamma(terms) - total
    return max(0.0, math.log1p(-(terms - 1) / total) - last)


@lean_kernel
def log_choose(count: float, chosen: float) -> float:
    """The logarithm of the binomial coefficient."""
    return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)
