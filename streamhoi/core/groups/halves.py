"""Whether a set falls into two halves that are hardly tied to each other.

After a few occurrences no single tie is plainly missing, but all those between two halves may be.
The halves are read off the leading eigenvector of the ties that the members' degrees do not
explain, as in Newman's method for communities (2006). Members of both lie near zero in it.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel

_ITERATIONS = 6
#: A member is in one half alone if its loading is this share of the typical one.
_ONE_SIDED = 0.4
#: A half has at least this many members to itself.
_SMALLEST = 3
#: What is added up for each half: its members, their rates, their ranks, and the ties inside it.
_MEMBERS, _RATES, _RANKS, _INSIDE = range(4)


@part_kernel
def drop_lesser_half(ties: Floats, rates: Floats, rank: Floats, least: float, kept: Flags) -> None:
    """If the ties across have less than `least` of their promise, keep the half of higher `rank`.

    `ties` holds each two members' coincidences beyond chance, which is their `rates` multiplied.
    """
    loadings, halves = np.zeros(len(ties)), np.zeros((2, _INSIDE + 1))
    _load(ties, np.zeros(len(ties)), np.zeros(len(ties)), loadings)
    across, low, high = _add_up(ties, rates, rank, loadings, halves), halves[0], halves[1]
    if min(low[_MEMBERS], high[_MEMBERS]) < _SMALLEST or min(low[_INSIDE], high[_INSIDE]) <= 0:
        return
    promise = low[_MEMBERS] * high[_MEMBERS] * math.sqrt(_mean_tie(low) * _mean_tie(high))
    # The halves were chosen to differ, so the gap must be wider for each member that they have.
    noise = 4 * (low[_MEMBERS] + high[_MEMBERS]) * (promise + low[_RATES] * high[_RATES])
    if across < least * promise and (promise - across) ** 2 > noise:
        lesser = 1 if high[_RANKS] < low[_RANKS] else -1
        for member, loading in enumerate(loadings):
            kept[member] = loading * lesser <= _ONE_SIDED


@inner_kernel
def _load(ties: Floats, degrees: Floats, following: Floats, loadings: Floats) -> None:
    """Fill in the eigenvector by the power method, with a mean square of 1."""
    size, total = len(ties), 0.0
    for member in range(size):
        for tie in ties[member]:
            degrees[member], total = degrees[member] + tie, total + tie
        # Any start will do that is unlike the order of the members.
        loadings[member] = (member * member * 0.6180339887498949) % 1 - 0.5
    for _ in range(_ITERATIONS if total > 0 else 0):
        squares = 1e-300
        for member in range(size):
            following[member] = 0.0
            for other in range(size):
                unexplained = ties[member, other] - degrees[member] * degrees[other] / total
                following[member] += unexplained * loadings[other] * (other != member)
            squares += following[member] ** 2
        for member in range(size):
            loadings[member] = following[member] / math.sqrt(squares / size)


@inner_kernel
def _add_up(ties: Floats, rates: Floats, rank: Floats, loadings: Floats, halves: Floats) -> float:
    """Fill in a row for each half. Returns the ties across."""
    across = 0.0
    for member, loading in enumerate(loadings):
        if abs(loading) > _ONE_SIDED:
            half = halves[int(loading > 0)]
            half[_MEMBERS] += 1
            half[_RATES] += rates[member]
            half[_RANKS] += rank[member]
            for other in range(member):
                tie = ties[member, other] * (abs(loadings[other]) > _ONE_SIDED)
                half[_INSIDE] += tie * (loadings[other] * loading > 0)
                across += tie * (loadings[other] * loading < 0)
    return across


@inner_kernel
def _mean_tie(half: Floats) -> float:
    return float(2 * half[_INSIDE] / (half[_MEMBERS] * (half[_MEMBERS] - 1)))
