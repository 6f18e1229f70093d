"""The flags for reading, through the installed command."""

import json
import subprocess
import warnings
from contextlib import suppress
from itertools import combinations

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Dialect, Reading, ReadLimits, Threshold, open_source
from tests.sources.events import drain, read
from tests.sources.flags import built


def test_flags_become_a_reading():
    assert built("") == Reading()
    assert built(
        "--time t --below -4sd --dead-time 1ms --decimal comma --max-nesting 3"
    ) == Reading(
        time="t",
        threshold=Threshold(below="-4sd", dead_time="1ms"),
        dialect=Dialect(decimal="comma"),
        limits=ReadLimits(nesting=3),
    )
    with pytest.raises(InputError, match="need a level"):
        built("--dead-time 1ms")


def test_the_real_prices_show_the_banks_and_the_oil_companies(command, recordings):
    flags = ["--value", "Close", "--change", "2%", "--dt", "36h", "--method", "paper"]
    done = subprocess.run(
        [command, "analyze", recordings / "prices", *flags], capture_output=True, check=True
    )
    edges = {tuple(json.loads(line)["members"]) for line in done.stdout.splitlines()}
    assert {members for members in edges if len(members) == 2} == {
        *combinations(["BAC", "C", "JPM"], 2),
        *combinations(["COP", "CVX", "XOM"], 2),
    }
    assert b"named after it" in done.stderr


FLAGS = [
    *("--time-unit ms", "--time-format day", "--timezone Asia/Tokyo", "--sample-rate 7"),
    *("--time x", "--symbol x", "--context x", "--also-context x", "--text x", "--key x"),
    *("--carry x", "--where x=1", "--split ;", "--units good", "--change 1%", "--above 1"),
    *("--sheet x", "--delimiter ~", "--encoding utf-16"),
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, times, units = tmp_path_factory.mktemp("kinds"), np.arange(6) + 0.5, np.arange(6) % 2
    frame = pd.DataFrame({"time": times, "unit": units})
    frame.to_csv(folder / "csv", index=False)
    frame.to_json(folder / "jsonl", orient="records", lines=True)
    frame.to_excel(folder / "a.xlsx", index=False)
    frame.assign(time=pd.to_timedelta(times, "s")).to_parquet(folder / "durations")
    dates = frame.assign(time=pd.to_datetime(times + 1.7e9, unit="s", utc=True))
    dates.to_parquet(folder / "dates")
    dates.to_csv(folder / "offsets", index=False)
    np.savez(folder / "a.npz", times=times, units=units)
    np.save(folder / "pair.npy", frame.to_numpy())
    savemat(folder / "each.mat", {"u1": times, "u2": times + 0.1})
    savemat(folder / "pair.mat", {"spikes": frame.to_numpy()})
    with h5py.File(folder / "a.nwb", "w") as file:
        file["units/id"], file["units/spike_times_index"] = [1, 2], [3, 6]
        file["units/spike_times"] = times
    for kind, arrays in {
        "kilosort": {"spike_times": np.arange(6), "spike_clusters": units},
        "alf": {"spikes.times": times, "spikes.clusters": units},
        "arrays": {"times": times, "units": units},
    }.items():
        (folder / kind).mkdir()
        for name, array in arrays.items():
            np.save(folder / kind / f"{name}.npy", array)
    (folder / "kilosort" / "params.py").write_text("sample_rate = 30000")
    return sorted(folder.iterdir())


@pytest.mark.parametrize("flag", FLAGS)
def test_a_flag_changes_the_events_or_is_said_not_to(inputs, flag):
    def is_heeded(path):
        source = open_source(path, built(flag))
        return drain(source) != read(path) or flag.split()[0] in "".join(source.assumptions())

    for path in inputs:
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            assert is_heeded(path), path.name
