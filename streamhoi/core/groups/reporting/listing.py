"""Lists each occurrence of each group that stands, before the window loses it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from streamhoi.core.base.state import State
from streamhoi.core.groups.discovery.pacing import LastCompany
from streamhoi.core.groups.reporting.edges import Describer
from streamhoi.core.groups.reporting.occurrences import Shape, chance_occurrences, shape_of
from streamhoi.core.groups.testing.view import WHOLE
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.window.members import Members
from streamhoi.core.results.hypergraph import identity_of
from streamhoi.core.results.listings import Listing, Score


@dataclass(slots=True)
class _Followed:
    """A group as it was at its last review, and how far it has been listed."""

    shape: Shape
    #: Its past counts from this time on.
    start: int
    #: The look at the time `looked` listed the occurrences of the events before `until`.
    until: int
    looked: int


class Lister:
    """It asks nothing until a look has decided all that it does, so it changes no result."""

    def __init__(self, describer: Describer) -> None:
        self._describer, self._listings = describer, describer.shared.listings
        self._round = self._listings.round
        #: By the ids that users know.
        self._followed: dict[str, _Followed] = {}

    def follow(
        self,
        survey: Survey,
        groups: Mapping[str, TrackedGroup],
        last_company: LastCompany,
        *,
        everyone: bool,
    ) -> None:
        """List the `groups` that have appeared, changed or gone; with `everyone`, all."""
        if self._round != self._listings.round:
            self._round, self._followed = self._listings.round, {}
        until = (self._describer.history.last_time or 0) + 1
        for name, followed in list(self._followed.items()):
            group, sources = groups.get(name), followed.shape.members.sources
            if everyone or group is None or group.members.sources != sources:
                # If the input has grown since it ended, one time is looked at twice.
                if last_company(sources) > min(followed.looked, survey.time - 1):
                    self._list(name, followed.shape, survey, followed.until)
                followed.until, followed.looked = until, survey.time
            if group is None:
                del self._followed[name]
        for name, group in groups.items():
            if name not in self._followed or group.reviewed == survey.time:
                self._review(name, group, survey, until)

    def _review(self, name: str, group: TrackedGroup, survey: Survey, until: int) -> None:
        found, describer = survey.measure(group), self._describer
        shape, score = shape_of(found), found.view.scorer().score(*found.scored_counts)
        self._listings.waiting.append(Score(survey.time, identity_of(describer.key, name), score))
        if (followed := self._followed.get(name)) is None:
            # When it began is an estimate, so its past reaches on until chance would give one more.
            by_chance = found.view.length / max(chance_occurrences(found, shape.quorum), 1e-9)
            start = max(WHOLE, group.began - group.reach - int(by_chance))
            self._followed[name] = _Followed(shape, start, until, survey.time)
            self._list(name, shape, survey, start)
            return
        if joined := group.sources.difference(followed.shape.members.sources):
            self._list(name, shape, survey, followed.start, joined)
        followed.shape = shape

    def _list(
        self, name: str, shape: Shape, survey: Survey, since: int, of: frozenset[int] | None = None
    ) -> None:
        """List the occurrences that have an event `since` a time; if given, `of` some members."""
        view = survey.stretches.holding(max(WHOLE, since - 2 * shape.reach), shape.within)
        found = shape.occurrences_in(view)
        wanted = view.window.times.take(found.rows) >= since
        if of is not None:
            wanted &= np.array([source in of for source in shape.members.sources])[found.owners]
        if wanted.any():
            chosen = np.logical_or.reduceat(wanted, found.starts)
            columns = self._describer.columns(view, shape.members.sources, found, chosen)
            listing = Listing(survey.time, self._describer.key, name, shape.reach, columns)
            self._listings.waiting.append(listing)

    def state(self) -> State:
        """What a checkpoint holds."""
        followed = [
            [name, *each.shape.members, *each.shape[1:], each.start, each.until, each.looked]
            for name, each in self._followed.items()
        ]
        return {"round": self._round, "followed": followed}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self._round = state["round"]
        for name, sources, lags, within, quorum, *times in state["followed"]:
            shape = Shape(Members.of(sources, lags), within, quorum)
            self._followed[name] = _Followed(shape, *times)
