"""One compiled pass that reads tuples off the sequence and enters them in every table."""

from collections.abc import Collection, Mapping
from operator import attrgetter
from typing import TypeAlias

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Integers2D, Letters, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel, kernel, part_kernel
from streamhoi.core.motifs.counting.counts import Counts, Table, add_to_each, add_tuples
from streamhoi.core.motifs.counting.layouts import can_take
from streamhoi.core.motifs.counting.symbolizer import Sequence
from streamhoi.core.motifs.counting.tuples import Bounds, Ends, Links, read_tuples

#: What a table takes: every tuple of its order, the pairs whose events have the same time, or
#: the letter of each pair that repeats one.
ALL, TIES, DOUBLES = range(3)
#: The kernel takes this many tables, as the usual orders have, so that one signature serves all.
_AT_ONCE = 6
_AS_KERNELS_SEE_IT = attrgetter("table")

#: For each reported order, the tuples just counted and their stored counts.
Fresh: TypeAlias = dict[int, tuple[Tuples, Floats]]
#: A table's number, the tuples that it took, and two rows: weights, and counts after.
_Entry: TypeAlias = tuple[int, Tuples, Floats]


class TupleCounter:
    """The tables of one window, each with what it takes."""

    def __init__(
        self, takes: Mapping[Counts, int], reported: Collection[Counts], *, spaces: bool
    ) -> None:
        orders = {table: 2 if kind == DOUBLES else table.order for table, kind in takes.items()}
        # An unordered table of all sorts the tuples in place, so it is the last of its order.
        self._tables = sorted(
            takes, key=lambda table: (orders[table], takes[table] == ALL, not table.ordered)
        )
        #: A row for each table: the order that it reads, what it takes, and two flags.
        self._plan = np.array(
            [[orders[each], takes[each], each.ordered, each in reported] for each in self._tables]
        )
        self._spaces = spaces

    def count(
        self, sequence: Sequence, begin: range, end: range, weights: Floats, letters: int
    ) -> Fresh:
        """Count the tuples whose first event is in `begin` and whose last is in `end`.

        Each weighs as its last event does. There is a weight for each event of `end`, or one for
        all, which is negative to evict. `letters` is the size of the alphabet.
        """
        fresh, done = {}, 0
        stretch = (*sequence.kept, sequence.bounds(begin, end), self._spaces, sequence.contextual)
        while some := self._tables[done : done + _AT_ONCE]:
            tables = tuple(map(_AS_KERNELS_SEE_IT, (some * _AT_ONCE)[:_AT_ONCE]))
            plan = self._plan[done : done + _AT_ONCE]
            counted, wanted, entries = _count(tables, plan, *stretch, weights, letters)
            for place, tuples, figures in entries:
                fresh[tuples.shape[1]] = tuples, figures[1]
                if self._spaces:
                    some[place].notice(tuples, figures[0], figures[1])
            if counted < len(some):
                some[counted].reserve(wanted, letters)
            done += counted
        return fresh


@kernel
def _count(
    tables: tuple[Table, Table, Table, Table, Table, Table],
    plan: Integers2D,
    times: Integers,
    letters: Letters,
    links: Links,
    bounds: Bounds,
    spaces: bool,
    contextual: bool,
    weights: Floats,
    alphabet: int,
) -> tuple[int, int, list[_Entry]]:
    """Count into the tables that have a row in the `plan`, until one lacks room.

    Returns how many are done, the room that the next one wants, and the reported tables' entries.
    """
    entries: list[_Entry] = []
    evicting = weights[0] < 0
    found, ends = np.empty((0, 0), np.int32), np.empty((0, 0), np.uint32)
    for place in range(len(plan)):
        order, takes, ordered, reported = plan[place]
        if order != found.shape[1]:
            found, ends = read_tuples(letters, links, order, bounds, spaces, contextual)
        tuples, own_ends = found, ends
        if takes != ALL:
            tuples, own_ends = _select(found, ends, times, takes)
        if not ordered:
            _sort_rows(tuples)
        table, wanted = tables[place], 0 if evicting else len(tuples)
        if not can_take(table[0], wanted, alphabet):
            return place, wanted, entries
        # Only the paper's method, which counts spaces, follows what leaves.
        heard = reported and (spaces or not evicting)
        if not heard and len(weights) == 1:
            add_to_each(table, tuples, weights[0])
            continue
        figures = np.empty((2, len(tuples)))
        _weigh(own_ends, weights, bounds[2], figures[0])
        add_tuples(table, tuples, figures[0], figures[1])
        if heard:
            entries.append((place, tuples, figures))
    return len(plan), 0, entries


@inner_kernel
def _weigh(ends: Ends, weights: Floats, first_weighed: int, own_weights: Floats) -> None:
    if len(weights) == 1:
        own_weights[:] = weights[0]
    else:
        for row in range(len(ends)):
            own_weights[row] = weights[np.uint64(ends[row, 1] - first_weighed)]


@part_kernel
def _select(pairs: Tuples, ends: Ends, times: Integers, takes: int) -> tuple[Tuples, Ends]:
    """What a table `takes` of the pairs, and the ends of those."""
    rows, count = np.empty(len(pairs), np.uint32), 0
    for row in range(len(pairs)):
        tied = takes == TIES and times[ends[row, 0]] == times[ends[row, 1]]
        if tied or (takes == DOUBLES and pairs[row, 0] == pairs[row, 1]):
            rows[np.uint64(count)] = row
            count += 1
    tuples = np.empty((count, 2 if takes == TIES else 1), np.int32)
    own_ends = np.empty((count, 2), np.uint32)
    for row in range(count):
        tuples[row, 0], tuples[row, -1] = pairs[rows[row], 0], pairs[rows[row], 1]
        own_ends[row, 0], own_ends[row, 1] = ends[rows[row], 0], ends[rows[row], 1]
    return tuples, own_ends


@inner_kernel
def _sort_rows(tuples: Tuples) -> None:
    """A sorting network, which never branches. Triples take one pass, and others one a step."""
    if tuples.shape[1] == 3:
        for row in range(len(tuples)):
            a, b, c = tuples[row, 0], tuples[row, 1], tuples[row, 2]
            low, high = min(a, b), max(a, b)
            tuples[row, 0], tuples[row, 2] = min(low, c), max(high, c)
            tuples[row, 1] = max(low, min(high, c))
        return
    for unsorted in range(tuples.shape[1] - 1, 0, -1):
        for column in range(unsorted):
            here, next_to = np.uint64(column), np.uint64(column + 1)
            for row in range(len(tuples)):
                left, right = tuples[row, here], tuples[row, next_to]
                tuples[row, here], tuples[row, next_to] = min(left, right), max(left, right)
