"""Whether a set is one group: each member must be tied to most of the others.

This is what parts two groups that share members, and a chain of pairs.
"""

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats
from streamhoi.core.base.compiling import inner_kernel, kernel
from streamhoi.core.groups.measuring import Measure
from streamhoi.core.groups.reference import Reference

#: A larger set is held together by its level alone, as its table of ties would be too large.
_LARGEST = 600
#: A tie is missing if it has less than this share of what the two members' other ties promise.
_MISSING = 1 / 3
#: A member may lack this share of its ties.
_LACKING = 0.34


def cohesive(measure: Measure, rank: Floats, *, strictly: bool = True) -> Flags:
    """Which members belong together. Of two that fit equally badly, the lower `rank` goes.

    Those who are members already are not judged `strictly`: a tie must be far weaker to be missed.
    """
    line, figures, size = measure.line, measure.figures, measure.members.size
    if not 2 < size <= _LARGEST:
        return np.ones(size, np.bool_)
    rise = max(1.0, figures.expected[:, 0].sum() / max(figures.steady[:, 0].sum(), 1e-12))
    rates = line.totals[measure.letters] * np.sqrt(line.slot_chance * rise)
    ties = _coincidences(measure.reference, line.weights, line.within)
    return _peel(ties, rates, rank, _MISSING if strictly else _MISSING**2)


@kernel
def _coincidences(reference: Reference, weights: Floats, within: int) -> Floats:
    size, positions = len(reference.strengths), reference.positions
    ties, first = np.zeros((size, size)), 0
    for index, position in enumerate(positions):
        while positions[first] < position - within:
            first += 1
        row, weight = ties[reference.owners[index]], weights[reference.events[index]]
        for other in reference.owners[first:index]:
            row[other] += weight
    for member in range(size):
        for other in range(member):
            ties[member, other] = ties[other, member] = ties[member, other] + ties[other, member]
    return ties


@kernel
def _peel(ties: Floats, rates: Floats, rank: Floats, least: float) -> Flags:
    """Drop the member that lacks the most ties, until none lacks too many."""
    size = len(rates)
    kept, degrees = np.ones(size, np.bool_), np.zeros(size)
    while size > 2:
        total = 0.0
        for member in range(len(kept)):
            degrees[member] = 0.0
            for other in range(len(kept)):
                if kept[member] and kept[other] and other != member:
                    degrees[member] += ties[member, other] - rates[member] * rates[other]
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
    return kept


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
            excess = ties[member, other] - chance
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
