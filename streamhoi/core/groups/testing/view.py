"""A window at one time scale, with its model of chance, its budget and the work spent on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.durations import TIME_LIMIT
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.lazy import lazy
from streamhoi.core.base.settings import Settings
from streamhoi.core.groups.chance.model import Model
from streamhoi.core.groups.chance.steady import steadiness, usual_events
from streamhoi.core.groups.counts.delays import Bins
from streamhoi.core.groups.counts.occurrences import Occurrences
from streamhoi.core.groups.testing.budget import Budget
from streamhoi.core.groups.testing.members import share
from streamhoi.core.groups.tuning import CROWDED, FEW, SAMPLE, WORK_PER_EVENT
from streamhoi.core.groups.window.history import EventWindow
from streamhoi.core.groups.window.timeline import Timeline, lay_out
from streamhoi.core.results.bjs import Scorer

#: The start of the stretch that is the whole window.
WHOLE = -TIME_LIMIT


class Whole(NamedTuple):
    """What a stretch needs to know of the whole window."""

    #: The events of each source, how many sources have several, and the time of the first.
    events: Integers
    active: int
    first: int


@dataclass
class View:
    """The window, or a recent stretch of it, at one time scale. Times are in nanoseconds."""

    window: EventWindow
    within: int
    settings: Settings
    #: All the scales that share the budget, finest first.
    scales: tuple[int, ...]
    #: Gives the outsiders that share a standing group with any of some sources.
    tied_to: Callable[[Sequence[int]], Integers]
    start: int
    end: int
    #: Its share of a window's budget.
    share: float
    whole: Whole
    #: The work done on it, in events read. The clock is never asked, so results can be repeated.
    work: float = 0.0

    def charge(self, events: float, reach: float) -> None:
        """Add the work of measuring a set, whose events have this share of the line in `reach`."""
        self.work += CROWDED + events + reach * len(self.line.positions) / FEW

    @property
    def exhausted(self) -> bool:
        """Whether it has had all the work that keeps a search's time in step with its events."""
        least = SAMPLE * CROWDED / (FEW if self.is_recent else 1)
        return self.work > least + WORK_PER_EVENT * len(self.window.times)

    @property
    def is_recent(self) -> bool:
        """Whether it is less than the whole window."""
        return self.start != WHOLE

    @property
    def has_contexts(self) -> bool:
        """Those that keep events apart from their mirrored copies are not the user's."""
        return self.line.contextual and not self.settings.mirrored

    def reaches_before(self, moment: int) -> bool:
        """Whether it has events before a `moment`."""
        return len(self.window.times) > 0 and self.window.times.item(0) < moment

    @property
    def length(self) -> int:
        """How far back from its end it has events."""
        return self.end - self.window.times.item(0) if len(self.window.times) else 0

    @property
    def reach(self) -> int:
        """How long an occurrence may last."""
        return 2 * self.within + self.max_lag

    def acted(self, found: Occurrences, since: int) -> bool:
        """Whether any of these occurrences is new `since` a time. In a recording, all are."""
        return not self.settings.span or (
            found.latest >= 0 and self.window.times.item(found.latest) >= since
        )

    @property
    def max_lag(self) -> int:
        """The longest lag. At a scale that is wider than it, lags make no difference."""
        return self.settings.max_lag if self.settings.max_lag >= self.within else 0

    @lazy
    def line(self) -> Timeline:
        """Its timeline."""
        return lay_out(self.window, self.within, self.max_lag, finest=self.within == self.scales[0])

    @lazy
    def unthinned(self) -> Timeline:
        """The same with every event, also those that closely follow their source's last."""
        return lay_out(self.window, self.within, self.max_lag, finest=True, thinned=False)

    @lazy
    def bins(self) -> Bins:
        """Those of its correlograms."""
        return Bins.of(self.line)

    def scorer(self, sign: int = 1) -> Scorer:
        """Of counts above chance, or below. Any event of the window might have been counted."""
        trials, scoring = self.line.total, self.settings.scoring
        if scoring.sign != sign:
            scoring = replace(scoring, direction="over" if sign > 0 else "under")
        return Scorer(trials, trials + 2 * scoring.epsilon, scoring)

    @lazy
    def causes(self) -> Model:
        """Its model of chance."""
        return Model.of(
            self.window, self.line, self.whole.active if self.is_recent else self.budget.sources
        )

    def usual_events(self, sources: Integers, parts: Floats) -> Floats:
        """The events that chance has of some sources, whose `parts` may be a group's."""
        own = self.line.totals[sources]
        if not self.is_recent:
            return usual_events(own, parts, own, 0.0)
        return usual_events(own, parts, self._rises[0][sources] * own, self._rises[1])

    @lazy
    def _rises(self) -> tuple[Floats, float]:
        before = self.window.times.item(0) - self.whole.first
        counts = np.bincount(self.window.sources, minlength=self.window.source_count)
        earlier = self.whole.events[: len(counts)] - counts
        return steadiness(counts, earlier * (self.length / max(1, before)))

    @lazy
    def model(self) -> Handle[Model]:
        """The same, for kernels."""
        return share(self.causes)

    @lazy
    def grid(self) -> int:
        """Lags are multiples of this: about half of `within`, in whole ticks of a coarse clock."""
        tick = self.line.tick if FEW * self.line.tick > self.line.within else 1
        return max(1, self.line.within // 2 // tick) * tick

    @property
    def longest_lag(self) -> int:
        """The longest lag on the grid, in units of position."""
        return self.line.max_lag // self.grid * self.grid

    @lazy
    def budget(self) -> Budget:
        """What a group needs here."""
        starts, lags = self.line.starts, 2 * (self.line.max_lag // self.grid) + 1
        return Budget(self.settings, starts[1:] - starts[:-1], len(self.scales), lags, self.share)
