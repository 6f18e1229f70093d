"""Which sources are scanned for partners at a look.

A scan reads all of a source's events in the window, so it is repeated only once a third of them
are new. Each event is then read about three times, however often the window is scored.
"""

import numpy as np

from streamhoi.core.base.arrays import Integers, Letters
from streamhoi.core.base.compiling import kernel
from streamhoi.core.base.state import State

#: For each letter: its events in the history, those since its last scan, and that scan's time.
_HELD, _FRESH, _SCANNED = range(3)
#: A source with any new event is scanned at least this many times a window.
_SCANS_A_WINDOW = 2


class Pacing:
    """Counts each source's events since it was last scanned."""

    def __init__(self, span: int, memory: int) -> None:
        self._longest_wait = span // _SCANS_A_WINDOW
        #: The share of the history that has weight: a decaying window holds many faded events.
        self._weighty = min(1.0, 1.5 * span / memory) if memory else 1.0
        self._sources = np.zeros((0, 3), np.int64)
        #: Whether any source has events that no scan has read.
        self.behind = False

    def due(self, time: int, came: Letters, went: Letters, alphabet_size: int) -> Letters:
        """The sources to scan at `time`, given the events that `came` and `went` since the last."""
        if (more := alphabet_size - len(self._sources)) > 0:
            self._sources = np.concatenate([self._sources, np.zeros((2 * more, 3), np.int64)])
        due, self.behind = _due(self._sources, came, went, time, self._longest_wait, self._weighty)
        return due

    @property
    def sources(self) -> int:
        """How many have an event in the history."""
        return int(np.count_nonzero(self._sources[:, _HELD]))

    def state(self) -> State:
        """What a checkpoint holds."""
        return {"sources": self._sources, "behind": self.behind}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._sources, self.behind = state["sources"], state["behind"]


@kernel
def _due(
    sources: Integers, came: Letters, went: Letters, time: int, longest_wait: int, weighty: float
) -> tuple[Letters, bool]:
    for letter in came:
        if not sources[letter, _HELD]:
            sources[letter, _SCANNED] = time
        sources[letter, _HELD] += 1
        sources[letter, _FRESH] += 1
    for letter in went:
        sources[letter, _HELD] -= 1
    due, count, behind = np.empty(len(sources), np.int32), 0, False
    for letter in range(len(sources)):
        held, fresh = sources[letter, _HELD], sources[letter, _FRESH]
        if fresh:
            # From a quarter to a half, so that sources of equal rates take turns.
            share = (1 + letter * 0.6180339887498949 % 1) / 4 * weighty
            if fresh >= share * held or time - sources[letter, _SCANNED] >= longest_wait:
                sources[letter, _FRESH], sources[letter, _SCANNED] = 0, time
                due[count], count = letter, count + (held > 1)
            else:
                behind = True
    return due[:count], behind
