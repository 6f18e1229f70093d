"""`analyze --links`, the exports that carry links, and `--direction under` with `--within`."""

import csv
import json
import subprocess
from functools import cache
from itertools import combinations
from pathlib import Path

import jsonschema
import networkx as nx
import numpy as np
import pytest

from streamhoi import Detector, InputError, KeyedDetector, Recording
from streamhoi.analysis import group_structure, to_pandas
from tests.cli.running import run
from tests.runtime.runs import parse

HEADER = "from,to,lag,lag_error,sign,observed,expected,p_value,group"
LAGGED = "--within=2ms", "--max-lag=15ms"
SPAN = 200


@cache
def trains():
    """=a drives b, and b drives 7; x, y and z act at once; brake suppresses wheel."""
    random = np.random.default_rng(0)

    def steady(rate):
        return np.sort(random.uniform(0, SPAN, rate * SPAN))

    def driven(by, share, delay):
        followed = by[random.random(len(by)) < share]
        return np.r_[steady(4), followed + random.normal(delay, 0.0003, len(followed))]

    made = {f"u{unit}": steady(3) for unit in range(10)} | {"=a": steady(5)}
    made["b"] = driven(made["=a"], 0.3, 0.004)
    made["7"] = driven(made["b"], 0.3, 0.004)
    moments, brake, wheel = steady(1), steady(20), steady(20)
    made |= {name: driven(moments, 1, 0.001) for name in "xyz"}
    silenced = brake.searchsorted(wheel - 0.001) > brake.searchsorted(wheel - 0.006)
    return made | {"brake": brake, "wheel": wheel[~silenced]}


def events(made):
    return sorted((time, name) for name, times in made.items() for time in times.tolist())


def write(name, made, keys=("one",)):
    rows = (f"{time:.6f},{who},{key}" for time, who in events(made) for key in keys)
    Path(name).write_text("\n".join(["time,symbol,site", *rows]))


def read(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("in.csv", trains())


def test_a_chain_has_its_two_links_in_the_groups_that_hold_them(command):
    arguments = [command, "analyze", "in.csv", *LAGGED, "--links=links.csv"]
    groups = parse(subprocess.check_output(arguments, text=True))
    assert Path("links.csv").read_text().splitlines()[0] == HEADER
    rows = [row for row in read("links.csv") if row["from"] not in "xyz"]
    assert {(row["from"], row["to"], row["sign"]) for row in rows} == {
        ("'=a", "b", "1"),
        ("b", "7", "1"),
    }
    for row in rows:
        assert float(row["lag"]) == pytest.approx(0.004, abs=0.0003)
        ends = {row["from"].lstrip("'"), row["to"]}
        own = [each["group"] for each in rows if each["to"] == row["to"]]
        assert sorted(own) == sorted(g["group"] for g in groups if ends <= set(g["members"]))


def test_each_key_has_its_own_links_and_a_config_file_can_ask():
    write("in.csv", trains(), keys=("=one", 2))
    Path("run.toml").write_text('within = "2ms"\nkey = "site"\nlinks = "links.csv"')
    groups = parse(run("analyze", "in.csv", "--config=run.toml").stdout)
    assert Path("links.csv").read_text().startswith(HEADER + ",key\n")
    found = {(row["key"].lstrip("'"), row["group"]) for row in read("links.csv")}
    assert found == {(str(group["key"]), group["group"]) for group in groups}
    assert {row["key"] for row in read("links.csv")} == {"'=one", "2"}


@pytest.mark.parametrize(("flags", "more"), [((), ""), (("--key=site",), ",key")])
def test_no_links_leave_a_header(flags, more):
    write("in.csv", {name: trains()[name] for name in ("u0", "u1", "u2")})
    said = run("analyze", "in.csv", "--within=2ms", "--links=links.csv", *flags).stderr
    assert Path("links.csv").read_text() == f"{HEADER}{more}\n"
    assert "Wrote 0 links to links.csv." in said


def test_members_that_are_left_out_are_told_of():
    random = np.random.default_rng(0)
    moments = random.uniform(0, 60, 30)
    ring = {f"r{n}": moments + random.uniform(0, 0.001, 30) for n in range(150)}
    write("in.csv", ring | {f"u{n}": random.uniform(0, 60, 60) for n in range(300)})
    done = run("analyze", "in.csv", "--within=2ms", "--links=links.csv")
    [group] = parse(done.stdout)
    assert f"Warning: Group {group['group']}: Of the 150 members" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--dt=2ms --links=links.csv", "Give --within, and not --dt"),
        ("--links=links.xlsx", "Name a .csv file"),
        ("--links=-", "Name a .csv file"),
        ("--links=missing/links.csv", "cannot be written"),
        ("--links=in.csv", "would be overwritten"),
        ("--links=known.csv --ignore=known.csv", "would be overwritten"),
        ("--links=links.csv --occurrences=links.csv", "named twice"),
        ("--direction=under --occurrences=times.csv", "have no occurrences"),
    ],
)
def test_a_table_that_cannot_be_written_is_refused_before_the_work(arguments, message):
    Path("known.csv").write_text("x,y,z")
    done = run("analyze", "in.csv", *arguments.split(), status=2)
    assert (message in done.stderr, done.stdout) == (True, "")


def test_a_table_in_a_folder_of_inputs_is_spared():
    assert "would be overwritten" in run("analyze", ".", "--links=in.csv", status=2).stderr


