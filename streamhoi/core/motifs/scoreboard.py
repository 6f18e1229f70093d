"""The tuples that stand in one window, by one method."""

import numpy as np

from streamhoi.core.base.arrays import Floats, Tuples
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.state import State
from streamhoi.core.counting.windows import Fresh, Window
from streamhoi.core.events.shared import Shared
from streamhoi.core.motifs.adaptive import Adaptive
from streamhoi.core.motifs.diagnostics import Diagnostics
from streamhoi.core.motifs.method import Method, Word, as_tuples, as_words
from streamhoi.core.motifs.paper import Paper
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
        self.standing: dict[int, dict[Word, Figures]] = {order: {} for order in settings.orders}

    def score(self, fresh: Fresh | None, diagnostics: Diagnostics) -> list[Turn]:
        """Decide anew which tuples stand. Returns the edges that went, then those that came."""
        gone: list[Edge] = []
        new: list[Edge] = []
        for order, before in self.standing.items():
            candidates = self.method.candidates(self.window, order, fresh, self.standing)
            words = [*before, *sorted(set(candidates) - before.keys())]
            if not words:
                continue
            figures = self.figures(self.window, as_tuples(words, order))
            thresholds = np.full(len(words), self.settings.threshold(order))
            thresholds[: len(before)] = self.settings.threshold(order, standing=True)
            _, _, scores, p_values, p_limits = figures.T
            passes = (scores >= thresholds) & (scores > 0) & (p_values <= p_limits)
            judged = dict(zip(words, figures.tolist(), strict=True))
            now = self.standing[order] = {
                words[row]: judged[words[row]] for row in np.flatnonzero(passes)
            }
            gone += [self.edge(word, judged[word]) for word in before if word not in now]
            came = {word: self.edge(word, now[word]) for word in now if word not in before}
            if order == 2 and came:
                diagnostics.appeared(self.window, as_tuples(came, 2), list(came.values()))
            new += came.values()
        diagnostics.scored(self.window)
        turns: list[tuple[ChangeType, list[Edge]]] = [("disappeared", gone), ("appeared", new)]
        return [Turn(kind, edge) for kind, edges in turns for edge in sorted(edges, key=best_first)]

    def tidy(self) -> None:
        """Forget the symbols that nothing holds."""
        standing = [as_tuples(words, order) for order, words in self.standing.items()]
        self.window.tidy([*standing, *self.method.pinned()])

    def edges(self) -> list[Edge]:
        """The hyperedges that stand."""
        return [self.edge(*item) for edges in self.standing.values() for item in edges.items()]

    def all_tuples(self, order: int) -> list[Edge]:
        """Every tuple of `order` that was seen and could be reported, whatever its score."""
        tuples = self.window.reported[self.known_order(order)].items()[0]
        tuples = tuples[self.method.reportable(tuples)]
        figures = self.figures(self.window, tuples).tolist() if len(tuples) else []
        return [self.edge(*item) for item in zip(as_words(tuples), figures, strict=True)]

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
        return np.column_stack(self.method.assess(window, tuples, self.standing))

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
            [as_tuples(edges, order), np.array(list(edges.values()), np.float64)]
            for order, edges in self.standing.items()
        ]
        return {"window": self.window.state(), "method": self.method.state(), "standing": standing}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.window.restore(state["window"])
        self.method.restore(state["method"])
        for order, (tuples, figures) in zip(self.settings.orders, state["standing"], strict=True):
            self.standing[order] = dict(zip(as_words(tuples), figures.tolist(), strict=True))
