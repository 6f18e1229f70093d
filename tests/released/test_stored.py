"""What a release stored opens whole, and goes on as the release itself went on.

Spark's checkpoint is resumed in tests/integrations/test_spark.py, where Spark runs.
"""

import shutil

import pytest

from tests.released import stored

pytestmark = pytest.mark.parametrize("release", stored.RELEASES, ids=lambda path: path.name)


@pytest.mark.parametrize("name", stored.DETECTORS)
def test_a_saved_detector_goes_on(release, name):
    detector = stored.DETECTORS[name][0].load(release / f"{name}.state")
    assert len(detector.hypergraph())
    expected = stored.read_records(release / f"{name}.jsonl")
    assert stored.feed_half(detector, name, 1) == stored.approximately(expected) != []


@pytest.mark.parametrize("name", stored.DETECTORS)
def test_no_part_of_a_saved_detector_is_dropped(release, name):
    """A key that is renamed in the code would otherwise be passed over in silence."""
    data = (release / f"{name}.state").read_bytes()
    assert stored.DETECTORS[name][0].from_bytes(data).to_bytes() == data


def test_a_checkpoint_folder_resumes(release, tmp_path):
    folder = shutil.copytree(release / "folder", tmp_path / "folder")
    so_far = stored.read_records(folder / "changes.jsonl")
    records, said = stored.watch(folder, stored.events())
    assert records == stored.approximately(stored.read_records(release / "folder.jsonl"))
    assert f"after {len(stored.halves()[0]):,} events" in said
    assert 0 < len(so_far) < len(records)
