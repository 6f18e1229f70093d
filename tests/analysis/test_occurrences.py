import numpy as np
import pytest

from streamhoi import InputError, Recording
from streamhoi.analysis import find_occurrences


@pytest.mark.parametrize("contextual", [False, True])
@pytest.mark.parametrize("ordered", [False, True])
def test_they_are_what_the_engine_counts(ordered, contextual):
    random = np.random.default_rng(0)
    times, symbols = random.integers(0, 900, 1500), random.choice(list("abcd"), 1500)
    contexts = random.integers(0, 3, 1500) if contextual else None
    recording = Recording(2, method="paper", ordered=ordered, repeats=True, seed=4)
    recording.add(times, symbols, contexts)
    for edge in recording.scores(2) + recording.scores(3):
        options = {"contexts": contexts, "ordered": ordered, "seed": 4}
        assert len(find_occurrences(times, symbols, edge.members, 2, **options)) == edge.observed


def test_unknown_members_and_no_events():
    assert find_occurrences([1, 2], ["a", "b"], ["a", "z"], 5).shape == (0, 2)
    assert find_occurrences([], [], ["a", "b"], 5).shape == (0, 2)
    with pytest.raises(InputError, match="members"):
        find_occurrences([1, 2], ["a", "b"], "ab", 5)


def test_an_integer_written_for_its_string_is_caught_unless_both_kinds_occur():
    with pytest.raises(InputError, match=r"no event has the symbol 7\. Write '7'"):
        find_occurrences([1, 2], ["7", "8"], [7, 8], 5)
    with pytest.raises(InputError, match=r"no event has the symbol '7'\. Write 7"):
        find_occurrences([1, 2], [7, 8], ["7", "8"], 5)
    assert find_occurrences([1, 2], ["7", 8], [7, 8], 5).shape == (0, 2)
