"""The model of chance: how many hits each cause would give a source, against a reference."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.chance.acts import (
    burst_clump,
    count_burst_pairs,
    count_sittings,
)
from streamhoi.core.groups.chance.clocks import Periods
from streamhoi.core.groups.chance.cues import Cues, assign_cues, cue_shift
from streamhoi.core.groups.chance.population import draw_from_pool, in_lockstep
from streamhoi.core.groups.chance.rates import expect_from_flanks, expected_from
from streamhoi.core.groups.chance.steady import shares_without
from streamhoi.core.groups.counts.cover import Cover, Room
from streamhoi.core.groups.counts.reference import QUORUMS, Reference, accumulate, quorum_of
from streamhoi.core.groups.counts.tallies import NOWHERE, SLOTS, count_shifted, count_slots
from streamhoi.core.groups.counts.trains import Trains
from streamhoi.core.groups.tuning import FEW, FLANKS, LEAST_PART, SAMPLE
from streamhoi.core.groups.window.history import EventWindow
from streamhoi.core.groups.window.timeline import Timeline, block_of, slot_chance, time_of

#: The rows of a source's figures, each with a column for each quorum. The first are the hits that
#: each cause would give. The first four move its events in time.
ROUND_CLOCK, OWN_CLOCK, CUE, RATE, STEADY, POPULATION = range(6)
#: Its hits, the size of their clumps, and the hits of its pool: 0 if it is not drawn from one.
HITS, CLUMP, POOLED = range(6, ROWS := 9)


class Model(NamedTuple):
    """All that chance depends on, in one window at one scale."""

    line: Timeline
    cues: Cues
    #: Whether there are sources enough to be a population.
    populous: bool
    room: Room

    @classmethod
    def of(cls, window: EventWindow, line: Timeline, active: int) -> "Model":
        """The model of a window that has so many `active` sources."""
        count = window.source_count
        table = np.empty(min(count, len(line.positions)) * len(QUORUMS))
        room = Room(np.zeros(count, np.int32), np.empty(count + 1, np.int32), table)
        return cls(line, Cues.of(window.cues, line), active > FEW, room)


#: Room for one member after another: a number for each of its events, and rows of quorums.
Workspace: TypeAlias = tuple[Integers, Floats2D]
_SPARE_ROWS = 5


@part_kernel
def workspace(model: Model, trains: Trains, quorums: int) -> Workspace:
    """Room for `expect`."""
    rows = _SPARE_ROWS + SLOTS + len(model.line.block_totals)
    return np.empty(len(trains.events), np.int64), np.empty((rows, quorums + 1))


@inner_kernel
def find_shifts(
    model: Model, events: Letters, period: int, away: int, every: int, shifts: Integers
) -> None:
    """Fill in how far one event in `every` moves: so many periods `away`, or with none, cues."""
    line = model.line
    shifts[: len(events)].fill(NOWHERE)
    for index in range(0, len(events), every):
        time, shift = time_of(line, events[index]), away * period * line.quantum
        shift = shift if period else cue_shift(model.cues, events[index], away)
        if shift != NOWHERE and line.times[0] - time <= shift <= line.times[-1] - time:
            shifts[index] = away * period if period else shift // line.quantum


@inner_kernel
def expect(
    model: Model,
    trains: Trains,
    reference: Reference,
    covered: Cover,
    periods: Periods,
    member: int,
    work: Workspace,
    figures: Floats2D,
) -> None:
    """Fill in the figures of a member, which are all 0 before."""
    line, quorums, size = model.line, reference.quorums, len(reference.strengths)
    own, total = slice(trains.starts[member], trains.starts[member + 1]), trains.totals[member]
    events, positions, weights = trains.events[own], trains.positions[own], trains.weights[own]
    train, owner = (positions, weights), member if member < size else -1
    work[1].fill(0.0)
    reached, spare, tables = work[0][: len(events)], work[1][:_SPARE_ROWS], work[1][_SPARE_ROWS:]
    hits, by_slot, blocks = figures[HITS], tables[:SLOTS], tables[SLOTS:, 0]
    shares, pairs, acts = spare[0, :quorums], spare[1, :quorums], spare[2, :quorums]

    count_slots(line, reference, *train, owner, by_slot, reached)
    for quorum in range(quorums):
        hits[quorum] = by_slot[FLANKS, quorum + 1]
    accumulate(hits)
    shares_without(line, reference, *train, reached, owner, covered.shares, hits, shares)
    for quorum in range(quorums):
        figures[STEADY, quorum] = total * shares[quorum]
    expect_from_flanks(by_slot, figures[STEADY], figures[RATE])

    for index, event in enumerate(events):
        reached[index] = quorum_of(reference, reached[index])
        blocks[block_of(line, event)] += weights[index]
    close = count_burst_pairs(line, *train, reached, pairs)
    if line.contextual:
        count_sittings(line, events, weights, reached, acts)

    if len(model.cues.times):
        assign_cues(line, model.cues, trains.sources[member])
    for cause, period in enumerate((*periods, 0)):
        if period or (cause == CUE and len(model.cues.times)):
            moved = trains, member, period, reached, spare[3:]
            _expect_shifted(model, reference, *moved, figures, figures[cause])

    pool = covered.pools, line.block_totals
    usual_events = trains.starts[size] / size * total / max(1, len(events))
    for quorum in range(quorums):
        drawn, pooled = draw_from_pool(*pool, blocks, quorum, owner < 0)
        if owner >= 0:
            # The outsiders' hits are against a reference that has the member in it.
            drawn, pooled = drawn * shares[quorum] / max(covered.shares[quorum], 1e-300), 0.0
        chance = max(timed_hits(figures, quorum), drawn) / max(total, 1.0) ** 2
        clump = burst_clump(line, hits[quorum], pairs[quorum], hits[quorum] * close * chance)
        figures[CLUMP, quorum] = max(clump, hits[quorum] / acts[quorum] if acts[quorum] else 1)
        moments = shares[quorum] / slot_chance(line)
        excess = hits[quorum] - timed_hits(figures, quorum)
        if pooled and in_lockstep(excess, figures[CLUMP, quorum], moments, usual_events):
            drawn, pooled = draw_from_pool(*pool, blocks, quorum, False)[0], 0.0
        if model.populous:
            figures[POPULATION, quorum], figures[POOLED, quorum] = drawn, pooled


@inner_kernel
def timed_hits(figures: Floats2D, quorum: int) -> float:
    """The most hits that any cause but the population would give."""
    most = 0.0
    for cause in range(POPULATION):
        most = max(most, figures[cause, quorum])
    return most


@inner_kernel
def _telling_quorum(figures: Floats2D) -> int:
    """The quorum at which the hits are furthest above the causes so far; −1 if they are at none."""
    best, telling = 0.0, -1
    for quorum, hits in enumerate(figures[HITS]):
        timed = timed_hits(figures, quorum)
        if hits > timed and (hits - timed) ** 2 > best * (hits + timed):
            best, telling = (hits - timed) ** 2 / (hits + timed), quorum
    return telling


@inner_kernel
def _expect_shifted(
    model: Model,
    reference: Reference,
    trains: Trains,
    member: int,
    period: int,
    shifts: Integers,
    spare: Floats2D,
    figures: Floats2D,
    expected: Floats,
) -> None:
    """Count the hits of copies of a member's train, moved ever further to both sides."""
    own, total = slice(trains.starts[member], trains.starts[member + 1]), trains.totals[member]
    events, owner = trains.events[own], member if member < len(reference.strengths) else -1
    moved = trains.positions[own], trains.weights[own], owner, shifts
    nearest, further = spare[0, : len(expected)], spare[1, : len(expected)]
    nearest_weight = weight = 0.0
    spare[:2].fill(0.0)
    telling = _telling_quorum(figures)
    if telling < 0:
        return
    known = timed_hits(figures, telling)
    if period and known > FEW:
        # A sample shows whether a clock adds anything, and most add little.
        find_shifts(model, events, period, 1, int(known / FEW), shifts)
        sampled = count_shifted(model.line, reference, *moved, further)
        accumulate(further)
        if further[telling] * total < (1 - LEAST_PART) * known * sampled:
            return
        further.fill(0.0)
    # The fewer the hits, the more copies it takes to know what to expect.
    copies = min(SAMPLE / FLANKS / figures[HITS, telling], max(FLANKS, SAMPLE / len(events)))
    for away in range(1, 1 + math.ceil(copies / 2)):
        before, hits = weight, nearest if away == 1 else further
        for side in (-away, away):
            find_shifts(model, events, period, side, max(1, int(2 / copies)), shifts)
            weight += count_shifted(model.line, reference, *moved, hits)
        nearest_weight = weight if away == 1 else nearest_weight
        if weight == before:
            break
    accumulate(nearest)
    accumulate(further)
    for quorum in range(len(nearest) if weight else 0):
        # A clock that drifts is kept best by the nearest copies. Any cue is as good as the next.
        top = nearest[quorum] * total / nearest_weight * (period > 0)
        hits_in_all, steady = nearest[quorum] + further[quorum], figures[STEADY, quorum]
        expected[quorum] = expected_from(hits_in_all, weight / total, top, steady)
