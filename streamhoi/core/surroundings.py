"""Local expectation: how often chance would complete a tuple, judging by the events around.

An event's *flank* is the few events on either side of it, less those within Δt, which may be
its partners. A member's chance to turn up beside the others is its share of their flank. That
follows every change of rate which lasts longer than a flank, shared or not.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.arrays import Floats, Integers, Letters, Tuples
from streamhoi.core.compiling import kernel
from streamhoi.core.counts import has_repeats
from streamhoi.core.symbolizer import CONTEXT_EVENTS, Stretch

#: The events on each side that make up a flank, and the most that are passed over to reach them.
_FLANK, _PARTNERS = 12, 16
#: An event's flank is final once this many events have followed it.
REACH = _FLANK + _PARTNERS
#: Occurrences within this many events of each other may belong to one burst.
_NEAR = 16

#: The columns of a tally. From EXPECTED on there is one for each member: the count expected if
#: that member were a mere bystander. SQUARES is the sum of those with the weights squared.
OBSERVED, ECHOES, SQUARES, EXPECTED = range(4)


class Roster(NamedTuple):
    """Tuples of one order, indexed by letter: `rows[starts[a] : starts[a + 1]]` hold letter a."""

    tuples: Tuples
    repeats: NDArray[np.bool_]
    starts: Integers
    rows: Integers

    @classmethod
    def of(cls, tuples: Tuples) -> "Roster":
        """Index canonical tuples."""
        count = len(tuples)
        entries = np.unique(tuples.astype(np.int64) * count + np.arange(count)[:, None])
        letters, rows = np.divmod(entries, max(1, count))
        starts = letters.searchsorted(np.arange(tuples.max(initial=0) + 2))
        return cls(tuples, has_repeats(tuples), starts, rows)


class Rules(NamedTuple):
    """The settings that the kernels need."""

    dt: int
    context_time: int
    ordered: bool
    sign: float


def tally(stretch: Stretch, start: int, weights: Floats, roster: Roster, rules: Rules) -> Floats:
    """A row for each tuple, summed over the events from `start` on that have `weights`."""
    count, order = roster.tuples.shape
    sums = np.zeros((count, EXPECTED + order))
    if count and len(weights):
        _tally_tuples(*stretch, start, weights, *roster, *rules, sums)
        if order == 2:
            _tally_pairs(
                *stretch, start, weights, *roster, rules.dt, rules.ordered, rules.sign, sums
            )
    return sums


def clump_size(sums: Floats) -> Floats:
    """How many counts one coincidence gives: 1 unless occurrences come in bursts."""
    clumps: Floats = np.maximum(1, 1 + 2 * sums[:, ECHOES] / np.maximum(sums[:, OBSERVED], 1e-9))
    return clumps


@kernel
def _tally_tuples(
    times: Integers,
    letters: Letters,
    links: Letters,
    start: int,
    weights: Floats,
    tuples: Tuples,
    repeats: NDArray[np.bool_],
    starts: Integers,
    rows: Integers,
    dt: int,
    context_time: int,
    ordered: bool,
    sign: float,
    sums: Floats,
) -> None:
    """Count occurrences and echoes; and, where all members but one occur, that one's chance."""
    order = tuples.shape[1]
    word, earlier = np.empty(order, np.int32), np.empty(order, np.int32)
    flank = np.empty((2, 2 * _FLANK), np.int32)
    visited = np.full(len(tuples), -1)
    for last in range(start, start + len(weights)):
        if links[last] <= 0 or links[last] > last:
            continue
        # All members but one are there only if one of the last two events is a member.
        anchors = (letters[last], letters[last - links[last]])
        if not (_listed(starts, anchors[0]) or _listed(starts, anchors[1])):
            continue
        first = _read_word(letters, links, last, ordered, word)
        if first < 0:
            continue
        weight, size = weights[last - start], -1
        for anchor in anchors:
            if not _listed(starts, anchor):
                continue
            for row in rows[starts[anchor] : starts[anchor + 1]]:
                if visited[row] == last:
                    continue
                visited[row] = last
                absent = _absent_member(tuples, row, word, ordered)
                if absent == _ALL_PRESENT:
                    sums[row, OBSERVED] += weight
                    echoes = _echoes(
                        times, letters, links, last, context_time, ordered, word, earlier
                    )
                    sums[row, ECHOES] += weight * echoes
                if absent == _TOO_FEW or (not repeats[row] and (order == 2 or _stutters(word))):
                    continue
                if size < 0:
                    size = _read_flank(times, letters, links, first, last, dt, flank)[0]
                for member in range(order):
                    if absent in (member, _ALL_PRESENT):
                        chance = _share(flank, size, tuples, row, member, repeats[row], sign)
                        sums[row, EXPECTED + member] += weight * chance
                        sums[row, SQUARES] += weight * weight * chance


