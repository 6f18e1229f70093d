"""The demo finds what it plants, and shows the paper's method beside."""

import json
import re

import pytest

from streamhoi.analysis.simulation.demonstration import GROUPS, LARGE, NAMES, SEQUENCE
from tests.cli.running import run


def table(stderr):
    lines = stderr.partition("\n\n")[2].splitlines()
    return {cells[0]: cells[1:] for cells in (re.split("  +", line) for line in lines)}


@pytest.mark.parametrize("flags", [[], ["--within", "auto"], ["--max-lag", "60ms"]])
def test_each_group_is_found_whole(flags):
    result = run("demo", *flags)
    last = {each["group"]: each for each in map(json.loads, result.stdout.splitlines())}
    planted = [*GROUPS, LARGE, *[SEQUENCE] * ("--max-lag" in flags)]
    assert sorted(sorted(each["members"]) for each in last.values()) == sorted(
        sorted(NAMES[member] for member in group.members) for group in planted
    )
    rows = table(result.stderr)
    assert rows["group"][2] == "--dt 3ms (the paper's method)"
    assert re.fullmatch(r"\d+s to \d+s", rows["u2 and 4 more"][1])
    assert rows["u2 and 4 more"][2].endswith("pieces")
    assert rows["false alarms"] == ["0", "0"]


def test_dt_shows_the_motifs():
    changes = list(map(json.loads, run("demo", "--dt", "3ms").stdout.splitlines()))
    assert {change["order"] for change in changes} == {2, 3}
    assert all(change["time"] == round(change["time"], 1) for change in changes)
    assert "--within" in run("demo", "--dt", "3ms", "--within", "3ms", status=2).stderr
