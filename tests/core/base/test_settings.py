"""The option `cues` has one form, whichever way it is given, and outlives a restart."""

import numpy as np
import pytest

from streamhoi import Detector, InputError, KeyedDetector, Recording, Settings


@pytest.mark.parametrize(
    ("given", "canonical"),
    [
        (None, ()),
        ([], ()),
        ("tone", ("tone",)),
        (0, (0,)),
        (np.array(["b", "a"]), ("a", "b")),
        (["tone", "10", np.int64(9), 10, "007", "-3", "tone"], (-3, 9, 10, "007", "tone")),
    ],
)
def test_cues_have_one_form(given, canonical):
    cues = Recording(cues=given).settings.cues
    assert cues == canonical
    assert list(map(type, cues)) == list(map(type, canonical))


@pytest.mark.parametrize("cues", ["", 1.5, [True], [None], b"tone", [["a"]], "x" * 5000])
def test_what_is_no_symbol_is_refused(cues):
    with pytest.raises(InputError, match="cues must be symbols"):
        Recording(cues=cues)


def test_cues_with_dt_are_refused_with_the_cure():
    with pytest.raises(InputError, match="Give within in place of dt"):
        Detector("3ms", "60s", cues="tone")


@pytest.mark.parametrize("kind", [Detector, KeyedDetector])
def test_cues_are_saved_and_shown(kind):
    detector = kind.from_bytes(kind(window="60s", cues=["tone", 7]).to_bytes())
    assert detector.settings.cues == (7, "tone")
    assert "cues=[7, 'tone']" in repr(detector)
    plain = Settings.of(window="60s")
    assert detector.settings.differences(plain) == ["cues: [7, 'tone'], not None"]
    assert "cues" not in plain.to_dict()
