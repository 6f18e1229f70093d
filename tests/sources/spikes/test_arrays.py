"""Spikes in arrays that have other names, units, revisions or trials than the usual."""

import re

import h5py
import hdf5storage
import numpy as np
import pytest
from scipy.io import savemat

from streamhoi import InputError
from tests.sources.events import S, assumed, read, warned
from tests.sources.spikes.test_sortings import cell

TIMES, UNITS = np.array([0.5, 1.25, 2.0]), np.array([7, 2, 7])
SPIKES = [(round(time * S), unit) for time, unit in zip(TIMES, UNITS.tolist(), strict=True)]


def saved(folder, arrays):
    folder.mkdir(parents=True, exist_ok=True)
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array)
    return folder


@pytest.mark.parametrize(
    ("times", "units", "scale"),
    [
        ("spike_times_sec", "spike_clusters", 1),
        ("spike_times_ms", "spike_clusters", 1000),
        ("times", "labels", 1),
        ("t", "i", 1),
        ("timestamps", "clusters", 1),
        ("spikeTimes", "unitIds", 1),
    ],
)
def test_a_folder_with_times_and_units(tmp_path, times, units, scale):
    arrays = {times: TIMES * scale, units: UNITS, "amplitudes": TIMES * 3}
    assert read(saved(tmp_path, arrays)) == SPIKES


def test_kilosorts_file_with_seconds_in_it(tmp_path):
    saved(tmp_path, {"spike_times": TIMES, "spike_clusters": UNITS})
    with pytest.raises(InputError, match="--time-unit s"):
        read(tmp_path)
    assert read(tmp_path, time_unit="s") == SPIKES


def test_a_recording_with_a_folder_for_each_electrode(tmp_path, write):
    recording = tmp_path / "experiment1" / "recording1"
    for number, clusters in enumerate([UNITS * 0, UNITS], 1):
        folder = recording / "spikes" / "Spike_Sorter-104.Data" / f"Tetrode {number}"
        saved(folder, {"timestamps": TIMES, "clusters": clusters, "sample_numbers": TIMES * 4})
    saved(recording / "continuous" / "Data", {"timestamps": TIMES, "sample_numbers": TIMES * 4})
    (recording / "sync_messages.txt").write_text("Software Time: 1700000000000\n")
    assert {symbol for _, symbol in read(tmp_path)} == {"1", "2/2", "2/7"}


def test_electrodes_that_share_their_arrays(tmp_path):
    arrays = {"spike_times": [1, 2, 3], "spike_electrode_indices": [1, 2, 2]}
    for clusters, names in ([0, 0, 0], [1, 2, 2]), ([1, 1, 2], ["1/1", "2/1", "2/2"]):
        saved(tmp_path, arrays | {"spike_clusters": clusters})
        assert [symbol for _, symbol in read(tmp_path, sample_rate=1)] == names


def test_the_latest_revision_of_each_dataset(tmp_path):
    saved(tmp_path, {"spikes.times": TIMES[:2], "spikes.clusters": UNITS[:2]})
    saved(tmp_path / "#2024-05-06#", {"spikes.times": TIMES, "spikes.clusters": UNITS * 0})
    saved(tmp_path / "#2024-05-06a#", {"spikes.clusters": UNITS})
    assert read(tmp_path) == SPIKES
    assert "spikes.times.npy is that of the latest revision, #2024-05-06#" in assumed(tmp_path)


def test_the_unit_of_time_is_heeded(tmp_path):
    with h5py.File(nwb := tmp_path / "a.nwb", "w") as file:
        file["units/id"], file["units/spike_times_index"] = [7, 2], [2, 3]
        file["units/spike_times"], file["intervals/trials/go"] = [500.0, 2000, 1250], [1000.0]
    alf = saved(tmp_path / "alf", {"spikes.times": TIMES * 1000, "spikes.clusters": UNITS})
    assert read(nwb, time_unit="ms") == read(alf, time_unit="ms") == SPIKES
    assert (S, "cue:trials.go") in read(nwb, time_unit="ms", cue_times="trials.go")


@pytest.mark.parametrize("units", ["index", "i", "senders"])
def test_an_archive_whose_python_objects_are_not_needed(tmp_path, units):
    np.savez(tmp_path / "a", t=TIMES, d=TIMES * 3, metadata={"a": 1}, **{units: UNITS})
    assert read(tmp_path / "a.npz") == SPIKES
    assert "never unpickled" in assumed(tmp_path / "a.npz")


def test_names_in_a_matrix_of_characters(tmp_path):
    hdf5storage.savemat(str(path := tmp_path / "a.mat"), {"spikes": cell([TIMES, TIMES + 0.1])})
    with h5py.File(path, "a") as file:
        file["names"] = np.array([list(b"sig1 "), list(b"sig12")], np.uint16).T
        file["names"].attrs["MATLAB_class"] = np.bytes_("char")
    assert {name for _, name in read(path)} == {"sig1", "sig12"}


def in_trials(count):
    """Two units' times from the start of each of four trials, and the trial of each."""
    times = [np.tile(np.linspace(0.1, 0.9, count) + shift, 4) for shift in (0, 0.01)]
    return times, [np.repeat([1.0, 2, 3, 4], count)] * 2


@pytest.mark.parametrize("count", [3, 50])
@pytest.mark.parametrize("shape", ["FieldTrip", "vectors"])
def test_times_that_start_again_in_each_trial(tmp_path, shape, count):
    times, trials = in_trials(count)
    struct = {"label": cell(["a", "b"]), "time": cell(times), "trial": cell(trials)}
    struct |= {"trialtime": np.tile([0.0, 1.0], (4, 1))}
    struct |= {"timestamp": cell([np.arange(4 * count, dtype=np.uint64)] * 2)}
    vectors = {"times": np.concatenate(times), "trials": np.concatenate(trials)}
    vectors |= {"units": np.repeat([1, 2], 4 * count)}
    savemat(path := tmp_path / "a.mat", {"spike": struct} if shape == "FieldTrip" else vectors)
    with pytest.raises(InputError, match="starts again") as refusal:
        read(path)
    events = read(path, context=re.search("--context '(.*)'", str(refusal.value))[1])
    assert (len(events), len({event[1:] for event in events})) == (8 * count, 8)
    if shape == "FieldTrip":
        assert read(path, sample_rate=1)[-1] == ((4 * count - 1) * S, "b")


def test_trials_that_follow_each_other_and_trials_that_no_variable_counts(tmp_path):
    times, trials = in_trials(50)
    path, running = tmp_path / "a.mat", [t + trial for t, trial in zip(times, trials, strict=True)]
    savemat(path, {"time": cell(running), "trial": cell(trials)})
    assert len(read(path)) == 400
    savemat(path, {"time": cell(times)})
    assert "starts again" in warned(path)
