"""What the standing groups account for, so that their side effects are not taken for new groups."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.groups.chance.overlaps import rows_beyond, taken
from streamhoi.core.groups.counts.occurrences import Occurrences, find_occurrences
from streamhoi.core.groups.counts.trains import NO_ROWS
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.nesting import stands_out
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tracking.standing import StandingGroups, TrackedGroup
from streamhoi.core.groups.tuning import CLEARLY, LEAST_PART
from streamhoi.core.groups.window.members import Members


class Overlaps:
    """The standing groups in one window, as seen from a set that shares members with them."""

    def __init__(self, standing: StandingGroups, views: Iterable[View]) -> None:
        self.standing = standing
        self.views: Mapping[int, View] = {view.within: view for view in views}
        self._occurrences: dict[tuple[Members, int, int], Occurrences] = {}
        self._measured: dict[tuple[Members, int], Candidate] = {}

    def measure(self, group: TrackedGroup) -> Candidate:
        """A group as it is in this window."""
        if (shape := (group.members, group.within)) not in self._measured:
            view = self.views[group.within]
            self._measured[shape] = Candidate(view, group.members_in(view))
        return self._measured[shape]

    def occurrences(self, group: TrackedGroup) -> Occurrences:
        """A group's occurrences in this window, at the quorum of its last review."""
        if (shape := (group.members, group.within, group.quorum)) not in self._occurrences:
            view = self.views[group.within]
            members = group.members_in(view).arrays()
            self._occurrences[shape] = find_occurrences(view.line, *members, NO_ROWS, group.quorum)
        return self._occurrences[shape]

    def note(self, group: TrackedGroup, found: Candidate) -> None:
        """Hear that a standing group now has this shape."""
        self._measured[group.members, group.within] = found
        self._occurrences[group.members, group.within, found.quorum] = found.occurrences

    def know(self, sources: Sequence[int], within: int) -> bool:
        """Whether these sources are mostly those of one standing group, at this scale or finer."""
        least = max(int((1 - LEAST_PART) * len(sources)) + 1, min(3, len(sources)))
        return any(group.within <= within for group in self.standing.sharing(sources, least))

    def elsewhere(self, found: Candidate, outsiders: Members) -> Integers:
        """The rows that some outsiders to a set have in other groups' occurrences, in order.

        So two groups that sometimes act at once stay two. One that seldom acts without the set is
        no other group, but a part of the same; and so is one that the set all but holds.
        """
        rows, wanted = [], set(outsiders.sources)
        for group in self.standing.touching(outsiders.sources):
            if len(group.sources.difference(found.sources)) < 2:
                continue
            theirs = self.occurrences(group)
            if group.sources.issuperset(found.sources) or _acts_apart(theirs, group.within, found):
                chosen = np.array([source in wanted for source in group.members.sources])
                rows.append(theirs.rows[chosen[theirs.owners]])
        return np.sort(np.hstack(rows)) if rows else NO_ROWS

    def apart_from(self, found: Candidate, groups: Sequence[TrackedGroup]) -> Candidate:
        """A set without its events in the occurrences of those groups that bear on it."""
        groups = _bearing_on(found, groups)
        rows = [each for group in groups if len(each := self._accounted_rows(found, group))]
        return Candidate(found.view, found.members, np.sort(np.hstack(rows))) if rows else found

    def account_for(
        self, found: Candidate, groups: Sequence[TrackedGroup], *, stands: bool = False
    ) -> bool:
        """Whether a set is no more than a part or a side effect of these groups.

        One that `stands` already is given the benefit of the hysteresis.
        """
        groups = _bearing_on(found, groups)
        around = [group for group in groups if group.sources.issuperset(found.sources)]
        if not all(self._stands_out(found, group, stands) for group in around):
            return True
        beside = [group for group in groups if group not in around]
        if stands and not beside and [group.within for group in around] == [found.view.within]:
            return False
        if not stands and not _passes_without(found, beside):
            return True
        if (rest := self.apart_from(found, groups)) is found:
            return False
        # Occurrences have ragged edges, so a group always leaves a little of a set over.
        least = (1 - 1 / CLEARLY if len(groups) == len(around) == 1 else LEAST_PART) / (1 + stands)
        if sum(rest.parts) < least * sum(found.parts):
            return True
        return not (rest.may_appear if around and not stands else rest.may_stay)

    def _stands_out(self, found: Candidate, outer: TrackedGroup, stands: bool) -> bool:
        if len(outer.sources) < 2 * found.size:
            return False
        whole = self.measure(outer)
        if found.view.within < outer.within:
            # Its own lags are finer, and begin where the outer group has its first member.
            theirs, lags = outer.members_in(found.view), found.members.lags
            start = theirs.lags[theirs.sources.index(found.sources[0])] - lags[0]
            inner = found.members.with_lags(lag + start for lag in lags)
            whole = found.with_members(inner.plus(theirs.without(set(found.sources))))
        return stands_out(whole, np.isin(whole.sources, found.sources), stands)

    def _accounted_rows(self, found: Candidate, group: TrackedGroup) -> Integers:
        """The rows that a group has of a set's members, if they hold over their share of it."""
        theirs = self.occurrences(group)
        shared = np.array([source in found.sources for source in group.members.sources])
        if group.sources.issuperset(found.sources):
            return rows_beyond(theirs, shared)
        own, rows = found.occurrences, np.sort(theirs.rows[shared[theirs.owners]])
        if not len(own.starts):
            return NO_ROWS
        free = 1 - np.logical_or.reduceat(taken(own.rows, rows), own.starts).mean()
        events = sum(map(found.line.totals.item, group.sources.intersection(found.sources)))
        weights = found.view.window.weights
        free_by_chance = 1 - (weights[rows].sum() if len(weights) else len(rows)) / max(events, 1.0)
        return rows if free <= (1 - LEAST_PART / 2) * max(0.0, free_by_chance) else NO_ROWS


def _bearing_on(found: Candidate, groups: Sequence[TrackedGroup]) -> Sequence[TrackedGroup]:
    """An account that joins a ring too seldom to be a member gets a pair, or it would go unseen."""
    if found.size == 2 and found.view.has_contexts:
        held = all(any(source in group.sources for group in groups) for source in found.sources)
        return groups if held else ()
    return groups


def _acts_apart(theirs: Occurrences, within: int, found: Candidate) -> bool:
    """Whether most of a group's occurrences are at times when a set has none."""
    view, own = found.view, found.occurrences
    moments = view.window.times[theirs.rows[theirs.starts]]
    ours = np.sort(view.window.times[own.rows[own.starts]])
    reach = 2 * max(within, view.within) + view.max_lag
    met = ours.searchsorted(moments - reach) < ours.searchsorted(moments + reach, "right")
    return 2 * int(met.sum()) <= len(met)


def _passes_without(found: Candidate, groups: Iterable[TrackedGroup]) -> bool:
    """Whether a set passes if the members that it shares with each group count as only one."""
    surprise_of, known = dict(zip(found.sources, found.surprise, strict=True)), set()
    for group in groups:
        shared = group.sources.intersection(found.sources)
        known.update(sorted(sorted(shared), key=surprise_of.__getitem__)[:-1])
    rest = found.members.without(known)
    return not known or (rest.size > 1 and found.with_members(rest).margin >= 0)


def alike(one: Members, other: Members) -> bool:
    """Whether two sets have most of their members in common."""
    ours, theirs = set(one.sources), set(other.sources)
    return 2 * len(ours & theirs) > len(ours | theirs)
