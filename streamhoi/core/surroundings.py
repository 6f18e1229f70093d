"""Local expectation: how often chance would complete a tuple, judging by the events around.

An event's *flank* is the few events on either side of it, less those within Δt, which may be
its partners. A member's chance to turn up beside the others is its share of their flank. That
follows every change of rate which lasts longer than a flank, shared or not.
"""

from typing import Any, NamedTuple

import numpy as np

from streamhoi.core.arrays import Flags, Floats, Integers, Letters, Tuples
from streamhoi.core.compiling import lean_kernel
from streamhoi.core.counts import has_repeats
from streamhoi.core.symbolizer import CONTEXT_EVENTS, Stretch

#: The events on each side that make up a flank, and the most that are passed over to reach them.
_SIDE, _PARTNERS = 12, 16
#: An event's flank is final once this many events have followed it.
REACH = _SIDE + _PARTNERS
#: Occurrences within this many events of each other may belong to one burst.
_NEAR = 16
_ALL_PRESENT, _TOO_FEW = -1, -2
#: No letter. Typed as letters are, so that each kernel is compiled once.
_NONE: Any = np.int32(0)

#: The columns of a tally. From EXPECTED on there is one for each member: the count expected if
#: that member were a mere bystander. SQUARES is the sum of those, with the weights squared.
OBSERVED, ECHOES, SQUARES, EXPECTED = range(4)


class Roster(NamedTuple):
    """Tuples of one order, indexed by letter: `rows[starts[a] : starts[a + 1]]` hold letter a."""

    tuples: Tuples
    repeats: Flags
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


class _Flank(NamedTuple):
    """Room for one flank. At the ends of the sequence it is padded with zeros."""

    letters: Letters
    #: The letter where an event begins a run of it, else 0.
    runs: Letters
    #: Where an event begins a run, its neighbour before it, else 0.
    after: Letters


def tally(stretch: Stretch, start: int, weights: Floats, roster: Roster, rules: Rules) -> Floats:
    """A row for each tuple, summed over the events from `start` on that have `weights`."""
    count, order = roster.tuples.shape
    sums = np.zeros((count, EXPECTED + order))
    if count and len(weights):
        flank, words = _Flank(*np.empty((3, 2 * _SIDE), np.int32)), np.empty((2, order), np.int32)
        _tally_tuples(stretch, start, weights, roster, rules, flank, words, sums)
        if order == 2:
            _tally_pairs(stretch, start, weights, roster, rules, flank, sums)
    return sums


def clump_size(sums: Floats) -> Floats:
    """How many counts one coincidence gives: 1 unless occurrences come in bursts."""
    clumps: Floats = np.maximum(1, 1 + 2 * sums[:, ECHOES] / np.maximum(sums[:, OBSERVED], 1e-9))
    return clumps


@lean_kernel
def _tally_tuples(
    stretch: Stretch,
    start: int,
    weights: Floats,
    roster: Roster,
    rules: Rules,
    flank: _Flank,
    words: Tuples,
    sums: Floats,
) -> None:
    """Count occurrences and echoes; and, where all members but one occur, that one's chance."""
    word = words[0]
    for last in range(start, start + len(weights)):
        # All members but one are there only if one of the last two events is a member.
        latest, previous = stretch.letters[last], _neighbour(stretch, last)
        if not (previous and (_listed(roster, latest) or _listed(roster, previous))):
            continue
        first = _read_word(stretch, last, rules.ordered, word)
        if first < 0:
            continue
        weight, flank_is_read = weights[last - start], False
        # Pairs of two letters have a better estimate of their own, in `_tally_pairs`.
        has_bystander = len(word) > 2 and not _stutters(word)
        for turn in range(2):
            for entry in _entries(roster, previous if turn else latest):
                row = roster.rows[entry]
                members = roster.tuples[row]
                if turn and _holds(members, latest):
                    continue
                absent = _absent_member(members, word, rules.ordered)
                if absent == _ALL_PRESENT:
                    sums[row, OBSERVED] += weight
                    sums[row, ECHOES] += weight * _echoes(stretch, last, rules, word, words[1])
                if absent == _TOO_FEW or not (has_bystander or roster.repeats[row]):
                    continue
                if not flank_is_read:
                    _read_flank(stretch, first, last, rules.dt, flank)
                    flank_is_read = True
                for member in range(len(word)):
                    if absent in (member, _ALL_PRESENT):
                        chance = _share(flank, members, member, roster.repeats[row], rules.sign)
                        _expect(sums[row], member, weight, chance)


