"""Which sources are scanned for partners at a look.

A scan reads all of a source's events in the window, so it is repeated only once a third of them
are new. Each event is then read about three times, however often the window is scored.

A source has *company* when an event of another is next to one of its own, and near enough to
coincide. Until it does, nothing about it can have become more surprising.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from streamhoi.core.base.arrays import Integers, Integers2D, Letters
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.base.state import State
from streamhoi.core.groups.counts.neighbours import luck_of
from streamhoi.core.groups.tuning import SCANS_A_STRETCH

#: For each source: its events in the history, those since its last scan, that scan's time, whether
#: it has had company since then, and the last look that found it in company.
_HELD, _FRESH, _SCANNED, _STIRRED, _IN_COMPANY = range(_COLUMNS := 5)

#: Gives the last look that found any of some sources in company.
LastCompany = Callable[[Iterable[int]], int]


class Pacing:
    """Counts each source's events since it was last scanned."""

    def __init__(self, span: int, memory: int) -> None:
        #: A source with any new event is scanned after this long.
        self._longest_wait = span // (SCANS_A_STRETCH - 1)
        #: The share of the history that has weight: a decaying window holds many faded events.
        self._weighty = min(1.0, span / math.log(2) / memory) if memory else 1.0
        self._sources = np.zeros((_COLUMNS, 0), np.int64)
        #: Whether any source has had company that no scan has read.
        self.behind = False
        #: How many sources have an event in the history, and how many have several.
        self.sources = self.active = 0

    def count(
        self, time: int, came: Letters, went: Letters, in_company: Letters, source_count: int
    ) -> None:
        """Hear of the events that `came` and `went` since the last look."""
        if (more := source_count - self._sources.shape[1]) > 0:
            room = np.zeros((_COLUMNS, more + source_count // 4), np.int64)
            self._sources = np.concatenate([self._sources, room], axis=1)
        news = came, went, in_company, time
        self.sources, self.active = _count(self._sources, *news, self.sources, self.active)
        self.behind |= len(in_company) > 0

    def due(self, time: int) -> Letters:
        """The sources to scan in the whole window."""
        due, self.behind = _due(self._sources, time, self._longest_wait, self._weighty)
        return due

    @property
    def events(self) -> Integers:
        """Those of each source in the history."""
        held: Integers = self._sources[_HELD]
        return held

    def last_company(self, sources: Iterable[int]) -> int:
        """The last look that found any of these sources in company."""
        return int(max(map(self._sources[_IN_COMPANY].item, sources)))

    def state(self) -> State:
        """What a checkpoint holds."""
        return {"sources": self._sources, "behind": self.behind}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._sources, self.behind = state["sources"], state["behind"]
        self.sources, self.active = (int((self._sources[_HELD] > n).sum()) for n in range(2))


@kernel
def _count(
    sources: Integers2D,
    came: Letters,
    went: Letters,
    in_company: Letters,
    time: int,
    present: int,
    active: int,
) -> tuple[int, int]:
    for source in came:
        if not sources[_HELD, source]:
            sources[_SCANNED, source] = time
        sources[_HELD, source] += 1
        sources[_FRESH, source] += 1
        present += sources[_HELD, source] == 1
        active += sources[_HELD, source] == 2
    for source in went:
        present -= sources[_HELD, source] == 1
        active -= sources[_HELD, source] == 2
        sources[_HELD, source] -= 1
    for source in in_company:
        sources[_STIRRED, source], sources[_IN_COMPANY, source] = 1, time
    return present, active


@kernel
def _due(sources: Integers2D, time: int, longest_wait: int, weighty: float) -> tuple[Letters, bool]:
    due, count, behind = np.empty(sources.shape[1], np.int32), 0, False
    for source in range(sources.shape[1]):
        if sources[_STIRRED, source] and sources[_FRESH, source]:
            held, fresh = sources[_HELD, source], sources[_FRESH, source]
            # From a quarter to a half, so that sources of equal rates take turns.
            share = (1 + luck_of(source)) / (SCANS_A_STRETCH + 1) * weighty
            if fresh >= share * held or time - sources[_SCANNED, source] >= longest_wait:
                sources[_FRESH, source] = sources[_STIRRED, source] = 0
                sources[_SCANNED, source] = time
                due[count], count = source, count + (held > 1)
            else:
                behind = True
    return due[:count], behind
