"""A cue: an event could as well have come at the same offset from the other cues of its kind.

An event is taken to answer whichever nearby cue its source most often answers at that offset. So
cues may be irregular, of several kinds, and anticipated.
"""

from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Events, Integers, Letters
from streamhoi.core.base.jit.kernels import inner_kernel, part_kernel
from streamhoi.core.groups.counts.tallies import NOWHERE
from streamhoi.core.groups.tuning import FLANKS
from streamhoi.core.groups.window.seeking import seek_around
from streamhoi.core.groups.window.timeline import Timeline, time_of

_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class Cues(NamedTuple):
    """The cues of a window, kind by kind and then by time."""

    times: Integers
    kinds: Integers
    #: All their times in order, and the index above of each.
    in_order: Integers
    indices: Integers
    #: For each event of the timeline the index of its cue, or −1 until that is needed.
    answered: Letters

    @classmethod
    def of(cls, cues: Events, line: Timeline) -> "Cues":
        """From the times and kinds of `EventWindow.cues`."""
        times, kinds = cues.copy()
        by_kind = kinds.argsort(kind="stable")
        answered = np.full(len(line.positions) if len(times) else 0, -1, np.int32)
        return cls(times[by_kind], kinds[by_kind], times, by_kind.argsort(), answered)


@part_kernel
def assign_cues(line: Timeline, cues: Cues, source: int) -> None:
    """Fill in the cue that each of a source's events answers, unless that has been done."""
    train = line.trains[line.starts[source] : line.starts[source + 1]]
    if not len(train) or cues.answered[train[0]] >= 0:
        return
    # A hashed histogram of offsets. Where two share a cell, both only seem a little commoner.
    histogram, after = np.zeros(8 * FLANKS * len(train) + 1, np.int32), 0
    for choosing in (False, True):
        for event in train:
            time, most = time_of(line, event), 0
            after = seek_around(cues.in_order, after, time + 1)
            # The cues before it come first, the latest first, and win a draw.
            for back in range(FLANKS):
                cue = after - 1 - back if back < FLANKS - 2 else after + back - FLANKS + 2
                if 0 <= cue < len(cues.in_order):
                    index = cues.indices[cue]
                    offset = (time - cues.times[index]) // line.quantum // line.step
                    key = np.uint64(offset * len(cues.kinds) + cues.kinds[index]) * _SPREAD
                    cell = (key >> np.uint64(32)) * np.uint64(len(histogram)) >> np.uint64(32)
                    histogram[cell] += not choosing
                    if choosing and histogram[cell] > most:
                        cues.answered[event], most = index, histogram[cell]


@inner_kernel
def cue_shift(cues: Cues, event: int, away: int) -> int:
    """The nanoseconds from an event's cue to the one of its kind that is so many `away`."""
    cue = cues.answered[event]
    if 0 <= cue + away < len(cues.times) and cues.kinds[cue + away] == cues.kinds[cue]:
        return cues.times[cue + away] - cues.times[cue]  # type: ignore[no-any-return]
    return NOWHERE
