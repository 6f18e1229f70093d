"""Writing small inputs, and reading them back as plain lists."""

import pytest


@pytest.fixture
def write(tmp_path):
    """Makes a file of some text or bytes."""

    def write(content, name="events.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
