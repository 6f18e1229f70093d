"""Each file that a command writes whole is named on a full disk, and is not left half written."""

import resource

import pytest

from tests.cli.running import run
from tests.web.running import append, events

WITHIN = ["feed.jsonl", "--within", "3ms"]
WRITERS = {
    "report.html": ["analyze", *WITHIN, "--report"],
    "groups.jsonl": ["analyze", *WITHIN, "--to"],
    "groups.graphml": ["analyze", *WITHIN, "--to"],
    "occurrences.csv": ["analyze", *WITHIN, "--occurrences"],
    "links.csv": ["analyze", *WITHIN, "--links"],
    "sweep.svg": ["sweep", "feed.jsonl", "--try", "1ms,3ms", "--plot"],
    "sample.csv": ["sample", "accounts", "--force"],
    "history.csv": ["history", "run.sqlite", "--occurrences"],
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_old_file_stays(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    append(tmp_path / "feed.jsonl", events(0, 10, "abc"))
    if name == "history.csv":
        run("watch", *WITHIN, "--window", "20s", "--history", "run.sqlite")
    (out := tmp_path / "out" / name).parent.mkdir()
    out.write_text("old")
    # Python would keep the cut-off bytecode of a module that it imports meanwhile.
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        error = run(*WRITERS[name], out, status=1).stderr.splitlines()[-1]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"{out}: File too large. Make room" in error
    assert [each.read_text() for each in out.parent.iterdir()] == ["old"]
