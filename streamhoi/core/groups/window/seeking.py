"""Finding a position among ordered ones, from a place that is known to be near it."""

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.jit.kernels import inner_kernel

#: This many are counted, which takes no branch that could be mispredicted.
_BLOCK = 8


@inner_kernel
def seek(positions: Integers, start: int, position: int) -> int:
    """The first index from `start` on that is at `position` or past it."""
    count, stride = len(positions), _BLOCK
    while start + stride <= count and positions[np.uint64(start + stride - 1)] < position:
        start, stride = start + stride, 2 * stride
    while stride > _BLOCK:
        stride >>= 1
        if start + stride <= count and positions[np.uint64(start + stride - 1)] < position:
            start += stride
    if start + _BLOCK > count:
        while start < count and positions[start] < position:
            start += 1
        return start
    before = 0
    for ahead in range(_BLOCK):
        before += int(positions[np.uint64(start + ahead)] < position)
    return start + before


@inner_kernel
def seek_around(positions: Integers, near: int, position: int) -> int:
    """The first index that is at `position` or past it, sought from a guess at it."""
    near, stride = min(max(0, near), len(positions)), _BLOCK
    while near > 0 and positions[np.uint64(near - 1)] >= position:
        near, stride = max(0, near - stride), 2 * stride
    return seek(positions, near, position)
