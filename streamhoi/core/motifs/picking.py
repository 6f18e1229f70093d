"""Which events a tally must look at: the members of some tuples, and those that follow one."""

import numpy as np

from streamhoi.core.base.arrays import Flags, Integers, Letters, Tuples
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.motifs.counting.tuples import Stretch
from streamhoi.core.motifs.flanks import REACH, neighbour
from streamhoi.core.motifs.tuple_index import TupleIndex, entries
from streamhoi.core.motifs.words import holds

#: Beyond the flank of the next event, and a number of letters that can be compared eight at a time.
_NEARBY = REACH + 4
#: An index of so few letters is sought in blocks of events, most of which hold none of them.
_FEW_LETTERS, _BLOCK = 6, 32


@inner_kernel
def pick_in_line(
    letters: Letters, indexed: TupleIndex, members: Flags, span: range, events: Integers
) -> int:
    """Fill `events` from a `span`, given which letters are `members`. Returns how many."""
    count, events[0] = 1, span.start
    for start in range(span.start, span.stop, _BLOCK):
        block = letters[start : min(start + _BLOCK, span.stop)]
        if indexed.tuples.size <= _FEW_LETTERS and not _holds_any(block, indexed.tuples):
            continue
        for place in range(len(block)):
            event = start + place
            if members[np.uint32(block[place])] and _matters(letters, indexed, event):
                # It is there already if it follows another.
                count += 1 + (events[np.uint64(count - 1)] < event)
                events[np.uint64(count - 2)], events[np.uint64(count - 1)] = event, event + 1
    return int(count - (events[count - 1] == span.stop))


@inner_kernel
def pick_in_contexts(
    stretch: Stretch, indexed: TupleIndex, members: Flags, span: range, events: Integers
) -> int:
    """The same as `pick_in_line`, where an event follows the last of its own context."""
    (_, letters, links), count = stretch, 0
    for event in span:
        follows = members[np.uint32(neighbour(letters, links, event))]
        member = members[np.uint32(letters[np.uint64(event)])]
        if follows or (member and _matters(letters, indexed, event)):
            events[np.uint64(count)] = event
            count += 1
    return count


@inner_kernel
def _holds_any(block: Letters, tuples: Tuples) -> bool:
    held = False
    for row in range(len(tuples)):
        for column in range(tuples.shape[1]):
            held |= holds(block, tuples[row, column])
    return held


@inner_kernel
def _matters(letters: Letters, indexed: TupleIndex, event: int) -> bool:
    """Whether a member's event can add to a tally. That of a pair needs a partner nearby."""
    if indexed.tuples.shape[1] > 2:
        return True
    own, nearby = letters[np.uint64(event)], letters[max(0, event - _NEARBY) : event + _NEARBY]
    for entry in entries(indexed.starts, own):
        row = np.uint32(indexed.rows[entry])
        if holds(nearby, indexed.tuples[row, np.uint32(indexed.tuples[row, 0] == own)]):
            return True
    return False
