"""All that a release offered is still there, and a record's fields keep their order."""

import json

import pytest

from tests.released.interface import HERE, interface


@pytest.mark.parametrize("path", sorted(HERE.glob("interface-*.json")), ids=lambda path: path.stem)
def test_nothing_is_missing(path):
    pinned = json.loads(path.read_text())
    today = interface({module: pinned[module] for module in pinned.pop("modules")})
    kept = {name: [each for each in today.get(name, []) if each in pinned[name]] for name in pinned}
    assert kept == pinned
