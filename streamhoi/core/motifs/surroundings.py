"""Local expectation: how often chance would complete a tuple, judging by the events around.

A member's chance to turn up beside the others is its share of their flank. That follows every
change of rate which lasts longer than a flank, shared or not.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.arrays import Bytes, Flags, Floats, Floats3D, Integers, Letters, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, part_kernel
from streamhoi.core.motifs.bursts import (
    LONG_AGO,
    Trail,
    burst_pairs_in_context,
    burst_pairs_on_trail,
    read_word,
)
from streamhoi.core.motifs.counting.symbolizer import CONTEXT_EVENTS
from streamhoi.core.motifs.counting.tuples import Stretch
from streamhoi.core.motifs.counting.windows import Window
from streamhoi.core.motifs.flanks import (
    REACH,
    SIDE,
    Flank,
    Scene,
    count_in,
    count_runs,
    flank_of,
    link_rate,
    mark_runs,
    neighbour,
    share_of,
    sum_traits,
)
from streamhoi.core.motifs.picking import pick_in_contexts, pick_in_line
from streamhoi.core.motifs.tuple_index import TupleIndex, entries, listed
from streamhoi.core.motifs.words import ALL_PRESENT, TOO_FEW, absent_member, holds, stutters

#: The columns of a tally. From EXPECTED on there is one for each member: the count expected if
#: that member were a mere bystander. SQUARES is the sum of those, with the weights squared.
OBSERVED, BURST_PAIRS, SQUARES, EXPECTED = range(4)


class Rules(NamedTuple):
    """The settings that the kernels need."""

    dt: int
    context_time: int
    ordered: bool
    sign: float
    span: int
    every: int


#: What a `_Task` is made from. numba is handed plain tuples three times sooner than named ones.
_Arrays: TypeAlias = tuple[Integers, Letters, Letters]
_Index: TypeAlias = tuple[Tuples, Flags, Letters, Letters]
_Rules: TypeAlias = tuple[int, int, bool, float, int, int]
_PlainTask: TypeAlias = tuple[_Arrays, bool, _Index, _Rules, int, int, Floats, Floats3D, int]


class _Task(NamedTuple):
    """All that one `tally` works with."""

    stretch: Stretch
    indexed: TupleIndex
    rules: Rules
    start: int
    weights: Floats
    sums: Floats
    scene: Scene
    #: The members that matter and the events that follow one, from as far back as a burst can go.
    events: Integers
    trail: Trail
    #: Room for two words.
    word: Letters
    spare: Letters


def tally(
    window: Window, events: range, weights: Floats, roster: TupleIndex, rules: Rules, sums: Floats
) -> None:
    """Add what some of the kept `events` show of each tuple to its row in `sums[0]`.

    With no `weights`, each event weighs 1. Any further layers of `sums` are a ring, with a place
    for each scoring time: an event adds also to the one after which it leaves the window.
    """
    sequence = window.sequence
    task: Any = (
        *(tuple(sequence.kept), sequence.contextual, tuple(roster), tuple(rules)),
        *(events.start, events.stop, weights, sums, len(window.alphabet)),
    )
    # An excess of pairs is better judged by the chance of a neighbour.
    pairs = roster.tuples.shape[1] == 2 and rules.sign > 0
    if not pairs or _tally_pairs(task, sequence.notes):
        _tally_tuples(task)


@inner_kernel
def clump_size(sums: Floats) -> float:
    """How many counts one coincidence of a tuple gives: 1 unless occurrences come in bursts."""
    return float(max(1.0, 1 + 2 * sums[BURST_PAIRS] / max(sums[OBSERVED], 1e-9)))


@part_kernel
def _prepare(plain: _PlainTask) -> _Task:
    arrays, contextual, index, settings, start, stop, weights, sums, alphabet = plain
    stretch, indexed, rules = Stretch(*arrays), TupleIndex(*index), Rules(*settings)
    # In a context, a tuple may begin any number of events before it ends.
    times, order, first = stretch.times, indexed.tuples.shape[1], start
    while contextual and first and (times[start] - times[first - 1]) // order < rules.dt:
        first -= 1
    offset = first - CONTEXT_EVENTS
    size = stop + REACH - offset
    scene = Scene(offset, contextual, np.empty(size, np.int32), np.empty(size + 1, np.int64))
    events, members = np.empty(size, np.int64), np.zeros(alphabet, np.bool_)
    for letter in indexed.tuples.flat:
        members[letter] = True
    span = range(max(0, offset), stop)
    if contextual:
        events = events[: pick_in_contexts(stretch, indexed, members, span, events)]
    else:
        events = events[: pick_in_line(stretch.letters, indexed, members, span, events)]
    # A longer tuple's flank begins before its first event, wherever that is.
    mark_runs(stretch, scene, events, REACH if order == 2 else size)
    trail = Trail(np.empty(len(indexed.tuples), np.int32), np.empty(size, np.int32))
    trail.latest[:] = LONG_AGO
    word, spare = np.empty(order, np.int32), np.empty(order, np.int32)
    return _Task(stretch, indexed, rules, start, weights, sums, scene, events, trail, word, spare)


@kernel
def _tally_pairs(plain: _PlainTask, notes: Bytes) -> bool:
    """Tally the pairs of two letters. Returns whether the index has others."""
    task, alphabet, others = _prepare(plain), plain[-1], False
    _sum_pairs(task, notes, np.zeros(alphabet, np.int8))
    for repeats in task.indexed.repeats:
        others |= repeats
    return others


@inner_kernel
def _sum_pairs(task: _Task, notes: NDArray[np.uint8], in_flank: NDArray[np.int8]) -> None:
    """Count occurrences; and at each run of a member, the chance of a neighbour that is the other.

    Having a neighbour at all is evidence, so the chance of that too is taken from the flank.
    But a burst has more occasion for one: where it ends in a neighbour, that counts as certain,
    and its start is taken to fare as its end does.
    """
    (times, letters, links), (tuples, _, starts, rows) = task.stretch, task.indexed
    scene, rules, summed, layer, until = task.scene, task.rules, -1, 0, times[0]
    for event in task.events:
        letter, previous = letters[event], neighbour(letters, links, event)
        if previous == letter:
            continue
        if times[event] >= until:
            layer, until = _layer_of(task, times[event])
        burst = False
        if listed(starts, previous):
            burst = neighbour(letters, links, event - links[event]) == previous
            for entry in entries(starts, letter):
                row = np.uint32(rows[entry])
                if tuples[row, 0] == previous or (tuples[row, 1] == previous and not rules.ordered):
                    _occur(task, event, layer, row)
        if event < task.start or not (burst or listed(starts, letter)):
            continue
        flank = flank_of(times, scene, event, event, rules.dt)
        count_runs(scene, flank, in_flank, 1)
        for turn in range(2 if burst else 1):
            anchor = previous if turn else letter
            if not _has_partner(task.indexed, anchor, in_flank):
                continue
            if summed < flank[0]:
                summed, scene.traits[flank[0]] = flank[0], 0
            sum_traits(task.stretch, notes, scene, summed, flank[1] + SIDE, rules.dt)
            summed, linked = max(summed, flank[1] + SIDE), link_rate(scene, flank)
            occasion = (1 if rules.ordered else 2) * (1 - linked if turn else linked)
            _expect_partners(task, event, layer, anchor, in_flank, occasion)
        count_runs(scene, flank, in_flank, -1)


@inner_kernel
def _has_partner(indexed: TupleIndex, anchor: int, in_flank: NDArray[np.int8]) -> bool:
    met = 0
    for entry in entries(indexed.starts, anchor):
        row = np.uint32(indexed.rows[entry])
        met |= in_flank[np.uint32(indexed.tuples[row, 0] + indexed.tuples[row, 1] - anchor)]
    return met > 0


@inner_kernel
def _expect_partners(
    task: _Task, event: int, layer: int, anchor: int, in_flank: NDArray[np.int8], occasion: float
) -> None:
    tuples, repeats, starts, rows = task.indexed
    others: Any = 2 * SIDE - np.int64(in_flank[0]) - np.int64(in_flank[np.uint32(anchor)])
    for entry in entries(starts, anchor):
        row = np.uint32(rows[entry])
        partner = np.uint32(tuples[row, 0] == anchor)
        own = in_flank[np.uint32(tuples[row, partner])] * (not repeats[row])
        _expect(task, event, layer, row, partner, share_of(own, others, 1.0) * occasion)


@kernel
def _tally_tuples(plain: _PlainTask) -> None:
    """Tally the tuples that `_tally_pairs` does not."""
    _sum_tuples(_prepare(plain))


@inner_kernel
def _sum_tuples(task: _Task) -> None:
    """Count occurrences; and, where all members but one occur, that one's chance."""
    (times, letters, links), indexed, rules, word = (
        task.stretch,
        task.indexed,
        task.rules,
        task.word,
    )
    bystanders, layer, until = len(word) > 2 or rules.sign < 0, 0, times[0]
    for last in task.events:
        if _members_before(task, last) < len(word) - 1:
            continue
        first = read_word(task.stretch, last, rules.ordered, word)
        if times[last] >= until:
            layer, until = _layer_of(task, times[last])
        has_bystander, flank = bystanders and not stutters(word), (0, 0)
        # All members but one are there only if one of the last two events is a member.
        for turn in range(2):
            anchor = neighbour(letters, links, last) if turn else letters[last]
            for entry in entries(indexed.starts, anchor):
                row = np.uint32(indexed.rows[entry])
                members, repeats = indexed.tuples[row], indexed.repeats[row]
                if (turn and holds(members, letters[last])) or not (bystanders or repeats):
                    continue
                absent = absent_member(members, word, rules.ordered)
                if absent == ALL_PRESENT:
                    _occur(task, last, layer, row)
                if absent == TOO_FEW or last < task.start or not (has_bystander or repeats):
                    continue
                if not flank[1]:
                    flank = flank_of(times, task.scene, first, last, rules.dt)
                for member in range(max(absent, 0), absent + 1 or len(word)):
                    chance = _share(task, flank, members, member, repeats)
                    _expect(task, last, layer, row, np.uint32(member), chance)


