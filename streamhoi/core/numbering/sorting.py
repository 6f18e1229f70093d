"""Putting rows in order of their numbers."""

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.base.jit.kernels import lean_kernel


@lean_kernel
def sort_by_number(numbers: Letters, starts: Integers, rows: Integers | Letters) -> None:
    """A stable counting sort. The rows of number a are then `rows[starts[a] : starts[a + 1]]`."""
    for number in numbers:
        starts[np.uint32(number)] += 1
    for number in range(1, len(starts)):
        starts[number] += starts[number - 1]
    for row in range(len(numbers) - 1, -1, -1):
        number = np.uint32(numbers[row])
        starts[number] -= 1
        rows[np.uint64(starts[number])] = row
