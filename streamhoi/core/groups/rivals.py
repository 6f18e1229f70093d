"""What the standing groups account for, so that their side effects are not taken for new groups."""

from collections.abc import Mapping, Sequence

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters
from streamhoi.core.base.jit.handle import Handle
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.candidates import Candidate
from streamhoi.core.groups.measuring import Measured
from streamhoi.core.groups.members import Members
from streamhoi.core.groups.occurrences import Occurrences, find_occurrences
from streamhoi.core.groups.roster import Life, Roster
from streamhoi.core.groups.seeking import seek
from streamhoi.core.groups.view import View

#: Groups explain a set if they account for this share of its coincidences beyond chance.
_EXPLAINED = 2 / 3
#: A set is mostly a group's if this share of its members are.
MOSTLY = 0.7
#: A source is not here on its own account if a mate of its other group takes this much of its part.
_AS_MUCH = 0.6


class Rivals:
    """The standing groups in one window, as seen from a set that shares members with them."""

    def __init__(self, roster: Roster, views: Mapping[int, View]) -> None:
        self._roster, self._views = roster, views
        self._occurrences: dict[Life, Occurrences] = {}
        self._measured: dict[Life, Candidate] = {}

    def measure(self, life: Life) -> Candidate:
        """A group as it is in this window."""
        if life not in self._measured:
            view = self._views[life.within]
            self._measured[life] = Candidate(view, life.members_in(view))
        return self._measured[life]

    def occurrences(self, life: Life) -> Occurrences:
        """A group's occurrences in this window, at the level of its last review."""
        if life not in self._occurrences:
            view = self._views[life.within]
            members = life.members_in(view).arrays()
            self._occurrences[life] = find_occurrences(view.line, *members, life.level)
        return self._occurrences[life]

    def margin_within(self, group: Candidate) -> float:
        """The margins of the standing groups that lie mostly in a set, added up."""
        touching = self._roster.touching(group.letters)
        inside = (life for life in touching if life.members.share_in(group.members) > MOSTLY)
        return sum(max(0.0, self.measure(life).margin) for life in inside)

    def note(self, life: Life, group: Candidate) -> None:
        """Hear that a standing group now has this shape."""
        self._measured[life], self._occurrences[life] = group, group.occurrences

    def know(self, letters: Sequence[int]) -> bool:
        """Whether these sources are mostly those of one standing group."""
        least = max(MOSTLY * len(letters), min(2, len(letters) - 1))
        touching = self._roster.touching(letters)
        return any(len(life.letters.intersection(letters)) > least for life in touching)

    def explain(self, group: Candidate, lives: Sequence[Life]) -> bool:
        """Whether most of a set's occurrences are really those of these groups."""
        if not lives or not len((found := group.occurrences).starts):
            return False
        taken = self._taken(group, lives)
        theirs, share = _shares_taken(group.handle, found.rows, found.starts, taken)
        # Chance accounts for some of the others.
        observed, expected = group.counts
        own = observed * (1 - theirs) - expected * (1 - share)
        return own < (1 - _EXPLAINED) * (observed - expected)

    def stands_apart(self, group: Candidate, lives: Sequence[Life]) -> bool:
        """Whether a set passes without the ties inside these groups, which are known already."""
        surprise_of, known = dict(zip(group.letters, group.surprise, strict=True)), set()
        for life in lives:
            shared = sorted(life.letters.intersection(group.letters), key=surprise_of.__getitem__)
            known.update(shared[:-1])
        if not known:
            return True
        rest = group.members.without(known)
        return rest.size > 1 and Candidate(group.view, rest).margin >= 0

    def claim(self, group: Candidate, sources: Members, but: Life | None = None) -> set[int]:
        """Which sources come to a group's occurrences only along with another group of theirs.

        Two groups that sometimes act at once stay two. If the other seldom acts without this
        one, they are parts of a whole, and it has no claim.
        """
        claimed: set[int] = set()
        # One whose other group is made of this one's members must be judged by its ties to them.
        others = [
            life
            for life in self._roster.touching(sources.letters)
            if life is not but and len(life.letters.difference(group.letters)) != 1
        ]
        if not others or not len(middles := group.occurrences.middles):
            return claimed
        parts = _rough_parts(group.handle)
        for life in others:
            shared, taken = sources.only(life.letters), self._taken(group, [life])
            mates = life.letters.difference(group.letters, sources.letters)
            mates_part = max(map(parts.item, mates), default=0.0)
            attendance = _attendance(group.handle, middles, taken, *shared.arrays()).tolist()
            for letter, (here, there, both) in zip(shared.letters, attendance, strict=True):
                with_mates = 4 * both > here or mates_part > _AS_MUCH * parts.item(letter) > 0
                if with_mates and 2 * both < there:
                    claimed.add(letter)
        return claimed

    def _taken(self, group: Candidate, lives: Sequence[Life]) -> Flags:
        """Which rows of a set's window are in the occurrences of these groups."""
        taken = np.zeros(len(group.view.held.times), np.bool_)
        for life in lives:
            taken.put(self.occurrences(life).rows, True)
        return taken


@kernel
def _shares_taken(
    handle: Handle[Measured], rows: Letters, starts: Integers, taken: Flags
) -> tuple[float, float]:
    """The share of a set's occurrences that hold a taken row, and the share of its events."""
    line, reference = handle.contents.line, handle.contents.reference
    occurrences = events = 0
    for run, start in enumerate(starts):
        for row in rows[start : starts[run + 1] if run + 1 < len(starts) else len(rows)]:
            if taken[row]:
                occurrences += 1
                break
    for event in reference.events:
        events += int(taken[line.rows[event]])
    return occurrences / len(starts), events / len(reference.events)


@kernel
def _attendance(
    handle: Handle[Measured], middles: Integers, taken: Flags, letters: Integers, lags: Integers
) -> Integers:
    """For each source, its events at the set's occurrences, at taken rows, and at both."""
    line, counts = handle.contents.line, np.zeros((len(letters), 3), np.int64)
    for source, letter in enumerate(letters):
        run = 0
        for event in line.trains[line.starts[letter] : line.starts[letter + 1]]:
            position = line.positions[event] - lags[source]
            run = seek(middles, run, position - line.within)
            here = run < len(middles) and middles[run] <= position + line.within
            there = taken[line.rows[event]]
            counts[source, 0] += here
            counts[source, 1] += there
            counts[source, 2] += here & there
    return counts


@kernel
def _rough_parts(handle: Handle[Measured]) -> Floats:
    """The part that each source of the window takes in a set, judged by steady rates alone."""
    line, letters, _, covered, figures, level = handle.contents
    parts = np.zeros(len(line.totals))
    for row, stranger in enumerate(covered.strangers):
        steady = line.totals[stranger] * covered.shares[level]
        parts[stranger] = covered.stranger_hits[row, level] - steady
    for member, letter in enumerate(letters):
        parts[letter] = figures.hits[member, level] - figures.steady[member, level]
    return parts
