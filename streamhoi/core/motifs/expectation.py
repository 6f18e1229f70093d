"""Step 3 of the method: how often a tuple is expected, given the tuples one shorter."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Floats, Integers, Tuples
from streamhoi.core.base.compiling import kernel, summing_kernel
from streamhoi.core.counting.layouts import Dense
from streamhoi.core.counting.windows import Window

_ARRANGEMENTS_AT_ONCE = 2**19


def expected_counts(window: Window, tuples: Tuples) -> Floats:
    """The paper's n_exp of each canonical tuple."""
    return chained_counts(window, tuples) * _normalizer(window, tuples.shape[1])


def prior_total(window: Window, order: int) -> float:
    """The paper's α₀: the sum of n_exp + ε over the distinct tuples seen.

    In a decaying window, a tuple of weight below 1 is seen only in that measure.
    """
    shortcut = None if window.settings.ordered else {2: _over_pairs, 3: _over_triples}.get(order)
    chained, seen = (shortcut and shortcut(window)) or _over_tuples(window, order)
    total = chained * _normalizer(window, order) + window.settings.scoring.epsilon * seen
    # The last digits of a sum depend on the table's layout, which must not show in the result.
    return float(f"{total:.11g}")


def _over_tuples(window: Window, order: int) -> tuple[float, float]:
    """The sum of `chained_counts` over the tuples seen, and their number."""
    tuples, counts = window.reported[order].items()
    presence = np.minimum(1, counts * window.scale)
    return (presence * chained_counts(window, tuples)).sum(), presence.sum()


def _over_pairs(window: Window) -> tuple[float, float] | None:
    """The same as `_over_tuples`, many times sooner, for unordered pairs of few letters."""
    layout = window.reported[2].layout
    if not isinstance(layout, Dense):
        return None
    return _sum_over_dense_pairs(layout.values, window.scale, window.singles())


def _over_triples(window: Window) -> tuple[float, float] | None:
    """The same as `_over_tuples`, many times sooner, for unordered triples of few letters."""
    table, pairs, letters = window.reported[3], _pair_matrix(window), len(window.alphabet)
    if pairs is None:
        return None
    inverse = _inverse(window.singles())
    if window.evicts and (presence := table.presence(letters)):
        return presence.chained_total(pairs, inverse), presence.count
    if not isinstance(table.layout, Dense):
        return None
    into = pairs[:letters, :letters] * window.scale
    return _sum_over_dense_triples(table.layout.values, window.scale, into, into.T.copy(), inverse)


def _normalizer(window: Window, order: int) -> float:
    """What turns `chained_counts` into n_exp: each length of tuple has its own total."""
    shorter = window.lower[order - 1].total * window.scale
    middle = window.lower[order - 2].total * window.scale if order > 2 else 1
    return window.reported[order].total * window.scale * middle / shorter**2 if shorter else 0.0