@lean_kernel
def _tally_pairs(
    stretch: Stretch,
    start: int,
    weights: Floats,
    roster: Roster,
    rules: Rules,
    flank: _Flank,
    sums: Floats,
) -> None:
    """At each run of one member of a pair, the chance of a neighbour that is the other.

    Having a neighbour at all is evidence, so the chance of that too is taken from the flank.
    But a burst has more occasion for one: where it ends in a neighbour, that counts as certain,
    and its start is taken to fare as its end does.
    """
    ends = 1 if rules.ordered else 2
    for event in range(start, start + len(weights)):
        letter, previous = stretch.letters[event], _neighbour(stretch, event)
        if previous == letter or not (_listed(roster, letter) or _listed(roster, previous)):
            continue
        burst = previous and _neighbour(stretch, event - stretch.links[event]) == previous
        density = -1.0
        for turn in range(2 if burst else 1):
            anchor = previous if turn else letter
            for entry in _entries(roster, anchor):
                row = roster.rows[entry]
                if density < 0:
                    density = _read_flank(stretch, event, event, rules.dt, flank)
                members = roster.tuples[row]
                other = 1 if members[0] == anchor else 0
                if not roster.repeats[row] and _count(flank.runs, members[other]):
                    share = _share(flank, members, other, roster.repeats[row], rules.sign)
                    linked = _link_rate(flank, members[0], members[1], density)
                    chance = ends * share * (1 - linked if turn else linked)
                    _expect(sums[row], other, weights[event - start], chance)


@lean_kernel
def _expect(sums: Floats, member: int, weight: float, chance: float) -> None:
    sums[EXPECTED + member] += weight * chance
    sums[SQUARES] += weight * weight * chance


@lean_kernel
def _entries(roster: Roster, letter: int) -> range:
    """Where the rows that hold `letter` are listed."""
    last = len(roster.starts) - 1
    return range(roster.starts[min(letter, last)], roster.starts[min(letter + 1, last)])


@lean_kernel
def _listed(roster: Roster, letter: int) -> bool:
    return letter + 1 < len(roster.starts) and roster.starts[letter] < roster.starts[letter + 1]


@lean_kernel
def _neighbour(stretch: Stretch, event: int) -> int:
    """The letter just before `event`, or 0 if that is a space."""
    link = stretch.links[event]
    return stretch.letters[event - link] if 0 < link <= event else _NONE


@lean_kernel
def _read_word(stretch: Stretch, last: int, ordered: bool, word: Letters) -> int:
    """Put the canonical tuple that ends at `last` in `word`. Returns its first event, or −1."""
    event = last
    for place in range(len(word) - 1, -1, -1):
        letter, free = stretch.letters[event], place
        while not ordered and free + 1 < len(word) and word[free + 1] < letter:
            word[free] = word[free + 1]
            free += 1
        word[free] = letter
        if place:
            if not 0 < stretch.links[event] <= event:
                return -1
            event -= stretch.links[event]
    return event


@lean_kernel
def _absent_member(members: Letters, word: Letters, ordered: bool) -> int:
    """The one member that `word` lacks, or `_ALL_PRESENT` or `_TOO_FEW`."""
    absent, place = _ALL_PRESENT, 0
    for member in range(len(word)):
        place = member if ordered else place
        while not ordered and place < len(word) and word[place] < members[member]:
            place += 1
        if place < len(word) and word[place] == members[member]:
            place += 1
        elif absent == _ALL_PRESENT:
            absent = member
        else:
            return _TOO_FEW
    return absent


