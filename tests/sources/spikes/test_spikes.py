"""Kilosort and Phy folders, NWB files, trains in memory, and maps."""

import h5py
import neo
import numpy as np
import pytest

from streamhoi.core.base.errors import InputError
from streamhoi.sources import from_trains
from tests.sources.events import S, assumed, labels, listed, read

SAMPLES, UNITS = [15_000, 30_000, 30_000 * 80_000], [7, 2, 7]
SPIKES = [(S // 2, 7), (S, 2), (80_000 * S, 7)]


@pytest.fixture
def folder(tmp_path, write):
    write(
        "dat_path = 'D:\\Users\\Zoë.bin'\r\nsample_rate = 30000.\r\n1 / 0".encode("cp1252"),
        "ks/params.py",
    )
    np.save(tmp_path / "ks/spike_times.npy", np.array(SAMPLES, np.uint64)[:, None])
    np.save(tmp_path / "ks/spike_clusters.npy", np.array(UNITS, np.int32))
    return tmp_path / "ks"


@pytest.fixture
def nwb(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file["units/id"] = [7, 4, 2]
        file["units/spike_times"] = [0.5, 80_000, 1]
        file["units/spike_times_index"] = np.array([2, 2, 3], np.uint8)
        file["units/quality"] = ["mua", "noise", "good"]
    return tmp_path / "a.nwb"


def test_a_folder_is_read_without_running_its_params(folder):
    assert read(folder) == SPIKES


def test_a_folder_before_curation_and_without_params(folder):
    (folder / "spike_clusters.npy").rename(folder / "spike_templates.npy")
    (folder / "params.py").unlink()
    with pytest.raises(InputError, match="--sample-rate"):
        read(folder)
    assert read(folder, sample_rate=30_000) == SPIKES


def test_the_curators_labels_come_before_the_sorters(folder):
    with pytest.raises(InputError, match=r"cluster_group\.tsv"):
        read(folder, units="good")
    (folder / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n2\tmua\n7\tgood\n")
    assert {unit for _, unit in read(folder, units="good")} == {7}
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n2\tgood\n7\t\n\n")
    assert read(folder, units="Good,mua") == [(S, 2)]
    with pytest.raises(InputError, match="the labels are 'good'"):
        read(folder, units="fine")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "has no spike_times"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4]), "truncated"),
        (lambda path: path.write_bytes(b""), "truncated"),
        (lambda path: np.save(path, [1, 2]), "one entry each"),
        (lambda path: np.save(path, [0.5, 1.5, 2.5]), "fractions"),
        (lambda path: np.save(path, np.array([{}, {}, {}])), "no NumPy array of numbers"),
    ],
)
def test_a_damaged_folder_says_how(folder, damage, message):
    damage(folder / "spike_times.npy")
    with pytest.raises(InputError, match=message):
        read(folder)


def test_labels_go_by_the_names_that_the_events_have(folder, nwb, write):
    assert labels(folder) == {}
    write("cluster_id\tKSLabel\n2\tmua\n7\tgood\n8\t\n", "ks/cluster_KSLabel.tsv")
    assert labels(folder, period=(0, 9)) == {2: "mua", 7: "good"}
    assert "labels" not in assumed(folder)
    assert labels(folder, map=write("7,V1\n", "map.csv")) == {2: "mua", "V1": "good"}
    pooling = write("7,V1\n2,V1\n", "map.csv")
    assert labels(folder, map=pooling) == {"V1": "good+mua"}
    assert labels(folder, map=pooling, units="good") == {"V1": "good"}
    assert labels([folder, nwb], units="mua") == {"ks/2": "mua", "a/7": "mua"}


def test_nwb(nwb):
    assert read(nwb) == SPIKES
    assert read(nwb, units="good") == [(S, 2)]


def test_a_spike_with_no_time_is_a_bad_record(nwb):
    with h5py.File(nwb, "a") as file:
        file["units/spike_times"][1] = np.nan
    with pytest.raises(InputError, match="unit 7, spike 1: the time is missing"):
        read(nwb)
    assert read(nwb, lambda record: None) == SPIKES[:2]


def test_nwb_with_no_units_or_cut_short(nwb, write):
    with pytest.raises(InputError, match="truncated"):
        read(write(nwb.read_bytes()[:1000], "cut.nwb"))
    with h5py.File(nwb, "a") as file:
        del file["units"]
    with pytest.raises(InputError, match="no units"):
        read(nwb)


def test_units_of_two_recordings_stay_apart(folder, nwb):
    assert {unit for _, unit in read([folder, nwb])} == {"ks/2", "ks/7", "a/2", "a/7"}


def test_trains_in_memory():
    assert listed(from_trains({7: np.array([80_000, 0.5]), 2: [1], 3: []})) == SPIKES
    trains = [neo.SpikeTrain([500], 2000, "ms"), neo.SpikeTrain([1], 2, "s")]
    assert listed(from_trains(trains)) == [(S // 2, 0), (S, 1)]
    trains[0].name, trains[1].name = "a", "b"
    assert listed(from_trains(trains)) == [(S // 2, "a"), (S, "b")]
    with pytest.raises(InputError, match="the train of 'a'"):
        from_trains({"a": [np.nan]})


@pytest.mark.parametrize(
    "content",
    [
        "unit,area\n7,Visual cortex\n",
        "Areas\n7\tVisual cortex\t\n2\t\n",
        ",unit,area\n2,7,Visual cortex\n",
        '{"7": "Visual cortex"}',
    ],
)
def test_a_map_renames_what_it_lists(folder, write, content):
    path = write(content, "areas")
    assert [unit for _, unit in read(folder, map=path)] == ["Visual cortex", 2, "Visual cortex"]
    assert "such as 2, keep their names" in assumed(folder, map=path)


def test_prices_are_pooled_after_their_moves_are_found(write):
    path = write("time,symbol,price\n1,a,10\n2,b,50\n3,a,9\n4,b,55\n")
    moves = read(path, change="2%", signed=True, map=write("a bank\nb bank\n", "sectors"))
    assert moves == [(3 * S, "bank-"), (4 * S, "bank+")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("7,a\n7,b\n", "line 2: '7' already"),
        ("7,a\n2\n", "line 2"),
        ("", "renames nothing"),
        ("id,group,area\n7,good,V1\n", "more than two"),
    ],
)
def test_a_bad_map_is_refused(folder, write, content, message):
    with pytest.raises(InputError, match=message):
        read(folder, map=write(content, "areas"))


def test_a_table_of_sample_numbers(write):
    path = write("time,unit\n15000,a\n60000,b\n")
    assert read(path, sample_rate=30_000) == [(S // 2, "a"), (2 * S, "b")]
    with pytest.raises(InputError, match="count samples"):
        read(write("time,unit\n2024-01-02,a\n"), sample_rate=30_000)
