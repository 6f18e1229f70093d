"""One look: review the groups that are due, and grow new ones from seeds."""

from collections.abc import Iterable, Sequence
from functools import partial

from streamhoi.core.base.arrays import Letters
from streamhoi.core.groups.candidates import NEAR_MISS, Candidate
from streamhoi.core.groups.members import Members
from streamhoi.core.groups.refining import refine
from streamhoi.core.groups.review import at_best_scale, clearly_better, deadline, reviewed
from streamhoi.core.groups.rivals import MOSTLY, Rivals
from streamhoi.core.groups.roster import Life, Roster
from streamhoi.core.groups.seeds import Seed, nominate
from streamhoi.core.groups.tried import NearMiss, Tried
from streamhoi.core.groups.view import View

#: A seed is grown only if it shows this share of the surprise that it would need to appear.
_PROMISE_OF_A_PAIR, _PROMISE_OF_A_STAR = 0.5, 0.7


class Search:
    """Brings the roster up to date with one window, seen at each scale."""

    def __init__(self, views: Sequence[View], roster: Roster, tried: Tried, time: int) -> None:
        self._views, self._roster, self._tried, self._time = views, roster, tried, time
        self._view_at = {view.within: view for view in views}
        self._span = views[0].settings.span
        #: The members that each group had before this look touched it; None if it is new.
        self.touched: dict[Life, frozenset[int] | None] = {}
        self._rivals = Rivals(roster, self._view_at)
        self.measure = self._rivals.measure

    def as_it_was(self, life: Life) -> Candidate:
        """A group that has ended, with the members that it was last reported to have."""
        if (before := self.touched[life]) is None or before == life.letters:
            return self.measure(life)
        return Candidate(self._view_at[life.within], Members.of(before))

    def review_all(self, lives: Iterable[Life]) -> None:
        """Let these groups go on, change or end."""
        for life in lives:
            if life not in self._roster:
                continue
            view, early = self._view_at[life.within], self._time < life.deadline
            if early and not view.acted(self._rivals.occurrences(life), life.reviewed):
                life.wait(self._time, self._span)
            else:
                self._review(life)

    def _review(self, life: Life) -> None:
        before = self.measure(life)
        group = reviewed(life, before, self._rivals, partial(self._worth_merging, before))
        if group is None:
            self._end(life)
            return
        group = at_best_scale(group, self._views)
        self._reshape(life, group)
        if group is not before:
            self._absorb(life)

    def _worth_merging(self, group: Candidate, others: Iterable[int]) -> bool:
        """Whether to try a group with members of others. Like a seed, that then rests."""
        name = (group.view.within, *group.letters, *sorted(others))
        if self._tried.rests(name, group.hope, self._time):
            return False
        self._tried.rest([name], group.hope, self._time)
        return True

    def retry(self, misses: Iterable[NearMiss]) -> None:
        """Try near misses again, if they have gained. Those that have lost are dropped."""
        for miss in misses:
            del self._tried.near_misses[miss.within, miss.members]
            if self._roster.holding(miss.members.letters):
                continue
            group = Candidate(self._view_at[miss.within], miss.members)
            if group.hope > miss.hope + 1:
                self._offer(refine(group, self._rivals))
            elif group.hope > miss.hope - NEAR_MISS / 2:
                self._tried.missed(miss.within, miss.members, miss.hope, self._time)

    def scan(self, sources: Letters) -> None:
        """Grow the seeds that these sources give."""
        homes = self._roster.homes(self._views[0].held.alphabet_size)
        seeds = [seed for view in self._views for seed in nominate(view, sources, homes)]
        for seed in sorted(seeds, key=lambda seed: -seed.strength):
            if self._tried.rests(seed.name, seed.strength, self._time) or seed.view.exhausted:
                continue
            if not self._rivals.know(seed.letters):
                self._grow(seed)

    def _grow(self, seed: Seed) -> None:
        start, names = Candidate(seed.view, seed.members()), [seed.name]
        if seed.star is not None:
            # The stars of its other sources would be much the same.
            names += [(seed.view.within, 0, each) for each in start.letters]
        self._tried.rest(names, seed.strength, self._time)
        promise = _PROMISE_OF_A_PAIR if seed.star is None else _PROMISE_OF_A_STAR
        if start.hope < promise * seed.view.budget.to_appear(start):
            return
        if self._rivals.explain(start, self._roster.touching(seed.letters)):
            return
        group = refine(start, self._rivals)
        self._offer(group)
        strayed = start.members.share_in(group.members) < 1
        if seed.star is None and group is not start and (strayed or not group.may_appear):
            self._offer(start)

    def _offer(self, group: Candidate) -> None:
        """Let a set stand if it passes the test, and is not a group that stands already."""
        if not group.may_appear:
            if self._span and group.margin > -NEAR_MISS:
                self._tried.missed(group.view.within, group.members, group.hope, self._time)
            return
        group = at_best_scale(group, self._views)
        letters = frozenset(group.letters)
        # It may be a part of a group that has yet to take in its newcomers.
        for life in self._roster.touching(letters):
            if life in self._roster and life.reviewed < self._time and not letters <= life.letters:
                self._review(life)
        rivals = self._roster.touching(letters)
        if any(letters <= life.letters for life in rivals):
            return
        alike = [life for life in rivals if _alike(letters, life.letters)]
        if not all(clearly_better(group, self.measure(life)) for life in alike):
            return
        others = [life for life in rivals if life not in alike]
        if self._rivals.explain(group, others):
            stronger = [life for life in others if not clearly_better(group, self.measure(life))]
            if self._rivals.explain(group, stronger):
                return
        if not alike and not self._rivals.stands_apart(group, others):
            return
        life = alike[0] if alike else self._roster.add(group, self._time)
        self.touched.setdefault(life, life.letters if alike else None)
        self._reshape(life, group)
        self._absorb(life)

    def _absorb(self, life: Life) -> None:
        """End the weaker groups that are a part of this one, or a side effect of it."""
        group = self.measure(life)
        for other in [other for other in self._roster.touching(life.letters) if other is not life]:
            if _alike(life.letters, other.letters):
                # When two groups turn out to be one, the older id goes on.
                if other.born < life.born:
                    self._reshape(other, group)
                    life, other = other, life
                self._end(other)
            elif len(other.letters) <= len(life.letters):
                weaker = self.measure(other)
                if self._rivals.explain(weaker, [life]) and clearly_better(group, weaker):
                    self._end(other)

    def _reshape(self, life: Life, group: Candidate) -> None:
        self.touched.setdefault(life, life.letters)
        self._roster.reshape(life, group)
        self._rivals.note(life, group)
        life.reviewed = self._time
        if self._span:
            life.deadline = deadline(group, self._time)
            life.wait(self._time, self._span)

    def _end(self, life: Life) -> None:
        self.touched.setdefault(life, life.letters)
        self._roster.remove(life)


def _alike(new: frozenset[int], old: frozenset[int]) -> bool:
    """Whether a new set is the old group again, or holds most of it."""
    shared = len(new & old)
    return 2 * shared > len(new | old) or shared > MOSTLY * len(old)
