"""The tuples that stand in one window, by one method."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Tuples
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.jit.kernels import lean_kernel
from streamhoi.core.base.state import State
from streamhoi.core.events.shared import Shared
from streamhoi.core.motifs.adaptive import Adaptive
from streamhoi.core.motifs.counting.counter import Fresh
from streamhoi.core.motifs.counting.windows import Window
from streamhoi.core.motifs.diagnostics import MotifDiagnostics
from streamhoi.core.motifs.method import Assessment, Method
from streamhoi.core.motifs.paper import Paper
from streamhoi.core.motifs.words import Word, Words, ascending, row_of
from streamhoi.core.results.bjs import Scorer
from streamhoi.core.results.changes import Transition
from streamhoi.core.results.hypergraph import Edge, best_first, symbol_order

#: A tuple's observed and expected counts, score, p-value and limit.
Figures = list[float]


class _Flips(NamedTuple):
    """A look at which some tuples of one order flipped, with all that it takes to tell of them."""

    #: A row for each tuple that was assessed.
    labels: Integers
    evidence: Assessment
    scorer: Scorer
    stood: Flags
    stands: Flags


class Scoreboard:
    """Scores the tuples of a window, and keeps those that pass."""

    def __init__(self, shared: Shared, key: Symbol | None) -> None:
        self.shared, self.key = shared, key
        self.settings = settings = shared.settings
        self.window = Window.of(settings)
        self.method: Method = Paper(settings) if settings.method == "paper" else Adaptive(settings)
        self.standing = {order: Words(np.empty((0, order), np.int32)) for order in settings.orders}
        #: For each order, what gives the figures of its edges. Scores are dear, and seldom read.
        self._figures: dict[int, Callable[[], Floats]] = {}
        self._thresholds = {
            order: (settings.threshold(order, standing=True), settings.threshold(order))
            for order in settings.orders
        }

    def score(self, fresh: Fresh | None, diagnostics: MotifDiagnostics) -> Iterable[Transition]:
        """Decide anew which tuples stand. Returns the edges that went, then those that came."""
        window, method, flips = self.window, self.method, []
        for order, before in self.standing.items():
            tuples, evidence = method.review(window, order, fresh, self.standing)
            if evidence is None:
                continue
            scorer = method.scorer(window, order)
            observed, expected, p_values, p_limits = evidence
            stood, passed = np.empty(len(tuples), np.bool_), np.empty(len(tuples), np.bool_)
            thresholds, rules = np.empty(len(tuples)), self._thresholds[order]
            _set_terms(before.tuples, tuples, p_values, p_limits, rules, stood, passed, thresholds)
            stands = scorer.reach(thresholds, observed, expected, passed)
            self._figures[order] = partial(_figures, evidence, scorer, stands)
            if stands.tobytes() == stood.tobytes():
                continue
            self.standing[order] = Words(tuples.compress(stands, axis=0))
            labels = window.alphabet.labels.take(tuples)
            flips.append(_Flips(labels, evidence, scorer, stood, stands))
            if order == 2:
                diagnostics.appeared(window, tuples.compress(stands > stood, axis=0), self._members)
        diagnostics.scored(window)
        return self._transitions(flips) if flips else ()

    def _transitions(self, flips: list[_Flips]) -> Iterator[Transition]:
        gone: list[Edge] = []
        new: list[Edge] = []
        for labels, evidence, scorer, stood, stands in flips:
            flipped = stands != stood
            edges = self._edges(labels[flipped], _figures(evidence, scorer, flipped))
            gone += compress(edges, stood[flipped])
            new += compress(edges, stands[flipped])
        yield from (Transition("disappeared", edge) for edge in sorted(gone, key=best_first))
        yield from (Transition("appeared", edge) for edge in sorted(new, key=best_first))

    def tidy(self) -> None:
        """Forget the symbols that nothing holds."""
        standing = [words.tuples for words in self.standing.values()]
        self.window.tidy([*standing, *self.method.pinned()])

    def standing_figures(self, order: int) -> Floats:
        """A row of `Figures` for each edge of `order`, as of the latest scoring time."""
        figures = self._figures[order]() if self.standing[order] else np.empty(0)
        self._figures[order] = figures.copy
        return figures

    def edges(self) -> list[Edge]:
        """The hyperedges that stand."""
        labels = self.window.alphabet.labels
        return [
            edge
            for order, words in self.standing.items()
            for edge in self._edges(labels[words.tuples], self.standing_figures(order))
        ]

    def all_tuples(self, order: int) -> list[Edge]:
        """Every tuple of `order` that was seen and could be reported, whatever its score."""
        tuples = self.window.reported[self.known_order(order)].items()[0]
        tuples = tuples[self.method.reportable(tuples)]
        labels = self.window.alphabet.labels[tuples]
        return self._edges(labels, self.figures(self.window, tuples)) if len(tuples) else []

    def _edges(self, labels: Integers, figures: Floats) -> list[Edge]:
        return [
            self.named_edge([self.shared.names[label] for label in own], own_figures)
            for own, own_figures in zip(labels.tolist(), figures.tolist(), strict=True)
        ]

    def known_order(self, order: int) -> int:
        """`order`, if tuples of that size are counted."""
        if order not in self.settings.orders:
            raise InputError(
                f"Tuples of {order} symbols are not counted: orders is {self.settings.orders}. "
                "Ask for one of those sizes, or add this one to orders."
            )
        return order

    def figures(self, window: Window, tuples: Tuples) -> Floats:
        """A row of `Figures` for each canonical tuple."""
        evidence = self.method.assess(window, tuples, self.standing)
        scorer = self.method.scorer(window, tuples.shape[1])
        return _figures(evidence, scorer, np.ones(len(tuples), np.bool_))

    def edge(self, word: Word, figures: Figures) -> Edge:
        """The edge of a tuple of letters."""
        return self.named_edge(self._symbols(word), figures)

    def _symbols(self, word: Word) -> list[Symbol]:
        labels = self.window.alphabet.labels
        return [self.shared.names[int(labels[letter])] for letter in word]

    def _members(self, word: Word) -> tuple[Symbol, ...]:
        return self._arranged(self._symbols(word))

    def _arranged(self, symbols: list[Symbol]) -> tuple[Symbol, ...]:
        return tuple(symbols if self.settings.ordered else sorted(symbols, key=symbol_order))

    def named_edge(self, members: list[Symbol], figures: Figures) -> Edge:
        """The edge of some symbols."""
        observed, expected, score, p_value, _ = figures
        return Edge(
            members=self._arranged(members),
            observed=float(f"{observed:.10g}") if self.settings.decays else round(observed),
            expected=float(f"{expected:.10g}"),
            score=float(score),
            p_value=float(f"{p_value:.4g}"),
            key=self.key,
        )

    def state(self) -> State:
        """What a checkpoint holds."""
        standing = [
            [words.tuples, self.standing_figures(order)] for order, words in self.standing.items()
        ]
        return {"window": self.window.state(), "method": self.method.state(), "standing": standing}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.window.restore(state["window"])
        self.method.restore(self.window, state["method"])
        for order, (tuples, figures) in zip(self.settings.orders, state["standing"], strict=True):
            rows = ascending(tuples)
            self.standing[order], self._figures[order] = Words(tuples[rows]), figures[rows].copy


@lean_kernel
def _set_terms(
    standing: Tuples,
    tuples: Tuples,
    p_values: Floats,
    p_limits: Floats,
    rules: tuple[float, float],
    stood: Flags,
    passed: Flags,
    thresholds: Floats,
) -> None:
    """Note which tuples `stood`, which `passed` the test, and the score that each must reach."""
    to_stay, to_appear = rules
    for row in range(len(tuples)):
        stood[row], passed[row] = row_of(standing, tuples[row]) >= 0, p_values[row] <= p_limits[row]
        thresholds[row] = to_stay if stood[row] else to_appear


def _figures(evidence: Assessment, scorer: Scorer, wanted: Flags) -> Floats:
    observed, expected, p_values, p_limits = (column[wanted] for column in evidence)
    scores = scorer.scores(observed, expected)
    return np.array([observed, expected, scores, p_values, p_limits]).T
