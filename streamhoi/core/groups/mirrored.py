"""The `Engine` of `within` with `mirrored`: {A+, B-} and {A-, B+} are one group.

Each event is counted twice: as it came, and with the other sign in a context of its own. A set then
has the evidence of both sides, and so has its mirror image. Both stand, so that each accounts for
its side effects as any group does, and only the reports make them one.
"""

from streamhoi.core.base.arrays import Events, Letters
from streamhoi.core.base.state import State
from streamhoi.core.events.mirrors import with_copies
from streamhoi.core.groups.engine import GroupEngine
from streamhoi.core.groups.reporting.mirrors import MirrorReports, SignedDescriber
from streamhoi.core.groups.tracking.life import Lives
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.results.changes import Transition
from streamhoi.core.results.hypergraph import Edge


class MirroredEngine(GroupEngine):
    """Takes events that have no contexts."""

    _describes = SignedDescriber

    def _start_afresh(self) -> None:
        super()._start_afresh()
        self._reports = MirrorReports(self._describer)

    def _remember(self, events: Events) -> Letters:
        return self._history.add(with_copies(events, self._shared), contextual=True)

    def _transitions(self, lives: Lives) -> list[Transition]:
        return self._reports.follow(lives, lives.survey.time) if lives.touched else []

    def _listed(self) -> dict[str, TrackedGroup]:
        return self._reports.sides(self._standing)

    def _identify(self, lives: Lives) -> None:
        self._reports.follow(lives, None)

    def _describe(self, survey: Survey) -> list[Edge]:
        return self._reports.edges(survey)

    def state(self) -> State:
        return super().state() | {"mirrors": self._reports.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._reports.restore(state["mirrors"])
