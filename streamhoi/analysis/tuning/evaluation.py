"""How well scores tell known motifs from other tuples."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.hypergraph import Edge, symbol_order

#: A hypergraph, any other edges, or a score for each tuple.
Scores: TypeAlias = Iterable[Edge] | Mapping[tuple[Symbol, ...], float]


@dataclass(frozen=True, slots=True)
class Evaluation:
    """A confusion matrix. The true negatives are the tuples scored and rightly left out."""

    true_positives: int
    false_positives: int
    false_negatives: int
    true_negatives: int

    @property
    def precision(self) -> float:
        """The share of what was found that is a motif."""
        return _share(self.true_positives, self.false_positives)

    @property
    def recall(self) -> float:
        """The share of the motifs that was found."""
        return _share(self.true_positives, self.false_negatives)

    @property
    def f1(self) -> float:
        """The harmonic mean of precision and recall."""
        return _share(2 * self.true_positives, self.false_positives + self.false_negatives)

    @property
    def accuracy(self) -> float:
        """The share of all tuples that was judged rightly."""
        wrong = self.false_positives + self.false_negatives
        return _share(self.true_positives + self.true_negatives, wrong)


@dataclass(frozen=True, slots=True)
class Curves:
    """The ROC and precision-recall curves: a point for each distinct score, highest first."""

    thresholds: Floats
    precision: Floats
    recall: Floats
    false_positive_rate: Floats

    @property
    def roc_area(self) -> float:
        """The chance that a motif outscores another tuple. NaN if there is no other tuple."""
        return float(
            np.trapezoid(np.append(0, self.recall), np.append(0, self.false_positive_rate))
        )

    @property
    def pr_area(self) -> float:
        """The average precision: the area in steps, since a straight line would flatter."""
        return float(np.diff(self.recall, prepend=0) @ self.precision)

    @property
    def best_threshold(self) -> float:
        """The threshold that gives the highest F1."""
        f1 = self.precision * self.recall / np.maximum(self.precision + self.recall, 1e-300)
        return float(self.thresholds[f1.argmax()])


def evaluate(
    scores: Scores,
    motifs: Iterable[Iterable[Symbol]],
    *,
    threshold: float | None = None,
    order: int | None = None,
    ordered: bool = False,
) -> Evaluation:
    """Compare the tuples that reach `threshold`, or all that are given, with the true `motifs`.

    With an `order`, tuples and motifs of other sizes are left out.

    Args:
        scores: A hypergraph, a list of edges, or a score for each tuple.
        motifs: The members of each true motif.
        ordered: Tell a→b from b→a.

    >>> evaluate({(1, 2): 0.8, (1, 3): 0.7, (2, 3): 0.1}, [(2, 1)], threshold=0.6).precision
    0.5
    """
    values, true = _labelled(scores, motifs, order, ordered)
    found = values > -math.inf if threshold is None else values >= threshold
    cells = (found & true, found & ~true, ~found & true, ~found & ~true)
    return Evaluation(*(int(cell.sum()) for cell in cells))


def curves(
    scores: Scores,
    motifs: Iterable[Iterable[Symbol]],
    *,
    order: int | None = None,
    ordered: bool = False,
) -> Curves:
    """What every threshold would find. Give all the tuples seen, as `Recording.scores` does.

    Args:
        scores: A hypergraph, a list of edges, or a score for each tuple.
        motifs: The members of each true motif.
        order, ordered: As in `evaluate`.
    """
    values, true = _labelled(scores, motifs, order, ordered)
    if not true.any():
        raise InputError("motifs holds none of the order asked for. A curve needs at least one.")
    negated, level = np.unique(-values, return_inverse=True)
    hits, found = np.bincount(level, true).cumsum(), np.bincount(level).cumsum()
    others = found[-1] - hits[-1] or math.nan
    return Curves(-negated, hits / found, hits / hits[-1], (found - hits) / others)


def _labelled(
    scores: Scores, motifs: Iterable[Iterable[Symbol]], order: int | None, ordered: bool
) -> tuple[Floats, Flags]:
    """Each tuple's score, and whether it is a motif. A motif with no score has −∞."""

    def canonical(members: Iterable[Symbol]) -> tuple[Symbol, ...]:
        return tuple(members if ordered else sorted(members, key=symbol_order))

    pairs = (
        scores.items() if isinstance(scores, Mapping) else ((e.members, e.score) for e in scores)
    )
    true = set(map(canonical, motifs))
    best = dict.fromkeys(true, -math.inf)
    for members, score in pairs:
        if math.isnan(score):
            raise InputError(f"The score of {members} is NaN. Give it a number, or leave it out.")
        members = canonical(members)
        best[members] = max(score, best.get(members, score))
    kept = [members for members in best if order in (None, len(members))]
    values = np.array([best[members] for members in kept], np.float64)
    return values, np.array([members in true for members in kept], np.bool_)


def _share(right: int, wrong: int) -> float:
    return right / (right + wrong) if right else 0.0
