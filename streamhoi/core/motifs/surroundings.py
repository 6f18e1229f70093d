"""Local expectation: how often chance would complete a tuple, judging by the events around.

An event's *flank* is the few events on either side of it, less those within Δt, which may be
its partners. A member's chance to turn up beside the others is its share of their flank. That
follows every change of rate which lasts longer than a flank, shared or not.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters, Tuples
from streamhoi.core.base.compiling import lean_kernel
from streamhoi.core.counting.counts import has_repeats
from streamhoi.core.counting.symbolizer import CONTEXT_EVENTS
from streamhoi.core.counting.tuples import Stretch

#: The events on each side that make up a flank, and the most that are passed over to reach them.
_SIDE, _PARTNERS = 12, 16
#: An event's flank is final once this many events have followed it.
REACH = _SIDE + _PARTNERS
#: Occurrences within this many events of each other may belong to one burst.
_NEAR = 16
#: A context is busy if it has an event within this many Δt beyond the first.
_BEYOND = 3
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

    events: Integers
    letters: Letters
    #: The letter where an event begins a run of it, else 0.
    runs: Letters


def tally(stretch: Stretch, start: int, weights: Floats, roster: Roster, rules: Rules) -> Floats:
    """A row for each tuple, summed over the events from `start` on that have `weights`."""
    count, order = roster.tuples.shape
    sums = np.zeros((count, EXPECTED + order))
    if count and len(weights):
        flank = _Flank(np.empty(2 * _SIDE, np.int64), *np.empty((2, 2 * _SIDE), np.int32))
        words = np.empty((2, order), np.int32)
        _tally_tuples(stretch, start, weights, roster, rules, flank, words, sums)
        if order == 2 and rules.sign > 0:
            crowding = np.full(len(weights) + 2 * REACH, -1, np.float32)
            _tally_pairs(stretch, start, weights, roster, rules, flank, crowding, sums)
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
    word, any_repeats = words[0], False
    for repeats in roster.repeats:
        any_repeats |= repeats
    # An excess of pairs is better judged by `_tally_pairs`.
    bystanders = len(word) > 2 or rules.sign < 0
    for last in range(start, start + len(weights)):
        # All members but one are there only if one of the last two events is a member.
        latest, previous = stretch.letters[last], _neighbour(stretch, last)
        if not (previous and (_listed(roster, latest) or _listed(roster, previous))):
            continue
        if not (bystanders or any_repeats or _paired(roster, latest, previous)):
            continue
        first = _read_word(stretch, last, rules.ordered, word)
        if first < 0:
            continue
        weight, flank_is_read = weights[last - start], False
        has_bystander = bystanders and not _stutters(word)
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
    crowding: NDArray[np.float32],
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
        burst = _listed(roster, previous) and (
            _neighbour(stretch, event - stretch.links[event]) == previous
        )
        if previous == letter or not (burst or _listed(roster, letter)):
            continue
        _read_flank(stretch, event, event, rules.dt, flank)
        linked = -1.0
        for turn in range(2 if burst else 1):
            anchor = previous if turn else letter
            others = 2 * _SIDE - _count(flank.runs, _NONE) - _count(flank.runs, anchor)
            for entry in _entries(roster, anchor):
                row = roster.rows[entry]
                other = 1 if roster.tuples[row, 0] == anchor else 0
                own = _count(flank.runs, roster.tuples[row, other])
                if roster.repeats[row] or not own:
                    continue
                if linked < 0:
                    linked = _link_rate(stretch, flank, rules.dt, crowding, start - REACH)
                share = _with_allowance(own, others, rules.sign)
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
def _paired(roster: Roster, letter: int, other: int) -> bool:
    """Whether a roster of pairs has these two letters together."""
    paired = False
    for entry in _entries(roster, letter):
        row = roster.rows[entry]
        paired |= roster.tuples[row, 0] + roster.tuples[row, 1] - letter == other
    return paired


@lean_kernel
def _neighbour(stretch: Stretch, event: int) -> int:
    """The letter just before `event`, or 0 if that is a space."""
    link = stretch.links[event]
    letter: int = stretch.letters[event - link] if 0 < link <= event else _NONE
    return letter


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
def _read_flank(stretch: Stretch, first: int, last: int, dt: int, flank: _Flank) -> None:
    """Fill `flank` for the events `first` to `last`."""
    times, size = stretch.times, 0
    for origin, step in ((first, -1), (last, 1)):
        room = origin if step < 0 else len(times) - 1 - origin
        passed = 0
        while passed < min(room, _PARTNERS):
            if abs(times[origin + step * (passed + 1)] - times[origin]) >= dt:
                break
            passed += 1
        for distance in range(passed + 1, min(passed + _SIDE, room) + 1):
            event = origin + step * distance
            letter = stretch.letters[event]
            flank.events[size], flank.letters[size] = event, letter
            flank.runs[size] = letter * (_neighbour(stretch, event) != letter)
            size += 1
    for place in range(size, 2 * _SIDE):
        flank.letters[place] = flank.runs[place] = 0


@lean_kernel
def _count(column: Letters, letter: int) -> int:
    """How often `letter` is in a column of a flank."""
    count = 0
    for place in range(2 * _SIDE):
        count += column[place] == letter
    return count


@lean_kernel
def _share(flank: _Flank, members: Letters, member: int, repeats: bool, sign: float) -> float:
    """A member's chance to be the next letter, erring on the side that hides an edge.

    That is its share of the flank's runs, or of its events in a tuple that `repeats` a letter.
    """
    share = _share_of(flank.letters if repeats else flank.runs, members, member, repeats, sign)
    if sign < 0:  # Counting runs flatters every source but the fastest.
        share = min(share, _share_of(flank.letters, members, member, repeats, sign))
    return share


@lean_kernel
def _share_of(column: Letters, members: Letters, member: int, repeats: bool, sign: float) -> float:
    own = _count(column, members[member])
    if own == 0:
        return 0.0
    total = 2 * _SIDE - _count(column, _NONE)
    for other in range(len(members)):
        if other != member and not repeats:
            total -= _count(column, members[other])
    return _with_allowance(own, total, sign)


@lean_kernel
def _with_allowance(own: int, total: int, sign: float) -> float:
    """How a frequent source spaces its own events moves its chance by up to its share again."""
    allowance = (own - 1) / max(1, total - 1)
    return min(1.0, own / total * (1 + sign * allowance))


@lean_kernel
def _link_rate(
    stretch: Stretch, flank: _Flank, dt: int, crowding: NDArray[np.float32], offset: int
) -> float:
    """The share of the flank's runs that follow a neighbour by chance.

    `crowding[event - offset]` remembers each event's `_crowding`, and is −1 until it is known.
    """
    runs = links = ties = 0
    crowded = 0.0
    for place in range(2 * _SIDE):
        if flank.runs[place]:
            event = flank.events[place]
            if crowding[event - offset] < 0:
                crowding[event - offset] = _crowding(stretch, event, dt)
            runs += 1
            crowded += crowding[event - offset]
            if _neighbour(stretch, event):
                links += 1
                ties += stretch.times[event] == stretch.times[event - stretch.links[event]]
    # On a clock much coarser than Δt every link is a tie, and crowding cannot be seen.
    return max(crowded, links if ties == links else 0) / runs


@lean_kernel
def _crowding(stretch: Stretch, event: int, dt: int) -> float:
    """An event's part in the links that chance makes, judged by its context just beyond Δt.

    Where that is busy a link is no surprise, and an event with none has narrowly missed one.
    Where it is quiet, links come from sources that act together, and say nothing of chance.
    """
    times, links, earlier = stretch.times, stretch.links, event
    for _ in range(CONTEXT_EVENTS):
        if not 0 < abs(links[earlier]) <= earlier:
            return 0.0
        earlier -= abs(links[earlier])
        if times[event] - times[earlier] >= dt:
            break
    if (times[event] - times[earlier]) // (1 + _BEYOND) >= dt:
        return 0.0
    return 1.0 if links[event] > 0 else 1 / _BEYOND
