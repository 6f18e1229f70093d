"""Every step of a group's life: it appears, is reviewed, changes, merges and ends."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress

from streamhoi.core.base.arrays import Letters
from streamhoi.core.groups.discovery.growth import at_best_scale, grow, is_promising, settled
from streamhoi.core.groups.discovery.lags import aligned
from streamhoi.core.groups.discovery.newcomers import newcomers
from streamhoi.core.groups.discovery.pacing import LastCompany
from streamhoi.core.groups.discovery.seeds import Seed, nominate
from streamhoi.core.groups.discovery.tried import NearMiss, Tried
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.nesting import close_sets, stands_out
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.testing.weak_members import untied
from streamhoi.core.groups.tracking.overlaps import Overlaps, alike
from streamhoi.core.groups.tracking.standing import StandingGroups, TrackedGroup
from streamhoi.core.groups.tuning import (
    CLEARLY,
    FEW,
    FEWEST_OCCURRENCES,
    LEAST_PART,
    LENIENCE,
    REVIEWS_A_WINDOW,
)
from streamhoi.core.groups.window.members import median


def due_for_review(
    standing: StandingGroups, time: int, span: int, last_company: LastCompany
) -> list[TrackedGroup]:
    """The groups to review. One whose members have been alone waits, up to its deadline."""
    for group in standing:
        if group.due <= time and last_company(group.sources) <= group.reviewed:
            _wait(group, time, span)
    return [group for group in standing if group.due <= time]


class Search:
    """Brings the standing groups up to date with one window, seen at each scale."""

    def __init__(
        self, views: Sequence[View], standing: StandingGroups, tried: Tried, time: int
    ) -> None:
        self._views, self._standing, self._tried, self._time = views, standing, tried, time
        self._span = views[0].settings.span
        self.overlaps = Overlaps(standing, views)
        #: The members that each group had before this look touched it; None if it is new.
        self.touched: dict[TrackedGroup, frozenset[int] | None] = {}

    def scan(self, sources: Letters) -> None:
        """Grow the seeds that these sources give, the strongest first."""
        seeds: list[Seed] = []
        count = self._views[0].window.source_count
        for view in self._views:
            seeds += nominate(view, sources, self._standing.homes(count, view.within))
        for seed in sorted(seeds, key=lambda seed: -seed.strength):
            if self._tried.rests(seed.name, seed.strength, self._time) or seed.view.exhausted:
                continue
            if not self.overlaps.know(seed.sources, seed.view.within):
                self._grow(seed)

    def _grow(self, seed: Seed) -> None:
        start, names = Candidate(seed.view, seed.members()), [seed.name]
        if seed.star is not None:
            # The stars of its other sources would be much the same.
            names += [(seed.view.within, 0, each) for each in start.sources]
        self._tried.rest(names, seed.strength, self._time)
        if not is_promising(start):
            return
        rest = self.overlaps.apart_from(start, self._standing.touching(start.sources))
        if sum(rest.parts) < LEAST_PART * sum(start.parts):
            return
        found = grow(start, self.overlaps)
        self._offer(found)
        if seed.star is None and found is not start:
            # A pair may be a group even if nothing better grew from it.
            holds_it = found and start.members.share_in(found.members) == 1
            if not (found and holds_it and found.may_appear and found.margin >= start.margin):
                self._offer(start)

    def retry(self, misses: Iterable[NearMiss]) -> None:
        """Try near misses again, if they have gained. Those that have lost are dropped."""
        for miss in misses:
            self._tried.near_misses.pop((miss.within, miss.members), None)
            view = self.overlaps.views.get(miss.within)
            if view is None or self.overlaps.know(miss.members.sources, miss.within):
                continue
            found = Candidate(view, miss.members)
            if found.estimate > miss.estimate + 1:
                self._offer(grow(found, self.overlaps) or (found if found.size == 2 else None))
            elif found.estimate > miss.estimate - LENIENCE:
                self._tried.missed(miss.within, miss.members, miss.estimate, self._time)

    def _offer(self, found: Candidate | None) -> None:
        """Let a set stand if it passes the test, and no group that stands accounts for it."""
        if found is None:
            return
        if not found.may_appear:
            if found.margin > -2 * LENIENCE:
                self._tried.missed(found.view.within, found.members, found.estimate, self._time)
            return
        found = at_best_scale(found, self._views, self.overlaps)
        sources = frozenset(found.sources)
        # It may be a part of a group that has yet to take in its newcomers.
        for group in self._standing.touching(found.sources):
            unreviewed = group in self._standing and group.reviewed < self._time
            if unreviewed and not sources <= group.sources:
                self._review(group)
        if self._is_accounted_for(found):
            if not self._span:
                # What accounts for it may yet change, and a recording's seeds come only once.
                self._tried.missed(found.view.within, found.members, 0.0, self._time)
            return
        group = self._standing.add(found, self._time)
        self.touched[group] = None
        self._settle(group, found)

    def _is_accounted_for(self, found: Candidate) -> bool:
        """Whether a set is one of the groups that outrank it again, or a side effect of them."""
        others = self._standing.touching(found.sources)
        same = [other for other in others if alike(found.members, other.members)]
        if not same and not self.overlaps.account_for(found, others):
            return False
        above = [other for other in others if not self._outranks(found, other)]
        if above == others or any(other in above for other in same):
            return True
        return self.overlaps.account_for(found, above)

    def _outranks(self, found: Candidate, other: TrackedGroup) -> bool:
        """Whether a set comes before a standing group. Unless it holds it, it must clearly do."""
        lead = 1.0 if other.sources.issubset(found.sources) else CLEARLY
        return found.margin > lead * max(0.0, self.overlaps.measure(other).margin)

    def _settle(self, group: TrackedGroup, found: Candidate) -> None:
        """Give a group a new shape, and end those that are a part or a side effect of it."""
        self._reshape(group, found)
        for other in self._standing.touching(found.sources):
            same = alike(found.members, other.members)
            if other is group or other not in self._standing:
                continue
            if not same and len(other.sources) > found.size:
                continue
            theirs = self.overlaps.measure(other)
            weaker = found.margin > theirs.margin
            if same or (weaker and self.overlaps.account_for(theirs, [group], stands=True)):
                # When two groups turn out to be one, the older id goes on, with the better shape.
                found = theirs if same and theirs.margin > found.margin else found
                if other.born < group.born and theirs.members.share_in(found.members) > 1 / 2:
                    group, other = other, group
                self._reshape(group, found)
                self._end(other)

    def review_all(self, groups: Iterable[TrackedGroup]) -> None:
        """Let these groups go on, change or end."""
        for group in groups:
            if group not in self._standing:
                continue
            view, early = self.overlaps.views[group.within], self._time < group.deadline
            if early and not view.acted(self.overlaps.occurrences(group), group.reviewed):
                _wait(group, self._time, self._span)
            else:
                self._review(group)

    def _review(self, group: TrackedGroup) -> None:
        found = before = self.overlaps.measure(group)
        acted = found.view.acted(found.occurrences, group.reviewed)
        around = [each for each in self._standing.around(found.sources) if each is not group]
        if not found.may_stay:
            # It may go on at another scale, or in part.
            found = at_best_scale(found, self._views, self.overlaps)
            if found is before and found.size > 2:
                found = grow(found, self.overlaps, anew=True) or found
        if not (found.may_stay if found is before else found.may_appear):
            return self._end(group)
        if around and self.overlaps.account_for(found, around, stands=True):
            above = [other for other in around if not self._outranks(found, other)]
            if above == around or self.overlaps.account_for(found, above, stands=True):
                return self._end(group)
        if acted:
            # Otherwise nothing new can be learned, and one that is fading ends with one change.
            # Inside another group, a member must take part in this one's own occurrences.
            own = self.overlaps.apart_from(found, around) if found.size > 2 else found
            going = _absent(group, own)
            changed = found.with_members(found.members.without(going)) if going else found
            changed = _with_newcomers(aligned(changed), self.overlaps)
            changed = at_best_scale(changed, self._views, self.overlaps)
            found = changed if changed is found or changed.may_stay else found
        if found is before:
            self._reshape(group, found)
        else:
            self._settle(group, found)
        if acted and group in self._standing:
            self._look_inside(group)
        return None

    def _look_inside(self, group: TrackedGroup) -> None:
        """Offer the sets of its members that also act by themselves."""
        outer = self.overlaps.measure(group)
        for inner in close_sets(outer):
            members = outer.members.only(set(compress(outer.sources, inner)))
            name, strength = (group.within, *members.sources), outer.ties[0][inner][:, inner].sum()
            stands = any(
                len(each.sources) == members.size for each in self._standing.around(name[1:])
            )
            if stands or self._tried.rests(name, strength, self._time):
                continue
            if group in self._standing and stands_out(outer, inner):
                self._tried.rest([name], strength, self._time)
                self._offer(grow(outer.with_members(members), self.overlaps, anew=True))

    def _reshape(self, group: TrackedGroup, found: Candidate) -> None:
        self.touched.setdefault(group, group.sources)
        self._standing.reshape(group, found)
        self.overlaps.note(group, found)
        group.reviewed = self._time
        if self._span:
            group.deadline = _deadline(found, self._time)
            _wait(group, self._time, self._span)

    def _end(self, group: TrackedGroup) -> None:
        self.touched.setdefault(group, group.sources)
        self._standing.remove(group)


def _absent(group: TrackedGroup, found: Candidate) -> set[int]:
    """The members that two reviews in a row have missed. It takes far less to stay than to join."""
    to_join, usual = found.view.budget.to_join(found.size), median(found.parts)
    missed: set[int] = set()
    if found.size > 2 and usual > FEWEST_OCCURRENCES and median(found.surprise) >= to_join:
        figures = zip(found.sources, found.best, found.parts, strict=True)
        least = LEAST_PART**2
        missed = {
            source
            for source, best, part in figures
            if best < 2 * least * to_join or part < least * LEAST_PART * usual
        }
        # Of two halves, the same one must be missed both times.
        missed = missed or untied(found, group.sources.difference(group.missed), least)
    going, group.missed = missed.intersection(group.missed), sorted(missed)
    return going if found.size - len(going) > 1 else set()


def _with_newcomers(found: Candidate, overlaps: Overlaps) -> Candidate:
    """Newcomers make others show, so they are admitted in rounds."""
    for _ in range(FEW):
        joining, old = newcomers(found, overlaps, (), 0.0), set(found.sources)
        while joining.size:
            grown = found.with_members(found.members.plus(joining))
            unfit, enough = untied(grown, favoured=old), grown.view.budget.to_join(grown.size)
            if len(old & unfit) >= LEAST_PART * len(old):
                return found  # They would make it another group.
            unfit.update(compress(grown.sources, (each < enough for each in grown.surprise)))
            if unfit <= old:
                if CLEARLY * grown.margin < found.margin:
                    return found  # They would blur it.
                found = grown
                break
            joining = joining.without(unfit)
        if settled(found, joining):
            break
    return found


def _wait(group: TrackedGroup, time: int, span: int) -> None:
    """Set its next review. That comes soon while it is new, since members may yet join."""
    group.due = min(group.deadline, time + max(time - group.born, span // REVIEWS_A_WINDOW**2))


def _deadline(found: Candidate, time: int) -> int:
    """When to look again at the latest: before its evidence could have left the window."""
    settings, occurrences = found.view.settings, found.occurrences
    # Evidence shrinks faster than the occurrences do, as chance keeps its share.
    needed = math.sqrt(found.needs_to_stay / max(found.lasting_surprise, 1e-9))
    needed = min(1.0, max(needed, FEWEST_OCCURRENCES**2 / max(found.counts[0], 1.0)))
    if settings.decays or not len(occurrences.starts):
        lapse = time - int(settings.span * math.log2(needed))
    else:
        rows = sorted(occurrences.rows.take(occurrences.starts).tolist())
        lapse = found.view.window.times.item(rows[int(len(rows) * (1 - needed))]) + settings.span
    return min(lapse, time + settings.span // REVIEWS_A_WINDOW)
