"""What the paper's method and the adaptive one have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from streamhoi.core.base.arrays import SPACE, Flags, Floats, Tuples
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.motifs.counting.counter import Fresh
from streamhoi.core.motifs.counting.counts import has_repeats
from streamhoi.core.motifs.counting.windows import Window
from streamhoi.core.motifs.words import Word, Words, as_tuples, as_words
from streamhoi.core.results.bjs import Scorer

__all__ = ["Assessment", "Method", "StandingWords", "Word", "as_tuples", "as_words"]

#: The hyperedges of each order.
StandingWords: TypeAlias = Mapping[int, Words]


class Assessment(NamedTuple):
    """The evidence on some tuples of one order. A tuple's p-value must not exceed its limit."""

    observed: Floats
    expected: Floats
    p_values: Floats
    p_limits: Floats


class Method(ABC):
    """Decides which tuples deserve a close look, and gives them one."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._scorers: dict[int, tuple[tuple[int, int], Scorer]] = {}

    @abstractmethod
    def candidates(
        self, window: Window, order: int, fresh: Fresh | None, standing: StandingWords
    ) -> Tuples:
        """The tuples that stand or might, sorted. With no `fresh`, the whole table is searched."""

    @abstractmethod
    def assess(self, window: Window, tuples: Tuples, standing: StandingWords) -> Assessment:
        """The evidence on any canonical tuples of one order."""

    @abstractmethod
    def _prior_total(self, window: Window, order: int, trials: float) -> float:
        """The paper's α₀."""

    def review(
        self, window: Window, order: int, fresh: Fresh | None, standing: StandingWords
    ) -> tuple[Tuples, Assessment | None]:
        """The `candidates`, and the evidence on them if there are any."""
        tuples = self.candidates(window, order, fresh, standing)
        return tuples, self.assess(window, tuples, standing) if len(tuples) else None

    def scorer(self, window: Window, order: int) -> Scorer:
        """What scores the tuples of this order. It is kept while the window stays the same."""
        moment, kept = (window.time, window.sequence.stop), self._scorers.get(order)
        if kept is None or kept[0] != moment:
            trials = window.reported[order].total * window.scale
            scorer = Scorer(trials, self._prior_total(window, order, trials), self.settings.scoring)
            kept = self._scorers[order] = moment, scorer
        return kept[1]

    def notice(self, window: Window, fresh: Fresh | None, standing: StandingWords) -> None:  # noqa: B027
        """Hear of tuples counted between two scoring times, before the sequence is trimmed."""

    def pinned(self) -> list[Tuples]:
        """The tuples whose letters must not be given away."""
        return []

    def reportable(self, tuples: Tuples) -> Flags:
        """Which tuples could be hyperedges: none with a space, and repeats only on request."""
        allowed = np.ones(len(tuples), np.bool_) if self.settings.repeats else ~has_repeats(tuples)
        for column in tuples.T:
            allowed &= column != SPACE
        return allowed

    def state(self) -> State:
        """What a checkpoint holds."""
        return {}

    def restore(self, window: Window, state: State) -> None:  # noqa: B027
        """Go back to a `state`, as `window` has."""
