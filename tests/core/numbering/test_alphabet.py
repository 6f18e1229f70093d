"""An alphabet numbers labels as a list would."""

import numpy as np

from streamhoi.core.numbering.alphabet import Alphabet


def test_new_labels_take_the_lowest_free_letters_in_ascending_order():
    random, alphabet, letter_of = np.random.default_rng(0), Alphabet(), {}
    for step in range(40):
        labels = random.integers(0, 10 + 20 * step, 3 * step) << 40
        free = sorted(set(range(1, 2000)) - set(letter_of.values()))
        letter_of |= zip(sorted(set(labels.tolist()) - set(letter_of)), free, strict=False)
        assert alphabet.spell(labels).tolist() == [letter_of[label] for label in labels]
        assert alphabet.count == len(letter_of)
        if step % 7 == 6:
            kept = random.random(len(alphabet)) < 0.5
            alphabet.keep(kept)
            letter_of = {label: letter for label, letter in letter_of.items() if kept[letter]}
            assert alphabet.find(labels).tolist() == [letter_of.get(label, 0) for label in labels]
