"""When the engine looks, and what each look may spend of the budget.

Looks follow the clock, the count of events and their gatherings, but never who is in those.
"""

from dataclasses import dataclass

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, TIME, Events, Integers
from streamhoi.core.base.jit.kernels import lean_kernel
from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.groups.testing.budget import Shares
from streamhoi.core.groups.tuning import (
    CROWDED,
    EVENTS_A_LOOK,
    FEW,
    FEWEST_OCCURRENCES,
    RARITY,
    SCANS_A_STRETCH,
    SEARCHES_A_WINDOW,
)


@dataclass(slots=True)
class Timetable:
    """Every look tests the recent stretches. Some are *searches*, of the whole window too."""

    shared: Shared
    #: The times of the last look and the last search, and the events that have come since that.
    looked: int | None = None
    searched: int | None = None
    unsearched: int = 0
    #: The events in the window at the last look.
    held: int = 0

    def due(self, waiting: Queue, enough: int, scales: tuple[int, ...]) -> int | None:
        """The moment that calls for a look: that of `enough` events, a gathering, or a search."""
        if (first := waiting.first_time) is None:
            return None
        events = waiting.events[:, :enough]
        moments = [self.next_search(first if self.looked is None else self.looked) - 1]
        moments += events[TIME, enough - 1 :].tolist()
        moments += self._gathering_ends(events, scales)
        return max(first, min(moments))

    def _gathering_ends(self, events: Events, scales: tuple[int, ...]) -> list[int]:
        """When the first gathering in a context is over. One may be all that a ring lacked."""
        if not (self.shared.tally.contextual and scales and self.searched is not None):
            return []
        times, contexts = (np.ascontiguousarray(events[row]) for row in (TIME, CONTEXT))
        if (index := _first_gathering(times, contexts, scales[-1])) < 0:
            return []
        # A search costs as much as the window holds, so a fuller one must wait longer.
        most = SEARCHES_A_WINDOW**2
        searches = min(most, 1 + most * FEW * CROWDED // (1 + self.held))
        soonest = self.searched + self.shared.settings.span // searches
        return [max(soonest, times.item(index) + scales[-1] + self.shared.settings.max_lag)]

    def saw_a_gathering(self, events: Events, scales: tuple[int, ...], time: int) -> bool:
        """Whether these events call for a search at `time`."""
        return any(end < time for end in self._gathering_ends(events, scales))

    def next_search(self, time: int) -> int:
        """When the whole window is due after `time`."""
        step = max(1, self.shared.settings.span // SEARCHES_A_WINDOW)
        return (time // step + 1) * step

    def look(self, time: int, came: int, held: int, *, urgent: bool) -> Shares:
        """Note a look at a window that has `held` events, of which so many `came` since the last.

        It is a search if one is due, if much of the window is new, or if it is `urgent`.
        """
        settings, first = self.shared.settings, time - self.shared.settings.every
        looked, searched = (
            first if each is None else each for each in (self.looked, self.searched)
        )
        self.looked, self.unsearched, self.held = time, self.unsearched + came, held
        if urgent or time >= self.next_search(searched) or SCANS_A_STRETCH * self.unsearched > held:
            self.searched, self.unsearched = time, 0
            return Shares.accrued(settings.span, max(1, time - searched), max(1, time - looked))
        return Shares.accrued(settings.span, 0, max(1, time - looked))

    def state(self) -> list[int | None]:
        """What a checkpoint holds: the arguments that make it again."""
        return [self.looked, self.searched, self.unsearched, self.held]


def events_a_look(sources: int, numbers: int) -> int:
    """A few for each source. A look also clears a table of all the `numbers` that are in use."""
    fewest, for_each, most = EVENTS_A_LOOK
    return max(fewest, min(for_each * sources, most), numbers // FEW)


@lean_kernel
def _first_gathering(times: Integers, contexts: Integers, within: int) -> int:
    """The first event that has three more of its context just before it; −1 if none has."""
    for index, context in enumerate(contexts):
        before, others = index - 1, 0
        while before >= max(0, index - RARITY) and times[index] - times[before] <= within:
            before, others = before - 1, others + (contexts[before] == context)
        if others >= FEWEST_OCCURRENCES:
            return index
    return -1
