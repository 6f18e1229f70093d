"""One compiled pass that reads tuples off the sequence and enters them in every table."""

from collections.abc import Collection, Mapping
from typing import TypeAlias

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers, Letters, Tuples
from streamhoi.core.base.compiling import inner_kernel, kernel
from streamhoi.core.counting.counts import Counts, Table, add_tuples
from streamhoi.core.counting.layouts import can_take
from streamhoi.core.counting.symbolizer import Sequence
from streamhoi.core.counting.tuples import Bounds, Ends, Links, read_tuples

#: What a table takes: every tuple of its order, the pairs whose events have the same time, or
#: the letter of each pair that repeats one.
ALL, TIES, DOUBLES = range(3)

#: For each reported order, the tuples just counted and their stored counts.
Fresh: TypeAlias = dict[int, tuple[Tuples, Floats]]
#: A table's place in the ledger, and what `Counts.notice` is to hear.
_Entry: TypeAlias = tuple[int, Tuples, Integers, Floats, Floats]


class Ledger:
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
        while True:
            tables = tuple([each.table for each in self._tables])
            done, wanted, entries = _count(tables, self._plan, done, *stretch, weights, letters)
            for place, tuples, cells, own_weights, after in entries:
                table = self._tables[place]
                table.notice(tuples, cells, own_weights, after)
                fresh[table.order] = tuples, after
            if done == len(tables):
                return fresh
            self._tables[done].reserve(wanted, letters)


@kernel
def _count(
    tables: tuple[Table, ...],
    plan: Integers,
    done: int,
    times: Integers,
    letters: Letters,
    links: Links,
    bounds: Bounds,
    spaces: bool,
    contextual: bool,
    weights: Floats,
    alphabet: int,
) -> tuple[int, int, list[_Entry]]:
    """Count into the tables from `done` on, until one lacks room.

    Returns how many are done, the room that the next one wants, and the reported tables' entries.
    """
    entries: list[_Entry] = []
    evicting = weights[0] < 0
    found, ends = np.empty((0, 0), np.int32), np.empty((0, 0), np.uint32)
    found_weights = np.empty(0)
    for place in range(done, len(plan)):
        order, takes, ordered, reported = (
            plan[place, 0],
            plan[place, 1],
            plan[place, 2],
            plan[place, 3],
        )
        if order != found.shape[1]:
            found, ends = read_tuples(letters, links, order, bounds, spaces, contextual)
            found_weights = np.empty(len(found))
            _weigh(ends, weights, bounds[2], found_weights)
        tuples, own_weights, count = found, found_weights, len(found)
        if takes != ALL:
            tuples = np.empty((count, 1 if takes == DOUBLES else 2), np.int32)
            own_weights = np.empty(count)
            count = _select(found, ends, found_weights, times, takes, tuples, own_weights)
            tuples, own_weights = tuples[:count], own_weights[:count]
        if not ordered:
            _sort_rows(tuples)
        wanted = 0 if evicting else count
        if not can_take(tables[place][0], wanted, alphabet):
            return place, wanted, entries
        cells, after = add_tuples(tables[place], tuples, own_weights)
        # Only the paper's method, which counts spaces, follows what leaves.
        if reported and (spaces or not evicting):
            entries.append((place, tuples, cells, own_weights, after))
    return len(plan), 0, entries


@inner_kernel
def _weigh(ends: Ends, weights: Floats, first_weighed: int, found_weights: Floats) -> None:
    if len(weights) == 1:
        found_weights[:] = weights[0]
    else:
        for row in range(len(ends)):
            found_weights[row] = weights[np.uint64(ends[row, 1] - first_weighed)]


@inner_kernel
def _select(
    pairs: Tuples,
    ends: Ends,
    weights: Floats,
    times: Integers,
    takes: int,
    tuples: Tuples,
    own_weights: Floats,
) -> int:
    """Fill `tuples` and `own_weights` with the pairs that a table `takes`. Returns how many."""
    count, last_column = np.uint64(0), np.uint64(tuples.shape[1] - 1)
    for row in range(len(pairs)):
        tuples[count, 0], tuples[count, last_column] = pairs[row, 0], pairs[row, 1]
        own_weights[count] = weights[row]
        if takes == TIES:
            count += np.uint64(times[ends[row, 0]] == times[ends[row, 1]])
        else:
            count += np.uint64(pairs[row, 0] == pairs[row, 1])
    return int(count)


@inner_kernel
def _sort_rows(tuples: Tuples) -> None:
    """A sorting network, one comparison at a time down all the rows: it never branches."""
    for unsorted in range(tuples.shape[1] - 1, 0, -1):
        for column in range(unsorted):
            here, next_to = np.uint64(column), np.uint64(column + 1)
            for row in range(len(tuples)):
                left, right = tuples[row, here], tuples[row, next_to]
                tuples[row, here], tuples[row, next_to] = min(left, right), max(left, right)
