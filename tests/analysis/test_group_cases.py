"""One seed of some of the cases in benchmarks/groups.py and benchmarks/sequences.py."""

import pytest

from benchmarks import group_cases
from benchmarks.group_files import FILES
from benchmarks.verdicts import in_order
from streamhoi import Decay, Rolling


@pytest.mark.usefixtures("recordings")
@pytest.mark.parametrize("letter", ["G", "H", "K", "L"])
def test_planted_groups_are_found(letter):
    verdict = group_cases.PLANTED[letter].verdict(seed=0)
    assert verdict.share_found >= 0.9
    assert verdict.false == 0
    assert verdict.share_not_planted <= 0.03


@pytest.mark.usefixtures("recordings")
@pytest.mark.parametrize("name", FILES)
def test_each_small_file_gets_its_answer(name):
    _, right, sizes = FILES[name].outcome()
    assert right, sizes


def test_sources_that_drive_others_come_first():
    case = group_cases.SYNAPSES
    feed, detector = case.feed(0), case.detector(every="10min")
    feed.watch(detector)
    assert in_order(feed, detector.hypergraph().edges, case.seconds) == len(feed.planted)


@pytest.mark.parametrize("window", [Rolling, Decay])
@pytest.mark.parametrize("kind", group_cases.FEW_SOURCES)
def test_a_few_independent_sources_make_no_group(kind, window):
    for case in group_cases.FEW_SOURCES[kind][0:3:2]:
        assert case.verdict(0, window, every="20s").false == 0
