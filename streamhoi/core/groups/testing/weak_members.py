"""Weak members: each must beat chance, take part, and be tied to most of the others."""

import math
from collections.abc import Container

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Floats2D
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.chance.model import HITS
from streamhoi.core.groups.counts.neighbours import luck_of
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.members import EXPECTED
from streamhoi.core.groups.tuning import CLEARLY, CROWDED, FEW, LEAST_PART
from streamhoi.core.groups.window.members import median

#: What is added up for each half: its members, their rates, their ranks, and the ties inside it.
_MEMBERS, _RATES, _RANKS, _INSIDE = range(4)


def too_weak(group: Candidate, lenience: float = 0.0) -> set[int]:
    """The members that do not beat chance, or take too little part."""
    enough = group.view.budget.to_join(group.size) - lenience
    least_part = LEAST_PART * median(group.parts)
    figures = zip(group.sources, group.surprise, group.parts, strict=True)
    return {source for source, surprise, part in figures if surprise < enough or part < least_part}


def untied(group: Candidate, favoured: Container[int] = (), least: float = LEAST_PART) -> set[int]:
    """The members that lack many of their ties. This parts overlapping groups, chains and hubs.

    A tie is lacking if it has less than the `least` share of what its two members' other ties
    promise. Of two that lack as many, one that is not `favoured` goes, or else the less surprising.
    """
    if not 2 < group.size <= CROWDED // 2:
        return set()
    surprises = zip(group.sources, group.surprise, strict=True)
    rank = np.array([surprise + 1e9 * (source in favoured) for source, surprise in surprises])
    # Members that come only two at a time must show their ties, or a hub would pass for a group.
    sums, doubt = group.weighed.sums, 1.0
    if sums[HITS, 1] - sums[EXPECTED, 1] < LEAST_PART * (sums[HITS, 0] - sums[EXPECTED, 0]):
        least, doubt = LEAST_PART, float(least < LEAST_PART)
    kept = _tied_members(*group.ties, rank, least, doubt).tolist()
    return {source for source, stays in zip(group.sources, kept, strict=True) if not stays}


@kernel
def _tied_members(ties: Floats2D, rates: Floats, rank: Floats, least: float, doubt: float) -> Flags:
    kept, spare = np.ones(len(ties), np.bool_), np.zeros((3, len(ties)))
    _second_eigenvector(ties, rates, spare[0], spare[1], spare[2])
    _drop_lesser_half(ties, rates, rank, least, spare[0], np.zeros((2, 4)), kept)
    _peel(ties, rates, rank, least, doubt, spare[0], kept)
    return kept


@inner_kernel
def _second_eigenvector(
    ties: Floats2D, rates: Floats, vector: Floats, degrees: Floats, centred: Floats
) -> None:
    """Of a random walk on the coincidences, by the power method (Shi and Malik, 2000)."""
    for member, row in enumerate(ties):
        tied = chance = 0.0
        for other, tie in enumerate(row):
            tied, chance = tied + tie, chance + rates[member] * rates[other]
        degrees[member], vector[member] = max(1.0, tied) + chance, luck_of(member * member)
    for _ in range(FEW):
        mean = total = 0.0
        for member, degree in enumerate(degrees):
            mean, total = mean + vector[member] * degree, total + degree
        for member, loading in enumerate(vector):
            centred[member] = loading - mean / total
        for member, row in enumerate(ties):
            # A part of itself keeps the negative eigenvalues from winning.
            loading = centred[member] / 2
            for other, tie in enumerate(row):
                loading += tie * centred[other] / degrees[member]
            vector[member] = loading


@inner_kernel
def _drop_lesser_half(
    ties: Floats2D,
    rates: Floats,
    rank: Floats,
    least: float,
    loadings: Floats,
    halves: Floats2D,
    kept: Flags,
) -> None:
    """No single tie may be plainly lacking, and yet all those between two halves are.

    The halves are the two ends of the `loadings`. Members of both lie near zero.
    """
    low, high, across = LEAST_PART * min(loadings), LEAST_PART * max(loadings), 0.0
    for member, loading in enumerate(loadings):
        if not low <= loading <= high:
            half = halves[int(loading > 0)]
            half[_MEMBERS] += 1
            half[_RATES] += rates[member]
            half[_RANKS] += rank[member]
            for other, theirs in enumerate(loadings):
                tie = ties[member, other] * (not low <= theirs <= high)
                half[_INSIDE] += tie * (theirs * loading > 0)
                across += tie * (theirs * loading < 0) / 2
    promise = chance = 1.0
    for half in halves:
        if half[_MEMBERS] < 2 or half[_INSIDE] <= 0:
            return
        promise *= math.sqrt(half[_INSIDE] * half[_MEMBERS] / (half[_MEMBERS] - 1))
        chance *= half[_RATES]
    # The halves were chosen to differ, so the gap must be wider for each member that they have.
    tries = (halves[0, _MEMBERS] + halves[1, _MEMBERS]) / CLEARLY
    if _falls_short(across, promise, chance, least, tries):
        for member, loading in enumerate(loadings):
            kept[member] = (
                loading >= low if halves[0, _RANKS] < halves[1, _RANKS] else loading <= high
            )


@inner_kernel
def _peel(
    ties: Floats2D,
    rates: Floats,
    rank: Floats,
    least: float,
    doubt: float,
    degrees: Floats,
    kept: Flags,
) -> None:
    """Drop the member that lacks the most ties, until none lacks too many."""
    while kept.sum() > 2:
        total = 0.0
        for member in range(len(kept)):
            degree = 0.0
            for other in range(len(kept) if kept[member] else 0):
                degree += ties[member, other] * kept[other]
            degrees[member] = max(0.0, degree)
            total += degrees[member]
        worst, most = -1, (LEAST_PART, np.inf)
        for member in range(len(kept)):
            if kept[member] and total:
                lacks = (
                    _lacking(ties, rates, kept, degrees, total, member, least, doubt),
                    -rank[member],
                )
                worst, most = (member, lacks) if lacks > most else (worst, most)
        if worst < 0:
            break
        kept[worst] = False


@inner_kernel
def _lacking(
    ties: Floats2D,
    rates: Floats,
    kept: Flags,
    degrees: Floats,
    total: float,
    member: int,
    least: float,
    doubt: float,
) -> float:
    """The share of a member's ties that are plainly lacking."""
    others, lacking = kept.sum() - 1, 0
    best = best_promise = promises = chances = 0.0
    for other in range(len(kept)):
        if kept[other] and other != member:
            chance, excess = rates[member] * rates[other], ties[member, other]
            promise = degrees[member] * degrees[other] / max(total - degrees[member], 1e-9)
            # Among few, degrees promise too little: a hub's ties would vouch for the others.
            promise = max(promise, (min(degrees[member], degrees[other]) - excess) / (others - 1))
            lacking += _falls_short(excess, promise, chance, least, doubt)
            promises, chances = promises + promise, chances + chance
            if excess - promise > best - best_promise:
                best, best_promise = excess, promise
    # Ties that are each too faint to judge may still be lacking as a whole.
    if _falls_short(degrees[member] - best, promises - best_promise, chances, least, 1.0):
        lacking = max(lacking, others - 1)
    return float(lacking / others)


@inner_kernel
def _falls_short(excess: float, promise: float, chance: float, least: float, tries: float) -> bool:
    return excess < least * promise and (promise - excess) ** 2 > 4 * tries * (promise + chance)
