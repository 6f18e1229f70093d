"""`streamhoi calibrate` counts real appearances beside those of shifted copies."""

import json

import pytest

from tests.cli.running import run


@pytest.mark.parametrize(
    "flags",
    ["--within 2ms", "--within 2ms --window 20s --every 5s", "--within 2ms --max-lag 20ms", ""],
)
def test_whole_groups_are_calibrated(awkward_file, flags):
    result = json.loads(run("calibrate", awkward_file, "--shifts", 2, *flags.split()).stdout)
    assert (result["real_appearances"], result["false_appearances"]) == (2, 0)
    assert result["windows"] == (8 if "--window" in flags else 2)
    assert result["budget"] == 0.01
