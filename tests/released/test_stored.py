"""What a release stored opens whole, and goes on.

With `dt` it goes on exactly as the release itself went on. With `within` it keeps its events, and
its groups' ids and members. Spark's checkpoint is resumed in tests/integrations/test_spark.py.
"""

import shutil

import numpy as np
import pytest

from streamhoi.core.base.state import decode
from tests.released import stored
from tests.released.migration import outline, rename_as_today, saved_groups

pytestmark = pytest.mark.parametrize("release", stored.RELEASES, ids=lambda path: path.name)

DT = [name for name, (_, _, options) in stored.DETECTORS.items() if "dt" in options]
WITHIN = [name for name in stored.DETECTORS if name not in DT]


def load(release, name):
    """The detector, and the decoded state that it was loaded from."""
    data = (release / f"{name}.state").read_bytes()
    return stored.DETECTORS[name][0].from_bytes(data), decode(data, name)


@pytest.mark.parametrize("name", DT)
def test_a_saved_detector_of_dt_goes_on_exactly(release, name):
    detector, _ = load(release, name)
    assert len(detector.hypergraph())
    expected = stored.read_records(release / f"{name}.jsonl")
    assert stored.feed_half(detector, name, 1) == stored.approximately(expected) != []


@pytest.mark.parametrize("name", WITHIN)
def test_the_saved_groups_stand_with_their_ids_and_members(release, name):
    detector, saved = load(release, name)
    standing = {edge.group: set(edge.members) for edge in detector.hypergraph()}
    assert standing == saved_groups(saved) != {}


@pytest.mark.parametrize("name", WITHIN)
def test_a_saved_detector_of_within_goes_on_with_its_ids(release, name):
    detector, saved = load(release, name)
    records = stored.feed_half(detector, name, 1)
    assert outline(records) == outline(stored.read_records(release / f"{name}.jsonl"))
    ended = {record["group"] for record in records if record["type"] == "disappeared"}
    standing = {edge.group for edge in detector.hypergraph()}
    assert saved_groups(saved).keys() <= ended | standing


@pytest.mark.parametrize("name", stored.DETECTORS)
def test_no_part_of_a_saved_detector_is_dropped(release, name):
    """A key that is renamed in the code would otherwise be passed over in silence."""
    detector, saved = load(release, name)
    if name in WITHIN:
        rename_as_today(saved)
    np.testing.assert_equal(decode(detector.to_bytes(), name), saved)


def test_a_checkpoint_folder_resumes(release, tmp_path):
    folder = shutil.copytree(release / "folder", tmp_path / "folder")
    so_far = stored.read_records(folder / "changes.jsonl")
    records, said = stored.watch(folder, stored.events())
    expected, done = stored.read_records(release / "folder.jsonl"), len(so_far)
    assert records[:done] == so_far
    assert outline(records[done:]) == outline(expected[done:])
    assert {each["group"] for each in so_far} & {each["group"] for each in records[done:]}
    assert f"after {len(stored.halves()[0]):,} events" in said
