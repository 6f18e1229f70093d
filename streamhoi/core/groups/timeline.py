"""The window at one time scale, laid out so that events which coincide lie side by side.

With contexts, each context gets a stretch of the line to itself. So nothing after this step needs
to know whether there are any.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel
from streamhoi.core.base.jit.prefetch import prefetch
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
#: The surroundings of an event are fetched while those of the event this far before it are read.
AHEAD = 3
_LONGEST_LINE, _LONG_AGO = 2**61, -(2**63) + 1
_NONE = np.zeros(0, np.bool_)


class Timeline(NamedTuple):
    """Events by their position. A burst of one source counts once."""

    positions: Integers
    letters: Letters
    #: Each event's row in the window, and its weight. `weights` is empty if all are 1.
    rows: Letters
    weights: Floats
    #: The events of source `letter` are `trains[starts[letter] : starts[letter + 1]]`.
    starts: Integers
    trains: Letters
    #: The weight of each source's events.
    totals: Floats
    #: An event's era is `row >> era_bits`. `era_totals` holds the weight of each.
    era_totals: Floats
    total: float
    era_bits: int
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

    def train(self, letter: int) -> tuple[Integers, Floats]:
        """The position and the weight of each of a source's events."""
        events = self.trains[self.starts[letter] : self.starts[letter + 1]]
        weights = self.weights[events] if len(self.weights) else np.ones(len(events))
        return self.positions[events], weights


@inner_kernel
def weight_of(weights: Floats, event: int) -> float:
    """The weight of an event. A rolling window keeps none."""
    return weights[np.uint64(event)] if len(weights) else 1.0


@inner_kernel
def weight_between(weights: Floats, first: int, stop: int) -> float:
    """The weight of the events from `first` up to `stop`."""
    weight = 0.0 if len(weights) else float(stop - first)
    for each in weights[first:stop]:
        weight += each
    return weight


@inner_kernel
def era_of(line: Timeline, event: int) -> int:
    """The era of an event."""
    return np.uint64(line.rows[np.uint64(event)] >> line.era_bits)  # type: ignore[return-value]


@inner_kernel
def slot_chance(line: Timeline) -> float:
    """The chance that an event dropped anywhere falls within `within` of a given one."""
    return line.density * (2 * line.within + 1)


@inner_kernel
def half_slot(line: Timeline) -> int:
    """How many events lie within `within` to one side of a position, on average."""
    return int(line.total * slot_chance(line) / 2)


