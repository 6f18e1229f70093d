"""`growing_chunks`, which the package no longer uses, does what it did in version 0.1.0."""

import pytest

from streamhoi import InputError
from streamhoi.sources import Reading
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.tables.streams import growing_chunks

ENDS = {
    "cut short": lambda path: path.write_bytes(b""),
    "removed": lambda path: path.unlink(),
    "replaced": lambda path: (path.unlink(), path.write_bytes(b"one\ntwo\nthree\n")),
}


@pytest.mark.parametrize("end", ENDS)
def test_it_follows_a_file_until_that_is_gone(tmp_path, end):
    path = tmp_path / "log"
    path.write_bytes(b"one\n")
    chunks = growing_chunks(Origin("log", path, Reading()))
    assert [next(chunks), next(chunks)] == [b"one\n", b""]
    path.write_bytes(b"one\ntwo\n")
    assert next(chunks) == b"two\n"
    ENDS[end](path)
    with pytest.raises(InputError, match="cut short, removed or replaced"):
        next(chunks)
