"""Whether a set is one group: each member must be tied to most of the others.

This is what parts two groups that share members, and a chain of pairs.
"""

import math
from collections.abc import Container

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.groups.chance import level_sum
from streamhoi.core.groups.halves import drop_lesser_half
from streamhoi.core.groups.measuring import Measure, Measured
from streamhoi.core.groups.reference import Reference
from streamhoi.core.groups.seeking import seek
from streamhoi.core.groups.timeline import Timeline, slot_chance, weight_of

#: A larger set is held together by its level alone, as its table of ties would be too large.
_LARGEST = 600
#: A tie is missing if it has less than this share of what the two members' other ties promise.
_MISSING = 1 / 3
#: A member may lack this share of its ties.
_LACKING = 0.34


def misfits(group: Measure, favoured: Container[int] = (), *, strictly: bool = True) -> set[int]:
    """The members that do not belong with the rest.

    Of two that fit equally badly, one that is not `favoured` goes, or else the less surprising.
    Those who are members already are not judged `strictly`: a tie must be far weaker to be missed.
    """
    if not 2 < group.size <= _LARGEST:
        return set()
    surprises = zip(group.letters, group.surprise, strict=True)
    rank = np.array([surprise + 1e9 * (letter in favoured) for letter, surprise in surprises])
    kept = _cohesive(group.handle, rank, _MISSING if strictly else _MISSING**2).tolist()
    return {letter for letter, stays in zip(group.letters, kept, strict=True) if not stays}


@kernel
def _cohesive(handle: Handle[Measured], rank: Floats, least: float) -> Flags:
    line, letters, reference, _, figures, _ = handle.contents
    size = len(letters)
    rise = max(1.0, level_sum(figures.expected, 0) / max(level_sum(figures.steady, 0), 1e-12))
    ties, rates, kept = np.zeros((size, size)), np.empty(size), np.empty(size, np.bool_)
    for member, letter in enumerate(letters):
        rates[member], kept[member] = (
            line.totals[letter] * math.sqrt(slot_chance(line) * rise),
            True,
        )
    _count_ties(line, reference, rates, ties)
    drop_lesser_half(ties, rates, rank, least, kept)
    _peel(ties, rates, rank, least, np.empty(size), kept)
    return kept


@inner_kernel
def _count_ties(line: Timeline, reference: Reference, rates: Floats, ties: Floats) -> None:
    """Fill in each two members' coincidences beyond chance, which is their `rates` multiplied."""
    first = 0
    for index, position in enumerate(reference.positions):
        first = seek(reference.positions, first, position - line.within)
        row, weight = (
            ties[reference.owners[index]],
            weight_of(line.weights, reference.events[index]),
        )
        for other in reference.owners[first:index]:
            row[np.uint64(other)] += weight
    for member in range(len(ties)):
        ties[member, member] = 0.0
        for other in range(member):
            excess = ties[member, other] + ties[other, member] - rates[member] * rates[other]
            ties[member, other] = ties[other, member] = excess


@inner_kernel
def _peel(
    ties: Floats, rates: Floats, rank: Floats, least: float, degrees: Floats, kept: Flags
) -> None:
    """Drop the member that lacks the most ties, until none lacks too many."""
    size = len(rates)
    while size > 2:
        total = 0.0
        for member in range(len(kept)):
            degrees[member] = 0.0
            for other in range(len(kept)):
                if kept[member] and kept[other]:
                    degrees[member] += ties[member, other]
            degrees[member] = max(0.0, degrees[member])
            total += degrees[member]
        worst, most = -1, (_LACKING, 0.0)
        for member in range(len(kept)):
            if kept[member] and total:
                lacks = (_lacking(ties, rates, kept, degrees, total, member, least), -rank[member])
                worst, most = (member, lacks) if lacks > most else (worst, most)
        if worst < 0:
            break
        kept[worst], size = False, size - 1


@inner_kernel
def _lacking(
    ties: Floats,
    rates: Floats,
    kept: Flags,
    degrees: Floats,
    total: float,
    member: int,
    least: float,
) -> float:
    """The share of a member's ties that are plainly missing."""
    others = missing = 0
    best = best_promise = promises = chances = 0.0
    for other in range(len(kept)):
        if kept[other] and other != member:
            chance = rates[member] * rates[other]
            promise = degrees[member] * degrees[other] / max(total - degrees[member], 1e-9)
            excess = ties[member, other]
            others, missing = others + 1, missing + _falls_short(excess, promise, chance, least)
            promises, chances = promises + promise, chances + chance
            if excess - promise > best - best_promise:
                best, best_promise = excess, promise
    # Ties that are each too faint to judge may still be missing as a whole.
    if _falls_short(degrees[member] - best, promises - best_promise, chances, least):
        missing = max(missing, others - 1)
    return missing / others


@inner_kernel
def _falls_short(excess: float, promise: float, chance: float, least: float) -> bool:
    return excess < least * promise and (promise - excess) ** 2 > 4 * (promise + chance)
