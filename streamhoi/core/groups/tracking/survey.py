"""What one look knows: the stretches of the window, and the groups as each of them shows them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from streamhoi.core.groups.discovery.growth import at_best_scale
from streamhoi.core.groups.discovery.tried import Tried
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.stretches import Stretches
from streamhoi.core.groups.testing.view import WHOLE, View
from streamhoi.core.groups.tracking.overlaps import Overlaps
from streamhoi.core.groups.tracking.standing import StandingGroups, TrackedGroup
from streamhoi.core.groups.tuning import LEAST_PART


@dataclass
class Survey:
    """It measures a group only once in each stretch."""

    stretches: Stretches
    standing: StandingGroups
    #: The groups that have stopped or lost members, as they were, while the window has their acts.
    stopped: StandingGroups
    tried: Tried
    _overlaps: dict[int, Overlaps] = field(default_factory=dict)

    @property
    def time(self) -> int:
        """That of the look; 0 in a recording."""
        return self.stretches.time or 0

    def overlaps(self, view: View) -> Overlaps:
        """The standing groups, in the stretch of a view."""
        if view.start not in self._overlaps:
            views = self.stretches.views(view.start).values()
            self._overlaps[view.start] = Overlaps(self.standing, views)
        return self._overlaps[view.start]

    def measure(self, group: TrackedGroup, view: View | None = None) -> Candidate:
        """A group in the stretch of a view, or else in the one that holds its evidence."""
        view = view or self.stretches.holding(group.since, group.within)
        return self.overlaps(view).measure(group)

    def since_it_began(self, group: TrackedGroup) -> Candidate:
        """A group with nothing that came before it. That is dearer, and only reports need it."""
        return self.measure(group, self.stretches.exactly(group.since, group.within))

    def at_best_scale(self, found: Candidate) -> Candidate:
        """A set at the scale that suits it best, in the same stretch."""
        views = self.stretches.long_enough(found.view.start)
        return at_best_scale(found, views, self.overlaps(found.view))

    def stopped_in(self, found: Candidate) -> list[TrackedGroup]:
        """The groups of its members that stopped during its stretch."""
        return [
            group
            for group in self.stopped.touching(found.sources)
            if found.view.reaches_before(group.barrier) and group.within in self.stretches.scales
        ]

    def barrier(self, sources: Sequence[int]) -> int:
        """When a group of theirs stopped. What came before cannot make them appear again."""
        least = max(2, math.ceil(LEAST_PART * len(sources)))
        return max((group.barrier for group in self.stopped.sharing(sources, least)), default=WHOLE)
