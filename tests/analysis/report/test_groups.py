"""Whole groups in the report, in the pictures and in the table of occurrences."""

import csv
import json
from itertools import combinations

import numpy as np
import pytest
from matplotlib.path import Path

from streamhoi import Detector, Edge, Group, Hypergraph, InputError, Recording, Sources, simulate
from streamhoi.analysis import (
    Report,
    occurrence_table,
    plot_hypergraph,
    plot_occurrences,
    plot_raster,
    plot_timeline,
)
from streamhoi.analysis.plots.overlaps import islands_of
from streamhoi.analysis.report import groups as listing
from streamhoi.presentation.words import numbered
from tests.analysis.report.test_report import Page, report_of
from tests.cli.running import run
from tests.sinks.receiving import group

TEXTS = ["javascript:alert(1)", "<script>alert(1)</script>", "<a href=x>", "=1+1", "\x1b[2J"]
SEQUENCE = (9, 3, 7, 5)


@pytest.fixture(scope="module")
def spikes():
    lags = np.arange(4) * 0.02
    planted = [Group(range(10, 16), 1, chance=0.9), Group(SEQUENCE, 1, lags=lags)]
    feed = simulate(60, [Sources(30, 0.5)], planted)
    recording = Recording(within="3ms", max_lag="100ms")
    recording.add(feed.times, feed.symbols)
    return feed, recording, {edge.order: edge for edge in recording.hypergraph()}


