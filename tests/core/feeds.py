"""Small seeded feeds, and ways to play them."""

import numpy as np

from streamhoi import Detector, Group, Sources, simulate


def quiet(kind=Detector, /, *arguments, **options):
    """A detector that keeps its warnings to itself."""
    return kind(*arguments, on_warning=lambda message: None, **options)


def eventful(seed, duration=60):
    """Groups that come and go among bursty and steady sources, on a clock that gives ties."""
    sources = [Sources(20, 4), Sources(10, 4, kind="bursty")]
    groups = [
        Group((1, 2), 4, 5, 25, jitter=0.002),
        Group((3, 4, 5), 5, 15, 40, jitter=0.002),
        Group((6, 21), 4, 30, jitter=0.002),
    ]
    events = simulate(duration, sources, groups, seed=seed)
    return events.times.round(3), events.symbols


def in_batches(detector, columns, cuts):
    """The changes when `columns` are fed in batches that end at `cuts`."""
    batches = zip(*(np.split(column, cuts) for column in columns), strict=True)
    return [
        change for batch in batches for change in detector.update_many(*batch)
    ] + detector.flush()
