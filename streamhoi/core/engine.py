"""One window, one method, and the hyperedges that stand in them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from streamhoi.core.adaptive import Adaptive
from streamhoi.core.arrays import Events, Floats, Tuples
from streamhoi.core.bjs import Beta
from streamhoi.core.changes import ChangeType
from streamhoi.core.coded import Symbol
from streamhoi.core.diagnostics import Diagnostics, Notices
from streamhoi.core.durations import SECOND
from streamhoi.core.errors import InputError
from streamhoi.core.evidence import Evidence
from streamhoi.core.hypergraph import Edge, best_first, symbol_order
from streamhoi.core.intake import Tally
from streamhoi.core.labels import Names, check_symbol, label_of, twin_of
from streamhoi.core.method import Method, Word, as_tuples, as_words
from streamhoi.core.paper import Paper
from streamhoi.core.settings import Settings
from streamhoi.core.state import State
from streamhoi.core.windows import Fresh, Window

#: Events are counted this many at a time, wherever the batches were cut.
CHUNK = 2**17

#: A tuple's observed and expected counts, score, p-value and limit.
Figures = list[float]


@dataclass(frozen=True, slots=True)
class Shared:
    """What all the engines of one detector have in common."""

    settings: Settings
    names: Names
    notices: Notices
    tally: Tally


class Engine:
    """Counts events that are in order, and scores them when it is told to."""

    def __init__(self, shared: Shared, key: Symbol | None) -> None:
        self.shared, self.key = shared, key
        self.settings = shared.settings
        self.diagnostics = Diagnostics(shared.notices, key)
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        settings = self.settings
        self.window = Window.of(settings)
        self.method: Method = Paper(settings) if settings.method == "paper" else Adaptive(settings)
        self.standing: dict[int, dict[Word, Figures]] = {order: {} for order in settings.orders}

    def count(self, events: Events) -> Fresh:
        """Add events to the window."""
        if not events.shape[1]:
            return {}
        fresh = self.window.add(events, bool(self.shared.tally.contextual))
        self.diagnostics.counted(self.window, events.shape[1])
        return fresh

    def score(self, fresh: Fresh | None) -> list[tuple[ChangeType, Edge]]:
        """Decide anew which tuples stand. Returns the edges that went, then those that came."""
        gone: list[Edge] = []
        new: list[Edge] = []
        for order, before in self.standing.items():
            candidates = self.method.candidates(self.window, order, fresh, self.standing)
            words = [*before, *sorted(set(candidates) - before.keys())]
            if not words:
                continue
            figures = self._figures(self.window, as_tuples(words, order))
            thresholds = np.full(len(words), self.settings.threshold(order))
            thresholds[: len(before)] = self.settings.threshold(order, standing=True)
            _, _, scores, p_values, p_limits = figures.T
            passes = (scores >= thresholds) & (scores > 0) & (p_values <= p_limits)
            judged = dict(zip(words, figures.tolist(), strict=True))
            now = self.standing[order] = {
                words[row]: judged[words[row]] for row in np.flatnonzero(passes)
            }
            gone += [self._edge(word, judged[word]) for word in before if word not in now]
            came = {word: self._edge(word, now[word]) for word in now if word not in before}
            if order == 2 and came:
                self.diagnostics.appeared(self.window, as_tuples(came, 2), list(came.values()))
            new += came.values()
        self.diagnostics.scored(self.window)
        turns: list[tuple[ChangeType, list[Edge]]] = [("disappeared", gone), ("appeared", new)]
        return [(kind, edge) for kind, edges in turns for edge in sorted(edges, key=best_first)]

    def tidy(self) -> None:
        """Forget the symbols that nothing holds."""
        standing = [as_tuples(words, order) for order, words in self.standing.items()]
        self.window.tidy([*standing, *self.method.pinned()])

    def edges(self) -> list[Edge]:
        """The hyperedges that stand."""
        return [self._edge(*item) for edges in self.standing.values() for item in edges.items()]

    def all_tuples(self, order: int) -> list[Edge]:
        """Every tuple of `order` that was seen and could be reported, whatever its score."""
        tuples = self.window.reported[self._known_order(order)].items()[0]
        tuples = tuples[self.method.reportable(tuples)]
        figures = self._figures(self.window, tuples).tolist() if len(tuples) else []
        return [self._edge(*item) for item in zip(as_words(tuples), figures, strict=True)]

    def explain(self, members: Iterable[Symbol], time: int | None) -> Evidence:
        """The evidence on a tuple, at a `time` up to which the window has lost nothing."""
        symbols, tuples = self._spell(members)
        if tuples is None:
            edge = self._named_edge(symbols, [0, 0, 0, 1, 0])
            evidence = Evidence.of(edge, False, 0.0, None, self.settings)
            return replace(evidence, reason=self._absence(symbols))
        (word,) = as_words(tuples)
        standing = self.standing[len(word)].get(word)
        window = self.window.seen_at(max(self.window.time, time or self.window.time))
        figures = standing or self._figures(window, tuples)[0].tolist()
        last_seen = window.last_seen(tuples)
        seconds = None if last_seen is None else last_seen / SECOND
        edge = self._edge(word, figures)
        return Evidence.of(edge, standing is not None, figures[-1], seconds, self.settings)

    def beliefs(self, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
        """The shapes of a tuple's prior and posterior Beta distributions."""
        evidence = self.explain(members, None)
        scorer = self.method.scorer(self.window, len(evidence.members))
        return scorer.beliefs(evidence.observed, evidence.expected)

    def _spell(self, members: Iterable[Symbol]) -> tuple[list[Symbol], Tuples | None]:
        """The members, checked, and their canonical tuple if the window knows them all."""
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise InputError(f"members is {members!r}. Give a list of symbols, such as ['a', 'b'].")
        longest = self.settings.limits.symbol_length
        symbols = [check_symbol(member, "members", "symbol", longest) for member in members]
        table = self.window.reported[self._known_order(len(symbols))]
        letters = self.window.alphabet.find(np.array([label_of(symbol) for symbol in symbols]))
        return symbols, table.canonical(letters.reshape(1, -1)) if letters.all() else None

    def _absence(self, symbols: list[Symbol]) -> str:
        def known(symbol: Symbol) -> bool:
            return bool(self.window.alphabet.find(np.array([label_of(symbol)]))[0])

        absent = next(symbol for symbol in symbols if not known(symbol))
        reason = f"It does not occur in the window, and nor does {absent!r}."
        if known(twin := twin_of(absent)):
            reason += f" {twin!r} does: a string and an integer are different symbols."
        return reason

    def _known_order(self, order: int) -> int:
        if order not in self.settings.orders:
            raise InputError(
                f"Tuples of {order} symbols are not counted: orders is {self.settings.orders}. "
                "Ask for one of those sizes, or add this one to orders."
            )
        return order

    def _figures(self, window: Window, tuples: Tuples) -> Floats:
        return np.column_stack(self.method.assess(window, tuples, self.standing))

    def _edge(self, word: Word, figures: Figures) -> Edge:
        labels = self.window.alphabet.labels
        return self._named_edge(
            [self.shared.names[int(labels[letter])] for letter in word], figures
        )

    def _named_edge(self, members: list[Symbol], figures: Figures) -> Edge:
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
