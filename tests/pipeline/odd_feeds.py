"""Puts detectors of one kind through odd feeds and every question, as if the cache were empty.

It prints the kernels that were not compiled ahead. Its argument is the options, as JSON.
"""

import json
import sys
from contextlib import suppress

import numpy as np

from streamhoi import Decay, Detector, Group, InputError, KeyedDetector, Scoring, Sources, simulate
from tests.pipeline import cold_start


def play(options, random):
    """Whole numbers stand where floats are usual, and some columns are strided or read-only."""
    sources, rate = [(3, 0.2), (8, 5), (60, 4), (2000, 0.2)][random.integers(4)]
    groups = [Group(range(min(sources, size)), rate=3, end=12) for size in (2, 7)]
    feed = simulate(25, [Sources(sources, rate)], groups, seed=int(random.integers(999)))
    times = np.repeat(feed.times.round(random.choice([2, 6])), 2)[::2]
    feed.symbols.flags.writeable = False
    more = {"false_alarms": 1, "scoring": Scoring(epsilon=2, base=2), "hysteresis": 0}
    if "dt" in options:
        more["scoring"] = Scoring(epsilon=2, direction=random.choice(["over", "under"]))
        more["orders"] = [(2,), (2, 3), (3,), (2, 3, 4)][random.integers(4)]
        more["ordered"], more["repeats"] = (random.random(2) < 0.3).tolist()
    kind, keys = [(Detector, []), (KeyedDetector, [feed.symbols // 7 % 20])][random.integers(2)]
    columns = [times, feed.symbols, *keys, *[times.astype(int)] * random.integers(2)]
    detector = kind(**options, **more)
    for part in zip(*(np.array_split(column, 3) for column in columns), strict=True):
        detector.on_warning = lambda message: None
        detector.update_many(*part)
        detector.hypergraph()
        for question in (detector.explain, detector.beliefs, detector.occurrences):
            for members in ((0, 1), (0, 1, 2)):
                with suppress(InputError):
                    question(members, *[0] * len(keys))
        detector = kind.from_bytes(detector.to_bytes())
    detector.on_warning = lambda message: None
    detector.advance(1000)
    detector.flush()


if __name__ == "__main__":
    options = json.loads(sys.argv[1])
    options["window"] = Decay(3) if options.pop("decays") else 8
    seen = cold_start.pretend_that_nothing_is_cached()
    Detector(**options).precompile()
    seen["opened"] = True
    for seed in range(int(sys.argv[2])):
        play(options, np.random.default_rng(seed))
    print(seen["after"])
