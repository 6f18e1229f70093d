import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def output_of(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr("sys.argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("name", "change", "at_the_end"),
    [
        ("trading.py", "disappeared  BAC C JPM", "[['CVX', 'XOM']]"),
        ("spikes.py", "disappeared  units (9, 71)", "[[4, 17, 42]]"),
        ("accounts.py", "ALERT ring0, ring1", "[['ring0', 'ring1', 'ring2', 'ring3', 'ring4']]"),
    ],
)
def test_an_example_finds_what_it_simulates(output_of, name, change, at_the_end):
    output = output_of(name)
    assert change in output
    assert output.endswith(f"at the end: {at_the_end}\n")


@pytest.mark.parametrize(
    ("name", "recording", "found"),
    [
        ("trading.py", "trades.csv.gz", "appeared     SPY.P SPY.Q"),
        ("spikes.py", "kilosort4", "appeared     units (115, 126)"),
        ("accounts.py", "link-shares.csv.gz", "ALERT fb_16896, fb_17966"),
    ],
)
def test_an_example_takes_a_real_recording(output_of, recordings, name, recording, found):
    assert found in output_of(name, recordings / recording)
