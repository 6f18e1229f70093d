"""`hold` reaches the detector by every way in."""

import pytest

import streamhoi
from streamhoi import Detector, Group, KeyedDetector, Sources, simulate
from streamhoi.integrations.river import HypergraphFeatures
from tests.cli.running import run

OPTIONS = {"within": "3ms", "window": "20s", "hold": "18h"}
HOLD = 18 * 3600 * 10**9


def test_watch_and_river_pass_it_on():
    feed, held = simulate(5, [Sources(5, 2)], [Group((1, 2), 3)]), set()
    observers = [lambda step: held.add(step.detector.settings.hold)]
    list(streamhoi.watch(feed, **OPTIONS, observers=observers, on_warning=lambda _: None))
    assert held == {HypergraphFeatures(**OPTIONS).clone().detector.settings.hold} == {HOLD}


@pytest.mark.parametrize("kind", [Detector, KeyedDetector])
def test_it_is_saved_and_shown(kind):
    assert "hold='18h'" in repr(kind.from_bytes(kind(**OPTIONS).to_bytes()))


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("watch --dt 3ms --window 20s", "Give within in place of dt"),
        ("calibrate --within 3ms", "exactly one of --window"),
    ],
)
def test_it_is_refused_where_it_means_nothing(arguments, cure, tmp_path):
    (path := tmp_path / "feed.csv").write_text("time,symbol\n1,a\n")
    assert cure in run(*arguments.split(), path, "--hold", "18h", status=2).stderr
