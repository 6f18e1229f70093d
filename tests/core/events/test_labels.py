import numpy as np
import pytest

from streamhoi import InputError
from streamhoi.core.base.coded import Coded
from streamhoi.core.events.columns import read_labels
from streamhoi.core.events.labels import Names, label_of

TEXTS = ["a", "7", "007", "9" * 18, "9" * 19, "٣", "é", "\ud800", "'a", "-1"]


@pytest.mark.parametrize("column", ["symbols", "contexts"])
@pytest.mark.parametrize("values", [TEXTS, [*TEXTS, 7, -1]])
def test_a_column_has_the_labels_of_its_values(column, values):
    names = Names(100)
    for _ in range(2):
        labels = read_labels(Coded(np.arange(len(values)), values), column, names)
        assert labels.tolist() == list(map(label_of, values))


def test_a_short_slice_of_a_long_column():
    column = Coded(np.array([70, 3, 70, 99]), [*map("t{}".format, range(99)), ""])
    labels = read_labels(column[:3], "symbols", Names(100))
    assert labels.tolist() == list(map(label_of, ["t70", "t3", "t70"]))
    with pytest.raises(InputError, match=r"symbols\[3\]"):
        read_labels(column, "symbols", Names(100))


@pytest.mark.parametrize("contexts", [["a", "b"], ["a", -5]])
def test_contexts_are_remembered_only_if_they_are_kept(contexts):
    keeping, forgetting = Names(100, keeps_contexts=True), Names(100)
    labels = read_labels(contexts, "contexts", keeping).tolist()
    assert [keeping[label] for label in labels] == contexts
    assert read_labels(contexts, "contexts", forgetting).tolist() == labels
    with pytest.raises(KeyError):
        forgetting[labels[0]]
    with pytest.raises(InputError, match=r"contexts\[1\]: the context is missing"):
        read_labels(["a", ""], "contexts", keeping)