@inner_kernel
def fetch_around(line: Timeline, event: int, half: int) -> None:
    """Ask for the memory at the ends of an event's slot, which is about to be read."""
    for aside in range(-8, 9, 8):
        prefetch(line.positions, event - half + aside)
        prefetch(line.positions, event + half + aside)
    for aside in range(-1, 2):
        prefetch(line.letters, event + aside * half)
    prefetch(line.positions, event)
    prefetch(line.rows, event)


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
    positions, letters = held.times // quantum if quantum > 1 else held.times, held.letters
    if contextual := bool(len(held.places)):
        positions, letters = _spread_out(
            positions, letters, held.places, held.by_place, apart // quantum
        )
    weights = held.weights[held.by_place] if contextual and len(held.weights) else held.weights
    # On a coarse clock a slot holds a whole number of ticks, however wide it is.
    slot = (2 * (within // tick) + 1) * tick / quantum
    lengths = (within // quantum, max_lag // quantum, max(1, step // quantum))

    events = positions, letters, weights
    totals, most, length, dead_times, gathering = _survey(*events, held.alphabet_size, lengths[0])
    era_bits = _era_bits(held, within, gathering)
    density = slot / (2 * lengths[0] + 1) / (length + slot)
    facts = era_bits, quantum, *lengths, density, 2 * tick > within, contextual

    def line_of(dead_times: Integers, left_out: Flags) -> Timeline:
        thin = _thin(*events, held.by_place, held.weights, dead_times, era_bits, left_out)
        return Timeline(*thin, *facts)

    per_event = slot / (length + slot)
    if thinned and not (busy := busy_sources(totals, most, per_event, finest=finest)):
        return line_of(dead_times, _NONE)
    whole = line_of(np.zeros_like(dead_times), _NONE)
    return line_of(dead_times, _between_peaks(whole, busy, per_event)) if thinned else whole


def _era_bits(held: Held, within: int, largest_gathering: int) -> int:
    count = len(held.times)
    duration = held.times.item(-1) - held.times.item(0) if count else 0
    era = max(
        _ERA_EVENTS,
        _ERA_GATHERINGS * largest_gathering,
        min(count, _ERA_WITHINS * within * count // max(1, duration)),
        # Without contexts the flanks follow slow changes, and eras can be longer.
        0 if len(held.places) else _ERA_EVENTS_EACH * held.alphabet_size,
    )
    return (era - 1).bit_length()


def _between_peaks(whole: Timeline, busy: list[int], per_event: float) -> Flags:
    """Which of all the events are those of busy sources, and no peaks."""
    left_out = np.zeros(len(whole.rows), np.bool_)
    for letter in busy:
        train = whole.trains[whole.starts[letter] : whole.starts[letter + 1]]
        peaks = np.zeros(len(train), np.bool_)
        mark_peaks(whole.positions[train], whole.totals[letter] * per_event, whole.within, peaks)
        left_out[train] = ~peaks
    return left_out


@kernel
def _spread_out(
    times: Integers, letters: Letters, places: Letters, by_place: Letters, apart: int
) -> tuple[Integers, Letters]:
    """Each event's position and source, in the order of `by_place`. No gap exceeds `apart`."""
    positions, sources = np.empty(len(by_place), np.int64), np.empty(len(by_place), np.int32)
    position, time, place = -apart, 0, -1
    for index in range(len(by_place)):
        row = np.uint64(by_place[index])
        position += apart - (places[row] == place) * (apart - min(apart, times[row] - time))
        positions[index], sources[index] = position, letters[row]
        time, place = times[row], places[row]
    return positions, sources


@kernel
def _survey(
    positions: Integers, letters: Letters, weights: Floats, sources: int, within: int
) -> tuple[Floats, float, float, Integers, int]:
    """The sources' weights, their largest, the line's length, dead times and the largest gathering.

    An event that follows its source's last within the dead time is not counted. That is long
    for a source that acts in bursts, and short for others, which would only lose evidence.
    """
    # Column 1 takes the events in bursts. An index costs less than a mispredicted branch.
    by_kind, ends = np.zeros((sources, 2)), np.full(sources, _LONG_AGO)
    totals, most, length, gathering = np.empty(sources), 0.0, 0.0, 0
    before = positions[0] if len(positions) else 0
    for index in range(len(positions)):
        position, letter = positions[index], np.uint64(letters[index])
        weight = weight_of(weights, index)
        length, before = length + weight * (position - before), position
        while (
            gathering <= index and position - positions[np.uint64(index - gathering)] <= 2 * within
        ):
            gathering += 1
        by_kind[letter, np.uint64(position < ends[letter])] += weight
        ends[letter] = position + 2 * within
    rise = _BURSTY_RISE * 2 * within / max(length, 1.0)
    for source in range(sources):
        total = totals[source] = by_kind[source, 0] + by_kind[source, 1]
        bursty = by_kind[source, 1] > total * max(_BURSTY_SHARE, rise * total)
        ends[source], most = 2 * within if bursty else within // 2, max(most, total)
    return totals, most, length, ends, gathering


@kernel
def _thin(
    all_positions: Integers,
    all_letters: Letters,
    all_weights: Floats,
    by_place: Letters,
    weights_by_row: Floats,
    dead_times: Integers,
    era_bits: int,
    left_out: Flags,
) -> tuple[Integers, Letters, Letters, Floats, Integers, Letters, Floats, Floats, float]:
    """The fields of a `Timeline`, up to its `total`."""
    count, sources = len(all_positions), len(dead_times)
    positions, weights = np.empty(count, np.int64), np.empty(len(all_weights))
    letters, rows = np.empty(count, np.int32), np.empty(count, np.int32)
    dropped = np.empty(count, np.int32)
    free_at, starts, kept = np.full(sources, _LONG_AGO), np.zeros(sources + 2, np.int64), 0
    for index in range(count):
        position, letter = all_positions[index], np.uint64(all_letters[index])
        keep = int(position >= free_at[letter]) & int(not (len(left_out) and left_out[index]))
        # Each event is written, and stays only if `kept` moves on. That takes no branch.
        free_at[letter] ^= ((position + dead_times[letter]) ^ free_at[letter]) & -keep
        at = np.uint64(kept)
        positions[at], letters[at] = position, letter
        rows[at] = dropped[np.uint64(index - kept)] = by_place[index] if len(by_place) else index
        if len(weights):
            weights[at] = all_weights[index]
        starts[letter + np.uint64(2)] += keep
        kept += keep
    positions, letters, rows, weights = (
        positions[:kept],
        letters[:kept],
        rows[:kept],
        weights[:kept],
    )
    trains, totals = np.empty(kept, np.int32), np.zeros(sources)
    _sort_by_source(letters, starts[1:], trains)
    _weigh_sources(letters, weights, starts, totals)
    era_totals = np.zeros((count >> era_bits) + 1)
    total = _weigh_eras(weights_by_row, count, dropped[: count - kept], era_bits, era_totals)
    return positions, letters, rows, weights, starts[:-1], trains, totals, era_totals, total


@inner_kernel
def _weigh_sources(letters: Letters, weights: Floats, starts: Integers, totals: Floats) -> None:
    for event, weight in enumerate(weights):
        totals[np.uint64(letters[event])] += weight
    for letter in range(0 if len(weights) else len(totals)):
        totals[letter] = starts[letter + 1] - starts[letter]


@inner_kernel
def _weigh_eras(weights: Floats, rows: int, dropped: Letters, bits: int, totals: Floats) -> float:
    """Fill in the weight of each era, less its `dropped` rows, and return their sum."""
    for era in range(len(totals)):
        totals[era] = weight_between(weights, era << bits, min(rows, (era + 1) << bits))
    for row in dropped:
        totals[np.uint64(row >> bits)] -= weight_of(weights, row)
    total = 0.0
    for weight in totals:
        total += max(0.0, weight)
    return total


@inner_kernel
def _sort_by_source(letters: Letters, ends: Integers, trains: Letters) -> None:
    """A counting sort. `ends[letter + 1]` comes as a source's count; `ends[letter]` is its end."""
    start = 0
    for letter in range(len(ends)):
        start = ends[letter] = start + ends[letter]
    for event in range(len(letters)):
        source = np.uint64(letters[event])
        trains[np.uint64(ends[source])] = event
        ends[source] += 1
