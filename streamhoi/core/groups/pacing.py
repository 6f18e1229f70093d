"""Which sources are scanned for partners at a look.

A scan reads all of a source's events in the window, so it is repeated only once a third of them
are new. Each event is then read about three times, however often the window is scored.

A source has *company* when an event of another is next to one of its own, and near enough to
coincide. Until it does, nothing about it can have become more surprising.
"""

from collections.abc import Callable, Iterable

import numpy as np

from streamhoi.core.base.arrays import Integers2D, Letters
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.base.state import State

#: For each letter: its events in the history, those since its last scan, that scan's time, whether
#: it has had company since then, and the last look that found it in company.
_HELD, _FRESH, _SCANNED, _STIRRED, _IN_COMPANY = range(_COLUMNS := 5)
#: A source with any new event is scanned at least this many times a window.
_SCANS_A_WINDOW = 2

#: Gives the last look that found any of some sources in company.
LastCompany = Callable[[Iterable[int]], int]


class Pacing:
    """Counts each source's events since it was last scanned."""

    def __init__(self, span: int, memory: int) -> None:
        self._longest_wait = span // _SCANS_A_WINDOW
        #: The share of the history that has weight: a decaying window holds many faded events.
        self._weighty = min(1.0, 1.5 * span / memory) if memory else 1.0
        self._sources = np.zeros((_COLUMNS, 0), np.int64)
        #: Whether any source has had company that no scan has read.
        self.behind = False

    def due(
        self, time: int, came: Letters, went: Letters, in_company: Letters, alphabet_size: int
    ) -> Letters:
        """The sources to scan at `time`, given the events that `came` and `went` since the last."""
        if (more := alphabet_size - self._sources.shape[1]) > 0:
            room = np.zeros((_COLUMNS, more + alphabet_size // 4), np.int64)
            self._sources = np.concatenate([self._sources, room], axis=1)
        news = came, went, in_company
        due, self.behind = _due(self._sources, *news, time, self._longest_wait, self._weighty)
        return due

    def last_company(self, letters: Iterable[int]) -> int:
        """The last look that found any of these sources in company."""
        return int(max(map(self._sources[_IN_COMPANY].item, letters)))

    @property
    def sources(self) -> int:
        """How many have an event in the history."""
        return int(np.count_nonzero(self._sources[_HELD]))

    def state(self) -> State:
        """What a checkpoint holds."""
        return {"sources": self._sources, "behind": self.behind}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._sources, self.behind = state["sources"], state["behind"]


@kernel
def _due(
    sources: Integers2D,
    came: Letters,
    went: Letters,
    in_company: Letters,
    time: int,
    longest_wait: int,
    weighty: float,
) -> tuple[Letters, bool]:
    for letter in came:
        if not sources[_HELD, letter]:
            sources[_SCANNED, letter] = time
        sources[_HELD, letter] += 1
        sources[_FRESH, letter] += 1
    for letter in went:
        sources[_HELD, letter] -= 1
    for letter in in_company:
        sources[_STIRRED, letter], sources[_IN_COMPANY, letter] = 1, time
    due, count, behind = np.empty(sources.shape[1], np.int32), 0, False
    for letter in range(sources.shape[1]):
        if sources[_STIRRED, letter] and sources[_FRESH, letter]:
            held, fresh = sources[_HELD, letter], sources[_FRESH, letter]
            # From a quarter to a half, so that sources of equal rates take turns.
            share = (1 + letter * 0.6180339887498949 % 1) / 4 * weighty
            if fresh >= share * held or time - sources[_SCANNED, letter] >= longest_wait:
                sources[_FRESH, letter] = sources[_STIRRED, letter] = 0
                sources[_SCANNED, letter] = time
                due[count], count = letter, count + (held > 1)
            else:
                behind = True
    return due[:count], behind