def chained_counts(window: Window, tuples: Tuples) -> Floats:
    """n(prefix) n(suffix) / n(middle), summed over a tuple's arrangements if it is unordered."""
    order = tuples.shape[1]
    if window.settings.ordered:
        return _chained(window, tuples)
    if order == 2:
        return _chained_pairs(tuples, window.singles())
    if order == 3 and (pairs := _pair_matrix(window)) is not None:
        return _chained_triples(tuples, pairs, _inverse(window.singles()) * window.scale**2)
    step = max(64, _ARRANGEMENTS_AT_ONCE // math.factorial(min(order, 6)))
    parts = [_arranged(window, tuples[row : row + step]) for row in range(0, len(tuples), step)]
    return np.concatenate([np.empty(0), *parts])


def _chained(window: Window, tuples: Tuples) -> Floats:
    order = tuples.shape[1]
    shorter = window.lower[order - 1]
    ends = shorter[tuples[:, :-1]] * shorter[tuples[:, 1:]] * window.scale
    return ends * (
        _inverse(window.lower[order - 2][tuples[:, 1:-1]]) if order > 2 else window.scale
    )


def _arranged(window: Window, tuples: Tuples) -> Floats:
    """Arranges tuples a place at a time, and gives up on a start that was never seen."""
    order = tuples.shape[1]
    arranged, origins = tuples, np.arange(len(tuples))
    for place in range(order - 1):
        arranged = arranged[:, _swaps(order, place)].reshape(-1, order)
        origins = origins.repeat(order - place)
        if place:
            seen = window.lower[place + 1][arranged[:, : place + 1]] > 0
            arranged, origins = arranged[seen], origins[seen]
    totals = np.bincount(origins, _chained(window, arranged), len(tuples)).astype(np.float64)
    # A letter that occurs k times makes each arrangement come up k! times.
    for column in range(1, order):
        totals /= (tuples[:, : column + 1] == tuples[:, column, None]).sum(axis=1)
    return totals


@cache
def _swaps(order: int, place: int) -> Integers:
    """Each way to bring a later column to `place`."""
    swaps = np.tile(np.arange(order), (order - place, 1))
    for swap, column in zip(swaps, range(place, order), strict=True):
        swap[[place, column]] = column, place
    return swaps


def _inverse(counts: Floats) -> Floats:
    inverse: Floats = np.divide(1, counts, out=np.zeros(len(counts)), where=counts > 0)
    return inverse


def _pair_matrix(window: Window) -> NDArray[Any] | None:
    """The stored n(ab) at [b, a], if the pairs are in a dense table."""
    layout = window.lower[2].layout if 2 in window.lower else None
    return layout.values.reshape(layout.side, -1) if isinstance(layout, Dense) else None


@kernel
def _chained_pairs(tuples: Tuples, singles: Floats) -> Floats:
    chained = np.empty(len(tuples))
    for row in range(len(tuples)):
        a, b = np.uint32(tuples[row, 0]), np.uint32(tuples[row, 1])
        chained[row] = singles[a] * singles[b] * (1 if a == b else 2)
    return chained


@summing_kernel
def _sum_over_dense_pairs(
    counts: NDArray[Any], scale: float, singles: Floats
) -> tuple[float, float]:
    """`_chained_pairs` summed over all pairs seen, and their number. Each b has a row of a ≤ b."""
    chained = seen = 0.0
    for b in range(len(singles)):
        row, total = counts[b * (b + 1) // 2 :], 0.0
        for a in range(b + 1):
            presence = min(1.0, row[a] * scale)
            total += presence * singles[a]
            seen += presence
        chained += singles[b] * (2 * total - min(1.0, row[b] * scale) * singles[b])
    return chained, seen


@kernel
def _chained_triples(tuples: Tuples, pairs: NDArray[Any], inverse: Floats) -> Floats:
    chained = np.empty(len(tuples))
    for row in range(len(tuples)):
        a, b, c = tuples[row, 0], tuples[row, 1], tuples[row, 2]
        ab, ba = float(pairs[b, a]), float(pairs[a, b])
        bc, cb = float(pairs[c, b]), float(pairs[b, c])
        ac, ca = float(pairs[c, a]), float(pairs[a, c])
        total = (
            (ba * ac + ca * ab) * inverse[a]
            + (ab * bc + cb * ba) * inverse[b]
            + (ac * cb + bc * ca) * inverse[c]
        )
        chained[row] = total / (6 if a == c else 2 if a == b or b == c else 1)
    return chained


@summing_kernel
def _sum_over_dense_triples(
    counts: NDArray[Any], scale: float, into: Floats, out_of: Floats, inverse: Floats
) -> tuple[float, float]:
    """`_chained_triples` summed over all triples seen, and their number, in one pass.

    `into[b, a]` and `out_of[a, b]` are n(ab). The cells of a ≤ b ≤ c lie in a row for each b and c.
    """
    chained = seen = 0.0
    cell = 0
    for c in range(len(inverse)):
        a_c, c_a = into[c], out_of[c]
        for b in range(c + 1):
            a_b, b_a, row = into[b], out_of[b], counts[cell : cell + b + 1]
            bc, cb = a_c[b], c_a[b]
            bc_b, cb_b = bc * inverse[b], cb * inverse[b]
            bc_c, cb_c = bc * inverse[c], cb * inverse[c]
            total = 0.0
            for a in range(b + 1):
                presence = min(1.0, row[a] * scale)
                through_a_or_b = b_a[a] * (a_c[a] * inverse[a] + cb_b)
                through_a_or_b += a_b[a] * (c_a[a] * inverse[a] + bc_b)
                total += presence * (through_a_or_b + a_c[a] * cb_c + c_a[a] * bc_c)
                seen += presence
            last = (2 * a_b[b] * (bc_b + cb_b) + 2 * bc * cb_c) * min(1.0, row[b] * scale)
            chained += (total - last) / 2 + last / 6 if b == c else total - last / 2
            cell += b + 1
    return chained, seen
