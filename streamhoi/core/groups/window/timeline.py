"""The window at one time scale, laid out so that events which coincide lie side by side.

With contexts, each context gets a copy of the window's span to itself. So little after this step
needs to know whether there are any.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Floats2D, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, lean_kernel
from streamhoi.core.base.jit.prefetch import LOOKAHEAD, prefetch
from streamhoi.core.groups.tuning import BLOCKS, BURSTY, FLANKS, SAMPLE
from streamhoi.core.groups.window.history import EventWindow
from streamhoi.core.groups.window.peaks import between_peaks, busy_sources

#: The surroundings of an event are fetched while those of the event this far before it are read.
AHEAD = 3
#: Events are counted with a burst as one, and with every repeat in it.
ONCE, REPEATED = range(2)
#: The tables of more sources than this outgrow the caches, so their rows are fetched ahead.
_CACHED = 2**15
_LONGEST_LINE, _LONG_AGO = 2**61, -(2**63) + 1
_NONE = np.zeros(0, np.bool_)


class Timeline(NamedTuple):
    """Events by their position. A burst of one source is one event."""

    positions: Integers
    sources: Letters
    #: Each event's row in the window, its weight (empty if all are 1), and the size of its burst.
    rows: Letters
    weights: Floats
    repeats: Letters
    #: Whether each is its source's only event. Such a source can be in no group.
    lone: Flags
    #: The events of a `source` are `trains[starts[source] : starts[source + 1]]`.
    starts: Integers
    trains: Letters
    #: The weight of each source's events, of each block's (`ONCE` and `REPEATED`), and of all.
    totals: Floats
    block_totals: Floats2D
    total: float
    #: An event's block is `row >> block_bits`.
    block_bits: int
    #: The time of each row.
    times: Integers
    #: The nanoseconds in a unit of position, in which the next four are given.
    quantum: int
    tick: int
    within: int
    max_lag: int
    #: From one slot to the next: just over 2 × `within`, in whole ticks of the clock.
    step: int
    #: The chance that an event of weight 1, dropped anywhere, falls on a given position.
    density: float
    contextual: bool

    def events_of(self, source: int) -> Letters:
        """The index of each of a source's events."""
        return self.trains[self.starts[source] : self.starts[source + 1]]

    def train(self, source: int) -> tuple[Integers, Floats]:
        """The position and the weight of each of a source's events."""
        events = self.events_of(source)
        weights = self.weights[events] if len(self.weights) else np.ones(len(events))
        return self.positions[events], weights


@inner_kernel
def weight_of(weights: Floats, event: int) -> float:
    """The weight of an event. A rolling window keeps none."""
    return weights[np.uint64(event)] if len(weights) else 1.0


@inner_kernel
def time_of(line: Timeline, event: int) -> int:
    """The time of an event, in nanoseconds."""
    return line.times[np.uint64(line.rows[np.uint64(event)])]  # type: ignore[no-any-return]


@inner_kernel
def block_of(line: Timeline, event: int) -> int:
    """The block of an event."""
    return np.uint64(line.rows[np.uint64(event)] >> line.block_bits)  # type: ignore[return-value]


@lean_kernel
def slot_chance(line: Timeline) -> float:
    """The chance that an event dropped anywhere falls within `within` of a given one."""
    return line.density * (2 * line.within + 1)


