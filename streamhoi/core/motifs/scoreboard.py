"""The tuples that stand in one window, by one method."""

from collections.abc import Callable
from functools import partial
from itertools import compress

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Tuples
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.state import State
from streamhoi.core.counting.ledger import Fresh
from streamhoi.core.counting.windows import Window
from streamhoi.core.events.shared import Shared
from streamhoi.core.motifs.adaptive import Adaptive
from streamhoi.core.motifs.diagnostics import Diagnostics
from streamhoi.core.motifs.method import Assessment, Method
from streamhoi.core.motifs.paper import Paper
from streamhoi.core.motifs.words import Word, Words, as_words, ascending
from streamhoi.core.results.bjs import Scorer
from streamhoi.core.results.changes import ChangeType, Turn
from streamhoi.core.results.hypergraph import Edge, best_first, symbol_order

#: A tuple's observed and expected counts, score, p-value and limit.
Figures = list[float]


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

    def score(self, fresh: Fresh | None, diagnostics: Diagnostics) -> list[Turn]:
        """Decide anew which tuples stand. Returns the edges that went, then those that came."""
        gone: list[Edge] = []
        new: list[Edge] = []
        window, method = self.window, self.method
        for order, before in self.standing.items():
            tuples = method.candidates(window, order, fresh, self.standing)
            if not len(tuples):
                continue
            stood, scorer = before.rows(tuples) >= 0, method.scorer(window, order)
            observed, expected, p_values, p_limits = evidence = method.assess(
                window, tuples, self.standing
            )
            thresholds = np.where(stood, *self._thresholds[order])
            stands = scorer.reach(thresholds, observed, expected, p_values <= p_limits)
            self._figures[order] = partial(_figures, evidence, scorer, stands)
            if stands.tobytes() == stood.tobytes():
                continue
            self.standing[order] = Words(tuples[stands])
            turned = stands != stood
            edges = self._edges(tuples[turned], _figures(evidence, scorer, turned))
            came = list(compress(edges, stands[turned]))
            gone += compress(edges, stood[turned])
            new += came
            if order == 2 and came:
                diagnostics.appeared(window, tuples[stands & turned], came)
        diagnostics.scored(window)
        turns: list[tuple[ChangeType, list[Edge]]] = [("disappeared", gone), ("appeared", new)]
        return [Turn(kind, edge) for kind, edges in turns for edge in sorted(edges, key=best_first)]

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
        return [
            edge
            for order, words in self.standing.items()
            for edge in self._edges(words.tuples, self.standing_figures(order))
        ]

    def all_tuples(self, order: int) -> list[Edge]:
        """Every tuple of `order` that was seen and could be reported, whatever its score."""
        tuples = self.window.reported[self.known_order(order)].items()[0]
        tuples = tuples[self.method.reportable(tuples)]
        return self._edges(tuples, self.figures(self.window, tuples)) if len(tuples) else []

    def _edges(self, tuples: Tuples, figures: Floats) -> list[Edge]:
        return [self.edge(*item) for item in zip(as_words(tuples), figures.tolist(), strict=True)]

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
        labels = self.window.alphabet.labels
        return self.named_edge([self.shared.names[int(labels[letter])] for letter in word], figures)

    def named_edge(self, members: list[Symbol], figures: Figures) -> Edge:
        """The edge of some symbols."""
        observed, expected, score, p_value, _ = figures
        return Edge(
            members=tuple(members if self.settings.ordered else sorted(members, key=symbol_order)),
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


def _figures(evidence: Assessment, scorer: Scorer, wanted: Flags) -> Floats:
    observed, expected, p_values, p_limits = (column[wanted] for column in evidence)
    scores = scorer.scores(observed, expected)
    return np.array([observed, expected, scores, p_values, p_limits]).T
