"""The test that keeps false appearances within the budget. docs/adaptive.md has the argument."""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Letters, Tuples
from streamhoi.core.base.jit.gamma import gammainc, gammaincc
from streamhoi.core.base.jit.kernels import inner_kernel, lean_kernel
from streamhoi.core.base.settings import Scoring, Settings
from streamhoi.core.motifs.words import closes

_TINY = 1e-300
#: This much hysteresis takes the square root of a standing edge's limit.
_HYSTERESIS_PER_ROOT = 0.1


def poisson_tail(
    observed: Floats,
    expected: Floats,
    scoring: Scoring,
    mean_weight: Floats | float = 1.0,
    clump: Floats | float = 1.0,
) -> Floats:
    """The `tail` of each count."""
    figures = np.empty((5, len(observed)))
    figures[0], figures[1], figures[2], figures[3] = observed, expected, mean_weight, clump
    _fill_tails(figures, scoring.sign)
    tails: Floats = figures[-1]
    return tails


@lean_kernel
def _fill_tails(figures: Floats2D, sign: float) -> None:
    for row in range(figures.shape[1]):
        observed, expected = figures[0, row], figures[1, row]
        figures[-1, row] = tail(observed, expected, sign, figures[2, row], figures[3, row])


@inner_kernel
def tail(observed: float, expected: float, sign: float, mean_weight: float, clump: float) -> float:
    """The chance of a count as extreme as `observed`, if occurrences come `clump` at a time.

    Weights of at most 1 give a sum whose variance is `mean_weight` times its mean. Its upper
    tail is taken as that of a Poisson count of the same variance, shifted to the same mean.
    """
    if sign < 0:
        unit = clump * mean_weight
        return float(gammaincc(observed / unit + 1, expected / unit))
    variance = max(expected * mean_weight, _TINY)
    return float(gammainc(max(observed - expected + variance, _TINY) / clump, variance / clump))


class TupleBudget(NamedTuple):
    """The false appearances that the tuples of one order may make."""

    #: For all tuples together, and again for the closures together.
    share: float
    #: The tuples that one set of letters can spell.
    arrangements: int
    #: What repeats add to the number of letters that a set is chosen from.
    repeats: int
    #: The looks in a window's length.
    looks: float
    #: A standing edge's limit is raised to this power.
    relaxation: float

    @classmethod
    def of(cls, settings: Settings, order: int) -> "TupleBudget":
        """The budget of one order. Closures get half, if the order below is sought."""
        halves = 2 if order - 1 in settings.orders else 1
        return cls(
            share=settings.false_alarms / len(settings.orders) / halves,
            arrangements=math.factorial(order) if settings.ordered else 1,
            repeats=(order - 1) * settings.repeats,
            looks=settings.span / settings.every if settings.span else 1.0,
            relaxation=0.5 ** (settings.hysteresis / _HYSTERESIS_PER_ROOT),
        )


class BudgetShare(NamedTuple):
    """A `TupleBudget` as it is shared out at one look: the p-value that a tuple must reach."""

    for_any: float
    #: For a *closure*, whose own faces are all among `faces`, such as a triangle of standing pairs.
    for_closure: float
    faces: Tuples
    budget: TupleBudget


@inner_kernel
def share_out(budget: TupleBudget, order: int, symbols: int, closures: int) -> tuple[float, float]:
    """`for_any` and `for_closure`, among so many active `symbols`."""
    sets, choices = 1.0, max(order, symbols + budget.repeats)
    for chosen in range(order):
        sets = sets * (choices - chosen) / (chosen + 1)
    for_any = budget.share / (sets * budget.arrangements)
    return for_any, for_any + (budget.share / (closures * budget.arrangements) if closures else 0.0)


@inner_kernel
def limit_of(share: BudgetShare, word: Letters, observed: float, spare: Letters) -> float:
    """The limit for a tuple to appear. `spare` is room for one of its faces."""
    for_any, for_closure, faces, budget = share
    limit = for_closure if closes(faces, word, spare) else for_any
    # A count crosses a limit no more often than it is looked at, nor than it grows.
    return min(0.5, limit / max(1.0, min(observed, budget.looks)))
