"""The kernels against the obvious way."""

import numpy as np
import pytest

from streamhoi import Group, Matcher, Sources, simulate
from tests.core.matching import naive

MS = 10**6


@pytest.mark.parametrize(
    ("lags", "contexts", "kind"),
    [
        ((0, 0, 0, 0), 1, "poisson"),
        ((0, 0, 0, 0, 0), 2, "bursty"),
        ((0, 3, 40, 400), 1, "bursty"),
        ((0, 0), 1, "switching"),
    ],
)
def test_the_occurrences_are_those_of_the_reference(lags, contexts, kind):
    members = range(len(lags))
    group = Group(members, rate=3, jitter=0.004, chance=0.8, lags=[lag / 1000 for lag in lags])
    feed = simulate(12, [Sources(len(lags), rate=7, kind=kind)], [group], seed=len(lags))
    # Three events a nanosecond apart show the clock's tick at once, and a silence follows at 6 s.
    times = np.append([0, 1, 2], (feed.times + 5 * (feed.times > 6)) * 1e9).astype(np.int64)
    symbols = np.append([0, 0, 0], feed.symbols)
    places = times // (70 * MS) % contexts
    template = {"members": members, "within": "5ms", "lags": [f"{lag}ms" for lag in lags]}
    matcher = Matcher([template], "3s", time_unit="ns", on_warning=lambda message: None)
    found = matcher.update_many(times, symbols, places) + matcher.flush()

    rows = list(zip(times.tolist(), symbols.tolist(), places.tolist(), strict=True))
    expected = naive.occurrences(rows, [lag * MS for lag in lags], 5 * MS, 0.8, 3000 * MS)
    assert len(expected) >= 10
    assert [(each.members, tuple(round(t * 1e9) for t in each.times)) for each in found] == [
        each[:2] for each in expected
    ]
    assert [each.strength for each in found] == pytest.approx([e[2] for e in expected], abs=1e-3)
