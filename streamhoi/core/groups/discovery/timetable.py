"""When the engine looks, and what each look may spend of the budget.

Looks follow the count of events and the clock, and never the coincidences that they will test.
"""

from dataclasses import dataclass

from streamhoi.core.events.ordering import Queue
from streamhoi.core.events.shared import Shared
from streamhoi.core.groups.testing.budget import Shares
from streamhoi.core.groups.tuning import EVENTS_A_LOOK, FEW, SCANS_A_STRETCH, SEARCHES_A_WINDOW


@dataclass(slots=True)
class Timetable:
    """Every look tests the recent stretches. Some are *searches*, of the whole window too."""

    shared: Shared
    #: The times of the last look and the last search, and the events that have come since that.
    looked: int | None = None
    searched: int | None = None
    unsearched: int = 0

    def due(self, waiting: Queue, enough: int) -> int | None:
        """The moment that calls for a look: that of `enough` events, or else of the next search."""
        if (first := waiting.first_time) is None:
            return None
        late = self.next_search(first if self.looked is None else self.looked) - 1
        last = waiting.time_at(enough - 1)
        return max(first, late if last is None else min(late, last))

    def next_search(self, time: int) -> int:
        """When the whole window is due after `time`."""
        searches = SEARCHES_A_WINDOW * (4 if self.shared.tally.contextual else 1)
        step = max(1, self.shared.settings.span // searches)
        return (time // step + 1) * step

    def look(self, time: int, came: int, held: int, *, closing: bool) -> Shares:
        """Note a look at a window that has `held` events, of which so many `came` since the last.

        It is a search if one is due, if much of the window is new, or if it is `closing`.
        """
        settings, first = self.shared.settings, time - self.shared.settings.every
        looked, searched = (
            first if each is None else each for each in (self.looked, self.searched)
        )
        self.looked, self.unsearched = time, self.unsearched + came
        if (
            closing
            or time >= self.next_search(searched)
            or SCANS_A_STRETCH * self.unsearched > held
        ):
            self.searched, self.unsearched = time, 0
            return Shares.accrued(settings.span, max(1, time - searched), max(1, time - looked))
        return Shares.accrued(settings.span, 0, max(1, time - looked))

    def state(self) -> list[int | None]:
        """What a checkpoint holds: the arguments that make it again."""
        return [self.looked, self.searched, self.unsearched]


def events_a_look(sources: int, numbers: int) -> int:
    """A few for each source. A look also clears a table of all the `numbers` that are in use."""
    fewest, for_each, most = EVENTS_A_LOOK
    return max(fewest, min(for_each * sources, most), numbers // FEW)
