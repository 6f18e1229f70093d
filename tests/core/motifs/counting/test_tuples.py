"""The shortcuts in reading and searching tuples equal the long ways."""

from collections import Counter

import numpy as np
import pytest

from streamhoi.core.motifs.counting.counts import Counts
from streamhoi.core.motifs.counting.tuples import Stretch, slide_tuples, walk_tuples


@pytest.mark.parametrize("spaces", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_sliding_equals_walking(order, spaces):
    random = np.random.default_rng(order)
    for _ in range(300):
        length = random.integers(0, 25)
        links = random.choice(np.int32([1, -1]), length, p=[0.7, 0.3])
        stretch = Stretch(np.arange(length), random.integers(1, 9, length, np.int32), links)
        bounds = tuple(np.sort(random.integers(0, length + 1, (2, 2))).ravel().tolist())
        slid, walked = (
            find(stretch, order, bounds, spaces=spaces) for find in (slide_tuples, walk_tuples)
        )
        assert [part.tolist() for part in slid] == [part.tolist() for part in walked]


@pytest.mark.parametrize("letters", [40, 4000])
def test_frequent_tuples_are_those_that_a_search_finds(letters):
    random = np.random.default_rng(0)
    table = Counts(3, ordered=False, dtype=np.float64, limit=10**6)
    for step in range(60):
        tuples = table.canonical((random.zipf(1.3, (300, 3)) % letters).astype(np.int32))
        table.reserve(len(tuples), letters)
        table.add(tuples, np.ones(len(tuples)))
        table.add(tuples[:100], np.full(100, -1.0))
        if step % 17 == 16:
            table.fade(0.5, 0.3)
        at_least = 8 + step // 5 - 3 * (step % 7 == 0)
        for listed, searched in zip(table.frequent(at_least), table.items(at_least), strict=True):
            assert listed.tolist() == searched.tolist()
    assert len(table.frequent(at_least)[0]) > 5


@pytest.mark.parametrize("order", [4, 6, 9])
def test_counts_survive_an_alphabet_that_outgrows_one_word(order):
    random, counted = np.random.default_rng(order), Counter()
    table = Counts(order, ordered=True, dtype=np.float64, limit=10**6)
    for letters in (100, 128, 129, 1024, 1025, 2**15 + 1, 2**21):
        tuples = letters - random.integers(1, 3, (200, order), np.int32)
        table.reserve(len(tuples), letters)
        table.add(tuples, np.ones(len(tuples)))
        counted.update(map(tuple, tuples.tolist()))
        held, counts = table.items()
        assert dict(zip(map(tuple, held.tolist()), counts, strict=True)) == counted
