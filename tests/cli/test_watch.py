"""`streamhoi watch`: in this process, and as a real one where signals and pipes matter."""

import csv
import json
import os
import pty
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from subprocess import PIPE

import pytest
from click.testing import CliRunner

from streamhoi.cli.group import COMMANDS, main
from tests.cli.running import run
from tests.core.events.test_clock import WRONG
from tests.runtime.runs import FLAGS, expected, parse, records, wait_for


@pytest.fixture
def events(tmp_path):
    path = tmp_path / "events.jsonl"
    path.write_text("".join(json.dumps(event) + "\n" for event in records()))
    return path


def test_a_pipe_gets_json_lines_and_the_summary_goes_to_standard_error(events):
    result = run("watch", events, *FLAGS)
    assert parse(result.stdout) == expected()
    assert f"Read {len(records()):,} events from 0." in result.stderr
    assert "0 late, 0 skipped, 0 duplicates" in result.stderr
    assert "Assumed: " in result.stderr


def test_each_file_gets_the_format_of_its_name(events, tmp_path):
    result = run("watch", events, *FLAGS, "--to", tmp_path / "a.csv", "--to", tmp_path / "b.log")
    assert result.stdout == ""
    assert parse((tmp_path / "b.log").read_text()) == expected()
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [row["id"] for row in rows] == [change["id"] for change in expected()]


@pytest.mark.parametrize("first", ["jsonl", "csv", "table"])
def test_a_file_does_not_go_on_in_another_format(events, tmp_path, first):
    out = tmp_path / "out"
    watch = ["watch", events, *FLAGS, "--to", out, "--checkpoint", tmp_path / "state", "--format"]
    run(*watch, first)
    written = out.read_text()
    for other in {"jsonl", "csv", "table"} - {first}:
        assert f"Give --format {first}" in run(*watch, other, status=2).stderr
    run(*watch, first)
    assert out.read_text() == written


def test_members_are_json_where_output_is_ascii(tmp_path):
    path, names = tmp_path / "named.jsonl", {0: "Mo\xeb", 1: "\U0001f989\u732b"}
    rows = (each | {"symbol": names.get(each["symbol"], each["symbol"])} for each in records())
    path.write_text("\n".join(map(json.dumps, rows)))
    result = CliRunner(charset="ascii").invoke(main, ["watch", str(path), *FLAGS, "--format=csv"])
    first = next(csv.DictReader(result.stdout.splitlines()))
    assert set(json.loads(first["members"])) == set(names.values())


def test_keys_run_apart(tmp_path):
    path = tmp_path / "keyed.jsonl"
    path.write_text("\n".join(json.dumps(e | {"site": site}) for e in records() for site in "ab"))
    changes = parse(run("watch", path, *FLAGS, "--key", "site", "--method", "paper").stdout)
    of = {key: [c["members"] for c in changes if c["key"] == key] for key in "ab"}
    assert of["a"] == of["b"] != []


def test_a_bad_row_stops_the_run_or_is_kept_once_across_restarts(events, tmp_path):
    events.write_text(events.read_text() + '{"time": "soon", "symbol": 1}\n')
    refusal = run("watch", events, *FLAGS, status=2).stderr
    assert f"line {len(records()) + 1}" in refusal
    assert "--on-error skip" in refusal
    for _ in range(2):
        keeping = ["--dead-letter", tmp_path / "dead", "--checkpoint", tmp_path / "state"]
        assert "1 skipped" in run("watch", events, *FLAGS, *keeping).stderr
    assert [each["line"] for each in parse((tmp_path / "dead").read_text())] == [len(records()) + 1]


def test_an_empty_input_is_an_empty_result(tmp_path):
    (tmp_path / "empty.csv").write_text("time,symbol\n")
    result = run("watch", tmp_path / "empty.csv", *FLAGS)
    assert result.stdout == ""
    assert "Read 0 events" in result.stderr


def test_neither_the_input_nor_an_earlier_output_is_lost_to_a_mistake(events, tmp_path):
    assert "overwritten" in run("watch", events, *FLAGS, "--to", events, status=2).stderr
    run("watch", tmp_path / "typo.csv", *FLAGS, "--to", events, status=2)
    assert parse(events.read_text()) == records()


