"""Putting rows in order of their letters."""

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.base.compiling import lean_kernel


@lean_kernel
def sort_by_letter(letters: Letters, starts: Integers, rows: Integers | Letters) -> None:
    """A stable counting sort. The rows of letter a are then `rows[starts[a] : starts[a + 1]]`."""
    for letter in letters:
        starts[np.uint32(letter)] += 1
    for letter in range(1, len(starts)):
        starts[letter] += starts[letter - 1]
    for row in range(len(letters) - 1, -1, -1):
        letter = np.uint32(letters[row])
        starts[letter] -= 1
        rows[np.uint64(starts[letter])] = row
