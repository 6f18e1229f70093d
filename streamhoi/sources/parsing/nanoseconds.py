"""Columns of numbers as exact nanoseconds. Each function says which rows it is sure of."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamhoi.core.base.durations import SECOND, TIME_LIMIT
from streamhoi.sources.parsing.cells import Cells, cast_text, characters, present, to_numpy
from streamhoi.sources.parsing.numbers import PLAIN

#: Nanoseconds for each row, and which of them are right.
Parsed: TypeAlias = tuple[NDArray[np.int64], NDArray[np.bool_]]

EPOCH_UNITS = (SECOND, 10**6, 10**3, 1)
#: It holds an epoch in any unit, and the digits that a float prints.
DECIMAL = pa.decimal128(38, 18)


def from_numpy(numbers: NDArray[Any]) -> Cells:
    """The array as cells."""
    if numbers.dtype.kind not in "iuf":
        return numbers.tolist()
    data = pa.py_buffer(np.ascontiguousarray(numbers, numbers.dtype.newbyteorder("=")))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, data])


def of_floats(numbers: NDArray[np.float64], unit: int) -> Parsed:
    """Binary floats, rounded as `parse_time` rounds one."""
    whole, size = np.floor(numbers), np.abs(numbers) * unit
    nanoseconds = whole.astype(np.int64) * unit + np.rint((numbers - whole) * unit).astype(np.int64)
    microseconds = (nanoseconds + 500) // 1000 * 1000
    coarse = np.abs(microseconds - nanoseconds) <= size * 2.0**-53
    return np.where(coarse, microseconds, nanoseconds), size < TIME_LIMIT * 0.999


def of_digits(texts: pa.Array, unit: int) -> Parsed:
    """Decimal text, by the cheapest parse that loses no digit."""
    letters = characters(texts)
    # Arrow takes 0x10 for an integer, and 1e9 has more digits than its length shows.
    if ord(".") not in letters[:2000] and letters.max(initial=0) <= ord("9"):
        whole, done = cast_text(texts, pa.int64(), np.int64, r"-?[0-9]{1,19}")
        return whole * unit, done & (whole < TIME_LIMIT // unit) & (whole > -TIME_LIMIT // unit)

    numbers, done = cast_text(texts, pa.float64(), np.float64, PLAIN)
    least, most = numbers.min() * unit, numbers.max() * unit
    if (largest := max(most, -least)) < 2.0**49:
        # Right unless the float's own error could have carried it past a half.
        scaled = numbers * unit
        nearest = np.rint(scaled)
        scaled -= nearest
        return nearest.astype(np.int64), done & (
            np.abs(scaled, out=scaled) < 0.5 - largest * 2.0**-51
        )

    if unit not in EPOCH_UNITS:
        return np.zeros(len(texts), np.int64), np.zeros_like(done)
    short = to_numpy(pc.binary_length(texts), np.int32).max() <= 17
    if unit > 1000 and least >= 1e18 and most < 4e18 and short and letters.max() <= ord("9"):
        # Sixteen digits of an epoch since 2001 end at the microsecond, which a float still holds.
        return np.rint(numbers * (unit // 1000)).astype(np.int64) * 1000, done
    if unit == 1:
        whole = pc.replace_substring_regex(texts, r"\.0*$", "")
        nanoseconds, exact = cast_text(whole, pa.int64(), np.int64, r"-?[0-9]{1,19}")
        return nanoseconds, done & exact & (np.abs(numbers) < TIME_LIMIT * 0.999)
    words, exact = cast_text(texts, DECIMAL, "i8,i8", r"-?[0-9]{1,19}(?:\.[0-9]{0,18})?")
    nanoseconds, sane = _of_words(words, unit)
    return nanoseconds, done & exact & sane


def of_integers(numbers: pa.Array, unit: int) -> Parsed:
    """An array of int64."""
    whole, most = to_numpy(numbers, np.int64), TIME_LIMIT // unit
    return whole * unit, present(numbers) & (whole < most) & (whole > -most)


def of_decimals(numbers: pa.Array, unit: int) -> Parsed:
    """An array of `DECIMAL`."""
    if unit not in EPOCH_UNITS[:-1]:
        return of_digits(numbers.cast(pa.string()), unit)
    nanoseconds, sane = _of_words(to_numpy(numbers, "i8,i8"), unit)
    return nanoseconds, sane & present(numbers)


def _of_words(words: NDArray[np.void], unit: int) -> Parsed:
    """The two halves of each `DECIMAL`, rounded half to even. `unit` is s, ms or us."""
    divisor, low = 10**DECIMAL.scale // unit, words["f0"]
    roughly = (words["f1"] * 2.0**64 + low.view(np.uint64)) / divisor
    # The guess is off by a few thousand at most, so the low half alone holds what is left over.
    guess = roughly.astype(np.int64)
    more, rest = np.divmod(low - guess * divisor, divisor)
    guess += more
    return guess + (2 * rest + (guess & 1) > divisor), np.abs(roughly) < TIME_LIMIT * 0.999