@inner_kernel
def _members_before(task: _Task, last: int) -> int:
    """How many letters are in the index, of the tuple that ends at `last`; 0 if none does."""
    _, letters, links = task.stretch
    event, members = last, int(listed(task.indexed.starts, letters[last]))
    for _ in range(len(task.word) - 1):
        if not 0 < links[np.uint64(event)] <= event:
            return 0
        event -= links[np.uint64(event)]
        members += listed(task.indexed.starts, letters[np.uint64(event)])
    return members


@inner_kernel
def _share(task: _Task, flank: Flank, members: Letters, member: int, repeats: bool) -> float:
    """A member's chance to be the next letter.

    That is its share of the flank's runs, or of its events in a tuple that `repeats` a letter.
    Counting runs flatters every source but the fastest, so a lack is judged by both.
    """
    share, scene, sign = 1.0, task.scene, task.rules.sign
    for by_events in range(int(repeats), 2 if repeats or sign < 0 else 1):
        column, shift = (task.stretch.letters, scene.offset) if by_events else (scene.runs, 0)
        own = count_in(column, flank, shift, members[member])
        if not own:
            return 0.0
        total = 0
        for start in flank:
            for place in range(max(0, start + shift), min(len(column), start + shift + SIDE)):
                letter = column[np.uint64(place)]
                total += (letter > 0) & (repeats | (not holds(members, letter)))
        share = min(share, share_of(own, total + own * (not repeats), sign))
    return share