@lean_kernel
def slot_width(line: Timeline) -> int:
    """The width of a slot, which on a coarse clock is a whole number of ticks."""
    return (2 * (line.within // line.tick) + 1) * line.tick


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
        prefetch(line.sources, event + aside * half)
    prefetch(line.positions, event)
    prefetch(line.rows, event)
    prefetch(line.repeats, event)


def lay_out(
    window: EventWindow, within: int, max_lag: int, *, finest: bool, thinned: bool = True
) -> Timeline:
    """The timeline of a window at the scale `within`."""
    tick, count = max(1, window.tick), len(window.times)
    step = (2 * within // tick + 1) * tick
    positions, sources, weights = window.times, window.sources, window.weights
    quantum, longest_gap = 1, 2**63 - 1
    if contextual := bool(len(window.contexts)):
        # No flank or lag reaches across this much.
        apart = (FLANKS + 1) * step + 2 * max_lag
        span = positions.item(-1) - positions.item(0) + apart
        while span // quantum * (int(window.contexts.max()) + 1) > _LONGEST_LINE:
            quantum *= 10
        stride, longest_gap = span // quantum + 1, apart // quantum
        events = window.times, sources, window.contexts, window.by_context
        positions, sources = _spread_out(*events, quantum, stride)
        weights = weights[window.by_context] if len(weights) else weights
    # On a coarse clock a slot holds a whole number of ticks, however wide it is.
    slot = (2 * (within // tick) + 1) * tick / quantum
    tick, step = max(1, tick // quantum), max(1, step // quantum)
    within, max_lag = within // quantum, max_lag // quantum
    totals, length, dead_times = _survey(
        positions, sources, weights, window.source_count, within, longest_gap
    )
    slot_share = slot / (length + slot)
    block_bits = (max(SAMPLE, count // BLOCKS)).bit_length()
    lengths = quantum, tick, within, max_lag, step
    facts = block_bits, window.times, *lengths, slot_share / (2 * within + 1), contextual

    def line_of(dead_times: Integers, left_out: Flags) -> Timeline:
        events = positions, sources, weights, window.by_context
        return Timeline(*_thin(*events, dead_times, block_bits, left_out), *facts)

    if thinned and not len(busy := busy_sources(totals * slot_share, finest=finest)):
        return line_of(dead_times, _NONE)
    whole = line_of(np.zeros_like(dead_times), _NONE)
    if not thinned:
        return whole
    trains = whole.positions, whole.starts, whole.trains
    return line_of(dead_times, between_peaks(*trains, busy, totals * slot_share, within))


@kernel
def _spread_out(
    times: Integers, sources: Letters, contexts: Letters, rows: Letters, quantum: int, stride: int
) -> tuple[Integers, Letters]:
    """The position and the source of each of the `rows`."""
    positions, sorted_sources = np.empty(len(rows), np.int64), np.empty(len(rows), np.int32)
    for index in range(len(rows)):
        row = np.uint64(rows[index])
        positions[index] = contexts[row] * stride + (times[row] // quantum - times[0] // quantum)
        sorted_sources[index] = sources[row]
    return positions, sorted_sources


@kernel
def _survey(
    positions: Integers, sources: Letters, weights: Floats, count: int, within: int, longest: int
) -> tuple[Floats, float, Integers]:
    """Each source's weight, the line's length with no gap over the `longest`, and the dead times.

    An event that follows its source's last within the dead time belongs to the same burst.
    """
    # Column 1 takes the events in bursts. An index costs less than a mispredicted branch.
    by_kind, ends = np.zeros((count, 2)), np.full(count, _LONG_AGO)
    totals, length, before = np.empty(count), 0.0, positions[0] if len(positions) else 0
    for index in range(len(positions)):
        if count > _CACHED and index + LOOKAHEAD < len(positions):
            prefetch(by_kind, 2 * sources[index + LOOKAHEAD])
            prefetch(ends, sources[index + LOOKAHEAD])
        position, source = positions[index], np.uint64(sources[index])
        weight = weight_of(weights, index)
        length, before = length + weight * min(position - before, longest), position
        by_kind[source, np.uint64(position < ends[source])] += weight
        ends[source] = position + 2 * within
    for each in range(count):
        total = totals[each] = by_kind[each, 0] + by_kind[each, 1]
        bursty = by_kind[each, 1] * length > BURSTY * total * total * 2 * within
        ends[each] = 2 * within if bursty else within // 2
    return totals, length, ends


@kernel
def _thin(
    all_positions: Integers,
    all_sources: Letters,
    all_weights: Floats,
    by_context: Letters,
    dead_times: Integers,
    block_bits: int,
    left_out: Flags,
) -> tuple[
    Integers, Letters, Letters, Floats, Letters, Flags, Integers, Letters, Floats, Floats2D, float
]:
    """The fields of a `Timeline`, up to its `total`."""
    count, source_count, kept = len(all_positions), len(dead_times), 0
    positions, weights = np.empty(count, np.int64), np.empty(len(all_weights))
    sources, rows = np.empty(count, np.int32), np.empty(count, np.int32)
    free_at, latest = np.full(source_count, _LONG_AGO), np.empty(source_count, np.int32)
    repeats, starts = np.empty(count, np.int32), np.zeros(source_count + 2, np.int64)
    for index in range(count):
        if source_count > _CACHED and index + LOOKAHEAD < count:
            prefetch(free_at, all_sources[index + LOOKAHEAD])
            prefetch(dead_times, all_sources[index + LOOKAHEAD])
            prefetch(latest, all_sources[index + LOOKAHEAD])
            prefetch(starts, all_sources[index + LOOKAHEAD])
        position, source = all_positions[index], np.uint64(all_sources[index])
        if len(left_out) and left_out[index]:
            continue
        if position < free_at[source]:
            repeats[np.uint64(latest[source])] += 1
            continue
        free_at[source], latest[source], at = position + dead_times[source], kept, np.uint64(kept)
        positions[at], sources[at], repeats[at] = position, source, 1
        rows[at] = by_context[index] if len(by_context) else index
        if len(weights):
            weights[at] = all_weights[index]
        starts[source + np.uint64(2)] += 1
        kept += 1
    trains, totals = np.empty(kept, np.int32), np.zeros(source_count)
    blocks, total = np.zeros(((count >> block_bits) + 1, 2)), 0.0
    for each in range(source_count):
        starts[each + 2] += starts[each + 1]
    for event in range(kept):
        if source_count > _CACHED and event + LOOKAHEAD < kept:
            prefetch(starts, sources[event + LOOKAHEAD])
            prefetch(totals, sources[event + LOOKAHEAD])
            prefetch(trains, starts[sources[event + LOOKAHEAD // 2] + 1])
        source, block = np.uint64(sources[event]), np.uint64(rows[event] >> block_bits)
        trains[np.uint64(starts[source + np.uint64(1)])], weight = event, weight_of(weights, event)
        starts[source + np.uint64(1)] += 1
        totals[source], total = totals[source] + weight, total + weight
        blocks[block, ONCE] += weight
        blocks[block, REPEATED] += weight * repeats[event]
    lone = np.zeros(kept, np.bool_)
    for each in range(source_count):
        if starts[each + 1] - starts[each] == 1:
            lone[trains[starts[each]]] = True
    events = positions[:kept], sources[:kept], rows[:kept], weights[:kept], repeats[:kept]
    return (*events, lone, starts[:-1], trains, totals, blocks, total)