def test_the_exports_carry_the_same_links_and_the_tuples(recordings):
    outputs = "--to=-", "--to=out.hif", "--to=out.graphml", "--links=links.csv"
    groups = parse(run("analyze", "in.csv", *LAGGED, *outputs).stdout)
    hif = json.loads(Path("out.hif").read_text(), parse_constant=pytest.fail)
    jsonschema.validate(hif, json.loads((recordings / "hif" / "hif_schema.json").read_text()))
    assert [edge["attrs"]["members"] for edge in hif["edges"]] == [g["members"] for g in groups]
    nodes = nx.read_graphml("out.graphml").nodes.values()
    table = [(row["to"], float(row["lag"]), row["group"]) for row in read("links.csv")]
    for links in (hif["metadata"]["links"], [node for node in nodes if node["kind"] == "link"]):
        assert [(link["to"], link["lag"], link["group"]) for link in links] == table
    [triple] = [group for group in groups if "x" in group["members"]]
    for tuples in (hif["metadata"]["tuples"], [node for node in nodes if node["kind"] == "tuple"]):
        assert [each["inside"] for each in tuples] == [triple["group"]]
    assert json.loads(run("analyze", "in.csv", *LAGGED, "--format=hif").stdout) == hif


def test_python_finds_the_links_of_a_recording_and_of_detectors():
    times, symbols = zip(*events(trains()), strict=True)
    options = {"within": "2ms", "max_lag": "15ms"}
    recording, detector = Recording(**options), Detector(window=SPAN, key="k", **options)
    keyed = KeyedDetector(window=SPAN, **options)
    recording.add(times, symbols)
    detector.update_many(times, symbols)
    keyed.update_many(times, symbols, ["k"] * len(times))
    for found_by, key in ((recording, None), (detector, "k"), (keyed, "k")):
        structure = group_structure(found_by)
        lagged = {(link.key, *link.members) for link in structure.links if link.lag}
        assert lagged == {(key, "=a", "b"), (key, "b", "7")}
        assert list(to_pandas(structure).columns) == HEADER.split(",") + ["key"] * bool(key)
    for wrong, message in ((Recording("2ms"), "in place of dt"), (recording.hypergraph(), "type")):
        with pytest.raises(InputError, match=message):
            group_structure(wrong)


def assemblies(*planted):
    """The columns of a feed in which each set of members acts within its own jitter."""
    random = np.random.default_rng(0)
    names = {*"abcdefghijklmnopq"}.union(*(members for members, _ in planted))
    made = {name: random.uniform(0, SPAN, 2 * SPAN) for name in sorted(names)}
    for members, jitter in planted:
        moments = random.uniform(0, SPAN, SPAN)
        for name in members:
            made[name] = np.r_[made[name], moments + random.uniform(0, jitter, SPAN)]
    return zip(*events(made), strict=True)


@pytest.mark.parametrize("wide", [0.005, 0.05])
def test_groups_that_overlap_keep_their_links_whatever_their_scales(wide):
    recording = Recording(within=[0.002, wide])
    recording.add(*assemblies(("abc", 0.001), ("cde", wide)))
    groups, structure = recording.hypergraph(), group_structure(recording)
    assert {group.within for group in groups} == {0.002, wide}
    pairs = [(pair, group.group) for group in groups for pair in combinations(group.members, 2)]
    assert sorted((link.members, link.group) for link in structure.links) == sorted(pairs)
    assert {each.inside for each in structure.tuples} == {group.group for group in groups}


def test_groups_that_are_too_large_together_are_examined_apart():
    first, second = ([f"{name}{n}" for n in range(35)] + ["a"] for name in "xy")
    recording = Recording(within="2ms")
    recording.add(*assemblies((first, 0.001), (second, 0.001)))
    members = {group.group: set(group.members) for group in recording.hypergraph()}
    structure = group_structure(recording)
    assert {link.group for link in structure.links} == members.keys()
    assert all(set(link.members) <= members[link.group] for link in structure.links)
    assert not any("Tuples were sought" in note for note in structure.notes)


def test_groups_that_are_held_past_the_window_get_a_note():
    detector = Detector(within="2ms", window="100s", hold="1d")
    detector.update_many(*assemblies(("abc", 0.001), ("cde", 0.001)))
    detector.update_many(np.arange(1000.0) + SPAN + 1, ["z"] * 1000)
    structure = group_structure(detector)
    assert (structure.links, len(structure.notes)) == ((), 2)


@pytest.mark.parametrize("file", ["groups.jsonl", "groups.csv"])
def test_groups_with_every_field_read_back_as_templates_and_as_known(file):
    run("analyze", "in.csv", *LAGGED, "--to", file)
    assert run("match", "in.csv", "--templates", file).stdout
    again = parse(run("analyze", "in.csv", *LAGGED, "--ignore", file).stdout)
    assert {group["ignored"] for group in again} == {True}


@pytest.mark.parametrize("file", ["rare.jsonl", "rare.csv"])
def test_a_source_that_suppresses_another_is_a_link_but_no_template(file):
    under = "analyze", "in.csv", *LAGGED, "--direction=under"
    run(*under, "--to", file, "--links=links.csv")
    links = [(row["from"], row["to"], row["sign"]) for row in read("links.csv")]
    assert links == [("brake", "wheel", "-1")]
    assert "brake ⊣ wheel +" in run(*under, "--format=table", "--ignore", file).stdout
    assert "no occurrences" in run("match", "in.csv", "--templates", file, status=2).stderr


def test_pairs_that_are_too_rare_can_be_watched_calibrated_and_swept():
    under = "in.csv", *LAGGED, "--direction=under"
    watch = "watch", *under, "--window=100s"
    assert {change["sign"] for change in parse(run(*watch).stdout)} == {-1}
    assert "no occurrences" in run(*watch, "--occurrences=times.csv", status=2).stderr
    assert json.loads(run("calibrate", *under, "--shifts=1").stdout)["real_appearances"] == 1
    trials = json.loads(run("sweep", *under, "--try=2ms,5ms").stdout)["trials"]
    assert [trial["groups"] for trial in trials] == [1, 1]
