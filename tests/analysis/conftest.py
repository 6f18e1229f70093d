import csv

import pytest

from streamhoi import Group, Sources, simulate
from tests.analysis.edges import AWKWARD


@pytest.fixture(scope="session")
def feed():
    """A pair that comes and goes, and a triple that stays."""
    groups = [Group((0, 1), rate=3, start=10, end=30), Group((2, 3, 4), rate=3)]
    return simulate(80, [Sources(30, rate=5)], groups)


@pytest.fixture(scope="session")
def awkward_file(feed, tmp_path_factory):
    """The feed, with names that are markup of one kind or another."""
    path, names = tmp_path_factory.mktemp("feed") / "<b>&feed.csv", dict(enumerate(AWKWARD))
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [(time, names.get(symbol, f"s{symbol}")) for time, symbol in feed]
        csv.writer(file).writerows([("time", "symbol"), *rows])
    return path
