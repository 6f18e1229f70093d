import re
import runpy
from pathlib import Path

import pytest

from tests.cli.running import run

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def output_of(monkeypatch, capsys):
    def output(name, *arguments):
        monkeypatch.setattr("sys.argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return output


@pytest.mark.parametrize(
    ("name", "kind", "flags", "found"),
    [
        ("trading.py", "trades", [], "disappeared  CHRL.Q DLTA.Q ECHO.Q"),
        ("spikes.py", "spikes", ["--max-lag", "150ms"], "end: 40 > 7 > 56 > 21 > 64 > 29 met"),
        ("accounts.py", "accounts", [], "accounts share links such as 'https://truth-now.example/"),
    ],
)
def test_an_example_finds_what_its_sample_holds(output_of, tmp_path, name, kind, flags, found):
    run("sample", kind, tmp_path / "sample.csv")
    assert found in output_of(name, tmp_path / "sample.csv", *flags)


@pytest.mark.parametrize(
    ("name", "recording", "flags", "found"),
    [
        ("trading.py", "trades.csv.gz", [], "SPY.P SPY.Q"),
        ("spikes.py", "../cases/groups/double-counted", [], "counted twice"),
        ("accounts.py", "link-shares.csv.gz", ["--context", "url_id"], "ALERT"),
    ],
)
def test_an_example_takes_other_recordings(output_of, recordings, name, recording, flags, found):
    assert found in output_of(name, recordings / recording, *flags)


def test_the_closed_loop_answers_nearly_every_activation_in_time(output_of):
    learned, answers, delay = output_of("closed_loop.py").splitlines()
    answered, activations, stimuli = map(int, re.findall(r"\d+", answers))
    assert learned == f"Learned: {tuple(range(8))}"
    assert 0.9 * activations <= answered <= stimuli <= answered + 3
    assert int(re.search(r"\d+", delay)[0]) <= 3 * 5
