"""Whether some members of a group are tied more closely than belonging to it explains."""

import math

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Floats2D
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.tails import poisson_surprise
from streamhoi.core.groups.tuning import CLEARLY, CROWDED, RARITY, SEARCHES_A_WINDOW


def stands_out(group: Candidate, inner: Flags, stands: bool = False) -> bool:
    """Whether the ties among the `inner` members are clearly above what their other ties promise.

    If each member attends with a chance of its own, then a tie is a product of two such chances.
    More than half of a group is the group itself. A set that `stands` needs less.
    """
    size, others = int(inner.sum()), int((~inner).sum())
    if others < size or group.size > CROWDED // 2:
        return False
    (ties, rates), outer = group.ties, ~inner
    own, across = ties[inner][:, inner].sum() / 2, ties[inner][:, outer].mean(1).clip(0)
    noise = math.sqrt(rates[outer].mean() ** 2 + 1) / others
    among_others = max(noise, ties[outer][:, outer].sum() / others / (others - 1))
    promise = (across.sum() ** 2 - across @ across) / 2 / among_others
    chance = (rates[inner].sum() ** 2 - rates[inner] @ rates[inner]) / 2
    # One occurrence of the inner members makes many ties, which are no separate evidence.
    surprise = poisson_surprise(float(own + chance), float(promise + chance)) / math.comb(size, 2)
    surprise /= _scatter(_excesses(ties[outer][:, outer], rates[outer]))
    needed = math.log(RARITY * 4 * SEARCHES_A_WINDOW * math.comb(group.size, 2)) / (1 + 2 * stands)
    return bool(own > CLEARLY ** (1 / (1 + stands)) * promise and surprise > needed)


def close_sets(group: Candidate) -> list[Flags]:
    """The connected sets of members whose ties are each well above the promise of their degrees."""
    if not 3 < group.size <= CROWDED // 2:
        return []
    excesses = _excesses(*group.ties)
    close = excesses > math.sqrt(math.log(RARITY * group.size**2))
    found, unseen = [], close.any(1)
    while unseen.any():
        inner = np.arange(group.size) == unseen.argmax()
        while (further := close[inner].any(0) & ~inner).any():
            inner |= further
        found.append(inner)
        unseen &= ~inner
    return found


def _excesses(ties: Floats2D, rates: Floats) -> Floats2D:
    """How many standard deviations each tie is above what its members' other ties promise."""
    size, others = len(ties), (ties.sum(1)[:, None] - ties).clip(0)
    rest = np.maximum(ties.sum() - 2 * (others + others.T + ties), 1.0)
    promise = others * others.T / rest * (size - 3) / (size - 2) if size > 3 else ties.clip(0)
    np.fill_diagonal(promise, 0.0)
    excesses: Floats2D = (ties - promise) / np.sqrt(promise + rates * rates[:, None] + 1)
    return excesses


def _scatter(excesses: Floats2D) -> float:
    """The variance of the excesses. In a real group, no tie keeps quite to its promise."""
    return max(1.0, float(np.square(excesses).sum()) / len(excesses) / (len(excesses) - 1))
