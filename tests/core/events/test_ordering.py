"""Ordering and queueing events equal the slow, obvious ways."""

import numpy as np
import pytest

from streamhoi.core.events.labels import NAMED
from streamhoi.core.events.ordering import Queue, in_order


def rank(time, symbol, seed):
    """The hash that orders ties. It is part of the format of saved state."""
    bits = (time + seed * 0x9E3779B97F4A7C15) % 2**64
    for salt in (0, symbol % NAMED):
        bits ^= salt
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            bits = (bits ^ bits >> 31) * multiplier % 2**64
    return (bits + 2**63) % 2**64


@pytest.mark.parametrize("seed", [0, -7, 2**62])
def test_events_are_sorted_by_time_and_rank_and_duplicates_dropped(seed):
    random = np.random.default_rng(abs(seed))
    for ticks in (1, 5, 100, 10_000):
        events = random.integers([[-ticks], [0], [0]], [[ticks], [20], [2]], (3, 200))
        events[1] |= random.choice([0, NAMED], 200)
        distinct = set(map(tuple, events.T.tolist()))
        wanted = sorted(distinct, key=lambda event: (event[0], rank(*event[:2], seed), event))
        assert list(map(tuple, in_order(events, seed).T.tolist())) == wanted


def test_a_queue_gives_back_what_was_added_wherever_it_is_cut():
    random, queue, added, taken = np.random.default_rng(0), Queue(np.empty((1, 0), int)), 0, 0
    for more in random.integers(0, 5, 300).tolist():
        queue.add(np.arange(added, added + more).reshape(1, -1))
        added += more
        count = queue.count_before(int(random.integers(taken - 8, added + 1)))
        assert queue.take(count).tolist() == [list(range(taken, taken + count))]
        taken += count
        assert (len(queue), queue.first_time) == (added - taken, taken if taken < added else None)
