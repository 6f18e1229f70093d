"""A slow change of rate: an event could as well have come in the slots on either side.

Clocks and cues move events too, so `expected_from` serves all three.
"""

import math

from streamhoi.core.base.arrays import Floats, Floats2D
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.groups.counts.tallies import SLOTS
from streamhoi.core.groups.tuning import CONTROL_SLACK, FLANKS


@inner_kernel
def expected_from(hits: float, copies: float, top: float, steady: float) -> float:
    """What a control expects, from the hits of so many moved copies of a train.

    A shared cause makes a hill, whose `top` the nearest copies show best. Where the control
    differs from the `steady` count, its own noise is added.
    """
    mean, noise = hits / copies, math.sqrt(hits) / copies
    expected = max(top, mean + min(noise, max(0.0, mean - steady - noise)))
    return expected + CONTROL_SLACK * max(0.0, expected - steady)


@inner_kernel
def expect_from_flanks(by_slot: Floats2D, steady: Floats, expected: Floats) -> None:
    """Fill in what the flanks expect at each quorum, from the table of `count_slots`."""
    beside = nearest = 0.0
    for quorum in range(len(expected) - 1, -1, -1):
        for slot in range(SLOTS):
            beside += by_slot[slot, quorum + 1] * (slot != FLANKS)
            nearest += by_slot[slot, quorum + 1] * (abs(slot - FLANKS) == 1)
        top = nearest / 2 - math.sqrt(nearest)
        expected[quorum] = expected_from(beside, 2 * FLANKS, top, steady[quorum])
