"""Cues and nested groups, from a file to what the installed command prints."""

import subprocess

import numpy as np
import pytest

from streamhoi import Group, Recording, Sources, simulate
from streamhoi.sources import Reading, read_events
from tests.runtime.runs import parse

RESPONDERS, PAIR = {"u0", "u1", "u2", "u3", "u4"}, {"u10", "u11"}
COMMANDS = {"analyze": ["analyze"], "watch": ["watch", "--window", "100s"]}
#: For each way to give the cues: the arguments, and the cue's name.
CUES = {
    "cue": (["with-tones.csv", "--cue", "tone"], "tone"),
    "cue-times": (["spikes.csv", "--cue-times", "tones.txt"], "cue:tones"),
}


def write(path, rows):
    path.write_text("\n".join(["time,symbol", *(f"{t:.6f},{name}" for t, name in sorted(rows))]))


def rows_of(feed):
    return [(time, f"u{symbol}") for time, symbol in zip(feed.times, feed.symbols, strict=True)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files of two scenes.

    In one, five units each answer a tone that comes at irregular times, and two others are tied.
    In the other, three members of a group of ten later also act by themselves. A change says
    `inside` only if the larger group stands by then.
    """
    folder, random = tmp_path_factory.mktemp("causes"), np.random.default_rng(0)
    rows = rows_of(simulate(300, [Sources(40, rate=2)], [Group((10, 11), rate=1)], seed=0))
    tones = np.cumsum(random.uniform(0.5, 2.5, 190))
    for unit in sorted(RESPONDERS):
        answered = tones[random.random(len(tones)) < 0.8]
        rows += [(time, unit) for time in answered + random.normal(0.02, 0.001, len(answered))]
    write(folder / "spikes.csv", rows)
    write(folder / "with-tones.csv", rows + [(time, "tone") for time in tones])
    np.savetxt(folder / "tones.txt", tones, "%.6f")
    groups = [Group(range(10), rate=0.5), Group(range(3), rate=1, start=100)]
    write(folder / "nested.csv", rows_of(simulate(300, [Sources(40, rate=2)], groups, seed=0)))
    return folder


@pytest.fixture
def run(command, folder):
    def run(*arguments):
        line = [command, *arguments, "--within", "5ms"]
        done = subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        return done

    return run


def groups_in(done):
    return [set(record["members"]) for record in parse(done.stdout)]


@pytest.mark.parametrize("name", COMMANDS)
def test_without_the_cue_its_responders_pass_for_a_group(run, name):
    assert RESPONDERS in groups_in(run(*COMMANDS[name], "spikes.csv"))


@pytest.mark.parametrize("way", CUES)
@pytest.mark.parametrize("name", COMMANDS)
def test_with_the_cue_only_the_true_pair_is_a_group(run, name, way):
    assert groups_in(run(*COMMANDS[name], *CUES[way][0])) == [PAIR]


@pytest.mark.parametrize("way", CUES)
def test_explain_names_the_cue(folder, way):
    (file, flag, value), cue = CUES[way]
    reading = Reading(cue_times=folder / value) if flag == "--cue-times" else Reading()
    events, recording = read_events(folder / file, reading), Recording(within="5ms", cues=cue)
    recording.add(events.times, events.symbols)
    assert f"the cue `{cue}` accounts for it" in recording.explain(RESPONDERS).reason


@pytest.mark.parametrize("name", COMMANDS)
def test_a_nested_group_names_the_one_around_it(run, name):
    records = parse(run(*COMMANDS[name], "nested.csv").stdout)
    latest = {record["group"]: record for record in records}
    inner, outer = sorted(latest.values(), key=lambda record: record["order"])
    assert set(inner["members"]) == {f"u{each}" for each in range(3)}
    assert set(outer["members"]) == {f"u{each}" for each in range(10)}
    assert (inner["inside"], outer.get("inside")) == (outer["group"], None)
    assert "inside " in run(*COMMANDS[name], "nested.csv", "--format", "table").stdout
