"""Every module of a release still imports, and gives every name that it defined."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from streamhoi.moved import MOVED
from tests.sinks.receiving import change

#: A line for each module: its path, and its public names.
NAMES = [
    line.split()
    for listing in sorted(Path(__file__).parent.glob("names-*.txt"))
    for line in listing.read_text().splitlines()
]


@pytest.mark.parametrize("line", NAMES, ids=lambda line: line[0])
def test_a_released_module_gives_its_names(line):
    module = import_module(line[0])
    assert [name for name in line[1:] if not hasattr(module, name)] == []


def find(path):
    module, _, name = path.partition(":")
    found = import_module(f"streamhoi.{module}")
    return getattr(found, name) if name else found


def test_an_old_path_gives_the_same_object():
    assert [old for old, new in MOVED.items() if find(old) is not find(new)] == []


def test_old_paths_work_in_every_form_of_import():
    script = """
import streamhoi.core.settings
from streamhoi.core import state
from streamhoi.core.columns import read_events
from streamhoi.sinks.kafka.changes import KafkaSink
from streamhoi.sources.kafka import KafkaSource
import streamhoi.kafka
assert streamhoi.core.settings.Rolling is streamhoi.Rolling
assert streamhoi.kafka.KafkaSink is KafkaSink and streamhoi.sources.kafka.KafkaSource is KafkaSource
print(state.__name__)
"""
    printed = subprocess.check_output([sys.executable, "-W", "error::ImportWarning", "-c", script])
    assert printed.strip() == b"streamhoi.core.base.state"


def test_the_history_that_0_1_0_kept_in_memory_still_works():
    changes = [change("ab", "appeared", time=1), change("ab", "disappeared", time=5)]
    kept = import_module("streamhoi.analysis.history").History(changes)
    assert kept.lives[None, ("a", "b")].spans == [(1, 5)]
