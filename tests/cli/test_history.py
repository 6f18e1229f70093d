"""`streamhoi history`, and `--carry` from the input's rows to every table of occurrences."""

import csv
import io

import pytest

from tests.cli.running import run
from tests.history import feeds
from tests.history.feeds import CEASES, FLAGS, JOINER, PAIR, RING
from tests.runtime.runs import parse

#: 2025-03-03T14:00 in UTC.
START = 1_741_010_400


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    flags = [*FLAGS, "--carry=order", "--history", folder / "run.sqlite"]
    flags += ["--to", folder / "changes.jsonl", "--occurrences", folder / "live.jsonl"]
    run("watch", feeds.write(folder / "feed.csv", START), *flags)
    return folder


def asked(folder, *flags):
    return parse(run("history", folder / "run.sqlite", *flags).stdout)


def assert_leads_to_its_rows(table):
    rows = list(csv.DictReader(io.StringIO(table)))
    assert len(rows) > 200
    for row in rows:
        time, name, _ = feeds.rows()[int(row["order"])]
        assert len(row["order"]) == 5
        assert row["member"] == ("'" if name.startswith("=") else "") + name
        assert float(row["member_time"]) - START == pytest.approx(time, abs=1e-6)
    return rows


def test_each_life_has_all_who_ever_were_members_and_its_times(folder):
    ring, pair = asked(folder)
    assert (set(ring["members"]), ring["reason"]) == ({*RING, JOINER}, "ceased")
    assert [ring["began"] - START, ring["ended"] - START] == pytest.approx([2, CEASES], abs=0.5)
    assert ring["began_datetime"].startswith("2025-03-03T14:00:02")
    assert (pair["members"], pair["ended"]) == (list(PAIR), None)
    assert pair["settings"]["input"]
    assert asked(folder, "--member", JOINER) == asked(folder, "--id", ring["group"]) == [ring]
    assert asked(folder, "--member", "07") == asked(folder, "--key", "none") == []


def test_changes_are_given_as_they_were_printed(folder):
    printed = (folder / "changes.jsonl").read_text()
    assert run("history", folder / "run.sqlite", "--changes").stdout == printed
    own = [each for each in parse(printed) if PAIR[0] in each["members"]]
    assert asked(folder, "--changes", "--member", PAIR[0]) == own
    assert asked(folder, "--changes", "--member", "nobody") == []


def test_a_moment_has_the_edges_that_stood_then(folder):
    for moment, groups in [
        ("2025-03-03T14:00:15", [RING]),
        (START + 38, [(*RING, JOINER), PAIR]),
        ("2025-03-03T15:01+01:00", [PAIR]),
    ]:
        edges = asked(folder, "--at", moment)
        assert {frozenset(each["members"]) for each in edges} == set(map(frozenset, groups))
    early = run("history", folder / "run.sqlite", "--at", "2025-03-03")
    assert (early.stdout, "outside what the history covers" in early.stderr) == ("", True)


def test_a_table_and_csv_say_the_same_and_name_their_period(folder):
    lives = asked(folder)
    table = run("history", folder / "run.sqlite", "--format=table", "--all")
    for life, line in zip(lives, table.stdout.splitlines()[1:], strict=True):
        assert all(each in line for each in (life["group"], *life["members"]))
    assert "from 2025-03-03 14:00:00 UTC to 2025-03-03 14:01:10 UTC" in table.stderr
    rows = csv.DictReader(io.StringIO(run("history", folder / "run.sqlite", "--format=csv").stdout))
    assert [(row["group"], int(row["occurrences"])) for row in rows] == [
        (life["group"], life["occurrences"]) for life in lives
    ]


def test_all_that_a_group_did_leads_back_to_the_inputs_rows(folder, tmp_path):
    [ring] = asked(folder, "--member", JOINER)
    asked(folder, "--id", ring["group"], "--occurrences", tmp_path / "all.csv")
    rows = assert_leads_to_its_rows((tmp_path / "all.csv").read_text())
    assert {row["group"] for row in rows} == {ring["group"]}
    assert int(rows[-1]["occurrence"]) == ring["occurrences"]
    everything = run("history", folder / "run.sqlite", "--occurrences", "-").stdout
    assert len(assert_leads_to_its_rows(everything)) > len(rows)


def test_live_occurrences_and_those_of_analyze_lead_back_too(folder, tmp_path):
    live = parse((folder / "live.jsonl").read_text())
    assert len(live) > 200
    for each in live:
        rows = [feeds.rows()[int(number)] for [number] in each["carried"]["order"]]
        assert each["members"] == [name for _, name, _ in rows]
        assert each["times"] == pytest.approx([START + time for time, *_ in rows], abs=1e-6)
    flags = ["--within=3ms", "--carry=order", "--occurrences", tmp_path / "all.csv"]
    run("analyze", folder / "feed.csv", *flags)
    assert_leads_to_its_rows((tmp_path / "all.csv").read_text())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--id", "nobody"], "has no group 'nobody'"),
        (["--at", "noon"], "--at: 'noon' is not a moment"),
        (["--occurrences", "all.json"], "the table is CSV"),
    ],
)
def test_a_bad_question_is_told_its_cause(folder, flags, cause):
    assert cause in run("history", folder / "run.sqlite", *flags, status=2).stderr


def test_tuples_have_lives_but_no_occurrences(folder, tmp_path):
    run("watch", folder / "feed.csv", "--dt=3ms", "--window=15s", "--checkpoint", tmp_path)
    [pair] = parse(run("history", tmp_path, "--member", PAIR[0]).stdout)
    assert (pair["members"], pair["group"]) == (list(PAIR), None)
    assert "Watch with --within" in run("history", tmp_path, "--occurrences=-", status=2).stderr


def test_keep_with_no_history_is_refused(folder):
    refusal = run("watch", folder / "feed.csv", *FLAGS, "--keep=1h", status=2)
    assert "Give --history" in refusal.stderr
