"""`match`, and `watch --occurrences`."""

import csv
import json
import re

import pytest

import streamhoi
from streamhoi import Detector, Group, Matcher, Sources, simulate
from tests.cli.running import run
from tests.runtime.runs import CrashError, crash_when, parse

FEED = simulate(80, [Sources(20, rate=3)], [Group(range(5), rate=2, jitter=0.004)])
EVENTS = [(round(time, 6), f"u{symbol}") for time, symbol in FEED]
WATCH = {"within": "5ms", "window": "20s"}


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_feed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{time},{symbol},k\n" for time, symbol in EVENTS)
    (tmp_path / "in.csv").write_text("time,symbol,probe\n" + rows)
    (tmp_path / "one.json").write_text('{"members": ["u0", "u1", "u2", "u3"], "within": "5ms"}')


@pytest.mark.parametrize("file", ["task.jsonl", "task.csv"])
def test_groups_of_one_period_are_counted_in_another(tmp_path, file):
    learned = run("analyze", "in.csv", "--within=5ms", "--stop=40", "--to", file, "--to=-")
    done = run("match", "in.csv", "--templates", file, "--start=40")
    matcher = Matcher(parse(learned.stdout))
    found = [each.to_dict() for each in matcher.run(e for e in EVENTS if e[0] >= 40)]
    assert parse(done.stdout) == found
    assert len(found) == pytest.approx(sum(e.time >= 40 for e in FEED.occurrences(0)), abs=3)
    header, row = (re.split("  +", line) for line in done.stderr.splitlines()[-2:])
    assert header[1:5] == ["occurrences", "by chance", "excess per minute", "95% interval"]
    assert row[:2] == [found[0]["group"], str(len(found))]
    low, high = map(float, row[4].split(" to "))
    assert low < float(row[3]) < high
    assert low < 120 < high


def test_keys_must_be_on_both_sides():
    run("analyze", "in.csv", "--within=5ms", "--key=probe", "--to=keyed.jsonl")
    found = parse(run("match", "in.csv", "--templates=keyed.jsonl", "--key=probe").stdout)
    assert {each["key"] for each in found} == {"k"}
    assert "Give --key" in run("match", "in.csv", "--templates=keyed.jsonl", status=2).stderr
    refused = run("match", "in.csv", "--templates=one.json", "--key=probe", status=2)
    assert "Leave --key out" in refused.stderr


def test_text_stays_text_in_csv_and_tables(tmp_path):
    members = ["u0", "u1", "u2", "u3", "\x1b[2J"]
    template = [{"members": members, "within": 0.005, "group": "=1+1\x07"}]
    (tmp_path / "odd.json").write_text(json.dumps(template, indent=2))
    run("match", "in.csv", "--templates=odd.json", "--to=out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert {row["group"] for row in rows} == {"'=1+1\\x07"}
    assert set(json.loads(rows[0]["members"])) <= set(members)
    done = run("match", "in.csv", "--templates=odd.json", "--format=table")
    assert done.stdout.count("=1+1\\x07") == len(rows)
    assert "never came: '\\x1b[2J'" in done.stderr
    assert not {"\x07", "\x1b"} & set(done.stdout + done.stderr)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "t holds no templates"),
        ("time,symbol\n1,a\n", "t, line 1 holds no template"),
        ('{"members": [1, 2], "within": 1}\n{oops\n', "t, line 2 holds no template"),
        ("members,score\n[1; 2],1\n", "t, line 2 holds no template"),
        ('["a", "b"]\n["c", "d"]\n', "t, line 1 is no template"),
    ],
)
def test_a_file_with_no_templates_is_refused(tmp_path, text, message):
    (tmp_path / "t").write_text(text)
    assert message in run("match", "in.csv", "--templates=t", status=2).stderr


def test_templates_that_a_spreadsheet_saved_are_read(tmp_path):
    members = '"[""u0"", ""u1"", ""u2"", ""u3""]"'
    text = f'\ufeffMembers; Within; Notes\r\n;;\r\n{members}; 0.005; "two\r\nlines"\r\n'
    (tmp_path / "saved.csv").write_bytes(text.encode())
    found = run("match", "in.csv", "--templates=saved.csv").stdout
    assert found == run("match", "in.csv", "--templates=one.json").stdout != ""


@pytest.mark.parametrize("file", ["dt.jsonl", "dt.csv"])
def test_edges_of_dt_are_refused(file):
    run("analyze", "in.csv", "--dt=3ms", "--to", file)
    assert "(--within)" in run("match", "in.csv", "--templates", file, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("match --templates missing", "Cannot read the templates in missing"),
        ("match --templates one.json --to one.json", "would be overwritten"),
        ("match --templates one.json --to out.graphml", "to a .jsonl or .csv file"),
        ("match --templates one.json --false-every 0", "false_every must be positive"),
        ("watch --dt 3ms --window 9s --occurrences o.jsonl", "Give within in place of dt"),
        ("watch --window 9s --occurrences in.csv", "would be overwritten"),
        ("watch --window 9s --occurrences -", "name the same destination"),
        ("watch --window 9s --false-every 9s", "Give --occurrences too"),
    ],
)
def test_bad_flags_are_refused(arguments, message):
    assert message in run(*arguments.split(), "in.csv", status=2).stderr


def test_a_checkpoint_holds_to_its_templates_and_its_counts(tmp_path):
    arguments = ["match", "in.csv", "--templates=one.json", "--to=out.jsonl", "--checkpoint=state"]
    first, written = run(*arguments), (tmp_path / "out.jsonl").read_text()
    assert run(*arguments).stderr.splitlines()[-1] == first.stderr.splitlines()[-1]
    assert (tmp_path / "out.jsonl").read_text() == written != ""
    assert "false_every: 1min, not 1h" in run(*arguments, "--false-every=1h", status=2).stderr
    (tmp_path / "one.json").write_text('{"members": ["u0", "u1"], "within": "5ms"}')
    assert "its templates are not these" in run(*arguments, status=2).stderr


def standing_occurrences():
    found = []
    list(Detector(**WATCH, false_every="5min", on_occurrence=found.append).run(EVENTS))
    assert len(found) > 100
    return found


def test_watch_writes_the_occurrences_beside_the_changes(tmp_path):
    watch = ["watch", "in.csv", "--within=5ms", "--window=20s"]
    done = run(*watch, "--occurrences=all.jsonl", "--false-every=5min")
    assert done.stdout == run(*watch).stdout
    written = parse((tmp_path / "all.jsonl").read_text())
    assert written == [each.to_dict() for each in standing_occurrences()]


def test_a_crash_in_python_leaves_each_in_the_file_once(tmp_path):
    heard = []
    options = WATCH | {"occurrences": "all.jsonl", "checkpoint": "state", "false_every": "5min"}
    for read, every in [(2000, "10ms"), (4000, "1h")]:
        crash = crash_when(lambda step, read=read: step.detector.stats.read > read)
        with pytest.raises(CrashError):
            list(
                streamhoi.watch(iter(EVENTS), **options, checkpoint_every=every, observers=[crash])
            )
    with pytest.raises(streamhoi.CheckpointError, match="false_every: 5min, not 1s"):
        list(streamhoi.watch(EVENTS, **options | {"false_every": "1s"}))
    list(streamhoi.watch(EVENTS, **options, on_occurrence=heard.append))
    found = standing_occurrences()
    assert parse((tmp_path / "all.jsonl").read_text()) == [each.to_dict() for each in found]
    assert heard == found[-len(heard) :]
