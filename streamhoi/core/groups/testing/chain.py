"""The test of a set as a whole. docs/groups.md has the argument."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.groups.chance.clocks import Periods
from streamhoi.core.groups.counts.cover import NO_SOURCES
from streamhoi.core.groups.testing.members import SURPRISE, Weighed, weigh
from streamhoi.core.groups.testing.tails import combined_surprise
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import CLEARLY
from streamhoi.core.groups.window.members import Members


class Chain(NamedTuple):
    """How surprising it would be if the members were independent, given every cause."""

    surprise: float
    #: The same without the population.
    timed_surprise: float
    stages: list[Weighed]


def chain_of(
    view: View, members: Members, left_out: Integers, periods: Periods, needed: float
) -> Chain:
    """The test of a set, with its quietest members first, since they show best when a group acts.

    But a follower looks ordinary among all that is near its hub. So where the population stands
    between a pair and the surprise that is `needed`, its order is reversed; and then both are tried
    without the sources that are known to be tied to either. The four pay 2, 4, 8 and 8 times.
    """
    order = sorted(zip(map(view.line.totals.item, members.sources), *members, strict=True))
    order[0], order[1] = order[1], order[0]
    in_order = partial(_in_order, view, left_out, periods)
    if members.size > 2 or not view.causes.populous:
        return in_order(order, NO_SOURCES, 1)
    best, turned = in_order(order, NO_SOURCES, 2), order[::-1]
    for ranked, without_tied, parts in ((turned, False, 4), (turned, True, 8), (order, True, 8)):
        hindered = best.timed_surprise > max(needed / 2, CLEARLY * best.surprise)
        if not hindered or best.surprise > CLEARLY * needed:
            break
        tied = _network_of(view, members) if without_tied else NO_SOURCES
        if len(tied) or not without_tied:
            best = max(best, in_order(ranked, tied, parts), key=lambda chain: chain.surprise)
    return best


def _network_of(view: View, members: Members) -> Integers:
    """The sources that are tied to a pair. With contexts, also those that are tied to these.

    A campaign may take its accounts in turns, and is then the whole population of its contexts.
    """
    tied = view.tied_to(members.sources)
    if view.has_contexts and len(tied):
        tied = np.setdiff1d(np.union1d(tied, view.tied_to(tied.tolist())), members.sources)
    return tied


def _in_order(
    view: View,
    left_out: Integers,
    periods: Periods,
    ranked: Sequence[tuple[float, int, int]],
    tied: Integers,
    parts: int,
) -> Chain:
    """The last third is tested against the rest, which is then split in the same way.

    Each member but one is tested once, and only against those before it, so the p-values combine
    as independent ones do.
    """
    order, stop = np.array([member[1:] for member in ranked]).T.copy(), len(ranked)
    stages, totals = [], [0.0, 0.0]
    while stop > 1:
        size = stop - max(1, (stop + 1) // 3)
        if view.line.max_lag:
            order[:, size:stop] = order[:, size + order[1, size:stop].argsort(kind="stable")]
        given = order[0], order[1], left_out, tied, periods
        stages.append(weigh(view.model, *given, size, (size, stop), 0))
        # Each stage picks its best quorum, and pays for the number that it tried.
        for index, sums in enumerate(stages[-1].sums[SURPRISE:].tolist()):
            totals[index] += max(sums) - math.log(len(sums))
        stop = size
    surprise, timed = (
        max(0.0, combined_surprise(total, len(ranked) - 1) - math.log(parts)) for total in totals
    )
    return Chain(surprise, timed, stages)
