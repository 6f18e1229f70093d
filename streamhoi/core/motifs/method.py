"""What the paper's method and the adaptive one have in common."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from streamhoi.core.base.arrays import SPACE, Flags, Floats, Tuples
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.counting.counts import has_repeats
from streamhoi.core.counting.windows import Fresh, Window
from streamhoi.core.results.bjs import Scorer

#: One tuple of letters.
Word: TypeAlias = tuple[int, ...]
#: The hyperedges of each order.
StandingWords: TypeAlias = Mapping[int, Collection[Word]]


def as_words(tuples: Tuples) -> list[Word]:
    """The rows of an array."""
    return list(map(tuple, tuples.tolist()))


def as_tuples(words: Collection[Word], order: int) -> Tuples:
    """Words as the rows of an array."""
    return np.array(list(words), np.int32).reshape(-1, order)


class Assessment(NamedTuple):
    """The evidence on some tuples of one order. A tuple's p-value must not exceed its limit."""

    observed: Floats
    expected: Floats
    scores: Floats
    p_values: Floats
    p_limits: Floats


class Method(ABC):
    """Decides which tuples deserve a close look, and gives them one."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def candidates(
        self, window: Window, order: int, fresh: Fresh | None, standing: StandingWords
    ) -> list[Word]:
        """The tuples that might be hyperedges. With no `fresh`, the whole table is searched."""

    @abstractmethod
    def assess(self, window: Window, tuples: Tuples, standing: StandingWords) -> Assessment:
        """The evidence on any canonical tuples of one order."""

    @abstractmethod
    def scorer(self, window: Window, order: int) -> Scorer:
        """What scores the tuples of this order."""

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

    def restore(self, state: State) -> None:  # noqa: B027
        """Go back to a `state`."""
