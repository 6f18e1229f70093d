"""The test that keeps false appearances within the budget. docs/adaptive.md has the argument."""

import math
from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.special import gammainc, gammaincc

from streamhoi.core.base.arrays import Floats
from streamhoi.core.base.settings import Scoring, Settings
from streamhoi.core.motifs.method import Word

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
    """The chance of a count as extreme as `observed`, if occurrences come `clump` at a time.

    Weights of at most 1 give a sum whose variance is `mean_weight` times its mean. Its upper
    tail is taken as that of a Poisson count of the same variance, shifted to the same mean.
    """
    variance = np.maximum(expected * mean_weight, _TINY)
    tail: Floats
    if scoring.direction == "under":
        tail = gammaincc(observed / (clump * mean_weight) + 1, expected / (clump * mean_weight))
    else:
        tail = gammainc(np.maximum(observed - expected + variance, _TINY) / clump, variance / clump)
    return tail


class Budget:
    """The p-value that a tuple of one order must reach, among `symbols` active ones."""

    def __init__(
        self, settings: Settings, order: int, symbols: int, faces: Collection[Word] | None
    ) -> None:
        """`faces` are the standing edges one order down, or None if that order is not sought."""
        self._settings = settings
        self._faces = frozenset(tuple(sorted(face)) for face in faces or ())
        arrangements = math.factorial(order) if settings.ordered else 1
        sets = math.comb(max(order, symbols + (order - 1) * settings.repeats), order)
        share = settings.false_alarms / len(settings.orders) / (1 if faces is None else 2)
        self._for_any = share / (sets * arrangements)
        closures = _count_closures(self._faces)
        self._for_closure = self._for_any + (share / (closures * arrangements) if closures else 0)

    @property
    def loosest(self) -> float:
        """No tuple has a higher limit for its appearance."""
        return min(0.5, self._for_closure)

    def limits(self, words: list[Word], observed: Floats) -> Floats:
        """The limit for each tuple to appear."""
        limits = np.full(len(words), self._for_any)
        if self._for_closure > self._for_any:
            limits[[self._closes(word) for word in words]] = self._for_closure
        if self._settings.span:
            # A count crosses a limit no more often than it is looked at, nor than it grows.
            looks = self._settings.span / self._settings.every
            limits /= np.maximum(1, np.minimum(observed, looks))
        return limits.clip(max=0.5)

    def relaxed(self, limits: Floats) -> Floats:
        """The limits for standing edges to stay."""
        relaxed: Floats = limits ** (0.5 ** (self._settings.hysteresis / _HYSTERESIS_PER_ROOT))
        return relaxed

    def _closes(self, word: Word) -> bool:
        return self._faces.issuperset(combinations(sorted(word), len(word) - 1))


@lru_cache(maxsize=16)
def _count_closures(faces: frozenset[Word]) -> int:
    """The sets one larger than the `faces`, all of whose own faces are among them: triangles."""
    completions: dict[Word, set[int]] = defaultdict(set)
    for face in faces:
        for rest, letter in _splits(face):
            completions[rest].add(letter)
    return len(
        {
            tuple(sorted((*face, letter)))
            for face in faces
            for letter in set.intersection(*(completions[rest] for rest, _ in _splits(face)))
            if letter >= face[-1]
        }
    )


def _splits(word: Word) -> list[tuple[Word, int]]:
    """Each way to take one letter out."""
    return [(word[:place] + word[place + 1 :], letter) for place, letter in enumerate(word)]
