"""Which unordered triples are present, as bits: the paper's α₀ sums over them at every look."""

from itertools import permutations
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Flags, Floats, Form, Tuples
from streamhoi.core.base.jit.kernels import kernel, lean_kernel
from streamhoi.core.base.jit.prefetch import LOOKAHEAD, prefetch

_WIDTH = 64
_MOST_WORDS, _WORDS_PER_OCCURRENCE = 2**22, 16
_ARRANGEMENTS = np.array(list(permutations(range(3))), np.uint8)
_ONE = np.uint64(1)
_ODD_BITS, _BIT_PAIRS, _NIBBLES, _BYTES = (
    np.uint64(0x0101010101010101 * byte) for byte in (0x55, 0x33, 0x0F, 0x01)
)

_Bits: TypeAlias = Annotated[NDArray[np.uint64], Form(np.uint64, 3)]
_Pairs: TypeAlias = Annotated[NDArray[np.uint32], Form(np.uint32, 2)]


class Presence:
    """A set of triples over at most `side` letters, each held in all its arrangements."""

    def __init__(self, letters: int) -> None:
        self.side = _side(letters)
        #: The number of triples.
        self.count = 0
        #: The arrangement a b c is bit c % 64 of `_bits[b, c // 64, a]`.
        self._bits = np.zeros((self.side, self.side // _WIDTH, self.side), np.uint64)

    @staticmethod
    def pays(letters: int, occurrences: float) -> bool:
        """Whether the bits are few enough to be quicker to sum over than the triples."""
        return _side(letters) ** 3 // _WIDTH <= min(
            _MOST_WORDS, _WORDS_PER_OCCURRENCE * occurrences
        )

    def follow(self, triples: Tuples, weights: Floats, after: Floats) -> None:
        """Hear of whole `weights` that were added to the triples' counts, and the counts after."""
        turning = np.flatnonzero((after == 0) | (after == weights))
        present = after[turning] > 0
        self.count += 2 * int(np.count_nonzero(present)) - len(present)
        _put(self._bits, triples.take(turning, axis=0), present)

    def chained_total(self, pairs: NDArray[Any], inverse: Floats) -> float:
        """The sum of n(ab) n(bc) / n(b) over all arrangements. `pairs[b, a]` is the whole n(ab)."""
        letters = len(inverse)
        into, out_of = np.zeros((2, letters, self.side), np.uint32)
        into[:, :letters] = pairs[:letters, :letters]
        out_of[:, :letters] = pairs[:letters, :letters].T
        return float((_sum_of_products(self._bits, into, out_of) * inverse).sum())


def _side(letters: int) -> int:
    """The letters, rounded up to whole words."""
    return -(-letters // _WIDTH) * _WIDTH


@kernel
def _put(bits: _Bits, triples: Tuples, present: Flags) -> None:
    side, words, flat = len(bits), bits.shape[1], bits.reshape(-1)
    places = np.zeros(len(triples) + LOOKAHEAD, np.uint32)
    width = np.uint32(_WIDTH)
    for a, b, c in _ARRANGEMENTS:
        for row in range(len(triples)):
            word, bit = divmod(np.uint32(triples[row, c]), width)
            places[row] = ((triples[row, b] * words + word) * side + triples[row, a]) * width + bit
        for row in range(len(triples)):
            prefetch(flat, places[row + LOOKAHEAD] // width)
            cell, bit = divmod(places[row], width)
            flat[cell] = flat[cell] & ~(_ONE << bit) | np.uint64(present[row]) << bit


@kernel
def _sum_of_products(bits: _Bits, into: _Pairs, out_of: _Pairs) -> NDArray[np.uint64]:
    """For each b, the sum of `into[b, a] * out_of[b, c]` over the bits that are set.

    The sum over a word's 64 letters c is taken one binary digit at a time, by counting bits.
    """
    totals, sums = np.zeros(len(into), np.uint64), np.empty(len(bits), np.uint64)
    for b in range(len(into)):
        sums[:] = 0
        for word in range(bits.shape[1]):
            counts, present = out_of[b, word * _WIDTH :], bits[b, word]
            digits = digit = np.uint64(0)
            for c in range(_WIDTH):
                digits |= counts[c]
            while digits >> digit:
                with_digit = np.uint64(0)
                for c in range(_WIDTH):
                    with_digit |= (counts[c] >> digit & _ONE) << np.uint64(c)
                for a in range(len(sums)):
                    sums[a] += _count_bits(present[a] & with_digit) << digit
                digit += _ONE
        total = np.uint64(0)
        for a in range(len(sums)):
            total += sums[a] * into[b, a]
        totals[b] = total
    return totals


@lean_kernel
def _count_bits(word: np.uint64) -> np.uint64:
    """The compiler knows this idiom, and makes one instruction of it."""
    word -= word >> _ONE & _ODD_BITS
    word = (word & _BIT_PAIRS) + (word >> np.uint64(2) & _BIT_PAIRS)
    return ((word + (word >> np.uint64(4))) & _NIBBLES) * _BYTES >> np.uint64(56)
