"""An event's *flank*: the few events on either side, less those within Δt, its likely partners."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.motifs.counting.symbolizer import CONTEXT_EVENTS
from streamhoi.core.motifs.counting.tuples import Links, Stretch

#: The events on each side that make up a flank, and the most that are passed over to reach them.
SIDE, _PARTNERS = 12, 16
#: An event's flank is final once this many events have followed it.
REACH = SIDE + _PARTNERS
#: Runs are marked this much further than needed, so that it is done for many events at once.
_MARKED_AHEAD = 32
#: A context is busy if it has an event within this many Δt beyond the first.
_BEYOND = 3
_NEAR_MISS = float(np.float32(1 / _BEYOND))
#: So many of the events before one are compared with it at once.
_AT_ONCE = 12

#: An event's traits, as the bits of its note in the sequence. A note is 0 until it is worked out.
_KNOWN, _RUN, _LINKED, _TIED, _CROWDED, _NEARLY_LINKED = range(6)
#: Each note with its bits spread five apart, so that one sum counts every trait in a flank.
_SPREAD = np.array([sum((note >> bit & 1) << 5 * bit for bit in range(6)) for note in range(64)])

#: Where a flank's two sides begin in a `Scene`.
Flank: TypeAlias = tuple[int, int]


class Scene(NamedTuple):
    """What flanks are read from, for the events from `offset` on. Past the sequence it is zero."""

    offset: int
    contextual: bool
    #: The letter where an event begins a run of it, else 0. It is filled only where it is needed.
    runs: Letters
    #: A running sum of the events' spread notes, filled only where it is needed.
    traits: Integers


@inner_kernel
def neighbour(letters: Letters, links: Links, event: int) -> int:
    """The letter just before `event`, or 0 if that is a space."""
    link = links[np.uint64(event)]
    linked = (link > 0) & (link <= event)
    letter: int = letters[np.uint64(event - link * linked)] * linked
    return letter


@inner_kernel
def mark_runs(stretch: Stretch, scene: Scene, events: Integers, reach: int) -> None:
    """Fill `scene.runs` within `reach` of each of the ascending `events`."""
    offset, marked = scene.offset, max(0, scene.offset)
    end = min(len(stretch.letters), offset + len(scene.runs))
    scene.runs[: marked - offset], scene.runs[end - offset :] = 0, 0
    for event in events:
        if marked < min(end, event + reach + 1):
            start, marked = max(marked, event - reach), min(end, event + reach + 1 + _MARKED_AHEAD)
            _mark(stretch, scene.contextual, start, scene.runs[start - offset : marked - offset])


@inner_kernel
def _mark(stretch: Stretch, contextual: bool, start: int, runs: Letters) -> None:
    _, letters, links = stretch
    for place in range(len(runs) if contextual else 1):
        letter = letters[np.uint64(start + place)]
        runs[place] = letter * (letter != neighbour(letters, links, start + place))
    # With no contexts the event before is the one to compare with, many at a time.
    earlier, later, joins, runs = (
        letters[start:],
        letters[start + 1 :],
        links[start + 1 :],
        runs[1:],
    )
    for place in range(0 if contextual else len(runs)):
        repeats = (joins[place] > 0) & (later[place] == earlier[place])
        runs[place] = 0 if repeats else later[place]


@inner_kernel
def flank_of(times: Integers, scene: Scene, first: int, last: int, dt: int) -> Flank:
    """The flank of the events `first` to `last`."""
    before, earliest, time = first, max(0, first - _PARTNERS), times[np.uint64(first)]
    while before > earliest and time - times[np.uint64(before - 1)] < dt:
        before -= 1
    after, latest, time = last + 1, min(len(times), last + 1 + _PARTNERS), times[np.uint64(last)]
    while after < latest and times[np.uint64(after)] - time < dt:
        after += 1
    return before - SIDE - scene.offset, after - scene.offset


@inner_kernel
def count_in(column: Letters, flank: Flank, shift: int, letter: int) -> int:
    """How often `letter` is in a flank, which lies `shift` places further on in `column`."""
    count = 0
    for start in flank:
        for place in range(max(0, start + shift), min(len(column), start + shift + SIDE)):
            count += column[np.uint64(place)] == letter
    return count


@inner_kernel
def count_runs(scene: Scene, flank: Flank, counts: NDArray[np.int8], step: int) -> None:
    """Add `step` to `counts` for each run in a flank. Letter 0 gets the other places."""
    before, after = flank
    for place in range(SIDE):
        counts[np.uint32(scene.runs[np.uint64(before + place)])] += step
        counts[np.uint32(scene.runs[np.uint64(after + place)])] += step


@inner_kernel
def sum_traits(
    stretch: Stretch, notes: NDArray[np.uint8], scene: Scene, start: int, stop: int, dt: int
) -> None:
    """Carry the sum in `scene.traits` on from one of its places to another."""
    total = scene.traits[np.uint64(start)]
    for place in range(start, stop):
        event = place + scene.offset
        if 0 <= event < len(notes):
            if not notes[np.uint64(event)]:
                is_run = scene.runs[np.uint64(place)] > 0
                notes[np.uint64(event)] = (
                    _note(stretch, event, dt, scene.contextual) if is_run else 1 << _KNOWN
                )
            total += _SPREAD[notes[np.uint64(event)]]
        scene.traits[np.uint64(place + 1)] = total


@inner_kernel
def _note(stretch: Stretch, event: int, dt: int, contextual: bool) -> int:
    """The traits of an event that begins a run."""
    times, _, links = stretch
    link = links[np.uint64(event)]
    linked = (link > 0) & (link <= event)
    tied = linked & (times[np.uint64(event)] == times[np.uint64(event - link * linked)])
    crowding = _busy(times, links, event, dt, contextual) << (
        _CROWDED if link > 0 else _NEARLY_LINKED
    )
    return int(1 << _KNOWN | 1 << _RUN | linked << _LINKED | tied << _TIED | crowding)


@inner_kernel
def _busy(times: Integers, links: Links, event: int, dt: int, contextual: bool) -> bool:
    """Whether an event's context has one just beyond Δt before it.

    If so a link is no surprise, and an event with none has narrowly missed one. If not, links
    come from sources that act together, and say nothing of chance.
    """
    time, close = times[np.uint64(event)], 0
    # With no contexts the close ones can be counted, with no branch to mispredict.
    for step in range(0 if contextual or event < _AT_ONCE else _AT_ONCE):
        close += time - times[np.uint64(event - 1 - step)] < dt
    earlier = event - close
    for _ in range(CONTEXT_EVENTS - close):
        distance = abs(links[np.uint64(earlier)])
        if not 0 < distance <= earlier:
            return False
        earlier -= distance
        if time - times[np.uint64(earlier)] >= dt:
            break
    return bool((time - times[np.uint64(earlier)]) // (1 + _BEYOND) < dt)


@inner_kernel
def link_rate(scene: Scene, flank: Flank) -> float:
    """The share of a flank's runs that follow a neighbour by chance, once traits are summed."""
    sums, (before, after) = scene.traits, flank
    traits = sums[np.uint64(before + SIDE)] - sums[np.uint64(before)]
    traits += sums[np.uint64(after + SIDE)] - sums[np.uint64(after)]
    links, ties = _how_many(traits, _LINKED), _how_many(traits, _TIED)
    crowded = _how_many(traits, _CROWDED) + _how_many(traits, _NEARLY_LINKED) * _NEAR_MISS
    # On a clock much coarser than Δt every link is a tie, and crowding cannot be seen.
    return max(crowded, links * (ties == links)) / _how_many(traits, _RUN)


@inner_kernel
def _how_many(traits: int, trait: int) -> int:
    return traits >> 5 * trait & 31


def _shares(sign: int) -> Floats:
    total, own = np.indices((2 * SIDE + 1, 2 * SIDE + 1))
    # How a frequent source spaces its own events moves its chance by up to its share again.
    allowance = (own - 1) / np.maximum(1, total - 1)
    shares: Floats = np.minimum(1, own / np.maximum(1, total) * (1 + sign * allowance))
    return shares


_SHARES = np.array([_shares(-1), _shares(+1)])


@inner_kernel
def share_of(own: int, total: int, sign: float) -> float:
    """The chance of a letter with `own` of a flank's places, erring so as to hide an edge."""
    share: float = _SHARES[np.uint64(sign > 0), np.uint64(total), np.uint64(own)]
    return share
