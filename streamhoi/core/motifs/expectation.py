"""Step 3 of the method: how often a tuple is expected, given the tuples one shorter."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Floats, Floats2D, Integers, Letters, Stored, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, summing_kernel
from streamhoi.core.motifs.counting.counts import Table, look_up
from streamhoi.core.motifs.counting.layouts import Dense
from streamhoi.core.motifs.counting.windows import Window

_ARRANGEMENTS_AT_ONCE = 2**19
#: The columns of a triple a b c that spell ab, ba, bc, cb, ac and ca.
_LINKS = np.array([[0, 1], [1, 0], [1, 2], [2, 1], [0, 2], [2, 0]])


def expected_counts(window: Window, tuples: Tuples) -> Floats:
    """The paper's n_exp of each canonical tuple."""
    return chained_counts(window, tuples) * _normalizer(window, tuples.shape[1])


def steady_counts(window: Window, tuples: Tuples) -> Floats:
    """Two rows: each tuple's weight, and what it expects if rates are steady.

    Above pairs, that is the paper's formula.
    """
    settings, scale, order = window.settings, window.scale, tuples.shape[1]
    counts, singles = np.empty((2, len(tuples))), window.by_letter(window.lower[1])
    table = window.reported[order].table
    if order == 2:
        letters = singles, window.by_letter(window.doubles), scale
        rules = window.pairs.total * scale, settings.dt / window.duration(), settings.ordered
        _steady_pairs(tuples, table, *letters, *rules, settings.repeats, counts)
    elif order == 3 and not settings.ordered:
        _steady_triples(tuples, table, window.lower[2].table, singles, scale, counts)
    else:
        counts[0], counts[1] = window.observed(tuples), chained_counts(window, tuples)
    return counts


@kernel
def _steady_pairs(
    pairs: Tuples,
    table: Table,
    singles: Stored,
    doubles: Stored,
    scale: float,
    all_links: float,
    share_of_time: float,
    ordered: bool,
    repeats: bool,
    counts: Floats2D,
) -> None:
    """Fill `counts`. `share_of_time` is Δt over the time that the window covers."""
    observed, expected = counts[0], counts[1]
    look_up(table, pairs, observed)
    all_events, all_doubles, all_runs, squares = _sum_letters(singles, doubles, scale)
    per_product = (1 if ordered else 2) / max(all_runs**2 - squares, 1e-9)
    # A pair's own links are replaced by those that chance would give it: among few sources they
    # would otherwise be most of the links that it is measured against.
    by_chance = all_runs * min(1.0, all_runs * share_of_time)
    for row in range(len(pairs)):
        observed[row] *= scale
        a, b = np.uint32(pairs[row, 0]), np.uint32(pairs[row, 1])
        share = _runs(singles, doubles, scale, a) * _runs(singles, doubles, scale, b) * per_product
        others = max(all_links - all_doubles - observed[row], 0.0)
        expected[row] = share * (others + share * by_chance)
        if repeats and a == b:
            expected[row] = all_links * (singles[a] * scale / max(all_events, 1e-9)) ** 2


@kernel
def _steady_triples(
    triples: Tuples, table: Table, pairs: Table, singles: Stored, scale: float, counts: Floats2D
) -> None:
    look_up(table, triples, counts[0])
    for row in range(len(triples)):
        counts[0, row] *= scale
    _chain_triples(triples, pairs, singles, scale, counts[1])


@inner_kernel
def _runs(singles: NDArray[Any], doubles: NDArray[Any], scale: float, letter: Any) -> float:
    """Adjacent repeats of a symbol count once, so that a burst is one chance to meet another."""
    return float(max(singles[letter] * scale - doubles[letter] * scale, 0.0))


@summing_kernel
def _sum_letters(
    singles: Stored, doubles: Stored, scale: float
) -> tuple[float, float, float, float]:
    """The sums of the letters' events, doubles, runs, and squares of runs."""
    events = doubled = runs = squares = 0.0
    for letter in range(len(singles)):
        own = _runs(singles, doubles, scale, letter)
        events, doubled = events + singles[letter] * scale, doubled + doubles[letter] * scale
        runs, squares = runs + own, squares + own * own
    return events, doubled, runs, squares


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
    if order == 3:
        singles, chained = window.by_letter(window.lower[1]), np.empty(len(tuples))
        _chain_triples(tuples, window.lower[2].table, singles, window.scale, chained)
        return chained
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
def _sum_over_dense_pairs(counts: Stored, scale: float, singles: Floats) -> tuple[float, float]:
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
def _chain_triples(
    tuples: Tuples, table: Table, singles: Stored, scale: float, chained: Floats
) -> None:
    """Fill `chained` for unordered triples, from the `table` of ordered pairs."""
    (side, hashed, _), dense, _ = table
    counts = np.empty(len(_LINKS) * len(tuples) if hashed else 0)
    links = np.empty((len(counts), 2), np.int32)
    for link in range(len(links)):
        triple, columns = tuples[link // len(_LINKS)], _LINKS[link % len(_LINKS)]
        links[link, 0], links[link, 1] = triple[columns[0]], triple[columns[1]]
    look_up(table, links, counts)
    for row in range(len(tuples)):
        if hashed:
            own = counts[len(_LINKS) * row :]
            ab, ba, bc, cb, ac, ca = own[0], own[1], own[2], own[3], own[4], own[5]
        else:
            a, b, c = tuples[row, 0], tuples[row, 1], tuples[row, 2]
            ab, ba = _linked(dense, side, a, b), _linked(dense, side, b, a)
            bc, cb = _linked(dense, side, b, c), _linked(dense, side, c, b)
            ac, ca = _linked(dense, side, a, c), _linked(dense, side, c, a)
        chained[row] = _chained_triple(tuples[row], (ab, ba, bc, cb, ac, ca), singles) * scale


@inner_kernel
def _linked(dense: NDArray[Any], side: int, first: int, second: int) -> float:
    return float(dense[np.uint64(first + second * side)])


@inner_kernel
def _chained_triple(triple: Letters, links: tuple[float, ...], singles: NDArray[Any]) -> float:
    ab, ba, bc, cb, ac, ca = links
    total = 0.0
    for place, through in enumerate((ba * ac + ca * ab, ab * bc + cb * ba, ac * cb + bc * ca)):
        middle = singles[np.uint32(triple[place])]
        total += through / middle if middle > 0 else 0.0
    a, b, c = triple[0], triple[1], triple[2]
    return total / (6 if a == c else 2 if a == b or b == c else 1)


@summing_kernel
def _sum_over_dense_triples(
    counts: Stored, scale: float, into: Floats2D, out_of: Floats2D, inverse: Floats
) -> tuple[float, float]:
    """`_chained_triple` summed over all triples seen, and their number, in one pass.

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