def test_the_report_is_written(events, tmp_path):
    run("watch", events, *FLAGS, "--report", tmp_path / "run.html")
    assert "events.jsonl" in (tmp_path / "run.html").read_text()


def test_a_pipe_gets_each_change_at_once_and_ctrl_c_is_quiet(command, events):
    with subprocess.Popen(
        [command, "watch", "-", *FLAGS], stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True
    ) as process:
        process.stdin.writelines(events.read_text().splitlines(keepends=True)[:1000])
        process.stdin.flush()
        assert json.loads(process.stdout.readline()) == expected()[0]
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        report = process.stderr.read()
    assert "Read " in report
    assert "Traceback" not in report


def test_a_closed_pipe_is_quiet(command, events):
    with subprocess.Popen([command, "watch", events, *FLAGS], stdout=PIPE, stderr=PIPE) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 0


def test_sigterm_saves_a_checkpoint_and_ends(command, events, tmp_path):
    out = tmp_path / "out.jsonl"
    arguments = ["watch", events, *FLAGS, "--to", out, "--checkpoint", tmp_path / "state"]
    with subprocess.Popen([command, *arguments, "--speed=3", "--checkpoint-every=1h"]) as process:
        wait_for(lambda: out.exists() and out.read_text())
        assert "another process" in run(*arguments, status=2).stderr
        process.terminate()
    assert process.returncode == 0
    so_far = parse(out.read_text())
    rest = run(*arguments, "--speed=1000", "--to", "-")
    assert so_far + parse(rest.stdout) == parse(out.read_text()) == expected()


@pytest.mark.parametrize("room", [0, 3000], ids=["checkpoint", "output"])
def test_a_full_disk_stops_the_run_and_it_resumes(command, events, tmp_path, room):
    out = tmp_path / "out.jsonl"
    arguments = ["watch", events, *FLAGS, "--to", out, "--checkpoint", tmp_path / "state"]
    run("watch", events, *FLAGS)  # So that the kernels are compiled and cached.

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    full = subprocess.run(
        [command, *arguments], preexec_fn=limit_files, capture_output=True, text=True
    )
    assert full.returncode == 1
    assert full.stderr.splitlines()[-1].startswith("Error: Cannot")
    run(*arguments)
    assert parse(out.read_text()) == expected()


def test_a_terminal_gets_a_table_and_a_progress_bar(events):
    screen, terminal = pty.openpty()
    arguments = [sys.executable, "-m", "streamhoi", "watch", events, *FLAGS, "--speed=60"]
    shown, environment = b"", os.environ | {"TERM": "xterm"}
    with subprocess.Popen(arguments, stdout=terminal, stderr=terminal, env=environment):
        os.close(terminal)
        with suppress(OSError):
            while data := os.read(screen, 2**16):
                shown += data
    os.close(screen)
    assert all(word in shown for word in (b"p-value", b"disappeared", b"Watching", b"%"))
    assert b'"id"' not in shown


@pytest.mark.parametrize("scale", ["--dt", "--within"])
def test_a_run_that_stopped_on_a_wrong_clock_recovers_after_a_restart(tmp_path, scale):
    times, symbols = WRONG["two sources once"][0]()
    lines = [f"{time},u{symbol}\n" for time, symbol in zip(times, symbols, strict=True)]
    flags = [scale, "3ms", "--window", "30s", "--every", "5s", "--checkpoint", tmp_path]
    cut = int(times.argmax()) + 100
    first, second = (
        run("watch", "-", *flags, input="".join(part)) for part in (lines[:cut], lines[cut:])
    )
    assert [(each["type"], each["members"]) for each in parse(first.stdout + second.stdout)] == [
        ("appeared", ["u3", "u7"]),
        ("disappeared", ["u3", "u7"]),
        ("appeared", ["u11", "u12"]),
    ]
    assert "A wrong clock: the times of 'u98', 'u99' ran 353.4d ahead" in second.stderr


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_can_be_read_where_output_is_not_unicode(name):
    runner = CliRunner(charset="cp1252")
    result = runner.invoke(main, [*name.split(), "--help"], catch_exceptions=False)
    assert result.stdout.startswith("Usage:")
    assert "\\u" not in result.stdout
