"""The `Engine` of `within` with `direction="under"`: pairs that act together too seldom."""

from collections.abc import Container, Iterator
from dataclasses import replace

from streamhoi.core.base.durations import SECOND
from streamhoi.core.groups.engine import GroupEngine
from streamhoi.core.groups.reporting.avoidance import AvoidanceQuestions, measured, trough_edge
from streamhoi.core.groups.structure.avoidance import Troughs, course_of
from streamhoi.core.groups.structure.peaks import Peak
from streamhoi.core.groups.testing.budget import Shares
from streamhoi.core.groups.testing.view import WHOLE
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.tuning import LEAST_PART
from streamhoi.core.groups.window.members import Members
from streamhoi.core.results.changes import Ending, Transition
from streamhoi.core.results.hypergraph import Edge, best_first


class AvoidanceEngine(GroupEngine):
    """A pair is `reviewed` at the last event of its members, since silence is no evidence."""

    _asked = AvoidanceQuestions

    def _search(self, time: int, before: int, shares: Shares) -> list[Transition]:
        due = self._due_for_a_scan(time) if shares.of_window else None
        if not self.scales:
            return []
        survey, gone, new = self._survey(time, shares), list[Transition](), list[TrackedGroup]()
        for pair in list(self._standing):
            reviewed = due is not None or pair.expiry(self._settings) <= time
            if reviewed and (ending := self._review(pair, survey)):
                edge = trough_edge(measured(pair, survey), self._describer, pair)
                gone.append(Transition("disappeared", edge, ending=ending))
                self._standing.remove(pair)
        if due is not None and len(due):
            new += self._scan(survey, WHOLE, set(due.tolist()))
        for start in survey.stretches.due_for_a_scan(before):
            new += self._scan(survey, start, None)
        self._describer.identify(self._standing, time)
        edges = [trough_edge(measured(pair, survey), self._describer, pair) for pair in new]
        return gone + [Transition("appeared", edge) for edge in sorted(edges, key=best_first)]

    def _listed(self) -> dict[str, TrackedGroup]:
        """Such a pair has no occurrences."""
        return {}

    def _search_recording(self) -> None:
        self._due_for_a_scan(0)
        if self.scales and list(self._scan(self._survey(None), WHOLE, None)):
            self._describer.identify(self._standing, None)

    def _scan(
        self, survey: Survey, start: int, sources: Container[int] | None
    ) -> Iterator[TrackedGroup]:
        """Let the pairs that pass in a stretch stand, each at the scale that shows it best."""
        found, views = list[Peak](), survey.stretches.long_enough(start) * bool(len(self._history))
        for view in views:
            troughs = Troughs(view)
            found += troughs.of(sources)
            self._warnings.passed_over(troughs.left_out)
        if views and start == WHOLE:
            self._warnings.searched(views)
        for trough in sorted(found, key=lambda each: -each.surprise(each.expected)):
            pair = trough.first, trough.second
            if self._standing.around(pair) or trough.view.reaches_before(survey.barrier(pair)):
                continue
            if not self._settings.span or course_of(trough, trough.view).ended is None:
                yield self._begin(trough, survey)

    def _begin(self, trough: Peak, survey: Survey) -> TrackedGroup:
        view, time = trough.view, survey.time
        lag = sum(trough.delays) // 2 * view.line.quantum
        members = Members.of((trough.first, trough.second), (max(0, -lag), max(0, lag)))
        pair = TrackedGroup(members, view.within, 0, born=time, reviewed=time, due=time)
        if self._settings.span:
            # It may have begun before the stretch that showed it.
            longer = (
                survey.stretches.since(WHOLE, view.within, survey.barrier(members.sources)) or view
            )
            pair.began = course_of(trough, longer).began
            pair.since = time - view.length
        self._standing.enter(pair)
        return pair

    def _review(self, pair: TrackedGroup, survey: Survey) -> Ending | None:
        """Why it ends, if it does."""
        trough, time, span = measured(pair, survey), survey.time, self._settings.span
        line = trough.view.line
        for source in pair.sources:
            heard = line.times[line.rows[line.events_of(source)]]
            pair.reviewed = int(heard.max(initial=pair.reviewed))
        if time - pair.reviewed >= LEAST_PART * span:
            # After a silence, the window needs time to fill again.
            pair.deadline = time + span
        if (ended := course_of(trough, trough.view).ended) is not None:
            self._stopped.enter(replace(pair, barrier=ended))
            return Ending("ceased", ended / SECOND)
        waits = pair.deadline and time < pair.deadline
        lasts = waits or Troughs(trough.view).may_stay(trough)
        silent = time - pair.reviewed >= self._settings.held_for
        return None if lasts and not silent else Ending("faded", pair.reviewed / SECOND)

    def _describe(self, survey: Survey) -> list[Edge]:
        return [
            trough_edge(measured(each, survey), self._describer, each) for each in self._standing
        ]
