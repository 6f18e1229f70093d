"""The window at one time scale, laid out so that events which coincide lie side by side.

With contexts, each context gets a stretch of the line to itself. So nothing after this step needs
to know whether there are any.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters
from streamhoi.core.base.compiling import inner_kernel, kernel
from streamhoi.core.groups.history import Held
from streamhoi.core.groups.peaks import busy_sources, mark_peaks

#: An event is compared with this many slots on each side of its own.
FLANKS = 6
#: An era is a run of events in order of time. It has at least so many of them, so many for each
#: source, so many times as many as the largest gathering, and so many times `within`.
_ERA_EVENTS, _ERA_EVENTS_EACH, _ERA_GATHERINGS, _ERA_WITHINS = 2048, 64, 8, 100
#: A source is bursty if this share of its events follow another within a slot, and this many times
#: as many as at a steady rate.
_BURSTY_SHARE, _BURSTY_RISE = 0.05, 3.0
_LONGEST_LINE = 2**61
_NONE = np.zeros(0, np.bool_)


class Timeline(NamedTuple):
    """Events by their position. A burst of one source counts once."""

    positions: Integers
    letters: Letters
    #: Each event's row in the window, and its weight.
    rows: Letters
    weights: Floats
    #: The events of source `letter` are `trains[starts[letter] : starts[letter + 1]]`.
    starts: Integers
    trains: Letters
    #: The weight of each source's events.
    totals: Floats
    #: An event's era is `row >> era_bits`. `era_totals` holds the weight of each.
    era_bits: int
    era_totals: Floats
    total: float
    #: The nanoseconds in a unit of position, in which the next three are given.
    quantum: int
    within: int
    max_lag: int
    #: From one slot to the next: just over 2 × `within`, in whole ticks of the clock.
    step: int
    #: The chance that an event of weight 1, dropped anywhere, falls on a given position.
    density: float
    #: Whether `within` spans only a few ticks of the clock.
    coarse: bool
    contextual: bool

    @property
    def slot_chance(self) -> float:
        """The chance that an event dropped anywhere falls within `within` of a given one."""
        return self.density * (2 * self.within + 1)


def lay_out(
    held: Held, within: int, max_lag: int, *, finest: bool, thinned: bool = True
) -> Timeline:
    """The timeline of a window at the scale `within`."""
    tick = max(1, held.tick)
    step = (2 * within // tick + 1) * tick
    # No flank reaches across this much.
    apart = (FLANKS + 1) * step + 2 * max_lag
    quantum = 1
    while apart * (len(held.places) + 2) // quantum > _LONGEST_LINE:
        quantum *= 10
    positions = held.times
    if len(held.places):
        positions = _spread_out(held, apart // quantum, quantum)
    elif quantum > 1:
        positions = positions // quantum
    # On a coarse clock a slot holds a whole number of ticks, however wide it is.
    slot = (2 * (within // tick) + 1) * tick / quantum
    lengths = (within // quantum, max_lag // quantum, max(1, step // quantum))

    totals, length, dead_times, largest = _survey(held, positions, lengths[0])
    era_bits = _era_bits(held, within, largest)
    density = slot / (2 * lengths[0] + 1) / (length + slot)

    kind = 2 * tick > within, bool(len(held.places))

    def line_of(dead_times: Integers, left_out: Flags) -> Timeline:
        arrays, era_totals = _thin(held, positions, dead_times, era_bits, left_out)
        eras = era_bits, era_totals, float(era_totals.sum())
        return Timeline(*arrays, *eras, quantum, *lengths, density, *kind)

    per_slot = totals * (slot / (length + slot))
    if thinned and not len(busy := busy_sources(per_slot, finest=finest)):
        return line_of(dead_times, _NONE)
    whole = line_of(np.zeros_like(dead_times), _NONE)
    return line_of(dead_times, _between_peaks(whole, busy, per_slot)) if thinned else whole


def _era_bits(held: Held, within: int, largest_gathering: int) -> int:
    count = len(held.times)
    duration = int(held.times[-1] - held.times[0]) if count else 0
    era = max(
        _ERA_EVENTS,
        _ERA_GATHERINGS * largest_gathering,
        min(count, _ERA_WITHINS * within * count // max(1, duration)),
        # Without contexts the flanks follow slow changes, and eras can be longer.
        0 if len(held.places) else _ERA_EVENTS_EACH * held.alphabet_size,
    )
    return (era - 1).bit_length()


def _between_peaks(whole: Timeline, busy: Letters, per_slot: Floats) -> Flags:
    """Which rows are events of busy sources, and no peaks."""
    left_out = np.zeros(len(whole.rows), np.bool_)
    for letter in busy.tolist():
        train = whole.trains[whole.starts[letter] : whole.starts[letter + 1]]
        peaks = np.zeros(len(train), np.bool_)
        mark_peaks(whole.positions[train], per_slot[letter], whole.within, peaks)
        left_out[whole.rows[train]] = ~peaks
    return left_out


@kernel
def _spread_out(held: Held, apart: int, quantum: int) -> Integers:
    """Each event's position, in the order of `by_place`. No gap is longer than `apart`."""
    positions = np.zeros(len(held.by_place), np.int64)
    for index in range(1, len(positions)):
        row, before, gap = held.by_place[index], held.by_place[index - 1], apart
        if held.places[row] == held.places[before]:
            gap = min(apart, held.times[row] // quantum - held.times[before] // quantum)
        positions[index] = positions[index - 1] + gap
    return positions


@kernel
def _survey(held: Held, positions: Integers, within: int) -> tuple[Floats, float, Integers, int]:
    """Each source's weight, the line's weighted length, each dead time, and the largest gathering.

    An event that follows its source's last within the dead time is not counted. That is long
    for a source that acts in bursts, and short for others, which would only lose evidence.
    """
    sources, length, largest = held.alphabet_size, 0.0, 0
    totals, in_bursts, last = np.zeros(sources), np.zeros(sources), np.zeros(sources, np.int64)
    for index, position in enumerate(positions):
        row = held.by_place[index] if len(held.by_place) else index
        letter, weight = held.letters[row], held.weights[row]
        length += weight * (position - positions[max(0, index - 1)])
        largest += position - positions[index - largest] <= 2 * within
        in_bursts[letter] += weight * (
            (totals[letter] > 0) & (position - last[letter] < 2 * within)
        )
        totals[letter], last[letter] = totals[letter] + weight, position
    for letter in range(sources):
        usual = totals[letter] * 2 * within / max(length, 1.0)
        bursty = in_bursts[letter] > totals[letter] * max(_BURSTY_SHARE, _BURSTY_RISE * usual)
        last[letter] = 2 * within if bursty else within // 2
    return totals, length, last, largest


@kernel
def _thin(
    held: Held, everywhere: Integers, dead_times: Integers, era_bits: int, left_out: Flags
) -> tuple[tuple[Integers, Letters, Letters, Floats, Integers, Letters, Floats], Floats]:
    """The arrays of a `Timeline`, and the weight of each era."""
    count, sources = len(everywhere), held.alphabet_size
    positions, weights = np.empty(count, np.int64), np.empty(count)
    letters, rows = np.empty(count, np.int32), np.empty(count, np.int32)
    free_at, starts = np.full(sources, -(2**63) + 1), np.zeros(sources + 2, np.int64)
    totals, era_totals, kept = np.zeros(sources), np.zeros((count >> era_bits) + 1), 0
    for index, position in enumerate(everywhere):
        row = held.by_place[index] if len(held.by_place) else index
        letter, weight = held.letters[row], held.weights[row]
        if position >= free_at[letter] and not (len(left_out) and left_out[row]):
            free_at[letter] = position + dead_times[letter]
            positions[kept], letters[kept] = position, letter
            rows[kept], weights[kept] = row, weight
            starts[letter + 2] += 1
            totals[letter] += weight
            era_totals[row >> era_bits] += weight
            kept += 1
    for letter in range(sources):
        starts[letter + 2] += starts[letter + 1]
    trains = np.empty(kept, np.int32)
    for event in range(kept):
        trains[starts[letters[event] + 1]] = event
        starts[letters[event] + 1] += 1
    events = positions[:kept], letters[:kept], rows[:kept], weights[:kept]
    return (*events, starts[:-1], trains, totals), era_totals


@inner_kernel
def seek(positions: Integers, near: int, position: int) -> int:
    """The first index that is at `position` or past it, sought outwards from the index `near`."""
    low = high = near
    stride = 4
    while low > 0 and positions[low - 1] >= position:
        low, high, stride = max(0, low - stride), low, 4 * stride
    while high < len(positions) and positions[high] < position:
        low, high, stride = high, min(len(positions), high + stride), 4 * stride
    while high - low > 16:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if positions[middle] < position else (low, middle)
    # Counting takes no branch that could be mispredicted.
    before = 0
    for each in positions[low:high]:
        before += each < position
    return low + before