@lean_kernel
def _holds(word: Letters, letter: int) -> bool:
    held = False
    for own in word:
        held |= own == letter
    return held


@lean_kernel
def _stutters(word: Letters) -> bool:
    repeats = False
    for place in range(1, len(word)):
        repeats |= _holds(word[:place], word[place])
    return repeats


@lean_kernel
def _echoes(stretch: Stretch, last: int, rules: Rules, word: Letters, earlier: Letters) -> float:
    """Occurrences of `word` just before `last`, less those due at the rate before that."""
    times, letters, links = stretch
    echoes, event = 0.0, last
    for step in range(CONTEXT_EVENTS):
        if not 0 < abs(links[event]) <= event:
            break
        event -= abs(links[event])
        if last - event > CONTEXT_EVENTS and times[last] - times[event] >= rules.context_time:
            break
        if (
            _holds(word, letters[event])
            and _read_word(stretch, event, rules.ordered, earlier) >= 0
            and _absent_member(word, earlier, rules.ordered) == _ALL_PRESENT
        ):
            echoes += 1.0 if step < _NEAR else -_NEAR / (CONTEXT_EVENTS - _NEAR)
    return echoes


@lean_kernel
def _read_flank(stretch: Stretch, first: int, last: int, dt: int, flank: _Flank) -> float:
    """Fill `flank` for the events `first` to `last`. Returns its events for each Δt."""
    times = stretch.times
    size, length = 0, 0.0
    for origin, step in ((first, -1), (last, 1)):
        room = origin if step < 0 else len(times) - 1 - origin
        passed = 0
        for distance in range(1, min(room, _PARTNERS) + 1):
            passed += abs(times[origin + step * distance] - times[origin]) < dt
        taken = min(_SIDE, room - passed)
        for distance in range(passed + 1, passed + taken + 1):
            letter = stretch.letters[origin + step * distance]
            previous = _neighbour(stretch, origin + step * distance)
            begins = previous != letter
            flank.letters[size], flank.runs[size] = letter, letter * begins
            flank.after[size] = previous * begins
            size += 1
        length += abs(times[origin + step * (passed + taken)] - times[origin + step * passed])
    for place in range(size, 2 * _SIDE):
        flank.letters[place] = flank.runs[place] = flank.after[place] = 0
    return size * (dt / max(length, 1.0))


@lean_kernel
def _count(column: Letters, letter: int) -> int:
    """How often `letter` is in a column of a flank."""
    count = 0
    for place in range(2 * _SIDE):
        count += column[place] == letter
    return count


@lean_kernel
def _share(flank: _Flank, members: Letters, member: int, repeats: bool, sign: float) -> float:
    """A member's share of the flank's runs, leaving out those of the other members.

    In a tuple that `repeats` a letter, it is the member's share of all the flank's events.
    """
    column = flank.letters if repeats else flank.runs
    own, total = _count(column, members[member]), 2 * _SIDE - _count(column, _NONE)
    if own == 0:
        return 0.0
    for other in range(len(members)):
        if other != member and not repeats:
            total -= _count(column, members[other])
    # How a frequent source spaces its own events moves its chance by up to its share again.
    allowance = (own - 1) / max(1, total - 1)
    return min(1.0, own / total * (1 + sign * allowance))


@lean_kernel
def _link_rate(flank: _Flank, a: int, b: int, density: float) -> float:
    """The share of the flank's runs that would follow a neighbour, were a and b independent."""
    linked = 0
    for place in range(2 * _SIDE):
        run, after = flank.runs[place], flank.after[place]
        linked += (after != 0) & ((run != a) | (after != b)) & ((run != b) | (after != a))
    runs = 2 * _SIDE - _count(flank.runs, _NONE)
    runs_a, runs_b = _count(flank.runs, a), _count(flank.runs, b)
    meetings = runs_a * runs_b * (1 / max(1, runs - runs_a) + 1 / max(1, runs - runs_b))
    return min(1.0, (linked + meetings * min(1.0, density)) / runs)
