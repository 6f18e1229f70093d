import numpy as np
import pandas as pd
import pytest

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Crossings, Threshold
from tests.sources.events import S, listed, read

NOISE = np.random.default_rng(0).normal(10, 2, (3000, 3))
PEAKS = [(500, 0), (1200, 2), (2500, 0)]
for row, channel in PEAKS:
    NOISE[row : row + 2, channel] -= 30


def crossed(values, **levels):
    crossings = Crossings(Threshold(**levels), signed=True)
    events = crossings.update(range(len(values)), ["a"] * len(values), values)
    return [(time // S, symbol) for time, symbol in listed(events)]


def test_an_event_is_the_first_sample_beyond_a_level():
    values = [5, 0, 2, 3, np.nan, 3, 1, 2, -2, 0]
    assert crossed(values, above=1, below=-1) == [(2, "a+"), (7, "a+"), (8, "a-")]


def test_crossings_within_the_dead_time_are_ignored():
    assert crossed([0, 2] * 4, above=1, dead_time="4s") == [(1, "a+"), (5, "a+")]


def test_deviations_are_those_of_the_samples_before():
    values = pd.Series(NOISE[:, 1])
    before = values.expanding(30)
    beyond = values > (before.mean() + 2 * before.std(ddof=0)).shift()
    expected = np.flatnonzero(beyond & ~beyond.shift(fill_value=False))
    assert [row for row, _ in crossed(values, above="2sd", baseline=10**6)] == list(expected)


def test_the_baseline_follows_a_signal_that_quietens():
    values = np.concatenate([NOISE[:1000, 1] * 100, NOISE[1000:, 0]])
    assert crossed(values, below="5sd", baseline=50)[-1] == (2500, "a-")


@pytest.mark.parametrize("size", [7, 3000])
def test_any_batches_and_restarts_give_the_same_events(size):
    found, saved = [], None
    for start in range(0, 3000, size):
        crossings = Crossings(Threshold(below="-6sd"), time_unit="ms")
        if saved:
            crossings.restore(saved)
        samples = NOISE[start : start + size]
        found += listed(crossings.update(np.arange(len(samples)) + start, range(3), samples))
        saved = crossings.state()
    assert found == [(row * 10**6, channel) for row, channel in PEAKS]


def test_an_array_and_a_table_of_channels(tmp_path):
    np.save(tmp_path / "a.npy", NOISE)
    pd.DataFrame(NOISE, columns=list("xyz")).rename_axis("time_ms").to_csv(tmp_path / "a.csv")
    threshold = Threshold(below="6sd")
    expected = [(row * 10**6, channel) for row, channel in PEAKS]
    assert read(tmp_path / "a.npy", threshold=threshold, sample_rate=1000) == expected
    assert read(tmp_path / "a.csv", threshold=threshold) == [(t, "xyz"[c]) for t, c in expected]
    assert read(tmp_path / "a.csv", threshold=threshold, value="y,z") == [(1200 * 10**6, "z")]

    np.save(tmp_path / "a.npy", NOISE.T)
    with pytest.raises(InputError, match="samples by channels"):
        read(tmp_path / "a.npy", threshold=threshold, sample_rate=1000)


@pytest.mark.parametrize(
    ("levels", "message"),
    [({}, "needs a level"), ({"above": "high"}, "not a level"), ({"above": 0, "below": 1}, "Swap")],
)
def test_bad_levels_are_refused(levels, message):
    with pytest.raises(InputError, match=message):
        Crossings(Threshold(**levels))
