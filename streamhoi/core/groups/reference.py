"""The members of a group as one train of events, against which any source can be tallied.

How fully the group is present at a position is its *level* there: a rung on a ladder of how many
members have an event nearby. A quiet member counts for more than a busy one, which is often near
by chance.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Integers, Letters
from streamhoi.core.base.compiling import kernel
from streamhoi.core.groups.timeline import Timeline

#: The members that each level needs.
LADDER = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 32, 48, 64, 128, 256, 1024])
#: The strength of an average member. Whole numbers add up exactly.
_UNIT = 16
_RUNGS = np.where(LADDER > 1, LADDER * _UNIT - 6, 1)
_LEVELS = _RUNGS.searchsorted(np.arange(_RUNGS[-1] + 1), "right") - 1


#: A member's own other events are sought among this many on either side.
_OWN_REACH = 48


class Members(NamedTuple):
    """Sources in order of their letters, and the delay of each, in units of position."""

    letters: Letters
    lags: Integers

    @classmethod
    def of(cls, letters: np.typing.ArrayLike, lags: np.typing.ArrayLike | None = None) -> "Members":
        """Members from distinct letters in any order."""
        letters = np.asarray(letters, np.int32)
        order = letters.argsort()
        delays = np.zeros(len(order), np.int64) if lags is None else np.asarray(lags, np.int64)
        return cls(letters[order], delays[order])

    @property
    def size(self) -> int:
        """How many there are."""
        return len(self.letters)

    def only(self, which: np.typing.NDArray[np.generic] | slice) -> "Members":
        """Some of them."""
        return Members(self.letters[which], self.lags[which])  # type: ignore[index]

    def among(self, letters: Letters) -> Flags:
        """Which of them are among these letters. On a few, `np.isin` is far slower."""
        wanted = set(letters.tolist())
        return np.array([letter in wanted for letter in self.letters.tolist()], np.bool_)

    def plus(self, others: "Members") -> "Members":
        """These and some others."""
        letters = np.concatenate([self.letters, others.letters])
        return Members.of(letters, np.concatenate([self.lags, others.lags]))


class Reference(NamedTuple):
    """The members' events, each moved back by its member's lag, in order."""

    positions: Integers
    #: The index of each event among the members, and on the timeline.
    owners: Letters
    events: Letters
    #: The strength of each member, and of all the events before each index.
    strengths: Integers
    running: Integers
    #: The level of each strength, up to the highest that these members can reach; −1 for none.
    levels: Integers


def reference_of(line: Timeline, members: Members) -> Reference:
    """The members as one train."""
    return Reference(*_merge(line, members, line.slot_chance), _levels_of(members.size))


@cache
def _levels_of(size: int) -> Integers:
    return _LEVELS[: _RUNGS[LADDER.searchsorted(size, "right") - 1] + 1]


@kernel
def _merge(
    line: Timeline, members: Members, slot_chance: float
) -> tuple[Integers, Letters, Letters, Integers, Integers]:
    size = len(members.letters)
    bounds = np.zeros(size + 1, np.int64)
    for owner, letter in enumerate(members.letters):
        bounds[owner + 1] = bounds[owner] + line.starts[letter + 1] - line.starts[letter]
    count = bounds[size]
    # An event's owner and index travel in one word.
    positions, tags = np.empty(count, np.int64), np.empty(count, np.int64)
    for owner, letter in enumerate(members.letters):
        for index in range(bounds[owner], bounds[owner + 1]):
            event = line.trains[line.starts[letter] + index - bounds[owner]]
            positions[index] = line.positions[event] - members.lags[owner]
            tags[index] = (np.int64(owner) << 32) + event
    positions, tags = _merge_runs(positions, tags, bounds)
    strengths = _strengths(line, members.letters, slot_chance)
    owners, events = np.empty(count, np.int32), np.empty(count, np.int32)
    running = np.zeros(count + 1, np.int64)
    for index in range(count):
        owners[index], events[index] = tags[index] >> 32, tags[index] & 0xFFFFFFFF
        running[index + 1] = running[index] + strengths[owners[index]]
    return positions, owners, events, strengths, running


@kernel
def _merge_runs(keys: Integers, tags: Integers, bounds: Integers) -> tuple[Integers, Integers]:
    """Sort keys that are in order between each two `bounds`, and their tags with them."""
    runs, width = len(bounds) - 1, 1
    new_keys, new_tags = np.empty_like(keys), np.empty_like(tags)
    while width < runs:
        for run in range(0, runs, 2 * width):
            left, middle = bounds[run], bounds[min(run + width, runs)]
            right, stop = middle, bounds[min(run + 2 * width, runs)]
            for index in range(left, stop):
                take_left = right == stop or (left < middle and keys[left] <= keys[right])
                taken = left if take_left else right
                new_keys[index], new_tags[index] = keys[taken], tags[taken]
                left += take_left
                right += not take_left
        keys, tags, new_keys, new_tags, width = new_keys, new_tags, keys, tags, 2 * width
    return keys, tags


@kernel
def _strengths(line: Timeline, letters: Letters, slot_chance: float) -> Integers:
    """How surprising it is to find each member nearby, against the average member."""
    surprises, mean = np.empty(len(letters)), 0.0
    for owner, letter in enumerate(letters):
        surprises[owner] = np.log1p(0.7 / (max(1.0, line.totals[letter]) * slot_chance))
        mean += surprises[owner] / len(letters)
    strengths = np.empty(len(letters), np.int64)
    for owner in range(len(letters)):
        relative = min(1.5, max(0.25, surprises[owner] / mean)) if len(letters) > 2 else 1.0
        strengths[owner] = round(_UNIT * relative)
    return strengths


@kernel
def levels_among_others(reference: Reference, within: int) -> Integers:
    """The level of the other members at each event of the reference; −1 where there is none."""
    positions = reference.positions
    levels, first, stop = np.empty(len(positions), np.int64), 0, 0
    for index, position in enumerate(positions):
        while positions[first] < position - within:
            first += 1
        while stop < len(positions) and positions[stop] <= position + within:
            stop += 1
        owner, strength = (
            reference.owners[index],
            reference.running[stop] - reference.running[first],
        )
        # In a large gathering, a second event of the member itself makes no difference.
        for other in range(max(first, index - _OWN_REACH), min(stop, index + _OWN_REACH)):
            strength -= reference.strengths[owner] * (reference.owners[other] == owner)
        levels[index] = reference.levels[min(strength, len(reference.levels) - 1)]
    return levels
