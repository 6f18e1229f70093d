"""Every step of a group's life: it appears, changes, merges, is checked and reviewed, and ends."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress

from streamhoi.core.groups.discovery.growth import grow
from streamhoi.core.groups.discovery.lags import aligned
from streamhoi.core.groups.discovery.tried import NearMiss
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.ceasing import FULL, GROUP, RunningTest
from streamhoi.core.groups.testing.nesting import close_sets, stands_out
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tracking.membership import strays, with_newcomers
from streamhoi.core.groups.tracking.overlaps import alike
from streamhoi.core.groups.tracking.reviews import deadline_of, put_off
from streamhoi.core.groups.tracking.standing import TrackedGroup
from streamhoi.core.groups.tracking.survey import Survey
from streamhoi.core.groups.tracking.trials import passed
from streamhoi.core.groups.tuning import CLEARLY, LEAST_PART, SCANS_A_STRETCH
from streamhoi.core.results.changes import Reason


class Lives:
    """Brings the standing groups up to date with one look."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self._standing, self._stretches = survey, survey.standing, survey.stretches
        self._time, self._span = survey.time, survey.stretches.settings.span
        self._admitted: set[tuple[TrackedGroup, int]] = set()
        #: The members that each group had before this look touched it; None if it is new.
        self.touched: dict[TrackedGroup, frozenset[int] | None] = {}
        #: Why each group that this look ended did so, and the group that took its place.
        self.endings: dict[TrackedGroup, tuple[Reason, TrackedGroup | None]] = {}

    # Appearing.

    def offer(self, found: Candidate | None) -> None:
        """Let a set stand if it passes the test, and no group that stands accounts for it."""
        if found is None or not (verdict := passed(self.survey, found)):
            return
        found, began = self.survey.at_best_scale(verdict[0]), verdict[1]
        # It may be a part of a group that has yet to take in its newcomers.
        for group in self._standing.touching(found.sources):
            unreviewed = group in self._standing and group.reviewed < self._time
            if unreviewed and not group.sources.issuperset(found.sources):
                self._review(group)
        self.admit(found.sources, found.view)
        if not self._is_accounted_for(found):
            self._settle(self._begin(found, began), found)
        elif not self._span:
            # What accounts for it may yet change, and a recording's seeds come only once.
            self.survey.tried.postpone(NearMiss(found.view.within, found.members), self._time, 0)

    def _is_accounted_for(self, found: Candidate) -> bool:
        """Whether a set is one of the groups that outrank it again, or a side effect of them."""
        others, overlaps = self._standing.touching(found.sources), self.survey.overlaps(found.view)
        if (stopped := self.survey.stopped_in(found)) and overlaps.account_for(found, stopped):
            return True
        same = [other for other in others if alike(found.members, other.members)]
        if not same and not overlaps.account_for(found, others):
            return False
        above = [other for other in others if not self._outranks(found, other)]
        if above == others or any(other in above for other in same):
            return True
        return overlaps.account_for(found, above)

    def _outranks(self, found: Candidate, other: TrackedGroup) -> bool:
        """Whether a set comes before a standing group. Unless it holds it, it must clearly do."""
        lead = 1.0 if other.sources.issubset(found.sources) else CLEARLY
        return found.margin > lead * max(0.0, self.survey.measure(other).margin)

    def _begin(self, found: Candidate, began: int) -> TrackedGroup:
        group, view = self._standing.add(found, self._time), found.view
        self.touched[group] = None
        if self._span:
            group.began, group.barrier = began, self.survey.barrier(found.sources)
            its_own = self._stretches.since(began, view.within, group.barrier) is view
            group.since = began - view.reach if its_own else self._time - view.length
            group.running = RunningTest.of(found, began)
            for earlier in self.survey.stopped.sharing(found.sources):
                if earlier.running and alike(earlier.members, found.members):
                    group.running.return_after(earlier.running, began - earlier.barrier)
        return group

    # Changing and merging.

    def admit(self, sources: Sequence[int], view: View) -> None:
        """Let the groups of some sources take in those who have joined them in a recent stretch."""
        for group in self._standing.touching(sources) if view.is_recent else ():
            if group not in self._standing or (group, view.start) in self._admitted:
                continue
            recent = self._stretches.since(view.start, group.within, group.barrier)
            if recent is not None and not group.sources.issuperset(sources):
                self._admitted.add((group, view.start))
                found = self.survey.measure(group, recent)
                if (grown := with_newcomers(self.survey, group, found)) is not found:
                    self._change(group, grown)

    def _change(self, group: TrackedGroup, found: Candidate) -> None:
        """Take the members that a recent stretch shows. What came before has no more say."""
        if found.view.start > group.since:
            group.barrier = max(group.barrier, found.view.start)
        before = replace(group, barrier=found.view.start, running=None)
        self.survey.stopped.enter(before)
        self._settle(group, found)
        # A group that it has taken in still has its past, but no longer acts by itself.
        overlaps = self.survey.overlaps(found.view)
        for other in self._standing.sharing(found.sources) if group in self._standing else ():
            if other.sources < group.sources and not other.sources <= before.sources:
                theirs = overlaps.measure(other)
                if theirs.may_stay and overlaps.account_for(theirs, [group], stands=True):
                    self._absorb(other, group)

    def _settle(self, group: TrackedGroup, found: Candidate) -> None:
        """Give a group a new shape, and end those that are a part or a side effect of it."""
        self._reshape(group, found)
        for other in self._standing.touching(found.sources):
            same = alike(found.members, other.members)
            if other is group or other not in self._standing:
                continue
            if not same and len(other.sources) > found.size:
                continue
            ours, theirs = self.survey.measure(group), self.survey.measure(other)
            weaker, overlaps = ours.margin > theirs.margin, self.survey.overlaps(theirs.view)
            if same or (weaker and overlaps.account_for(theirs, [group], stands=True)):
                # When two groups turn out to be one, the older id goes on, with the better shape.
                found = theirs if same and theirs.margin > ours.margin else found
                if other.born < group.born and theirs.members.share_in(found.members) > 1 / 2:
                    group, other = other, group
                self._reshape(group, found)
                self._end(other, "merged", group)

    def _reshape(self, group: TrackedGroup, found: Candidate) -> None:
        self.touched.setdefault(group, group.sources)
        overlaps = self.survey.overlaps(found.view)
        if group.running and not group.has_shape_of(found):
            had = len(overlaps.occurrences(group).starts)
            group.running = self._follow(group).for_shape(found, group.members.sources, had)
        self._standing.reshape(group, found)
        overlaps.note(group, found)
        group.reviewed = self._time
        if self._span:
            group.deadline = deadline_of(self.survey.measure(group))
            put_off(group, self._time, self._span)
            self._plan_check(group)

    # The running test.

    def check_all(self) -> None:
        """Let groups end, or lose members, if those have plainly stopped."""
        for group in [group for group in self._standing if group.check <= self._time]:
            if group in self._standing:
                self._check(group)

    def _check(self, group: TrackedGroup, view: View | None = None) -> None:
        running = self._follow(group, view)
        if group.reviewed < running.woke:
            group.deadline = min(group.deadline, running.woke + self._span // SCANS_A_STRETCH)
            group.due = min(group.due, group.deadline)
        alarms = running.alarms()
        if running.read - running.heard >= self._stretches.settings.held_for:
            self._stop(group, "faded", running.heard + 1)
        elif alarms.group:
            self._cease(group, running, GROUP)
        elif 0 < len(alarms.absent) < len(group.sources) / 2:
            self._lose(group, alarms.absent)
        elif alarms.full:
            self._cease(group, running, FULL)
        self._plan_check(group)

    def _follow(self, group: TrackedGroup, view: View | None = None) -> RunningTest:
        """Bring its running test up to this look."""
        if group.running is None:  # It was saved in format 2.
            found = self.survey.measure(group)
            group.running = RunningTest.of(found, self._time - found.view.length)
        view = view or self._stretches.holding(group.running.read - group.reach, group.within)
        occurrences = self.survey.overlaps(view).occurrences(group)
        group.running.follow(view, group.members.sources, occurrences)
        return group.running

    def _plan_check(self, group: TrackedGroup) -> None:
        if running := group.running:
            wait = min(running.least_wait(), self._span / SCANS_A_STRETCH)
            group.check = min(self._time + int(wait), group.expiry(self._stretches.settings))

    def _cease(self, group: TrackedGroup, running: RunningTest, row: int) -> None:
        """Its members no longer act together, or not so many at once. Some may go on."""
        ended = running.acted.item(row) + group.reach
        if (view := self._stretches.since(ended, group.within, ended)) is not None:
            found = self.survey.measure(group, view)
            rest = self._remainder(found)
            if rest is None and (found.may_stay or running.keeps_up(found, group.quorum)):
                return running.excuse(row, found)
            if rest is not None and alike(rest.members, found.members):
                running.excuse(row, found)
                return self._change(group, rest)
        elif row == FULL:
            return None
        running.acted[GROUP] = running.acted[row]
        return self._stop(group, "ceased", ended)

    def _lose(self, group: TrackedGroup, absent: dict[int, int]) -> None:
        """Drop the `absent` members, if the others go on. Someone may have taken their place."""
        since, going = max(absent.values()), {group.members.sources[index] for index in absent}
        if (view := self._stretches.since(since, group.within, since)) is not None:
            rest = Candidate(view, group.members_in(view).without(going))
            if rest.may_stay:
                self._change(group, with_newcomers(self.survey, group, rest))

    # Reviews.

    def review_all(self, groups: Iterable[TrackedGroup]) -> None:
        """Judge these groups on all of their evidence: they go on, change or fade."""
        for group in groups:
            if group not in self._standing:
                continue
            view = self._stretches.holding(group.since, group.within)
            occurrences, early = self.survey.overlaps(view).occurrences, self._time < group.deadline
            if early and not view.acted(occurrences(group), group.reviewed):
                put_off(group, self._time, self._span)
            else:
                self._review(group)

    def _review(self, group: TrackedGroup) -> None:
        if self._span:
            self._check(group, self._stretches.holding(group.since, group.within))
        if group not in self._standing:
            return None
        found = before = self.survey.measure(group)
        acted = found.view.acted(found.occurrences, group.reviewed)
        if not found.may_stay:
            if self._waits_out_a_silence(group):
                return None
            if (rest := self._remainder(found)) is None:
                return self._end(group, "faded")
            found = rest
        around = [each for each in self._standing.around(found.sources) if each is not group]
        overlaps = self.survey.overlaps(found.view)
        if around and overlaps.account_for(found, around, stands=True):
            above = [other for other in around if not self._outranks(found, other)]
            if above == around or overlaps.account_for(found, above, stands=True):
                return self._absorb(group, (above or around)[0])
        view = self._stretches.since(group.since, found.view.within, group.barrier)
        if acted and view is not None:
            # Otherwise nothing new can be learned, and one that is fading ends with one change.
            found = self._revised(group, found.in_view(view), around) or found
        if found is before:
            self._reshape(group, found)
        else:
            self._settle(group, found)
        if acted and group in self._standing:
            self._look_inside(group)
        return None

    def _waits_out_a_silence(self, group: TrackedGroup) -> bool:
        """Whether the window lacks evidence because the members were silent. If so, it waits."""
        if (running := group.running) is None:
            return False
        if self._time - running.heard >= LEAST_PART * self._span:
            group.deadline = group.expiry(self._stretches.settings)
        elif self._time - running.woke < self._span:
            group.deadline = self._time + self._span // SCANS_A_STRETCH
        else:
            return False
        group.reviewed, group.due = self._time, group.deadline
        return True

    def _remainder(self, found: Candidate) -> Candidate | None:
        """What passes of a group that does not: it may go on at another scale, or in part."""
        rest = self.survey.at_best_scale(found)
        if rest is found and found.size > 2:
            rest = grow(found, self.survey.overlaps(found.view), anew=True) or found
        same = rest.sources == found.sources and rest.view is found.view
        return rest if not same and rest.may_appear else None

    def _revised(
        self, group: TrackedGroup, found: Candidate, around: list[TrackedGroup]
    ) -> Candidate | None:
        """With its lags, members and scale fitted anew; None if that is no change, or no group."""
        # Inside another group, a member must take part in this one's own occurrences.
        own = (
            self.survey.overlaps(found.view).apart_from(found, around) if found.size > 2 else found
        )
        going = strays(group, own)
        changed = found.with_members(found.members.without(going)) if going else found
        changed = self.survey.at_best_scale(with_newcomers(self.survey, group, aligned(changed)))
        return changed if changed is not found and changed.may_stay else None

    def _look_inside(self, group: TrackedGroup) -> None:
        """Offer the sets of its members that also act by themselves."""
        outer, tried = self.survey.measure(group), self.survey.tried
        for inner in close_sets(outer):
            members = outer.members.only(set(compress(outer.sources, inner)))
            name, strength = (group.within, *members.sources), outer.ties[0][inner][:, inner].sum()
            around = self._standing.around(members.sources)
            stands = any(len(each.sources) == members.size for each in around)
            if stands or tried.rests(name, strength, self._time):
                continue
            if group in self._standing and stands_out(outer, inner):
                tried.rest([name], strength, self._time)
                overlaps = self.survey.overlaps(outer.view)
                self.offer(grow(outer.with_members(members), overlaps, anew=True))

    # Ending.

    def _stop(self, group: TrackedGroup, reason: Reason, moment: int) -> None:
        """End a group whose acts before a `moment` are still in the window."""
        self._end(group, reason)
        for other in self._standing.sharing(group.sources):
            other.barrier = max(other.barrier, moment)
        self.survey.stopped.enter(replace(group, barrier=moment))
        # Those acts hide the seeds of a slow return, so it is kept as a near miss.
        miss = NearMiss(group.within, self.survey.since_it_began(group).members, since=moment)
        self.survey.tried.postpone(miss, self._time, self._time - moment)

    def _absorb(self, group: TrackedGroup, outer: TrackedGroup) -> None:
        """End a group inside another. It needs new evidence to come back."""
        self._end(group, "merged", outer)
        if self._span:
            self.survey.stopped.enter(replace(group, barrier=self._time, running=None))

    def _end(self, group: TrackedGroup, reason: Reason, into: TrackedGroup | None = None) -> None:
        self.touched.setdefault(group, group.sources)
        self.endings[group] = reason, into
        self._standing.remove(group)
