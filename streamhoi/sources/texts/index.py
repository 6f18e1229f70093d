"""Finding the wording that is most like a text: MinHash proposes a few, and each is checked."""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.base.jit.prefetch import prefetch
from streamhoi.sources.texts.word_sets import has, is_new, word_set

#: Texts are near-duplicates at this Jaccard index of their words. Two copies that each differ from
#: the original by a word in ten have about 0.68.
ALIKE = 0.5
#: Each band is the least of two hashes. One agrees for 97 % of pairs at `ALIKE`; 99.9 % at 0.68.
BANDS = 12
_FACTORS = np.array([pow(0x9E3779B1, n, 2**32) for n in range(1, 2 * BANDS + 1)], np.uint32).view(
    np.int32
)
_LOW = 2**32 - 1
NO_WORDS = -1


class Index(NamedTuple):
    """Wordings, numbered from 0. Those of a `wording` lie from `starts[wording]` on."""

    words: Letters
    starts: Integers
    #: A hash table. A cell has a band's key, and one more than the latest wording that has it.
    cells: Integers

    @classmethod
    def of(cls, words: Letters, starts: Integers, more: int = 0) -> "Index":
        """Some wordings, with room for the starts of `more`."""
        cells = np.zeros(1 << (3 * BANDS * (len(starts) + more) // 2).bit_length(), np.int64)
        index = cls(words.copy(), np.pad(starts, (0, more)), cells)
        _enter_all(index, len(starts) - 1)
        return index


@kernel
def match(
    current: Index,
    count: int,
    previous: Index,
    words: Letters,
    starts: Integers,
    texts: Integers,
    most: int,
) -> tuple[Integers, Integers]:
    """The wording of each of some `texts`, among the `count` in the `current` index.

    One that is new is entered there, until there are `most`. So is one that is found in the
    `previous`. The second array has for each of those its text, or ~ its previous number.
    """
    found, origins, new = np.full(len(texts), NO_WORDS), np.empty(len(texts), np.int64), 0
    keys, least, longest = np.empty(BANDS, np.int64), np.empty(2 * BANDS, np.int32), 0
    for text in texts:
        longest = max(longest, starts[text + 1] - starts[text])
    seen = word_set(longest)
    for row, text in enumerate(texts):
        own = words[starts[text] : starts[text + 1]]
        if count + new >= most:
            return found[:row], origins[:new]
        if not len(own):
            continue
        _find_keys(own, least, keys)
        for key in keys:
            prefetch(current.cells, int(key) & (len(current.cells) - 1))
            prefetch(previous.cells, int(key) & (len(previous.cells) - 1))
        for word in own:
            is_new(seen, row, word)
        found[row] = _most_alike(current, keys, seen, row, len(own))
        if found[row] < 0:
            earlier = _most_alike(previous, keys, seen, row, len(own))
            if earlier >= 0:
                own = previous.words[previous.starts[earlier] : previous.starts[earlier + 1]]
                _find_keys(own, least, keys)
            found[row], origins[new], new = count + new, text if earlier < 0 else ~earlier, new + 1
            start = current.starts[found[row]]
            current.starts[found[row] + 1] = start + len(own)
            for place, word in enumerate(own):
                current.words[start + place] = word
            _enter(current.cells, keys, found[row])
    return found, origins[:new]


@kernel
def _enter_all(index: Index, count: int) -> None:
    keys, least = np.empty(BANDS, np.int64), np.empty(2 * BANDS, np.int32)
    for wording in range(count):
        _find_keys(index.words[index.starts[wording] : index.starts[wording + 1]], least, keys)
        _enter(index.cells, keys, wording)


@inner_kernel
def _find_keys(words: Letters, least: Letters, keys: Integers) -> None:
    least.fill(_LOW // 2)
    for word in words:
        for place in range(2 * BANDS):
            least[place] = min(least[place], np.int32(word * _FACTORS[place]))
    for band in range(BANDS):
        both = np.int64(least[band]) << 31 ^ np.int64(least[BANDS + band])
        keys[band] = both * 0x2545F4914F6CDD1D >> 33 & 0x7FFFFFFF


@inner_kernel
def _cell_of(cells: Integers, key: int) -> int:
    index = key & (len(cells) - 1)
    while cells[np.uint64(index)] and cells[np.uint64(index)] >> 32 != key:
        index = (index + 1) & (len(cells) - 1)
    return index


@inner_kernel
def _enter(cells: Integers, keys: Integers, wording: int) -> None:
    for key in keys:
        cells[_cell_of(cells, key)] = key << 32 | wording + 1


@inner_kernel
def _most_alike(index: Index, keys: Integers, seen: Integers, text: int, size: int) -> int:
    """The wording that is most like the text that has been `seen`; −1 if none is `ALIKE`."""
    best, likeness, tried = -1, ALIKE - 1e-9, -1
    for key in keys:
        wording = (index.cells[_cell_of(index.cells, key)] & _LOW) - 1
        if wording >= 0 and wording not in (tried, best):
            theirs, shared = index.words[index.starts[wording] : index.starts[wording + 1]], 0
            for word in theirs:
                shared += has(seen, text, word)
            jaccard, tried = shared / (size + len(theirs) - shared), wording
            best, likeness = (wording, jaccard) if jaccard > likeness else (best, likeness)
    return best
