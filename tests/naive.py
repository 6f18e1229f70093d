"""The paper's method, slowly and obviously. The compiled engine must equal it."""

import math
from collections import Counter, defaultdict
from itertools import permutations

from scipy import integrate, special, stats

SPACE = None


def sequences(events, dt):
    """Each context's (symbol, time) tokens. `events` are (time, symbol, context), in order."""
    tokens, latest = defaultdict(list), {}
    broken = []
    for number, (time, symbol, context) in enumerate(events):
        if context in latest:
            last_number, last_time = latest[context]
            if number - last_number > 64 and time - last_time >= 30 * dt:
                broken.append(tokens.pop(context))
            elif time - last_time >= dt:
                tokens[context].append((SPACE, time))
        tokens[context].append((symbol, time))
        latest[context] = number, time
    return [*broken, *tokens.values()]


def count(events, dt, order, weight):
    """The weight of each ordered tuple: that of its last token."""
    counts = Counter()
    for tokens in sequences(events, dt):
        for start in range(len(tokens) - order + 1):
            stretch = tokens[start : start + order]
            counts[tuple(symbol for symbol, _ in stretch)] += weight(stretch[-1][1])
    return counts


def js_distance(prior, posterior):
    """By adaptive quadrature over the quantiles of each distribution in turn."""

    def half(own, other):
        def integrand(quantile):
            p = min(max(special.betaincinv(*own, quantile), 1e-300), 1 - 1e-16)
            ratio = _log_density(p, *other) - _log_density(p, *own)
            return math.log(2) - special.logsumexp([0, ratio])

        knots = stats.beta.cdf(stats.beta.ppf([0.001, 0.1, 0.5, 0.9, 0.999], *other), *own)
        return integrate.quad(integrand, 0, 1, points=knots, limit=200, full_output=True)[0] / 2

    return math.sqrt(max(0, half(prior, posterior) + half(posterior, prior)))


def _log_density(p, a, b):
    return (a - 1) * math.log(p) + (b - 1) * math.log1p(-p) - special.betaln(a, b)


def beliefs(events, dt, order, *, ordered, weight=lambda time: 1):
    """For each tuple seen that has no space: observed, expected, the prior and the posterior."""
    counts = {length: count(events, dt, length, weight) for length in range(1, order + 1)}
    totals = {length: sum(counter.values()) for length, counter in counts.items()}

    def p(part):
        return counts[len(part)][part] / totals[len(part)] if part else 1

    def p_exp(whole):
        return p(whole[:-1]) * p(whole[1:]) / p(whole[1:-1]) if p(whole[1:-1]) else 0

    def canonical(whole):
        return whole if ordered else tuple(sorted(whole, key=lambda s: (s is SPACE, s or 0)))

    observed = Counter()
    for whole, number in counts[order].items():
        observed[canonical(whole)] += number
    expected = {
        whole: totals[order] * sum(map(p_exp, {whole} if ordered else set(permutations(whole))))
        for whole in observed
    }
    alpha_0 = sum(min(1, observed[whole]) * (expected[whole] + 1) for whole in observed)
    return {
        whole: (
            n,
            expected[whole],
            (alpha := expected[whole] + 1, alpha_0 - alpha),
            (alpha + n, alpha_0 + totals[order] - alpha - n),
        )
        for whole, n in observed.items()
        if SPACE not in whole
    }
