"""Saved detectors: every released format opens, and a damaged file is refused.

`python -m tests.core.base.test_state` writes the files of a new version. Never rewrite old ones.
"""

import json
import pickle
from pathlib import Path

import pytest

from streamhoi import CheckpointError, Decay, Detector, KeyedDetector, Limits, Rolling
from streamhoi.core.base import state
from tests.core.feeds import eventful, quiet

SAVED = Path(__file__).parent / "saved"
KINDS = {
    "rolling": (Detector, Rolling(4), {"lateness": 0.5}),
    "decay": (Detector, Decay(4), {"method": "paper", "orders": 2}),
    "keyed": (KeyedDetector, Decay(1.5), {"orders": 2}),
    "groups": (Detector, Rolling(6), {"within": ["3ms", "9ms"], "max_lag": "20ms"}),
}
#: The first version that has a kind, where that is not 1.
SINCE = {"groups": 2}
#: An earlier engine saved these, so their figures and the times of their changes are not today's.
MIGRATED = [("groups", 2)]


def write_current_format():
    for name, (kind, window, options) in KINDS.items():
        times, symbols = eventful(0, duration=14)
        keys = [["north" if symbol < 12 else 7 for symbol in symbols]] * (kind is KeyedDetector)
        detector = quiet(kind, None if "within" in options else "3ms", window, every=1, **options)
        detector.update_many(times, [f"u{s}" for s in symbols], *keys, contexts=times.astype(int))
        detector.save(SAVED / f"v{state.VERSION}-{name}.state")
        (SAVED / f"v{state.VERSION}-{name}.json").write_text(json.dumps(story(detector), indent=1))


def story(detector):
    """What stands, and how it ends."""
    edges = [edge.to_dict() for edge in detector.hypergraph().edges]
    changes = [change.to_dict() for change in detector.advance(1000)]
    return {"edges": edges, "changes": changes, "read": detector.stats.read}


@pytest.mark.parametrize(
    ("name", "version"),
    [(name, each) for name in KINDS for each in range(SINCE.get(name, 1), state.VERSION + 1)],
)
def test_every_format_version_opens_and_goes_on(version, name):
    told = story(KINDS[name][0].load(SAVED / f"v{version}-{name}.state"))
    expected = json.loads((SAVED / f"v{version}-{name}.json").read_text())
    assert told["read"] == expected["read"]
    for part in ("edges", "changes"):
        assert told[part]
        for record, saved in zip(told[part], expected[part], strict=True):
            for field in ("type", "group", "members", "lags", "within"):
                assert record.pop(field, None) == saved.pop(field, None)
            if (name, version) not in MIGRATED:
                for field in ("contexts", "notes", "joined", "left", "leaders", "lag_errors"):
                    assert record.pop(field, None) == saved.pop(field, None)
                assert record == pytest.approx(saved)


@pytest.fixture
def saved(tmp_path):
    detector = quiet(Detector, "3ms", Rolling(10))
    detector.update_many(*eventful(0, duration=3))
    detector.save(tmp_path / "state")
    assert [path.name for path in tmp_path.iterdir()] == ["state"]
    return tmp_path / "state"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-1], "torn or corrupt"),
        (lambda data: data[:99] + b"?" + data[100:], "torn or corrupt"),
        (lambda data: b"", "not a streamhoi checkpoint"),
        (lambda data: pickle.dumps(list(range(99))), "not a streamhoi checkpoint"),
        (lambda data: data[:10] + b"\x63" + data[11:], "version 99.*Upgrade"),
        (lambda data: state.encode({}), "holds no detector"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused(saved, spoil, message):
    saved.write_bytes(spoil(saved.read_bytes()))
    with pytest.raises(CheckpointError, match=message):
        Detector.load(saved)


def test_the_kind_of_detector_must_match(saved):
    with pytest.raises(CheckpointError, match="holds a Detector, not a KeyedDetector"):
        KeyedDetector.load(saved)


def test_limits_can_be_raised_on_loading(saved):
    assert Detector.load(saved, limits=Limits(tuples=10**9)).settings.limits.tuples == 10**9


def test_differences_name_the_options():
    ours = Detector("3ms", Rolling(10), limits=Limits(keys=5)).settings
    assert ours.differences(Detector(0.003, Rolling("10s")).settings) == []
    assert ours.differences(Detector("4ms", Rolling(10)).settings) == ["dt: 3ms, not 4ms"]


if __name__ == "__main__":
    write_current_format()
