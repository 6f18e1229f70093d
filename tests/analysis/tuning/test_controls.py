"""Each control keeps what it says that it keeps, and leaves no true group."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from streamhoi.analysis.tuning.controls import copies
from streamhoi.sources import Batch
from streamhoi.sources.base.batches import in_time_order

MS = 10**6
CUE = 999


def batch(times, symbols, **more):
    return in_time_order(Batch(np.asarray(times, np.int64).view("m8[ns]"), symbols, **more))


def rows(events, *columns):
    lists = [getattr(events, name) for name in columns]
    return Counter(zip(*(each.tolist() for each in lists), strict=True))


def times_of(events, symbol):
    return events.times.view(np.int64)[np.array(events.symbols.tolist()) == symbol]


def coincidences(events):
    first, second = times_of(events, 0), times_of(events, 1)
    return int((second.searchsorted(first + MS) - second.searchsorted(first - MS)).sum())


@pytest.fixture(scope="module")
def task():
    """Source 2 answers a cue after 50 ms, in trials of uneven length. 0 and 1 are a pair."""
    random = np.random.default_rng(0)
    cues = np.cumsum(random.integers(500 * MS, 3000 * MS, 200))
    pair = random.integers(0, cues[-1], 300)
    times = [cues, cues + 50 * MS, pair, pair + 1000, random.integers(0, cues[-1], 20_000)]
    symbols = [np.repeat([CUE, 2, 0, 1], [200, 200, 300, 300]), random.integers(3, 40, 20_000)]
    return batch(np.concatenate(times), np.concatenate(symbols))


@pytest.mark.parametrize("control", ["shifted", "redealt", "trials"])
def test_cues_and_counts_stay_and_the_pair_goes(task, control):
    first, second = copies(control, task, 2, cues=[str(CUE)], reach=MS)
    assert np.array_equal(times_of(first, CUE), times_of(task, CUE))
    assert rows(first, "symbols") == rows(task, "symbols")
    assert coincidences(task) >= 300
    assert coincidences(first) < 12
    assert not np.array_equal(times_of(first, 0), times_of(second, 0))


def test_shuffled_trials_keep_a_response(task):
    [copy] = copies("trials", task, 1, cues=[CUE], reach=MS)
    assert np.isin(times_of(copy, 2) - 50 * MS, times_of(task, CUE)).mean() > 0.99


def test_trials_are_shuffled_within_their_kind():
    cues = np.arange(100) * 1000 * MS
    symbols = np.concatenate([np.tile([CUE, 998], 50), np.zeros(25, int), [1]])
    events = batch([*cues, *(cues[:50:2] + MS), 100_000 * MS], symbols)
    [copy] = copies("trials", events, 1, cues=[998, CUE])
    assert set(times_of(events, 0)) != set(times_of(copy, 0)) <= set(cues[::2] + MS)


def test_a_redeal_keeps_gatherings_posts_keys_and_slow_rates():
    random = np.random.default_rng(1)
    # Times are coarse, so that many acts tie. Each has two tags, and sources come and go.
    times = random.integers(0, 4000, 40_000)
    acts = np.unique(np.stack([times, times // 2000 * 20 + random.integers(0, 20, 40_000)]), axis=1)
    times, symbols = acts.repeat(2, axis=1)
    tags = np.tile([0, 1], acts.shape[1]) + 2 * random.integers(0, 9, acts.shape[1]).repeat(2)
    events = batch(times * MS, symbols, contexts=tags, keys=symbols % 2)
    [copy] = copies("redealt", events, 1)
    for kept in (("times", "contexts", "keys"), ("symbols", "keys")):
        assert rows(copy, *kept) == rows(events, *kept)
    posts = rows(copy, "times", "symbols")
    assert set(posts.values()) == {2}
    assert len(posts.keys() - rows(events, "times", "symbols").keys()) > len(posts) / 2
    assert np.mean(times_of(copy, 0) < 2000 * MS) > 0.9


def test_a_key_with_only_cues_or_with_none_is_no_trouble(task):
    events = replace(task, keys=(task.symbols == CUE).astype(np.int64))
    [copy] = copies("trials", events, 1, cues=[CUE])
    assert rows(copy, "symbols", "keys") == rows(events, "symbols", "keys")
