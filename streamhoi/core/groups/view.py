"""A window at one time scale, and the work that a look may spend on it."""

from dataclasses import dataclass

from streamhoi.core.base.lazy import lazy
from streamhoi.core.base.settings import Settings
from streamhoi.core.groups.budget import Budget
from streamhoi.core.groups.history import Held
from streamhoi.core.groups.measuring import Measure
from streamhoi.core.groups.occurrences import Occurrences
from streamhoi.core.groups.timeline import Timeline, lay_out

#: Measuring a set costs its events, this many more, and one for so many events near it.
_OVERHEAD, _NEAR_PER_MEMBER = 1000, 16
#: A look may do this much work at each scale, and this much more for each event in the window.
_LEAST_WORK, _WORK_PER_EVENT = 2_000_000, 40


@dataclass
class View:
    """A window at one time scale, in nanoseconds."""

    held: Held
    within: int
    settings: Settings
    #: All the scales that share the budget, finest first.
    scales: tuple[int, ...]
    #: The work done on it, in events read. The clock is never asked, so results can be repeated.
    work: float = 0.0

    def charge(self, measure: Measure) -> None:
        """Add the work of measuring a set."""
        near = measure.reach * len(self.line.positions)
        self.work += _OVERHEAD + sum(measure.events) + near / _NEAR_PER_MEMBER

    def acted(self, found: Occurrences, since: int) -> bool:
        """Whether any of these occurrences is new `since` a time. In a recording, all are."""
        return not self.settings.span or (
            found.latest >= 0 and self.held.times.item(found.latest) >= since
        )

    @property
    def exhausted(self) -> bool:
        """Whether it has had all the work that keeps a search's time in step with its events."""
        return self.work > _LEAST_WORK + _WORK_PER_EVENT * len(self.held.times)

    @property
    def max_lag(self) -> int:
        """The longest lag. At a scale that is wider than it, lags make no difference."""
        return self.settings.max_lag if self.settings.max_lag >= self.within else 0

    @lazy
    def line(self) -> Timeline:
        """Its timeline."""
        return lay_out(self.held, self.within, self.max_lag, finest=self.within == self.scales[0])

    @lazy
    def grid(self) -> int:
        """Lags are multiples of this: about half of `within`, in whole ticks of a coarse clock."""
        tick = self.held.tick if 8 * self.held.tick > self.within else 1
        return max(1, max(1, self.within // 2 // tick) * tick // self.line.quantum)

    @property
    def longest_lag(self) -> int:
        """The longest lag on the grid, in units of position."""
        return self.line.max_lag // self.grid * self.grid

    @lazy
    def budget(self) -> Budget:
        """What a group needs here."""
        lags = 2 * (self.line.max_lag // self.grid) + 1
        return Budget(self.settings, self.line.starts, len(self.scales), lags)
