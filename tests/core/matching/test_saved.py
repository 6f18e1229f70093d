"""A saved matcher of each format keeps opening.

`python -m tests.core.matching.test_saved` writes the files of a new format.
"""

import json
from pathlib import Path

import pytest

from streamhoi import Group, Matcher, Sources, simulate
from streamhoi.core.base.state import VERSION

SAVED = Path(__file__).parent / "saved"
LAGS = (0, 0.002, 0.01, 0.03, 0.05)
FEED = simulate(20, [Sources(8)], [Group(range(5), chance=0.9, lags=LAGS)])
HALF = len(FEED) // 2


def rest(matcher):
    found = matcher.update_many(FEED.times[HALF:], FEED.symbols[HALF:]) + matcher.flush()
    return [each.to_dict() for each in found]


@pytest.mark.parametrize("version", range(3, VERSION + 1))
def test_every_format_version_opens_and_goes_on(version):
    expected = json.loads((SAVED / f"v{version}.json").read_text())
    assert rest(Matcher.load(SAVED / f"v{version}.state")) == expected != []


if __name__ == "__main__":
    matcher = Matcher([{"members": range(5), "within": "3ms", "lags": LAGS}])
    matcher.update_many(FEED.times[:HALF], FEED.symbols[:HALF])
    matcher.save(SAVED / f"v{VERSION}.state")
    (SAVED / f"v{VERSION}.json").write_text(json.dumps(rest(matcher)) + "\n")