@pytest.fixture
def shares(tmp_path):
    """A ring that stops halfway, and a newspaper that goes on."""
    rows = [("time", "account", "link")]
    for turn in range(80):
        rows += [(10 * turn, f"u{n % 60}", f"l{turn}") for n in (turn, 7 * turn + 1)]
        rows += [(10 * turn + 3, page, f"story{turn}") for page in ("east", "west", "north")]
        rows += [(10 * turn + 6, name, TEXTS[turn % 5]) for name in "abcde" * (turn < 40)]
    with (path := tmp_path / "shares.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    (tmp_path / "known").write_text("east,west,north,south\n")
    return [path, "--context", "link", "--ignore", tmp_path / "known"]


def test_the_report_opens_with_findings_and_contexts_stay_text(shares, tmp_path):
    page = report_of(tmp_path, "analyze", *shares, "--within", "1s")
    assert "1 group with 5 members in all acted together" in page.text
    assert "1 known group is listed as ignored." in page.text
    assert page.text.index("Findings") < page.text.index("Who acts together")
    assert all(each in page.text for each in [*TEXTS[:-1], r"\x1b[2J", "40 of 40"])
    assert not page.tags & {"script", "a"}
    assert "2, ignored" in page.pictures["Who acts together"]


def test_the_report_of_a_watch_has_the_groups_that_went_and_the_warnings(shares, tmp_path):
    shares[0].write_text(shares[0].read_text() + "never,a,b\n")
    watch = ["watch", *shares, "--within", "1s", "--window", "200s", "--on-error", "skip"]
    page = report_of(tmp_path, *watch)
    *_, gone = map(json.loads, run(*watch).stdout.splitlines())
    assert f"Group of 5 {gone['reason']}" in page.text
    assert f"From {round(gone['began'], 3):g}s to " in page.text
    assert "Group of 3 ignored" in page.text
    assert "At the end 0 of them still stood. 1 known group is listed as ignored." in page.text
    assert TEXTS[0] in page.text
    assert "'never'" in page.text.partition("Warnings")[2]
    assert "a, b, c, d, e  (1)" in page.pictures["When each group stood"]


def test_a_report_with_no_group_says_so():
    report = Report()
    recording = Recording(within="1s", on_warning=report.warn)
    recording.add([1, 5], ["a", "b"])
    page = Page(report.html(recording))
    assert "no group acted together" in page.text
    assert "too few events" in page.text


def test_the_command_writes_the_occurrences_that_were_planted(shares, tmp_path):
    path = tmp_path / "times.csv"
    done = run("analyze", *shares, "--within", "1s", "--occurrences", path, "--format", "table")
    assert sum("group of" in row for row in done.stdout.splitlines()) == 2
    assert "Found 2 groups (1 ignored)." in done.stderr
    rows = [row for row in csv.DictReader(path.read_text().splitlines()) if row["group"] == "1"]
    assert sorted((float(row["time"]), row["member"]) for row in rows) == [
        (10 * turn + 6, name) for turn in range(40) for name in "abcde"
    ]
    assert {row["context"] for row in rows} == {*TEXTS[:3], "'=1+1", r"\x1b[2J"}


@pytest.mark.parametrize(
    ("flag", "name"),
    [("--dt", "times.csv"), ("--within", "times.xlsx"), ("--within", "shares.csv")],
)
def test_a_table_that_cannot_be_written_is_refused_before_the_work(flag, name, shares, tmp_path):
    assert not run(
        "analyze", *shares, flag, "1s", "--occurrences", tmp_path / name, status=2
    ).stdout


def test_the_table_in_python_has_the_planted_times(spikes):
    feed, recording, groups = spikes
    table = occurrence_table(recording, groups[4])
    onsets = table[table["size"] == 4].drop_duplicates("occurrence")["time"]
    assert list(onsets) == pytest.approx([each.time for each in feed.occurrences(1)], abs=0.003)
    assert set(occurrence_table(recording)["group"]) == {1, 2}


def test_the_rasters_of_a_sequence_are_in_its_order(spikes):
    feed, recording, groups = spikes
    when, order = plot_occurrences(groups[4], recording.occurrences(SEQUENCE)).axes[0].child_axes
    raster = plot_raster(feed.times, feed.symbols, groups[4]).axes[0]
    for ax in (when, raster):
        assert [int(name.get_text()) for name in ax.get_yticklabels()][:4] == list(SEQUENCE)
    delays, rows = np.mean(order.collections[0].get_segments(), axis=1).T
    assert delays == pytest.approx(20 * rows, abs=4)
    assert f"of {len(recording.occurrences(SEQUENCE))} occurrences" in raster.get_title("left")
    assert "Group 2 acts in sequence." in Page(Report().html(recording)).text


def test_a_raster_says_what_it_needs(spikes):
    feed, recording, _ = spikes
    with pytest.raises(InputError, match="one of its edges"):
        plot_raster(feed.times, feed.symbols, recording.hypergraph())
    with pytest.raises(InputError, match="dt is missing"):
        plot_raster(feed.times, feed.symbols, (1, 2))


def test_each_outline_holds_just_its_members():
    sets = [range(200), range(195, 225), range(224, 228), (227, 300), range(400, 410)]
    figures = {"score": 0.8, "observed": 9, "expected": 1, "p_value": 0, "within": 1}
    graph = Hypergraph(Edge(members=tuple(each), **figures) for each in sets)
    rims, dots = plot_hypergraph(graph).axes[0].collections
    members = [member for island in islands_of(numbered(graph)) for member in island]
    places = dict(zip(members, dots.get_offsets().data, strict=True))
    inside = [
        {member for member, at in places.items() if Path(rim.vertices).contains_point(at)}
        for rim in rims.get_paths()
    ]
    assert inside == sorted(map(set, sets), key=len, reverse=True)
    assert min(np.hypot(*a - b) for a, b in combinations(places.values(), 2)) > 0.5


def test_a_group_that_changes_is_one_bar_named_as_it_stood_longest():
    life = [group("abc"), group("abcd", "changed", 2), group("abcdxy", "changed", 7)]
    ax = plot_timeline([*life, group("ab", "changed", 8), group("ab", "disappeared", 9)]).axes[0]
    assert [name.get_text() for name in ax.get_yticklabels()] == ["a, b, c, d  (1)"]
    assert len(ax.collections[0].get_paths()) == 1


RETURN = [
    group("ab", time=30, began=12.0, previous="<old>"),
    group("ab", "disappeared", 90, began=10.0, ended=70.0, reason="merged", into="<big>"),
]


def test_a_bar_runs_from_when_the_group_began_to_when_it_ended():
    (bar,) = plot_timeline(RETURN).axes[0].collections[0].get_paths()
    assert set(bar.vertices[:, 0]) == {10, 70}


def test_the_report_tells_what_a_group_was_and_what_became_of_it():
    report = Report()
    report.record(RETURN)
    page = Page(report.html(Detector(within="5ms", window="60s")))
    assert "Group of 2 merged" in page.text
    assert "From 10s to 70s. It merged into the group <big>." in page.text
    assert "30sIt appeared: a, b. It was the group <old> before." in page.text
    assert "90sIt merged into the group <big>." in page.text


def test_a_ring_that_returns_is_one_ring_and_shares_no_member_with_itself():
    changes = [group("abcd", name="old"), group("abcd", "disappeared", 2, "old")]
    changes.append(group("abce", time=5, name="new", previous="old"))
    report = Report()
    report.record(changes)
    page = Page(report.html(Detector(within="5ms", window="60s")))
    assert "1 group with 5 members in all" in page.text
    assert "It returned as new. Joined: e. Left: d." in page.text
    assert "members with" not in page.text
    [bars] = plot_timeline(changes).axes[0].collections
    assert len({bar.vertices[0, 1] for bar in bars.get_paths()}) == 1 < len(bars.get_paths())


def test_warnings_name_a_group_by_its_number_too():
    report = Report()
    report.record([group("ab", name="0123456789ab"), group("cde", name="ba9876543210")])
    report.warn("Group 0123456789ab: a caution.")
    page = Page(report.html(Detector(within="5ms", window="9s")))
    assert page.text.count("Group 2 (0123456789ab): a caution.") == 2
    assert "Group 2 carries a caution." in page.text


def test_findings_and_maps_name_keys_and_settings_hold_no_secret(shares, tmp_path):
    head, *rows = shares[0].read_text().splitlines()
    shares[0].write_text("\n".join([f"{head},site", *(f"{row},<forum>" for row in rows)]))
    flags = ["--key", "site", "--within", "1s", "--kafka", "sasl_plain_password=hunter2"]
    page = report_of(tmp_path, "analyze", *shares, *flags)
    assert "Group 1 of the key <forum> has 5 members" in page.text
    assert "1 [<forum>]" in page.pictures["Who acts together"]
    assert all(
        each in page.text for each in ("--keysite", "--contextlink", f"--ignore{shares[-1]}")
    )
    assert "hunter2" not in page.text


def test_a_sorters_labels_stand_beside_its_units(spikes, tmp_path):
    feed = spikes[0]
    np.save(tmp_path / "spike_times.npy", np.round(feed.times * 30_000).astype(np.int64))
    np.save(tmp_path / "spike_clusters.npy", feed.symbols)
    (tmp_path / "params.py").write_text("sample_rate = 30000.0\n")
    (tmp_path / "cluster_group.tsv").write_text("cluster_id\tgroup\n10\tgood\n11\tmua\n")
    assert "10 good 11 mua 12" in report_of(tmp_path, "analyze", tmp_path, "--within", "3ms").text


def test_what_is_left_out_of_a_long_life_is_said_and_still_counted(shares, tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "_EVENTS", listing._Allowance(0, 0, 0))
    monkeypatch.setattr(listing, "_RASTERS", 1)
    page = report_of(tmp_path, "watch", *shares, "--within", "1s", "--window", "200s")
    assert "80 in its whole life, with 240 events in them" in page.text
    assert "in the latest 20 of its 80 occurrences, from 603s on" in page.text
    assert "groups have a raster of their events: a run with --history FILE has" in page.text


def test_a_history_that_starts_late_says_so(shares, tmp_path):
    kept = ["--history", tmp_path / "run.sqlite", "--keep", "300s"]
    page = report_of(tmp_path, "watch", *shares, "--within", "1s", "--window", "200s", *kept)
    assert "The history is complete only from" in page.text
    assert "whole life" not in page.text
