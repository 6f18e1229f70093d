"""Leaders: members whom the others merely follow, and who mostly act without them."""

import math

import numpy as np

from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.tails import binomial_surprise
from streamhoi.core.groups.tuning import FEWEST_OCCURRENCES, NEARLY_ALWAYS, RARITY


def leaders_of(group: Candidate) -> list[int]:
    """Those that open nearly all their occurrences, and are followed under half the time."""
    found, size = group.occurrences, group.size
    if len(found.starts) < FEWEST_OCCURRENCES:
        return []
    times, sizes = group.view.window.times.take(found.rows), found.sizes
    first = times == np.minimum.reduceat(times, found.starts).repeat(sizes)
    # On a coarse clock several come first at once. If most do, none leads.
    openers = np.add.reduceat(first, found.starts, dtype=np.int64) / sizes
    openers *= openers <= 1 / 2
    taken, led, by_chance, followers = (
        np.bincount(found.owners, weights, size)
        for weights in (
            None,
            first * (openers > 0).repeat(sizes),
            openers.repeat(sizes),
            (sizes - 1).repeat(sizes),
        )
    )
    # Chance makes some of the occurrences, and in those anyone may come first.
    opens = led - by_chance >= NEARLY_ALWAYS * (1 - group.chance_share) * (taken - by_chance)
    # What a member does apart shows in the whole window, also while the group is young.
    apart = 2 * followers < (size - 1) * group.view.whole.events[group.arrays[0]]
    return [
        group.sources[member]
        for member in np.flatnonzero(opens & apart).tolist()
        if binomial_surprise(led[member], float(taken[member]), by_chance[member])
        >= math.log(RARITY * apart.sum())
    ]
