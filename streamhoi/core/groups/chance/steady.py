"""No cause at all: a source's events fall anywhere in the window."""

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.groups.counts.reference import Reference, accumulate, quorum_of
from streamhoi.core.groups.tuning import LEAST_PART
from streamhoi.core.groups.window.timeline import Timeline, slot_chance


@inner_kernel
def shares_without(
    line: Timeline,
    reference: Reference,
    positions: Integers,
    weights: Floats,
    strengths: Integers,
    owner: int,
    whole: Floats,
    hits: Floats,
    shares: Floats,
) -> None:
    """Fill in the share of the line at each quorum, less what the `owner` lifts to it.

    `whole` has the shares with the owner, and `strengths` that of the others at its events.
    """
    slot = 2 * line.within + 1
    for quorum in range(len(shares)):
        shares[quorum] = 0.0
    for index in range(len(positions) if owner >= 0 else 0):
        gap = positions[index] - positions[index - 1] if index else slot
        added = weights[index] * min(gap, slot) * line.density
        lifted = quorum_of(reference, strengths[index] + reference.strengths[owner])
        shares[np.uint64(lifted)] += added
        if strengths[index]:
            shares[np.uint64(quorum_of(reference, strengths[index]))] -= added
    accumulate(shares)
    for quorum in range(len(shares)):
        # Near the top, less than a slot is lifted. Each hit still shows a stretch at the quorum.
        least = min(whole[quorum], hits[quorum] * slot_chance(line) * LEAST_PART)
        shares[quorum] = max(least, whole[quorum] - shares[quorum])
