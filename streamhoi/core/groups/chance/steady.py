"""No cause at all: a source's events fall anywhere in the window."""

import numpy as np

from streamhoi.core.base.arrays import Floats, Integers
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.groups.counts.reference import Reference, accumulate, quorum_of
from streamhoi.core.groups.tuning import LEAST_PART
from streamhoi.core.groups.window.timeline import Timeline, slot_chance


def steadiness(counts: Integers, foretold: Floats) -> tuple[Floats, float]:
    """What share of each source's `counts` in a stretch the time before it had `foretold`.

    Also how far the sources keep to that: 1 over their Fano factor, which is 1 if they are steady.
    """
    active = counts + foretold > 1
    errors = (counts - foretold)[active] ** 2 / (foretold[active] + 1)
    return foretold / np.maximum(counts, 1), len(errors) / max(errors.sum(), len(errors), 1)


def usual_events(own: Floats, parts: Floats, foretold: Floats, steady: float) -> Floats:
    """The rates of some sources in a stretch, as events, for a likelihood ratio.

    Each is drawn from its `own` count to what was `foretold`, as far as the feed is `steady`. Its
    `parts` are a group's events under one hypothesis and its own under the other, so half count.
    """
    parts = parts.clip(0, own)
    drawn = steady * foretold + (1 - steady) * (own - parts / 2)
    usual: Floats = np.maximum(drawn, own - parts - 2 * np.sqrt(own)).clip(1.0)
    return usual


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
