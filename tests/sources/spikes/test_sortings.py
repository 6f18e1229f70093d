"""The same spikes as each library saves them, or holds them in memory."""

import hdf5storage
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from spikeinterface import core as si

from streamhoi import Detector, InputError, Rolling, StreamhoiWarning
from streamhoi.core.base.durations import parse_duration, parse_time
from streamhoi.core.events.columns import read_times
from streamhoi.sources import from_trains
from tests.sources.events import S, assumed, labels, listed, read

RATE = 20_000
SAMPLES = st.lists(
    st.integers(1, 10**6).map(lambda n: 2 * n + 1), min_size=5, max_size=9, unique=True
)
TRAINS = st.lists(SAMPLES.map(sorted).map(np.array), min_size=3, max_size=4)
SOME = [np.array([11, 301, 40_001]), np.array([21, 50_001]), np.array([31, 61, 91, 121])]


def events(trains, names):
    pairs = zip(names, trains, strict=False)
    return sorted((int(sample) * S // RATE, name) for name, train in pairs for sample in train)


def cell(items, shape=(1, -1)):
    return np.fromiter(items, object, len(items)).reshape(shape)


def padded(trains, filler):
    longest = max(map(len, trains))
    return np.array([[*train, *[filler] * (longest - len(train))] for train in trains]).T


def flat(trains):
    """The times and the units, from 1."""
    return np.concatenate(trains), np.repeat(np.arange(len(trains)) + 1, list(map(len, trains)))


def sorting(trains, names, segments=1):
    return si.NumpySorting.from_unit_dict([dict(zip(names, trains, strict=False))] * segments, RATE)


NUMBERS, WORDS = [1, 2, 3, 4], ["sig1", "sig2", "sig3", "sig4"]
VARIABLES = {
    "a cell": (lambda t: {"spikes": cell(t), "fs": RATE}, NUMBERS),
    "a tall cell, named": (
        lambda t: {"st": cell(t, (-1, 1)), "names": cell(WORDS[: len(t)])},
        WORDS,
    ),
    "a struct": (
        lambda t: {
            "s": {"times": cell(t), "ts": cell([x * RATE for x in t]), "UID": np.arange(len(t)) + 5}
        },
        [5, 6, 7, 8],
    ),
    "columns with NaN": (lambda t: {"x": padded(t, np.nan)}, NUMBERS),
    "rows with zeros": (lambda t: {"x": padded(t, 0).T}, NUMBERS),
    "two vectors": (lambda t: dict(zip(["spike_times", "clu"], flat(t), strict=True)), NUMBERS),
    "two columns": (lambda t: {"x": np.column_stack(flat(t)[::-1])}, NUMBERS),
    "a variable each": (lambda t: dict(zip(WORDS, t, strict=False)) | {"fs": RATE}, WORDS),
}


@pytest.mark.parametrize("shape", VARIABLES)
@settings(max_examples=2)
@given(trains=TRAINS)
def test_matlab(tmp_path_factory, shape, trains):
    make, names = VARIABLES[shape]
    variables, folder = make([train / RATE for train in trains]), tmp_path_factory.mktemp("mat")
    savemat(folder / "v5.mat", variables, do_compression=True)
    hdf5storage.savemat(str(folder / "v73.mat"), variables, store_python_metadata=False)
    for name in ("v5.mat", "v73.mat"):
        assert sorted(read(folder / name)) == events(trains, names)


def test_an_array_of_structs_and_a_cell_of_trials(tmp_path):
    path, seconds = tmp_path / "a.mat", [train / RATE for train in SOME]
    units = np.array(list(zip(seconds, WORDS, strict=False)), [("times", "O"), ("name", "O")])
    savemat(path, {"units": units})
    assert read(path) == events(SOME, WORDS)
    savemat(path, {"spikes": cell([train for train in seconds for _ in "ab"], (3, 2))})
    with pytest.raises(InputError, match=r"3 by 2.*--context column"):
        read(path)
    expected = [(*event, trial) for event in events(SOME, NUMBERS) for trial in (1, 2)]
    assert sorted(read(path, context="column")) == expected


def test_a_matlab_file_that_leaves_doubt_says_what_settles_it(tmp_path, write):
    path = tmp_path / "a.mat"
    savemat(path, {"left": cell(SOME), "right": cell(SOME[:2])})
    with pytest.raises(InputError, match=r"'left' \(1, 3\), 'right'.*--time"):
        read(path)
    with pytest.raises(InputError, match="--sample-rate"):
        read(path, time="left")
    assert read(path, time="left", sample_rate=RATE) == events(SOME, NUMBERS)
    with pytest.raises(InputError, match="truncated"):
        read(write(path.read_bytes()[:200], "cut.mat"))


@pytest.mark.parametrize("names", [[4, 9, 2, 7], WORDS])
@settings(max_examples=2)
@given(trains=TRAINS)
def test_spikeinterface(tmp_path_factory, names, trains):
    made, folder = sorting(trains, names), tmp_path_factory.mktemp("si")
    made.set_property("quality", ["good"] + ["noise"] * (len(trains) - 1))
    made.save(folder=folder / "numpy")
    made.save(folder=folder / "npz", format="npz_folder")
    si.NpzSortingExtractor.write_sorting(made, folder / "one.npz")
    for name in ("numpy", "npz", "one.npz"):
        assert sorted(read(folder / name)) == events(trains, names)
    assert read(folder / "numpy", units="good") == events(trains[:1], names)
    assert labels(folder / "numpy") == dict(zip(names, made.get_property("quality"), strict=False))
    assert sorted(listed(from_trains(made))) == events(trains, names)


def test_segments_are_not_laid_over_each_other(tmp_path):
    made = sorting(SOME, NUMBERS, segments=2)
    made.save(folder=tmp_path / "two")
    later = [train + 50_001 + RATE for train in SOME]
    assert read(tmp_path / "two") == events(SOME, NUMBERS) + events(later, NUMBERS)
    assert "end to end" in assumed(tmp_path / "two")
    with pytest.warns(StreamhoiWarning, match="end to end"):
        assert listed(from_trains(made)) == read(tmp_path / "two")


@pytest.mark.filterwarnings("ignore")
def test_an_analyzers_folder(tmp_path):
    recording, made = si.generate_ground_truth_recording([1.0], RATE, num_units=3, seed=0)
    si.create_sorting_analyzer(made, recording, "binary_folder", tmp_path / "a", sparse=False)
    assert sorted(read(tmp_path / "a")) == sorted(listed(from_trains(made)))


@settings(max_examples=3)
@given(trains=TRAINS)
def test_alf_klusters_and_numpy(tmp_path_factory, trains):
    folder, (samples, units) = tmp_path_factory.mktemp("others"), flat(trains)
    for name in ("alf", "klusters", "npy", "txt"):
        (folder / name).mkdir()
    np.save(folder / "alf" / f"spikes.times.{'0' * 36}.npy", samples / RATE)
    np.save(folder / "alf" / "spikes.clusters.npy", units.astype(np.uint32))
    pd.DataFrame({"label": [0, 1, 0.66, 0, 0]}).to_parquet(folder / "alf" / "clusters.metrics.pqt")
    (folder / "alf" / "params.py").write_text("sample_rate = 1")
    np.savetxt(folder / "klusters" / "r.res.1", samples, "%d")
    np.savetxt(folder / "klusters" / "r.clu.1", [len(trains), *units], "%d")
    (folder / "klusters" / "r.xml").write_text(f"<samplingRate>{RATE}</samplingRate>")
    np.savez(folder / "pair.npz", times=samples / RATE, units=units)
    np.save(folder / "pair.npy", np.column_stack([samples / RATE, units]))
    for name in ("alf", "klusters", "pair.npz", "pair.npy"):
        assert sorted(read(folder / name)) == events(trains, NUMBERS)
    assert sorted(read(sorted((folder / "klusters").glob("*.1")))) == events(trains, NUMBERS)
    assert read(folder / "alf", units="good") == events(trains[:1], NUMBERS)
    assert labels(folder / "alf") == dict(enumerate(["mua", "good", "mua", "mua", "mua"]))
    (folder / "alf" / "clusters.metrics.pqt").write_text("damaged")
    assert labels(folder / "alf") == {}
    assert sorted(read(folder / "klusters", units="good")) == events(trains[1:], NUMBERS[1:])
    for word, train in zip(WORDS, trains, strict=False):
        np.save(folder / "npy" / word, train / RATE)
        np.savetxt(folder / "txt" / f"{word}.txt", train / RATE)
    assert sorted(read(folder / "npy")) == sorted(read(folder / "txt")) == events(trains, WORDS)


def test_the_shanks_of_klusters_stay_apart_and_its_files_must_agree(write, tmp_path):
    for shank in (1, 2):
        write(f"{shank * RATE}\n", f"k/r.res.{shank}")
        clusters = write("1\n2\n", f"k/r.clu.{shank}")
    assert read(tmp_path / "k", sample_rate=RATE) == [(S, "r.1/2"), (2 * S, "r.2/2")]
    clusters.write_text("2\n")
    with pytest.raises(InputError, match="a line for each spike"):
        read(tmp_path / "k", sample_rate=RATE)


def test_an_archive_of_python_objects_is_never_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", spikes=cell(SOME))
    with pytest.raises(InputError, match="never unpickled"):
        read(tmp_path / "a.npz")


def test_trains_that_libraries_hold():
    import pynapple as nap

    names, seconds = [4, 9, 12], [train / RATE for train in SOME]
    by_name = dict(zip(names, seconds, strict=True))
    for trains in (
        nap.TsGroup({name: nap.Ts(times) for name, times in by_name.items()}),
        {name: nap.Tsd(times, np.ones(len(times))) for name, times in by_name.items()},
        pd.Series(by_name),
        pd.DataFrame({name: pd.Series(times) for name, times in by_name.items()}),
        {name: times * 1000 * pq.ms for name, times in by_name.items()},
        {name: list(times * 1000 * pq.ms) for name, times in by_name.items()},
    ):
        assert listed(from_trains(trains)) == events(SOME, names)
    assert listed(from_trains(pd.Series({(1, "a"): [1.0]}))) == [(S, "1/a")]


def test_times_and_durations_keep_their_units():
    assert read_times(np.float32([1.5, 4000.25]) * pq.ms)[0].tolist() == [1_500_000, 4_000_250_000]
    assert read_times([3] * pq.CompoundUnit("s/30000"))[0].tolist() == [100_000]
    assert parse_time(2 * pq.min, "") == (120 * S, False)
    assert parse_duration(1.5 * pq.ms, "") == 1_500_000
    detector = Detector(dt=1.5 * pq.ms, window=Rolling(1 * pq.min), time_unit="us")
    detector.update(500 * pq.ms, "a")
    detector.update_many([1500] * pq.ms, ["b"])
    detector.flush()
    assert (detector.stats.first_time, detector.stats.last_time) == (0.5, 1.5)
    assert detector.settings.dt == 1_500_000
    with pytest.raises(InputError, match="not one of time"):
        read_times([1] * pq.mV)