@kernel
def _tally_pairs(
    times: Integers,
    letters: Letters,
    links: Letters,
    start: int,
    weights: Floats,
    tuples: Tuples,
    repeats: NDArray[np.bool_],
    starts: Integers,
    rows: Integers,
    dt: int,
    ordered: bool,
    sign: float,
    sums: Floats,
) -> None:
    """At each run of one member of a pair, the chance of a neighbour that is the other.

    Having a neighbour at all is evidence, so its chance too is taken from the flank. A run of
    several events has more occasion for one, so where it does have one, that is not held against
    chance; and its start is taken to fare as its end does.
    """
    flank = np.empty((2, 2 * _FLANK), np.int32)
    ends = 1 if ordered else 2
    for event in range(start, start + len(weights)):
        before = _neighbour(letters, links, event)
        if before == letters[event]:
            continue
        ends_burst = _listed(starts, before) and (
            _neighbour(letters, links, event - links[event]) == before
        )
        if not (ends_burst or _listed(starts, letters[event])):
            continue
        size, density = _read_flank(times, letters, links, event, event, dt, flank)
        weight = weights[event - start]
        for turn in range(2 if ends_burst else 1):
            anchor = before if turn else letters[event]
            if not _listed(starts, anchor):
                continue
            for row in rows[starts[anchor] : starts[anchor + 1]]:
                other = 1 if tuples[row, 0] == anchor else 0
                share = (
                    0.0 if repeats[row] else _share(flank, size, tuples, row, other, False, sign)
                )
                if share > 0:
                    linked = _link_rate(flank, size, tuples[row, 0], tuples[row, 1], density)
                    chance = ends * share * (1 - linked if turn else linked)
                    sums[row, EXPECTED + other] += weight * chance
                    sums[row, SQUARES] += weight * weight * chance


_ALL_PRESENT, _TOO_FEW = -1, -2


@kernel
def _listed(starts: Integers, letter: int) -> bool:
    return letter + 1 < len(starts) and starts[letter + 1] > starts[letter]


@kernel
def _neighbour(letters: Letters, links: Letters, event: int) -> int:
    """The letter just before `event`, or 0 if that is a space."""
    return letters[event - links[event]] if 0 < links[event] <= event else 0


@kernel
def _read_word(letters: Letters, links: Letters, last: int, ordered: bool, word: Letters) -> int:
    """Put the canonical tuple that ends at `last` in `word`. Returns its first event, or −1."""
    event = last
    for place in range(len(word) - 1, -1, -1):
        letter, free = letters[event], place
        while not ordered and free + 1 < len(word) and word[free + 1] < letter:
            word[free] = word[free + 1]
            free += 1
        word[free] = letter
        if place:
            if not 0 < links[event] <= event:
                return -1
            event -= links[event]
    return event


@kernel
def _absent_member(tuples: Tuples, row: int, word: Letters, ordered: bool) -> int:
    """The one member that `word` lacks, or `_ALL_PRESENT` or `_TOO_FEW`."""
    absent, place = _ALL_PRESENT, 0
    for member in range(len(word)):
        place = member if ordered else place
        while not ordered and place < len(word) and word[place] < tuples[row, member]:
            place += 1
        if place < len(word) and word[place] == tuples[row, member]:
            place += 1
        elif absent == _ALL_PRESENT:
            absent = member
        else:
            return _TOO_FEW
    return absent


