"""JSON arrays of numbers, read as columns without making a Python object of each number."""

from collections.abc import Sequence

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamhoi.sources.parsing.cells import to_numpy, to_text

_SPACES = b" \t\r\n"
_DIGITS = b"0123456789-"


def spelled_numbers(
    arrays: Sequence[msgspec.Raw], marks: bytes = b".eE+"
) -> tuple[pa.Array, NDArray[np.int64]] | None:
    """The numbers' text, end to end, and each array's length. None if one holds anything else.

    The arrays are valid JSON. A number may have `marks` among its digits.
    """
    texts = [bytes(array).translate(None, _SPACES) for array in arrays]
    if not all(
        text[:1] == b"["
        and len(text) > 2
        and not text[1:-1].translate(None, _DIGITS + marks + b",")
        for text in texts
    ):
        return None
    lists = pc.split_pattern(to_text([text[1:-1].decode() for text in texts]), ",")
    return lists.values, np.diff(to_numpy(lists.offsets, np.int32)).astype(np.int64)


def whole_numbers(
    arrays: Sequence[msgspec.Raw], lengths: NDArray[np.int64]
) -> NDArray[np.int64] | None:
    """The numbers end to end, if all fit 64 bits and the arrays have these `lengths`."""
    spelled = spelled_numbers(arrays, marks=b"")
    if spelled is None or (spelled[1] != lengths).any():
        return None
    try:
        return to_numpy(spelled[0].cast(pa.int64()), np.int64)
    except pa.ArrowInvalid:
        return None
