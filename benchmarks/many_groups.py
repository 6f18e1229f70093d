"""Thousands of small groups among very many sources: python -m benchmarks.many_groups SEED

It runs in a process of its own, so that its memory can be limited and told.
"""

import json
import resource
import sys
import time

import numpy as np

from benchmarks.cases import Feed, draw_groups
from benchmarks.extremes import megabytes
from benchmarks.verdicts import alike
from streamhoi import Detector

DAY, WITHIN = 86400, 0.05
_MOST_BYTES = 6 << 30


def many_groups(seed: int, groups: int = 3000, sources: int = 180_000) -> Feed:
    """A day in which each group of five acts 20 times, and each source five times by itself."""
    rng = np.random.default_rng([seed, 1])
    planted = draw_groups(np.arange(sources), [5] * groups, seed)
    members = np.repeat(planted, 20, axis=0)
    times = rng.uniform(0, DAY, (len(members), 1)) + rng.uniform(0, WITHIN, members.shape)
    alone = Feed(rng.uniform(0, DAY, 5 * sources), rng.integers(sources, size=5 * sources))
    return alone.plus(Feed(times.ravel(), members.ravel(), planted=tuple(map(frozenset, planted))))


def _run(seed: int) -> dict:
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    feed, detector = many_groups(seed), Detector(within=WITHIN, window=DAY)
    began = time.process_time()
    feed.watch(detector)
    graph, seconds = detector.hypergraph(), time.process_time() - began
    group_of = {member: group for group in feed.planted for member in group}
    found = {
        group_of[member]
        for edge in graph
        for member in edge.members
        if member in group_of and alike(group_of[member], edge.members)
    }
    share = len(found) / len(feed.planted)
    return {"share": share, "megabytes": megabytes("VmHWM"), "seconds": seconds}


if __name__ == "__main__":
    print(json.dumps(_run(int(sys.argv[1]))))