@kernel
def _stutters(word: Letters) -> bool:
    for place in range(1, len(word)):
        for earlier in range(place):
            if word[place] == word[earlier]:
                return True
    return False


@kernel
def _echoes(
    times: Integers,
    letters: Letters,
    links: Letters,
    last: int,
    context_time: int,
    ordered: bool,
    word: Letters,
    earlier: Letters,
) -> float:
    """Occurrences of `word` just before `last` in its context, less those due at the rate before."""
    echoes, event = 0.0, last
    for step in range(CONTEXT_EVENTS):
        if not 0 < abs(links[event]) <= event:
            break
        event -= abs(links[event])
        if last - event > CONTEXT_EVENTS and times[last] - times[event] >= context_time:
            break
        member = False
        for letter in word:
            member |= letter == letters[event]
        if member and _read_word(letters, links, event, ordered, earlier) >= 0:
            same = True
            for place in range(len(word)):
                same &= word[place] == earlier[place]
            echoes += same * (1.0 if step < _NEAR else -_NEAR / (CONTEXT_EVENTS - _NEAR))
    return echoes


@kernel
def _read_flank(
    times: Integers, letters: Letters, links: Letters, first: int, last: int, dt: int, flank: Tuples
) -> tuple[int, float]:
    """Put the flank's letters in `flank[0]`, and the letter before each in `flank[1]`.

    Returns its size, and its events for each Δt.
    """
    size, length = 0, 0.0
    for origin, step in ((first, -1), (last, 1)):
        room = origin if step < 0 else len(times) - 1 - origin
        passed = 0
        while passed < min(room, _PARTNERS):
            if abs(times[origin + step * (passed + 1)] - times[origin]) >= dt:
                break
            passed += 1
        taken = min(_FLANK, room - passed)
        for distance in range(passed + 1, passed + taken + 1):
            flank[0, size] = letters[origin + step * distance]
            flank[1, size] = _neighbour(letters, links, origin + step * distance)
            size += 1
        length += abs(times[origin + step * (passed + taken)] - times[origin + step * passed])
    return size, size * (dt / max(length, 1.0))


@kernel
def _share(
    flank: Tuples, size: int, tuples: Tuples, row: int, member: int, repeats: bool, sign: float
) -> float:
    """A member's share of the flank's runs, leaving out those of the other members."""
    own = 0
    for place in range(size):
        own += (flank[0, place] == tuples[row, member]) & (
            repeats | (flank[0, place] != flank[1, place])
        )
    if own == 0:
        return 0.0
    others = 0
    for place in range(size):
        outsider = flank[0, place] != tuples[row, member]
        if not repeats:
            outsider &= flank[0, place] != flank[1, place]
            for column in range(tuples.shape[1]):
                outsider &= flank[0, place] != tuples[row, column]
        others += outsider
    # How a frequent source spaces its own events moves its chance by up to its share again.
    allowance = (own - 1) / max(1, own + others - 1)
    return min(1.0, own / (own + others) * (1 + sign * allowance))


@kernel
def _link_rate(flank: Tuples, size: int, a: int, b: int, density: float) -> float:
    """The share of the flank's runs that follow a neighbour, were a and b independent."""
    runs = linked = runs_a = runs_b = 0
    for place in range(size):
        letter, before = flank[0, place], flank[1, place]
        begins = letter != before
        runs += begins
        runs_a += begins & (letter == a)
        runs_b += begins & (letter == b)
        own = ((letter == a) & (before == b)) | ((letter == b) & (before == a))
        linked += begins & (before != 0) & (not own)
    meetings = runs_a * runs_b * (1 / max(1, runs - runs_a) + 1 / max(1, runs - runs_b))
    return min(1.0, (linked + meetings * min(1.0, density)) / runs)
