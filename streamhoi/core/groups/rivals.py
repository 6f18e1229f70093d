"""What the standing groups account for, so that their side effects are not taken for new groups."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Flags, Letters
from streamhoi.core.groups.candidates import Candidate, View
from streamhoi.core.groups.occurrences import find_occurrences
from streamhoi.core.groups.reference import Members, reference_of
from streamhoi.core.groups.roster import Life, Roster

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
        #: The rows of the events in each group's occurrences, sorted.
        self._rows: dict[Life, Letters] = {}
        self._measured: dict[Life, Candidate] = {}

    def measure(self, life: Life) -> Candidate:
        """A group as it is in this window."""
        if life not in self._measured:
            view = self._views[life.within]
            self._measured[life] = Candidate(view, life.members_in(view))
        return self._measured[life]

    def margin_within(self, group: Candidate) -> float:
        """The margins of the standing groups that lie mostly in a set, added up."""
        letters = set(group.letters.tolist())
        inside = (
            life
            for life in self._roster.touching(letters)
            if len(life.letters & letters) > MOSTLY * len(life.letters)
        )
        return sum(max(0.0, self.measure(life).margin) for life in inside)

    def note(self, life: Life, group: Candidate) -> None:
        """Hear that a standing group now has this shape."""
        self._measured[life] = group
        self._rows[life] = np.sort(group.occurrences.rows)

    def know(self, letters: list[int]) -> bool:
        """Whether these sources are mostly those of one standing group."""
        shared = (
            len(life.letters.intersection(letters)) for life in self._roster.touching(letters)
        )
        return max(shared, default=0) > max(MOSTLY * len(letters), min(2, len(letters) - 1))

    def explain(self, group: Candidate, lives: Sequence[Life]) -> bool:
        """Whether most of a set's occurrences are really those of these groups."""
        if not lives or not len((found := group.occurrences).starts):
            return False
        taken = np.zeros(len(group.view.held.times), np.bool_)
        for life in lives:
            taken[self._rows_of(life)] = True
        theirs = np.logical_or.reduceat(taken[found.rows], found.starts).mean()
        # Chance accounts for some of the others.
        observed, expected = group.counts
        share = taken[group.line.rows[group.reference.events]].mean()
        own = observed * (1 - theirs) - expected * (1 - share)
        return bool(own < (1 - _EXPLAINED) * (observed - expected))

    def claim(self, group: Candidate, sources: Members, but: Life | None = None) -> Flags:
        """Which sources come to a group's occurrences only along with another group of theirs.

        Two groups that sometimes act at once stay two. If the other seldom acts without this
        one, they are parts of a whole, and it has no claim.
        """
        claimed, line, letters = (
            np.zeros(sources.size, np.bool_),
            group.line,
            sources.letters.tolist(),
        )
        others = [life for life in self._roster.touching(letters) if life is not but]
        if not others or not len(middles := group.occurrences.middles):
            return claimed
        parts = group.rough_parts()
        for life in others:
            rows = self._rows_of(life)
            mates = life.members.letters[~life.members.among(np.append(group.letters, letters))]
            for index in np.flatnonzero(sources.among(life.members.letters)).tolist():
                train = line.trains[line.starts[letters[index]] : line.starts[letters[index] + 1]]
                here = _near_any(line.positions[train] - sources.lags[index], middles, line.within)
                there = _near_any(line.rows[train], rows, 0)
                both = np.count_nonzero(here & there)
                with_mates = 4 * both > np.count_nonzero(here) or (
                    parts[mates].max(initial=0) > _AS_MUCH * parts[letters[index]] > 0
                )
                claimed[index] |= with_mates and 2 * both < np.count_nonzero(there)
        return claimed

    def _rows_of(self, life: Life) -> Letters:
        if life not in self._rows:
            view = self._views[life.within]
            reference = reference_of(view.line, life.members_in(view))
            self._rows[life] = np.sort(find_occurrences(view.line, reference, life.level).rows)
        return self._rows[life]


def _near_any(values: NDArray[np.integer], ordered: NDArray[np.integer], reach: int) -> Flags:
    """Which values are within `reach` of one of the `ordered`."""
    return ordered.searchsorted(values - reach) < ordered.searchsorted(values + reach, "right")
