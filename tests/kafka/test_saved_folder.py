import shutil

import pytest

from streamhoi.core.base.state import VERSION
from tests.cli.running import run
from tests.kafka.saved_folder import SAVED, make_topics, packed_records
from tests.runtime.runs import FLAGS, parse


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_folder_of_each_format_version_resumes(broker, tmp_path, version):
    state = shutil.copytree(SAVED / f"version-{version}", tmp_path / "state")
    file = state / "changes.jsonl"
    so_far = parse(file.read_text())
    make_topics(broker)
    broker.send("in", packed_records())
    command = ["watch", broker.url("in"), "--until-end", *FLAGS]
    resumed = run(*command, "--checkpoint", state, "--to", file, "--to", broker.url("out"))
    unbroken = parse(run(*command).stdout)
    assert parse(file.read_text()) == broker.read("out") == unbroken
    assert "after 800 events" in resumed.stderr
    assert 0 < len(so_far) < len(unbroken)
