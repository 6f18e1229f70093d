"""Single tuples of letters, and small sets of them, sorted so that a kernel can search them."""

from collections.abc import Collection, Iterator
from typing import TypeAlias

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, lean_kernel
from streamhoi.core.base.lazy import lazy

#: One tuple of letters.
Word: TypeAlias = tuple[int, ...]
#: What `absent_member` says where no one member is absent.
ALL_PRESENT, TOO_FEW = -1, -2


def as_words(tuples: Tuples) -> list[Word]:
    """The rows of an array."""
    return list(map(tuple, tuples.tolist()))


def as_tuples(words: Collection[Word], order: int) -> Tuples:
    """Words as the rows of an array."""
    return np.array(list(words), np.int32).reshape(-1, order)


def ascending(tuples: Tuples) -> Integers:
    """The order of rows that sorts `tuples`."""
    return np.lexsort(tuples.T[::-1])


def distinct(tuples: Tuples) -> Tuples:
    """Each of the tuples once, sorted."""
    return as_tuples(sorted(set(as_words(tuples))), tuples.shape[1])


class Words:
    """A set of `tuples` of one order, which are distinct and sorted."""

    def __init__(self, tuples: Tuples) -> None:
        self.tuples = tuples

    def __len__(self) -> int:
        return len(self.tuples)

    def __iter__(self) -> Iterator[Word]:
        return iter(as_words(self.tuples))

    def rows(self, tuples: Tuples) -> Integers:
        """The row of each of `tuples`, or −1."""
        rows = np.empty(len(tuples), np.int64)
        _find_rows(self.tuples, tuples, rows)
        return rows

    @lazy
    def unordered(self) -> "Words":
        """The tuples without regard to the order of their letters."""
        return Words(distinct(np.sort(self.tuples)))

    @lazy
    def closures(self) -> int:
        """How many sets, one larger, have all their faces among these unordered tuples."""
        return _count_closures(self.tuples)


@inner_kernel
def row_of(tuples: Tuples, word: Letters) -> int:
    """The row of `word` among sorted `tuples`, or −1."""
    row = first_row_from(tuples, word)
    return row if row < len(tuples) and not _compare(tuples[row], word) else -1


@inner_kernel
def first_row_from(tuples: Tuples, start: Letters) -> int:
    """How many of the sorted `tuples` come before those that begin with `start`."""
    low, high = 0, len(tuples)
    while low < high:
        middle = (low + high) >> 1
        before = _compare(tuples[np.uint64(middle)], start) < 0
        low, high = (middle + 1, high) if before else (low, middle)
    return low


@inner_kernel
def _compare(word: Letters, start: Letters) -> int:
    """Negative if `word` sorts before those that begin with `start`, and 0 if it is one of them."""
    difference = 0
    for place in range(len(start)):
        difference = difference or word[place] - start[place]
    return difference


@lean_kernel
def _find_rows(among: Tuples, tuples: Tuples, rows: Integers) -> None:
    for row in range(len(tuples)):
        rows[row] = row_of(among, tuples[row])


@kernel
def _count_closures(faces: Tuples) -> int:
    """A closure's first face and its last overlap in all letters but one, so those are tried."""
    word, spare = np.empty(faces.shape[1] + 1, np.int32), np.empty(faces.shape[1], np.int32)
    closures = 0
    for first in faces:
        for row in range(first_row_from(faces, first[1:]), len(faces)):
            if _compare(faces[row], first[1:]):
                break
            for place in range(len(first)):
                word[place] = first[place]
            word[-1] = faces[row, -1]
            closures += closes(faces, word, spare)
    return closures


@inner_kernel
def closes(faces: Tuples, word: Letters, face: Letters) -> bool:
    """Whether every face of `word` is among the sorted `faces`. `face` is room for one."""
    for left_out in range(len(word)):
        for filled in range(len(face)):
            letter, place = word[filled + (filled >= left_out)], filled
            while place and face[place - 1] > letter:
                face[place] = face[place - 1]
                place -= 1
            face[place] = letter
        if row_of(faces, face) < 0:
            return False
    return True


@inner_kernel
def holds(word: Letters, letter: int) -> bool:
    """Whether `letter` is in `word`."""
    held = False
    for place in range(len(word)):
        held |= word[place] == letter
    return held


@inner_kernel
def stutters(word: Letters) -> bool:
    """Whether some letter is there twice."""
    repeats = False
    for place in range(1, len(word)):
        repeats |= holds(word[:place], word[place])
    return repeats


@inner_kernel
def absent_member(members: Letters, word: Letters, ordered: bool) -> int:
    """The one member that `word` lacks, or `ALL_PRESENT` or `TOO_FEW`."""
    absent, place = ALL_PRESENT, 0
    for member in range(len(word)):
        place = member if ordered else place
        while not ordered and place < len(word) and word[place] < members[member]:
            place += 1
        if place < len(word) and word[place] == members[member]:
            place += 1
        elif absent == ALL_PRESENT:
            absent = member
        else:
            return TOO_FEW
    return absent
