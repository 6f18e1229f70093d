"""A set's lower orders: how often all of its members would be present, if only fewer were tied.

If no act takes in all of them, their joint central moment is no more than 0. That is to say that
each moment with all is one with fewer, which the rest have joined by chance.
"""

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers
from streamhoi.core.base.jit.kernels import inner_kernel, kernel


@kernel
def implied_by_fewer(
    patterns: Integers,
    volumes: Floats,
    members: Integers,
    totals: Floats,
    slots: float,
    rises: Floats,
) -> tuple[float, float]:
    """The volume in which all the `members` are present, and what their lower orders imply.

    The line has so many `slots`. At the others' moments, the causes raise each member's chance by
    its own of the `rises`.
    """
    size, whole = len(members), 0
    odds, alone, lacking = np.empty(size), np.empty(size), np.zeros(size)
    for place, member in enumerate(members):
        odds[place], alone[place] = _odds(totals[member] / slots), totals[member]
        whole |= 1 << member
    observed, implied, empty = 0.0, 0.0, slots
    for index, pattern in enumerate(patterns):
        present, volume = pattern & whole, volumes[index]
        if present == whole:
            observed += volume
        if present & (present - 1):
            joining, absent, last, empty = 1.0, 0, 0, empty - volume
            for place, member in enumerate(members):
                if present >> member & 1:
                    alone[place] -= volume
                else:
                    joining, absent, last = -joining * odds[place], absent + 1, place
            implied -= volume * joining * (absent > 0)
            lacking[last] += volume * (absent == 1)
    nobody = 1.0
    for place in range(size):
        nobody, empty = -nobody * odds[place], empty - alone[place]
    implied, raised, least = implied - max(0.0, empty) * nobody, 0.0, 0.0
    for place, member in enumerate(members):
        chance = min(1.0, totals[member] / slots * rises[place])
        implied += alone[place] * nobody / odds[place]
        raised += lacking[place] * (_odds(chance) - odds[place])
        # With few moments, none may happen to lack a member.
        least = max(least, (observed + lacking[place]) * chance)
    return observed, max(implied + raised, least)


@inner_kernel
def _odds(chance: float) -> float:
    return max(chance, 1e-300) / max(1 - chance, 1e-3)


@kernel
def implied_by_drives(
    patterns: Integers, volumes: Floats, members: Integers, drives: Floats2D
) -> float:
    """The most volume in which the others are present, and those that drive a member bring it too.

    Its two strongest drivers count. `drives` has the chance that each brings each other.
    """
    whole, most = 0, 0.0
    for member in members:
        whole |= 1 << member
    for member in members:
        others, chances, implied = whole ^ (1 << member), drives[:, member], 0.0
        for index in range(len(patterns) if chances.any() else 0):
            if patterns[index] & others == others:
                best = next_best = 0.0
                for driver in range(len(chances)):
                    chance = chances[driver] * (patterns[index] >> driver & 1)
                    best, next_best = max(best, chance), max(next_best, min(best, chance))
                implied += volumes[index] * (best + next_best - best * next_best)
        most = max(most, implied)
    return most
