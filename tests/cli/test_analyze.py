import json
import re
from xml.etree import ElementTree

import pytest

from streamhoi import analyze
from tests.cli.running import run
from tests.runtime.runs import feed, parse, records


@pytest.fixture
def events(tmp_path):
    rows = [f"{event['time']},u{event['symbol']},{event['symbol'] // 10}" for event in records()]
    (tmp_path / "events.csv").write_text("\n".join(["time,symbol,site", *reversed(rows)]))
    return tmp_path / "events.csv"


def in_python(rows=slice(None)):
    symbols = [f"u{symbol}" for symbol in feed().symbols[rows]]
    return [edge.to_dict() for edge in analyze(feed().times[rows], symbols, dt="3ms")]


def test_an_unsorted_file_gives_what_python_gives(events):
    assert parse(run("analyze", events, "--dt", "3ms").stdout) == in_python() != []


@pytest.mark.parametrize("flag", ["--window", "--half-life"])
def test_a_window_is_refused_as_a_flag_and_passed_over_in_a_config_file(events, flag, tmp_path):
    assert "streamhoi watch" in run("analyze", events, flag, "60s", status=2).stderr
    (config := tmp_path / "both.toml").write_text(f'dt = "3ms"\n{flag[2:]} = "60s"')
    assert parse(run("analyze", events, "--config", config).stdout) == in_python()


def test_each_key_is_a_recording_of_its_own(events):
    result = run("analyze", events, "--dt", "3ms", "--key", "site")
    for key in (0, 1):
        own = [edge for edge in parse(result.stdout) if edge["key"] == str(key)]
        assert own == [{"key": str(key)} | edge for edge in in_python(feed().symbols // 10 == key)]
    assert f"Read {len(feed()):,} events" in result.stderr
    too_many = run("analyze", events, "--dt", "3ms", "--key", "site", "--max-keys", 1, status=2)
    assert "--max-keys" in too_many.stderr


def test_exports(events, tmp_path):
    hif = json.loads(run("analyze", events, "--dt", "3ms", "--format", "hif").stdout)
    assert len(hif["edges"]) == len(in_python())
    run("analyze", events, "--dt", "3ms", "--to", tmp_path / "g.graphml")
    assert ElementTree.parse(tmp_path / "g.graphml").getroot().tag.endswith("graphml")


def test_the_real_recordings(recordings):
    pairs = run("analyze", recordings / "kilosort4", "--dt", "1.5ms", "--method", "paper")
    assert 245 <= sum(edge["order"] == 2 for edge in parse(pairs.stdout)) <= 265
    stocks = run("analyze", recordings / "stock-moves.csv", "--dt", "36h", "--method", "paper")
    triples = [edge["members"] for edge in parse(stocks.stdout) if edge["order"] == 3]
    assert triples[0] == ["BAC", "C", "JPM"]


def test_chosen_scales_are_said_and_are_no_warning(events):
    for command in (["analyze"], ["watch", "--window", "30s"]):
        lines = run(*command, events).stderr.splitlines()
        assert any(line.startswith("These time scales were chosen") for line in lines)


def test_carry_is_refused_or_said_to_be_idle_where_no_occurrence_is_listed(events, tmp_path):
    flags = [events, "--dt", "3ms"]
    assert "--carry has no effect" in run("analyze", *flags, "--carry", "site").stderr
    for command in (["calibrate"], ["sweep"], ["replay", "--to", "unused"]):
        assert "lists none" in run(*command, events, "--carry", "site", status=2).stderr
    (config := tmp_path / "all.toml").write_text('carry = ["site"]')
    run("calibrate", *flags, "--shifts", 1, "--config", config)


def test_the_table_gives_a_sorters_labels(recordings):
    folder = recordings / "kilosort4"
    labels = dict(map(str.split, (folder / "cluster_group.tsv").read_text().splitlines()))
    table = run("analyze", folder, "--within=5ms", "--format=table", "--all").stdout
    lines = re.findall(r"^ +labelled (.*)", table, re.MULTILINE)
    assert len(lines) == table.count("(group of") > 10
    for label, units in (part.split(": ") for line in lines for part in line.split("; ")):
        assert {labels[unit] for unit in units.split(", ")} == {label}
