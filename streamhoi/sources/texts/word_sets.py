"""The set of one text's words at a time. Each cell names its text, so none is ever cleared."""

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel


@part_kernel
def word_set(most: int) -> Integers:
    """An empty one, for texts of so many words."""
    size = 256
    while size < 2 * most:
        size *= 2
    return np.full(size, -1)


@inner_kernel
def _cell(cells: Integers, text: int, word: int) -> tuple[int, int]:
    """Where a word is or would be, and what that cell would hold."""
    entry, index = text << 32 | word, word & (len(cells) - 1)
    while cells[np.uint64(index)] >> 32 == text and cells[np.uint64(index)] != entry:
        index = (index + 1) & (len(cells) - 1)
    return index, entry


@inner_kernel
def is_new(cells: Integers, text: int, word: int) -> bool:
    """Add a word. Returns whether it was not yet there."""
    index, entry = _cell(cells, text, word)
    new, cells[index] = cells[index] != entry, entry
    return bool(new)


@inner_kernel
def has(cells: Integers, text: int, word: int) -> bool:
    """Whether the text has a word."""
    index, entry = _cell(cells, text, word)
    return bool(cells[index] == entry)
