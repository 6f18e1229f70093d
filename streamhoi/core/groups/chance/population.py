"""The population, and a context's popularity: gatherings are given, and their members drawn.

A source's events are taken to be drawn from a pool of acts in the same block of the window. The
pool holds the source itself and its fellows, so no search can choose it to suit a set.
"""

from streamhoi.core.base.arrays import Floats, Floats2D, Floats3D
from streamhoi.core.base.jit.kernels import inner_kernel
from streamhoi.core.groups.counts.cover import FELLOWS, OUTSIDERS
from streamhoi.core.groups.tuning import CLEARLY, FEWEST_OCCURRENCES, LEAST_PART
from streamhoi.core.groups.window.timeline import ONCE, REPEATED


@inner_kernel
def in_lockstep(excess: float, clump: float, moments: float, usual_events: float) -> bool:
    """Whether a source's `excess` hits are at most `moments` of members who do little else.

    They are busy only because of these gatherings, so their activity cannot explain them.
    """
    return (
        2 * excess > max(moments, usual_events) and CLEARLY * excess >= FEWEST_OCCURRENCES * clump
    )


@inner_kernel
def draw_from_pool(
    pools: Floats3D, totals: Floats2D, own: Floats, quorum: int, fellows: bool
) -> tuple[float, float]:
    """The hits that a source would have as a draw from the pool, and those of the whole pool.

    `own` has its weight in each block. The pool is the outsiders, with
    or without the `fellows`.
    """
    expected = pooled = 0.0
    # A busy source is in one long burst throughout a crowded moment, and a spammer in any moment.
    # Either way of counting misleads for one of them, so the one that expects more is taken.
    for way in (REPEATED, ONCE):
        drawn = pooled = 0.0
        for block in range(len(pools)):
            outside, inside = pools[block, OUTSIDERS + way], pools[block, FELLOWS + way]
            hits, events = (
                outside[quorum] + inside[quorum] * fellows,
                outside[-1] + inside[-1] * fellows,
            )
            if not fellows:
                # The few that a set leaves over are its weakest members, and no population.
                events = max(events, LEAST_PART * totals[block, way])
            drawn, pooled = drawn + own[block] * hits / max(events, hits, 1e-6), pooled + hits
        expected = max(expected, drawn)
    return expected, pooled