@inner_kernel
def _layer_of(task: _Task, time: int) -> tuple[int, int]:
    """The layer in the ring of `sums` for an event at `time`, or 0; and the time that it ends."""
    ring, span, every = len(task.sums) - 1, task.rules.span, task.rules.every
    if not ring:
        return 0, task.stretch.times[-1] + 1
    return 1 + (time + span) // every % ring, time + every - (time + span) % every


@inner_kernel
def _add(task: _Task, layer: int, row: Any, column: Any, amount: float) -> None:
    task.sums[0, row, column] += amount
    if layer:
        task.sums[np.uint64(layer), row, column] += amount


@inner_kernel
def _weight(task: _Task, event: int) -> float:
    return task.weights[np.uint64(event - task.start)] if len(task.weights) else 1.0


@inner_kernel
def _expect(task: _Task, event: int, layer: int, row: Any, member: Any, chance: float) -> None:
    weight = _weight(task, event)
    _add(task, layer, row, np.uint32(EXPECTED) + member, weight * chance)
    if len(task.weights):
        task.sums[0, row, SQUARES] += weight * weight * chance


@inner_kernel
def _occur(task: _Task, last: int, layer: int, row: Any) -> None:
    """Count the occurrence that ends at `last`, and its burst pairs."""
    rules, burst_pairs = task.rules, 0.0
    if not task.scene.contextual:
        burst_pairs = burst_pairs_on_trail(task.trail, row, last - task.scene.offset)
    if last < task.start:
        return
    if task.scene.contextual:
        word = task.indexed.tuples[row]
        burst_pairs = burst_pairs_in_context(
            task.stretch, last, rules.context_time, rules.ordered, word, task.spare
        )
    _add(task, layer, row, np.uint64(OBSERVED), _weight(task, last))
    _add(task, layer, row, np.uint64(BURST_PAIRS), _weight(task, last) * burst_pairs)
