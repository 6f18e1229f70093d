"""The flags for reading, through the installed command."""

import json
import subprocess
from itertools import combinations

import pytest

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Dialect, Reading, ReadLimits, Threshold
from tests.sources.flags import built


def test_flags_become_a_reading():
    assert built("") == Reading()
    assert built(
        "--time t --below -4sd --dead-time 1ms --decimal comma --max-nesting 3"
    ) == Reading(
        time="t",
        threshold=Threshold(below="-4sd", dead_time="1ms"),
        dialect=Dialect(decimal="comma"),
        limits=ReadLimits(nesting=3),
    )
    with pytest.raises(InputError, match="need a level"):
        built("--dead-time 1ms")


def test_the_real_prices_show_the_banks_and_the_oil_companies(command, recordings):
    flags = ["--value", "Close", "--change", "2%", "--dt", "36h", "--method", "paper"]
    done = subprocess.run(
        [command, "analyze", recordings / "prices", *flags], capture_output=True, check=True
    )
    edges = {tuple(json.loads(line)["members"]) for line in done.stdout.splitlines()}
    assert {members for members in edges if len(members) == 2} == {
        *combinations(["BAC", "C", "JPM"], 2),
        *combinations(["COP", "CVX", "XOM"], 2),
    }
    assert b"named after it" in done.stderr
