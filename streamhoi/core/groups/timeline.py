"""The window at one time scale, laid out so that events which coincide lie side by side.

With contexts, each context gets a stretch of the line to itself. So nothing after this step needs
to know whether there are any.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters
from streamhoi.core.base.compiling import kernel
from streamhoi.core.groups.history import Held

#: An event is compared with this many slots on each side of its own.
FLANKS = 6
#: An era is a run of at least this many events, and this many times `within`.
_ERA_EVENTS, _ERA_WITHINS = 2048, 100
_LONGEST_LINE = 2**61


class Timeline(NamedTuple):
    """Events by their position. A source's events less than 2 × `within` apart count once."""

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

    @property
    def slot_chance(self) -> float:
        """The chance that an event dropped anywhere falls within `within` of a given one."""
        return self.density * (2 * self.within + 1)


def lay_out(held: Held, within: int, max_lag: int, *, thinned: bool = True) -> Timeline:
    """The timeline of a window at the scale `within`."""
    tick, count = max(1, held.tick), len(held.times)
    duration = int(held.times[-1] - held.times[0]) if count else 0
    step = (2 * within // tick + 1) * tick
    # No flank reaches across this much.
    apart = (FLANKS + 1) * step + 2 * max_lag
    quantum = 1
    while apart * (len(held.places) + 2) // quantum > _LONGEST_LINE:
        quantum *= 10
    era = max(_ERA_EVENTS, min(count, _ERA_WITHINS * within * count // max(1, duration)))
    era_bits = (era - 1).bit_length()
    positions = held.times
    if len(held.places):
        positions = _spread_out(held, apart // quantum, quantum)
    elif quantum > 1:
        positions = positions // quantum
    arrays, era_totals, length = _thin(held, positions, 2 * within // quantum * thinned, era_bits)
    # On a coarse clock a slot holds a whole number of ticks, however wide it is.
    slot = (2 * (within // tick) + 1) * tick / quantum
    density = slot / (2 * (within // quantum) + 1) / (length + slot)
    lengths = (within // quantum, max_lag // quantum, max(1, step // quantum))
    return Timeline(
        *arrays,
        era_bits,
        era_totals,
        float(era_totals.sum()),
        quantum,
        *lengths,
        density,
        2 * tick > within,
    )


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
def _thin(
    held: Held, everywhere: Integers, dead_time: int, era_bits: int
) -> tuple[tuple[Integers, Letters, Letters, Floats, Integers, Letters, Floats], Floats, float]:
    """The arrays of a `Timeline`, and the length of the line, weighted as its events are."""
    count, sources = len(everywhere), held.alphabet_size
    positions, weights = np.empty(count, np.int64), np.empty(count)
    letters, rows = np.empty(count, np.int32), np.empty(count, np.int32)
    free_at, starts = np.full(sources, -(2**63) + 1), np.zeros(sources + 2, np.int64)
    totals, era_totals = np.zeros(sources), np.zeros((count >> era_bits) + 1)
    kept, length = 0, 0.0
    for index in range(count):
        row = held.by_place[index] if len(held.by_place) else index
        position, letter, weight = everywhere[index], held.letters[row], held.weights[row]
        length += weight * (position - everywhere[max(0, index - 1)])
        if position >= free_at[letter]:
            free_at[letter] = position + dead_time
            positions[kept], letters[kept], rows[kept], weights[kept] = (
                position,
                letter,
                row,
                weight,
            )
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
    return (*events, starts[:-1], trains, totals), era_totals, length
