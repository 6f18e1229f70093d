"""A sorting's segments, each of which counts its samples from zero, on one clock."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: A segment's number, and the samples and the units' indices of some of its spikes.
Piece: TypeAlias = tuple[int, NDArray[Any], NDArray[Any]]


def end_to_end(
    pieces: Iterable[Piece], rate: float, note: Callable[[str], None]
) -> Iterator[tuple[NDArray[np.int64], NDArray[Any]]]:
    """The samples and the units, with each segment a second after the last spike before it."""
    current, start, last = 0, 0, None
    for segment, samples, units in pieces:
        if segment != current and last is not None:
            note("the segments are laid end to end, a second apart")
            start = last + math.ceil(rate)
        current, shifted = segment, samples.astype(np.int64) + start
        if len(shifted):
            last = max(last or 0, int(shifted.max()))
        yield shifted, units
