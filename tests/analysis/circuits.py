"""Small feeds whose wiring is known, as columns of times and symbols."""

import numpy as np

from streamhoi import Scoring

SPAN = 100
LAGGED = {"within": "2ms", "max_lag": "15ms"}
UNDER = LAGGED | {"scoring": Scoring(direction="under")}
#: Names that would be markup, or mathematics, if they were not kept as text.
FIRST, SECOND, THIRD = "<img src=x onerror=alert(1)>", "$b_$", "c"


def _columns(trains):
    random = np.random.default_rng(1)
    trains |= {f"u{unit}": random.uniform(0, SPAN, 3 * SPAN) for unit in range(8)}
    rows = sorted((float(time), name) for name, times in trains.items() for time in times)
    return [list(column) for column in zip(*rows, strict=True)]


def _driven(random, source, delay):
    followed = source[random.random(len(source)) < 0.5]
    own = random.uniform(0, SPAN, 2 * SPAN)
    return np.r_[own, followed + random.normal(delay, 0.0003, len(followed))]


def chain():
    """The first drives the second, and the second the third, each after 4 ms."""
    random = np.random.default_rng(0)
    first = random.uniform(0, SPAN, 5 * SPAN)
    second = _driven(random, first, 0.004)
    return _columns({FIRST: first, SECOND: second, THIRD: _driven(random, second, 0.004)})


def assembly(lags):
    """Members that act all at once, each with its lag."""
    random = np.random.default_rng(0)
    moments = random.uniform(0, SPAN, SPAN)
    trains = {
        name: np.r_[moments + random.normal(lag, 0.0004, SPAN), random.uniform(0, SPAN, 5 * SPAN)]
        for name, lag in lags.items()
    }
    return _columns(trains)


def followers():
    """Three sources that follow a tenth of what the first does."""
    random = np.random.default_rng(0)
    first = random.uniform(0, SPAN, 10 * SPAN)
    followed = {name: first[:SPAN] + random.normal(0.004, 0.0003, SPAN) for name in "xyz"}
    return _columns({FIRST: first, **followed})


def inhibition():
    """The second is silent from 1 to 6 ms after the first."""
    random = np.random.default_rng(0)
    first, second = np.sort(random.uniform(0, SPAN, (2, 30 * SPAN)))
    silenced = first.searchsorted(second - 0.001) > first.searchsorted(second - 0.006)
    return _columns({FIRST: first, SECOND: second[~silenced]})
