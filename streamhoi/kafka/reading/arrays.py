"""JSON arrays of numbers, read as columns without making a Python object of each number."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Bytes, Form
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.sources.parsing.cells import to_numpy

_DIGITS = b"0123456789-"
#: What a character is to an array of numbers. Any other is 0.
_PART, _SPACE, _OPEN, _COMMA, _CLOSE = range(1, 6)
_Text: TypeAlias = Annotated[NDArray[np.uint8], Form(np.uint8, readonly=True)]


def spelled_numbers(
    arrays: Sequence[msgspec.Raw], marks: bytes = b".eE+"
) -> tuple[pa.Array, NDArray[np.int64]] | None:
    """The numbers' text, end to end, and each array's length. None if one holds anything else.

    The arrays are valid JSON. A number may have `marks` among its digits.
    """
    roles = np.zeros(256, np.uint8)
    for role, characters in enumerate([_DIGITS + marks, b" \t\r\n", b"[", b",", b"]"], start=1):
        roles[list(characters)] = role
    text = np.frombuffer(b"".join(arrays), np.uint8)
    spelled, starts, lengths = _spell(text, roles, len(arrays))
    if not len(starts):
        return None
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(spelled)]
    return pa.Array.from_buffers(pa.string(), len(starts) - 1, buffers), lengths


@kernel
def _spell(
    text: _Text, roles: Bytes, count: int
) -> tuple[NDArray[np.uint8], NDArray[np.int32], NDArray[np.int64]]:
    """The numbers' characters, where each number starts, and each of `count` arrays' length.

    There are no starts if the text holds anything else, or an empty array.
    """
    spelled, lengths = np.empty(len(text), np.uint8), np.zeros(count, np.int64)
    starts = np.empty(len(text) // 2 + 2, np.int32)
    size = numbers = array = starts[0] = 0
    inside = False
    for character in text:
        role = roles[character]
        if role == _PART and inside:
            spelled[size] = character
            size += 1
        elif role >= _COMMA and inside and size > starts[numbers]:
            numbers += 1
            starts[numbers] = size
            lengths[array] += 1
            inside = role == _COMMA
            array += role == _CLOSE
        elif role == _OPEN and not inside:
            inside = True
        elif role != _SPACE:
            return spelled, starts[:0], lengths
    return spelled[:size], starts[: numbers + 1], lengths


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
